//! Hands out benchmarks to jobs. Starting Valgrind on a suite is slow, so a job stays with its suite.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) struct Queue(Mutex<Vec<Remaining>>);

struct Remaining {
    /// The suite's benchmarks that no job has taken yet.
    indices: Range<usize>,
    jobs: usize,
    can_be_shared: bool,
}

impl Queue {
    /// Takes each suite's size, and whether several jobs may work on it.
    pub(super) fn new(suites: impl Iterator<Item = (usize, bool)>) -> Self {
        let whole = |(size, can_be_shared)| Remaining { indices: 0..size, jobs: 0, can_be_shared };
        Self(Mutex::new(suites.map(whole).collect()))
    }

    /// Picks the first suite that no job works on, or else the one with the most benchmarks left
    /// per job.
    pub(super) fn pick_suite(&self) -> Option<usize> {
        let mut suites = self.lock();
        let need =
            |suite: &Remaining| suite.indices.len().checked_div(suite.jobs).unwrap_or(usize::MAX);
        let unfinished = suites.iter_mut().enumerate().filter(|(_, suite)| {
            !suite.indices.is_empty() && (suite.can_be_shared || suite.jobs == 0)
        });
        let (at, suite) = unfinished.rev().max_by_key(|(_, suite)| need(suite))?;
        suite.jobs += 1;
        Some(at)
    }

    pub(super) fn next_in(&self, suite: usize) -> Option<usize> {
        self.lock()[suite].indices.next()
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Remaining>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_take_fresh_suites_before_they_share_one() {
        let queue = Queue::new([(1, true), (9, true), (2, true)].into_iter());
        assert_eq!([(); 4].map(|()| queue.pick_suite()), [Some(0), Some(1), Some(2), Some(1)]);
        assert_eq!([(); 2].map(|()| queue.next_in(0)), [Some(0), None]);
    }
}
