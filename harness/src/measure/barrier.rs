//! Where a benchmark's threads meet. Unlike the standard barrier, it lets go when one of them fails.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A barrier around a value that the threads fill in and the last to arrive acts on.
pub(super) struct Barrier<T> {
    threads: usize,
    room: Mutex<Room<T>>,
    released: Condvar,
}

struct Room<T> {
    value: T,
    waiting: usize,
    round: u64,
    abandoned: bool,
}

impl<T> Barrier<T> {
    pub(super) fn new(threads: usize, value: T) -> Self {
        let room = Room { value, waiting: 0, round: 0, abandoned: false };
        Self { threads, room: Mutex::new(room), released: Condvar::new() }
    }

    /// Each thread runs `arrive`, the last then runs `decide`, and each leaves with what it `read`s.
    /// Once the barrier is abandoned, all leave with `None`.
    pub(super) fn meet<R>(
        &self,
        arrive: impl FnOnce(&mut T),
        decide: impl FnOnce(&mut T),
        read: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        let mut room = self.lock();
        if room.abandoned {
            return None;
        }
        arrive(&mut room.value);
        room.waiting += 1;
        let round = room.round;
        if room.waiting == self.threads {
            decide(&mut room.value);
            (room.waiting, room.round) = (0, round + 1);
            if self.threads > 1 {
                self.released.notify_all();
            }
        }
        let waiting = self.released.wait_while(room, |room| room.round == round && !room.abandoned);
        let room = waiting.unwrap_or_else(PoisonError::into_inner);
        (room.round != round).then(|| read(&room.value))
    }

    /// Releases every thread that waits, now or later.
    pub(super) fn abandon(&self) {
        self.lock().abandoned = true;
        self.released.notify_all();
    }

    pub(super) fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        action(&mut self.lock().value)
    }

    fn lock(&self) -> MutexGuard<'_, Room<T>> {
        self.room.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
