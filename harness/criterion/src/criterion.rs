//! The object through which a suite declares its benchmarks.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use stillwatch::__private::{Pattern, imperative};

use crate::measurement::{Measurement, WallTime};
use crate::profiler::Profiler;
use crate::sampling::{Sampling, setters};
use crate::{PlottingBackend, flags};

/// Receives a suite's benchmarks one by one, and runs each selected one as it is declared.
pub struct Criterion<M: Measurement = WallTime> {
    pub(crate) measurement: M,
    pub(crate) sampling: Sampling,
    pub(crate) filter: BenchmarkFilter,
}

/// Which benchmarks a [`Criterion`] declares to the harness. The others are not even listed.
#[derive(Clone, Debug)]
pub enum BenchmarkFilter {
    /// Every one.
    AcceptAll,
    /// The one with this name.
    Exact(String),
    /// None.
    RejectAll,
    #[doc(hidden)]
    Matching(Pattern),
}

impl BenchmarkFilter {
    /// Those that a regular expression matches. Criterion has a variant of this name; a function
    /// takes the same `regex::Regex` without every suite having to compile that crate.
    ///
    /// # Panics
    ///
    /// If the expression is not valid.
    #[allow(non_snake_case)]
    #[track_caller]
    pub fn Regex(expression: impl Display) -> Self {
        match Pattern::regex(&expression.to_string()) {
            Ok(pattern) => Self::Matching(pattern),
            Err(error) => panic!("{error}"),
        }
    }

    pub(crate) fn accepts(&self, name: &str) -> bool {
        match self {
            Self::AcceptAll => true,
            Self::Exact(exact) => exact == name,
            Self::RejectAll => false,
            Self::Matching(pattern) => pattern.matches(name),
        }
    }
}

impl Default for Criterion {
    fn default() -> Self {
        // In a hand-written `main` this is the first call into this crate, and so the earliest
        // chance to connect to the runner.
        imperative::connect();
        let filter = BenchmarkFilter::AcceptAll;
        Self { measurement: WallTime, sampling: Sampling::default(), filter }
    }
}

impl<M: Measurement> Criterion<M> {
    /// Reads the command line, whose filter replaces any that was set here.
    #[must_use]
    pub fn configure_from_args(self) -> Self {
        imperative::configure(flags::translated);
        self.with_benchmark_filter(BenchmarkFilter::AcceptAll)
    }

    /// Changes the type parameter. The harness measures as before, and says so beside each result.
    pub fn with_measurement<N: Measurement>(self, measurement: N) -> Criterion<N> {
        Criterion { measurement, sampling: self.sampling, filter: self.filter }
    }

    /// Takes only the benchmarks that this regular expression matches.
    #[must_use]
    #[track_caller]
    pub fn with_filter<S: Into<String>>(self, expression: S) -> Self {
        self.with_benchmark_filter(BenchmarkFilter::Regex(expression.into()))
    }

    /// Takes only the benchmarks that `filter` accepts.
    #[must_use]
    pub fn with_benchmark_filter(self, filter: BenchmarkFilter) -> Self {
        Self { filter, ..self }
    }

    setters!(Self);

    /// The same as [`measurement_time`](Self::measurement_time).
    pub fn profile_time(mut self, time: Option<Duration>) -> Self {
        self.sampling.measurement = time.or(self.sampling.measurement);
        self
    }

    /// No effect: the profiler is never called, since the runner makes its own profiles.
    pub fn with_profiler<P: Profiler + 'static>(self, _profiler: P) -> Self {
        self
    }

    /// No effect: plots come from the `stillwatch` command.
    pub fn plotting_backend(self, _backend: PlottingBackend) -> Self {
        self
    }

    /// No effect: plots come from the `stillwatch` command.
    pub fn with_plots(self) -> Self {
        self
    }

    /// No effect: plots come from the `stillwatch` command.
    pub fn without_plots(self) -> Self {
        self
    }

    /// False: plots come from the `stillwatch` command.
    pub fn can_plot(&self) -> bool {
        false
    }

    /// No effect: use the runner's `--save-baseline`.
    pub fn save_baseline(self, _name: String) -> Self {
        self
    }

    /// No effect: use the runner's `--baseline`.
    pub fn retain_baseline(self, _name: String, _strict: bool) -> Self {
        self
    }

    /// No effect: use `--color`.
    pub fn with_output_color(self, _enabled: bool) -> Self {
        self
    }

    /// No effect: use `--out`.
    pub fn output_directory(self, _path: &Path) -> Self {
        self
    }

    /// No effect: the table follows when the program exits.
    pub fn final_summary(&self) {}
}
