//! The performance counters of threads that started before a benchmark's own, such as a fixture's
//! pool. Any of the benchmark's threads may give them work, so they count while any one measures.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::platform::{PerfCounters, Reading};

pub(super) struct OtherThreads(Mutex<Counting>);

struct Counting {
    /// One set for each thread.
    counters: Vec<PerfCounters>,
    /// How many of the benchmark's threads are inside a measured region.
    open_regions: usize,
}

impl OtherThreads {
    pub(super) fn new(counters: Vec<PerfCounters>) -> Self {
        Self(Mutex::new(Counting { counters, open_regions: 0 }))
    }

    pub(super) fn enter_region(&self) {
        let mut counting = self.lock();
        counting.open_regions += 1;
        if counting.open_regions == 1 {
            counting.counters.iter_mut().for_each(PerfCounters::enable);
        }
    }

    pub(super) fn leave_region(&self) {
        let mut counting = self.lock();
        counting.open_regions = counting.open_regions.saturating_sub(1);
        if counting.open_regions == 0 {
            counting.counters.iter_mut().for_each(PerfCounters::disable);
        }
    }

    /// Adds what was counted since the last call to `readings`.
    pub(super) fn add_to(&self, readings: &mut [Option<Reading>]) {
        for counters in &mut self.lock().counters {
            // These threads read no clocks, so there is no overhead of regions to take off.
            Reading::add_each(readings, &counters.take(0));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Counting> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
