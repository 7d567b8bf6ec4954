//! All that walltime mode needs from one operating system and cannot get from std.
//!
//! Where a system has no way to tell something, the answer is `None` and the figure is left out.

// Simulation reads no clocks and no counters.
#![cfg_attr(feature = "simulation", allow(dead_code, unused_imports))]

// The bindings for performance counters do not build on every architecture.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod linux;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod not_linux;
#[cfg(not(unix))]
mod not_unix;
#[cfg(unix)]
mod unix;

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) use linux::*;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub(crate) use not_linux::*;
#[cfg(not(unix))]
pub(crate) use not_unix::*;
#[cfg(unix)]
pub(crate) use unix::*;

/// The stack of a benchmark's thread: what a main thread usually has.
pub(crate) const STACK_BYTES: usize = 8 << 20;

/// Whose CPU time to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CpuClock {
    Thread,
    Process,
}

/// What a performance counter counted, and for how much of the time it had the hardware.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    count: f64,
    enabled: f64,
    running: f64,
}

impl Reading {
    /// The count over the whole time. With more events than hardware counters, they take turns.
    pub(crate) fn scaled(self) -> Option<f64> {
        (self.running > 0.0).then(|| self.count.max(0.0) * (self.enabled / self.running))
    }

    /// Adds `more` to `sums`, counter by counter. A sum with a missing part is missing.
    pub(crate) fn add_each(sums: &mut [Option<Self>], more: &[Option<Self>]) {
        for (sum, more) in sums.iter_mut().zip(more) {
            *sum = sum.zip(*more).map(|(a, b)| Self {
                count: a.count + b.count,
                enabled: a.enabled + b.enabled,
                running: a.running + b.running,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counter_that_took_turns_is_scaled_and_one_that_never_ran_is_absent() {
        let idle = Reading { count: 0.0, enabled: 30.0, running: 0.0 };
        assert_eq!(idle.scaled(), None);
        let mut sums = [Some(idle)];
        Reading::add_each(
            &mut sums,
            &[Some(Reading { count: 500.0, enabled: 10.0, running: 10.0 })],
        );
        assert_eq!(sums[0].unwrap().scaled(), Some(2000.0));
    }
}
