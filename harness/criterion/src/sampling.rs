//! The sampling settings, which criterion offers under the same names on four types.

use std::time::Duration;

use stillwatch::Options;

/// The sampling settings that have a counterpart in the harness.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sampling {
    pub(crate) warm_up: Option<Duration>,
    pub(crate) measurement: Option<Duration>,
}

impl Sampling {
    pub(crate) fn or(self, weaker: Self) -> Self {
        Self {
            warm_up: self.warm_up.or(weaker.warm_up),
            measurement: self.measurement.or(weaker.measurement),
        }
    }

    pub(crate) fn options(self) -> Options {
        let options = self.warm_up.into_iter().fold(Options::new(), Options::warm_up);
        self.measurement.into_iter().fold(options, Options::min_time)
    }
}

/// The setters of a type with a `sampling` field. They take and return `$this`.
macro_rules! setters {
    ($this:ty) => {
        /// How long walltime mode runs a benchmark before its first sample.
        pub fn warm_up_time(self: $this, time: std::time::Duration) -> $this {
            #[allow(unused_mut)]
            let mut this = self;
            this.sampling.warm_up = Some(time);
            this
        }

        /// How long walltime mode takes samples.
        pub fn measurement_time(self: $this, time: std::time::Duration) -> $this {
            #[allow(unused_mut)]
            let mut this = self;
            this.sampling.measurement = Some(time);
            this
        }

        /// No effect: the number of samples follows from the time.
        pub fn sample_size(self: $this, _samples: usize) -> $this {
            self
        }

        /// No effect: intervals come from order statistics, with no resampling.
        pub fn nresamples(self: $this, _resamples: usize) -> $this {
            self
        }

        /// No effect: a comparison takes its threshold from the runner's settings.
        pub fn noise_threshold(self: $this, _fraction: f64) -> $this {
            self
        }

        /// No effect: intervals are at 95%.
        pub fn confidence_level(self: $this, _level: f64) -> $this {
            self
        }

        /// No effect: the `stillwatch` command makes the comparisons.
        pub fn significance_level(self: $this, _level: f64) -> $this {
            self
        }
    };
}

/// [`setters`], and the two that groups of benchmarks have but `Criterion` does not.
macro_rules! group_setters {
    ($this:ty) => {
        $crate::sampling::setters!($this);

        /// No effect: plots come from the `stillwatch` command.
        pub fn plot_config(self: $this, _config: $crate::PlotConfiguration) -> $this {
            self
        }

        /// No effect: the harness sizes its batches by their time.
        pub fn sampling_mode(self: $this, _mode: $crate::SamplingMode) -> $this {
            self
        }
    };
}

pub(crate) use {group_setters, setters};
