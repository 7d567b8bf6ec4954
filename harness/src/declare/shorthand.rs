//! The shorter ways in which an attribute may give the value of an option.

use std::borrow::Borrow;
use std::time::Duration;

use stillwatch_results::quantity;

/// What an attribute accepts as a duration.
#[diagnostic::on_unimplemented(message = "a duration is text such as \"500ms\", or a `Duration`")]
pub trait IntoDuration {
    /// Panics on bad text, which registration turns into an error.
    fn into_duration(self) -> Duration;
}

impl IntoDuration for Duration {
    fn into_duration(self) -> Duration {
        self
    }
}

impl IntoDuration for &str {
    fn into_duration(self) -> Duration {
        quantity::parse_duration(self).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// What an attribute accepts as `threads`: one count, or any list of them. `Kind` only keeps the
/// two implementations from overlapping.
#[diagnostic::on_unimplemented(message = "`threads` is a `usize`, or a list or range of them")]
pub trait IntoCounts<Kind> {
    /// The counts.
    fn into_counts(self) -> impl Iterator<Item = usize>;
}

impl IntoCounts<usize> for usize {
    fn into_counts(self) -> impl Iterator<Item = usize> {
        std::iter::once(self)
    }
}

impl<Counts: IntoIterator<Item: Borrow<usize>>> IntoCounts<[usize; 0]> for Counts {
    fn into_counts(self) -> impl Iterator<Item = usize> {
        self.into_iter().map(|count| *count.borrow())
    }
}
