//! The limit on the time that a run spends measuring over variations.

use std::time::{Duration, Instant};

use crate::settings::Settings;
use crate::terminal::TimeBar;

/// By default, enough to count every benchmark eight times, which a change to all of them takes.
const FIRST_MEASUREMENTS: u32 = 8;
const LEAST_DEFAULT: Duration = Duration::from_secs(60);

/// Runs from when it is made.
pub(crate) struct Budget {
    limit: Duration,
    start: Instant,
    /// Time that does not count.
    excused: Duration,
    /// Drawn only once there is something to measure.
    bar: Option<TimeBar>,
}

impl Budget {
    /// `first` is how long the first measurement of all benchmarks took.
    pub(super) fn new(settings: &Settings, first: Duration) -> Self {
        let limit = settings.budget.unwrap_or(LEAST_DEFAULT.max(first * FIRST_MEASUREMENTS));
        Self { limit, start: Instant::now(), excused: Duration::ZERO, bar: None }
    }

    pub(crate) fn limit(&self) -> Duration {
        self.limit
    }

    /// Whether another variation may begin.
    pub(crate) fn has_time(&self) -> bool {
        let used = self.start.elapsed().saturating_sub(self.excused);
        self.bar.iter().for_each(|bar| bar.show(used));
        used < self.limit
    }

    /// Tells the user what the time is being spent on.
    pub(crate) fn announce(&mut self, step: &str) {
        let bar = self.bar.get_or_insert_with(|| TimeBar::new(self.limit));
        bar.show(self.start.elapsed().saturating_sub(self.excused));
        bar.start(step);
    }

    pub(super) fn excuse(&mut self, time: Duration) {
        self.excused += time;
    }
}
