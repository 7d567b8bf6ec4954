//! Splits a stream into lines without copying them.

use std::io::{ErrorKind, Read};

use super::{Cause, MAX_LINE_BYTES};

const BLOCK: usize = 64 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub(super) struct Line<'a> {
    /// The line without its `\n` or `\r\n`.
    pub text: &'a [u8],
    /// Its first byte's offset in the file, and the next line's.
    pub span: std::ops::Range<u64>,
    /// Whether the file ended where the newline should be.
    pub cut_short: bool,
}

pub(super) struct Lines<'a> {
    reader: &'a mut dyn Read,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that were read and not yet handed out.
    start: usize,
    end: usize,
    offset: u64,
    number: u64,
}

impl<'a> Lines<'a> {
    pub(super) fn new(reader: &'a mut dyn Read) -> Self {
        Self { reader, buffer: vec![0; BLOCK], start: 0, end: 0, offset: 0, number: 0 }
    }

    /// The number of the last line returned, or of the one that could not be read.
    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<Line<'_>>, Cause> {
        self.number += 1;
        let (len, cut_short) = match find_newline(&self.buffer[self.start..self.end]) {
            Some(len) => (len, false),
            None => self.read_to_newline()?,
        };
        if cut_short && len == 0 {
            self.number -= 1;
            return Ok(None);
        }
        let mut text = &self.buffer[self.start..self.start + len];
        text = text.strip_suffix(b"\r").unwrap_or(text);
        if self.offset == 0 {
            text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        }
        let taken = len + usize::from(!cut_short);
        let span = self.offset..self.offset + taken as u64;
        self.start += taken;
        self.offset = span.end;
        Ok(Some(Line { text, span, cut_short }))
    }

    /// Gives the length of the line at `start`, and whether the file ended inside it.
    #[cold]
    fn read_to_newline(&mut self) -> Result<(usize, bool), Cause> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        loop {
            if self.end > MAX_LINE_BYTES {
                return Err(Cause::LineTooLong);
            }
            if self.end == self.buffer.len() {
                self.buffer.resize((self.end * 2).min(MAX_LINE_BYTES + 1), 0);
            }
            let searched = self.end;
            match self.reader.read(&mut self.buffer[searched..]) {
                Ok(0) => return Ok((searched, true)),
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Cause::Io(error)),
            }
            if let Some(at) = memchr::memchr(b'\n', &self.buffer[searched..self.end]) {
                return Ok((searched + at, false));
            }
        }
    }
}

/// Most lines are so short that calling `memchr` costs more than the search. So the first 16
/// bytes are searched as one integer: newlines are turned into zero bytes, and subtracting 1 from
/// every byte borrows first at the lowest of them.
#[inline(always)]
fn find_newline(bytes: &[u8]) -> Option<usize> {
    const ONES: u128 = u128::from_le_bytes([1; 16]);
    if let Some(first) = bytes.first_chunk() {
        let zeroed = u128::from_le_bytes(*first) ^ (ONES * u128::from(b'\n'));
        let borrows = zeroed.wrapping_sub(ONES) & !zeroed & (ONES << 7);
        if borrows != 0 {
            return Some(borrows.trailing_zeros() as usize / 8);
        }
    }
    memchr::memchr(b'\n', bytes)
}
