//! Reads the numbers of one line from left to right.

use super::Cause;
use super::error::Excerpt;

pub(super) struct Fields<'a> {
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { rest: text }
    }

    /// Skips blanks, and tells whether that was all there was.
    #[inline]
    pub(super) fn at_end(&mut self) -> bool {
        while let [b' ' | b'\t', rest @ ..] = self.rest {
            self.rest = rest;
        }
        self.rest.is_empty()
    }

    pub(super) fn expect_end(&mut self) -> Result<(), Cause> {
        match self.at_end() {
            true => Ok(()),
            false => Err(Cause::Expected("the end of the line", self.rest.into())),
        }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Skips `byte` if it comes next.
    #[inline]
    pub(super) fn skip(&mut self, byte: u8) -> bool {
        let found = self.rest.first() == Some(&byte);
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    /// A decimal or `0x` number, whatever follows it.
    #[inline]
    pub(super) fn digits(&mut self, what: &'static str) -> Result<u64, Cause> {
        match self.rest {
            [b'0', b'x', digits @ ..] => self.in_radix::<16>(digits, what),
            digits => self.in_radix::<10>(digits, what),
        }
    }

    #[inline]
    fn in_radix<const RADIX: u32>(
        &mut self,
        digits: &'a [u8],
        what: &'static str,
    ) -> Result<u64, Cause> {
        let (mut value, mut rest) = (0u64, digits);
        while let [byte, tail @ ..] = rest
            && let Some(digit) = char::from(*byte).to_digit(RADIX)
        {
            let next = value.checked_mul(RADIX.into()).and_then(|v| v.checked_add(digit.into()));
            let Some(next) = next else { return Err(Cause::OutOfRange(word(self.rest))) };
            (value, rest) = (next, tail);
        }
        if rest.len() == digits.len() {
            return Err(Cause::Expected(what, word(self.rest)));
        }
        self.rest = rest;
        Ok(value)
    }

    /// A number that stands alone.
    #[inline]
    pub(super) fn number(&mut self, what: &'static str) -> Result<u64, Cause> {
        self.at_end();
        let field = self.rest;
        let value = self.digits(what)?;
        self.end_field(field, what)?;
        Ok(value)
    }

    /// An address or line: absolute, or `+n`, `-n` or `*` from `base`.
    #[inline]
    pub(super) fn position(&mut self, base: u64) -> Result<u64, Cause> {
        const WHAT: &str = "a position";
        self.at_end();
        let field = self.rest;
        let value = if self.skip(b'*') {
            Some(base)
        } else if self.skip(b'+') {
            base.checked_add(self.digits(WHAT)?)
        } else if self.skip(b'-') {
            base.checked_sub(self.digits(WHAT)?)
        } else {
            Some(self.digits(WHAT)?)
        };
        self.end_field(field, WHAT)?;
        value.ok_or_else(|| Cause::OutOfRange(word(field)))
    }

    /// Reads the rest of the line into `counts`, and gives how many there were.
    #[inline]
    pub(super) fn counts(&mut self, counts: &mut [u64]) -> Result<usize, Cause> {
        const WHAT: &str = "a count";
        let mut len = 0;
        while !self.at_end() {
            let Some(count) = counts.get_mut(len) else { return Err(Cause::TooManyCounts(len)) };
            let field = self.rest;
            *count = match field {
                [b'-', b'0'..=b'9', ..] => return Err(Cause::Negative(word(field))),
                _ if self.skip(b'.') => 0,
                _ => self.digits(WHAT)?,
            };
            self.end_field(field, WHAT)?;
            len += 1;
        }
        Ok(len)
    }

    #[inline]
    fn end_field(&self, field: &[u8], what: &'static str) -> Result<(), Cause> {
        match self.rest {
            [] | [b' ' | b'\t', ..] => Ok(()),
            _ => Err(Cause::Expected(what, word(field))),
        }
    }
}

#[cold]
fn word(text: &[u8]) -> Excerpt {
    text.split(u8::is_ascii_whitespace).next().unwrap_or(text).into()
}
