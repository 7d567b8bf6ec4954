//! What can be wrong with a profile file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::{MAX_EVENTS, MAX_LINE_BYTES};
use crate::costs::CostError;

/// A profile could not be read. Displays as `file:line: cause`.
#[derive(Debug)]
pub struct ParseError {
    path: PathBuf,
    line: Option<u64>,
    cause: Box<Cause>,
}

impl ParseError {
    pub(super) fn new(path: &Path, line: Option<u64>, cause: Cause) -> Self {
        Self { path: path.to_owned(), line, cause: Box::new(cause) }
    }

    /// The line at fault, from 1. `None` if the file could not be opened.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.path.display(), self.cause),
            None => write!(f, "{}: {}", self.path.display(), self.cause),
        }
    }
}

impl std::error::Error for ParseError {}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("cannot read the profile: {0}")]
    Io(io::Error),
    #[error("the line is longer than {} MiB; is this a callgrind or cachegrind file?", MAX_LINE_BYTES >> 20)]
    LineTooLong,
    #[error("{0} is not a line of a callgrind or cachegrind file")]
    UnknownLine(Excerpt),
    #[error("format version {0} is not supported; versions 0 and 1 are")]
    Version(Excerpt),
    #[error("no `events:` line came before this point; is this a callgrind or cachegrind file?")]
    NoEvents,
    #[error("the `events:` line names no event")]
    EmptyEvents,
    #[error("the event `{0}` is listed twice")]
    RepeatedEvent(String),
    #[error("more than {MAX_EVENTS} events are defined")]
    TooManyEvents,
    #[error("the inherited event `{0}` is not a sum of this profile's events")]
    Inherited(String),
    #[error("`positions:` takes `instr`, `bb` and `line`, in that order, not {0}")]
    Positions(Excerpt),
    #[error("expected {0}, found {1}")]
    Expected(&'static str, Excerpt),
    #[error(
        "{0} is a negative count; compare the two original profiles instead of their difference"
    )]
    Negative(Excerpt),
    #[error("{0} is out of range")]
    OutOfRange(Excerpt),
    #[error("the line has more counts than the {0} that `events:` lists")]
    TooManyCounts(usize),
    #[error("the {0} name ({1}) is used before it is defined")]
    Undefined(&'static str, u64),
    #[error("a cost comes before any `fn=` line")]
    NoFunction,
    #[error("`calls=` comes before any `cfn=` line")]
    NoCallee,
    #[error("`calls=` must be followed by a line with the cost of the call")]
    NoCallCost,
    #[error(
        "`{key}:` gives {stated} for {event}, but the costs add up to {sum}; the file is damaged, so record it again"
    )]
    WrongTotal { key: &'static str, event: String, stated: u64, sum: u64 },
    #[error(
        "the profile is truncated: {0}. Valgrind may have been killed or the disk full; record it again"
    )]
    Truncated(&'static str),
    #[error(transparent)]
    Cost(#[from] CostError),
}

/// The start of some offending text, safe to print on a terminal.
#[derive(Debug)]
pub(super) struct Excerpt(String);

impl From<&[u8]> for Excerpt {
    fn from(text: &[u8]) -> Self {
        const SHOWN: usize = 40;
        let more = if text.len() > SHOWN { "…" } else { "" };
        Self(match text {
            [] => "the end of the line".to_owned(),
            _ => format!("`{}{more}`", text[..text.len().min(SHOWN)].escape_ascii()),
        })
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}
