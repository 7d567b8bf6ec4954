//! The `key: value` lines that open a part.

use super::compression::to_text;
use super::fields::Fields;
use super::{Cause, MAX_EVENTS};
use crate::costs::Events;

/// What a part's header says about it. Callgrind writes a part for each dump.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Part {
    /// The number of the dump, from 1.
    pub number: Option<u64>,
    /// The thread, under `--separate-threads=yes`.
    pub thread: Option<u64>,
    /// What caused the dump, such as `Client Request: label` or `Program termination`.
    pub trigger: Option<String>,
}

/// Why callgrind wrote a dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger<'a> {
    /// The program asked for it, with this label.
    ClientRequest(&'a str),
    /// The function with this symbol was about to run.
    Entering(&'a str),
    /// The function with this symbol returned.
    Leaving(&'a str),
    /// The program ended.
    Exit,
    /// Any other cause, or none was given.
    Other,
}

impl Part {
    /// The meaning of [`trigger`](Self::trigger).
    pub fn cause(&self) -> Trigger<'_> {
        let text = self.trigger.as_deref().unwrap_or_default();
        (text.strip_prefix("Client Request: ").map(Trigger::ClientRequest))
            .or(text.strip_prefix("--dump-before=").map(Trigger::Entering))
            .or(text.strip_prefix("--dump-after=").map(Trigger::Leaving))
            .unwrap_or(if text == "Program termination" { Trigger::Exit } else { Trigger::Other })
    }
}

/// Which numbers begin a cost line.
#[derive(Clone, Copy)]
pub(super) struct Positions {
    pub instr: bool,
    pub bb: bool,
    pub line: bool,
}

impl Default for Positions {
    fn default() -> Self {
        Self { instr: false, bb: false, line: true }
    }
}

#[derive(Default)]
pub(super) struct Header {
    pub part: Part,
    pub positions: Positions,
    pub events: Option<Events>,
    /// `event:` definitions may come before the `events:` line, so they are resolved at the end.
    inherited: Vec<(String, Vec<(u64, String)>)>,
}

impl Header {
    /// Takes one line. Keys that mean nothing to costs are passed over, as the format asks.
    pub(super) fn take(&mut self, key: &[u8], value: &[u8]) -> Result<(), Cause> {
        match key {
            b"version" if !matches!(value, [b'0' | b'1'] | [b'0' | b'1', b'.', ..]) => {
                return Err(Cause::Version(value.into()));
            }
            b"part" => self.part.number = Some(Fields::new(value).number("a part's number")?),
            b"thread" => self.part.thread = Some(Fields::new(value).number("a thread's number")?),
            b"desc" => {
                if let Some(trigger) = value.strip_prefix(b"Trigger:") {
                    self.part.trigger = Some(to_text(trigger.trim_ascii()).into_owned());
                }
            }
            b"positions" => self.positions = positions(value)?,
            b"events" => self.events = Some(events(&to_text(value))?),
            b"event" => self.event(&to_text(value))?,
            _ => {}
        }
        Ok(())
    }

    /// `Name [= 2 * Other + Another] [: long name]`
    fn event(&mut self, value: &str) -> Result<(), Cause> {
        let definition = value.split(':').next().unwrap_or(value);
        let Some((name, sum)) = definition.split_once('=') else { return Ok(()) };
        if self.inherited.len() == MAX_EVENTS {
            return Err(Cause::TooManyEvents);
        }
        let terms = sum.split('+').map(|term| {
            let term = term.trim();
            if !term.starts_with(|first: char| first.is_ascii_digit()) {
                return Ok((1, term.to_owned()));
            }
            let mut fields = Fields::new(term.as_bytes());
            let factor = fields.digits("a factor")?;
            fields.at_end();
            fields.skip(b'*');
            Ok((factor, to_text(fields.rest().trim_ascii()).into_owned()))
        });
        let terms = terms.take(MAX_EVENTS + 1).collect::<Result<Vec<_>, Cause>>()?;
        if terms.len() > MAX_EVENTS {
            return Err(Cause::TooManyEvents);
        }
        self.inherited.push((name.trim().to_owned(), terms));
        Ok(())
    }

    /// Defines the inherited events on `events`, each after those that it is made of.
    pub(super) fn inherit(&mut self, events: &mut Events) -> Result<(), Cause> {
        while let Some((first, _)) = self.inherited.first() {
            let ready = self.inherited.iter().enumerate().find_map(|(index, (_, terms))| {
                Some((index, events.sum(terms.iter().map(|(factor, name)| (*factor, &**name)))?))
            });
            let (index, formula) = ready.ok_or_else(|| Cause::Inherited(first.clone()))?;
            events.inherit(&self.inherited.remove(index).0, formula);
            if events.inherited().len() > MAX_EVENTS {
                return Err(Cause::TooManyEvents);
            }
        }
        Ok(())
    }
}

fn positions(value: &[u8]) -> Result<Positions, Cause> {
    let mut words = value.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).peekable();
    let mut has = |name: &[u8]| words.next_if_eq(&name).is_some();
    let positions = Positions { instr: has(b"instr"), bb: has(b"bb"), line: has(b"line") };
    match words.next() {
        None => Ok(positions),
        Some(_) => Err(Cause::Positions(value.into())),
    }
}

fn events(value: &str) -> Result<Events, Cause> {
    let names: Vec<_> = value.split_ascii_whitespace().take(MAX_EVENTS + 1).collect();
    let repeated = (0..names.len()).find(|&at| names[..at].contains(&names[at]));
    match (names.len(), repeated) {
        (0, _) => Err(Cause::EmptyEvents),
        (len, _) if len > MAX_EVENTS => Err(Cause::TooManyEvents),
        (_, Some(at)) => Err(Cause::RepeatedEvent(names[at].escape_debug().to_string())),
        _ => Ok(Events::new(names)),
    }
}
