//! The limit on the time that a run spends measuring over variations.

use std::time::{Duration, Instant};

use crate::settings::Settings;
use crate::terminal::TimeBar;

/// The default is enough to count every benchmark eight times, which a change to all of them takes.
const DEFAULT_MULTIPLE: u32 = 10;
const MIN_DEFAULT: Duration = Duration::from_secs(120);

/// Runs from when it is made. Its second half is a reserve, which stays shut until it is opened.
pub(crate) struct Budget {
    limit: Duration,
    is_reserve_open: bool,
    start: Instant,
    /// Time that does not count.
    excluded: Duration,
    /// Drawn only once there is something to measure.
    bar: Option<TimeBar>,
}

impl Budget {
    /// `first` is how long the first measurement of all benchmarks took.
    pub(super) fn new(settings: &Settings, first: Duration) -> Self {
        let limit = settings.budget.unwrap_or(MIN_DEFAULT.max(first * DEFAULT_MULTIPLE));
        Self {
            limit,
            is_reserve_open: false,
            start: Instant::now(),
            excluded: Duration::ZERO,
            bar: None,
        }
    }

    pub(crate) fn limit(&self) -> Duration {
        self.limit
    }

    /// Whether another variation may begin.
    pub(crate) fn has_time(&self) -> bool {
        let used = self.start.elapsed().saturating_sub(self.excluded);
        self.bar.iter().for_each(|bar| bar.show(used));
        used < if self.is_reserve_open { self.limit } else { self.limit / 2 }
    }

    /// Opens the reserve if the first half is spent, and says whether it is open.
    pub(crate) fn open_reserve_if_needed(&mut self) -> bool {
        self.is_reserve_open |= !self.has_time();
        self.is_reserve_open
    }

    /// Tells the user what the time is being spent on.
    pub(crate) fn announce(&mut self, step: &str) {
        let bar = self.bar.get_or_insert_with(|| TimeBar::new(self.limit));
        bar.show(self.start.elapsed().saturating_sub(self.excluded));
        bar.start(step);
    }

    pub(super) fn exclude(&mut self, time: Duration) {
        self.excluded += time;
    }
}
