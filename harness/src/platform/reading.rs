//! The value of a performance counter, scaled for multiplexing.

/// A counter's value, with the nanoseconds for which it was enabled and for which it really ran.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    pub(super) count: f64,
    pub(super) enabled: f64,
    pub(super) running: f64,
}

impl Reading {
    /// The count extrapolated to the whole enabled time. With more events than hardware counters,
    /// the kernel multiplexes them, and each runs for only a part of it.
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
    fn a_multiplexed_counter_is_scaled_and_one_that_never_ran_is_absent() {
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
