//! A barrier for a benchmark's threads. Unlike `std::sync::Barrier`, it releases them if one fails.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A barrier with a shared value, which each thread updates on arrival and the last one acts on.
pub(super) struct Barrier<T> {
    threads: usize,
    inner: Mutex<Inner<T>>,
    released: Condvar,
}

struct Inner<T> {
    value: T,
    waiting: usize,
    generation: u64,
    abandoned: bool,
}

impl<T> Barrier<T> {
    pub(super) fn new(threads: usize, value: T) -> Self {
        let inner = Inner { value, waiting: 0, generation: 0, abandoned: false };
        Self { threads, inner: Mutex::new(inner), released: Condvar::new() }
    }

    /// Blocks until all threads have called it. Each runs `arrive` on the value, the last then runs
    /// `decide`, and each returns the result of `read`. Returns `None` once the barrier is
    /// abandoned.
    pub(super) fn wait<R>(
        &self,
        arrive: impl FnOnce(&mut T),
        decide: impl FnOnce(&mut T),
        read: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        let mut inner = self.lock();
        if inner.abandoned {
            return None;
        }
        arrive(&mut inner.value);
        inner.waiting += 1;
        let generation = inner.generation;
        if inner.waiting == self.threads {
            decide(&mut inner.value);
            (inner.waiting, inner.generation) = (0, generation + 1);
            if self.threads > 1 {
                self.released.notify_all();
            }
        }
        let waiting = self
            .released
            .wait_while(inner, |inner| inner.generation == generation && !inner.abandoned);
        let inner = waiting.unwrap_or_else(PoisonError::into_inner);
        (inner.generation != generation).then(|| read(&inner.value))
    }

    /// Releases every thread that waits, now or later.
    pub(super) fn abandon(&self) {
        self.lock().abandoned = true;
        self.released.notify_all();
    }

    /// Runs `action` on the value, without waiting for the other threads.
    pub(super) fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        action(&mut self.lock().value)
    }

    fn lock(&self) -> MutexGuard<'_, Inner<T>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
