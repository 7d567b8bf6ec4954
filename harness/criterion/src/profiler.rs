//! Criterion's hooks for profilers. They compile and are never called: the runner makes its own profiles.

use std::path::Path;

/// What criterion calls around a benchmark under `--profile-time`.
pub trait Profiler {
    /// Called by criterion before the benchmark.
    fn start_profiling(&mut self, benchmark_id: &str, benchmark_dir: &Path);

    /// Called by criterion after the benchmark.
    fn stop_profiling(&mut self, benchmark_id: &str, benchmark_dir: &Path);
}

/// Stands for a profiler that watches from outside the process.
#[derive(Clone, Copy, Debug)]
pub struct ExternalProfiler;

impl Profiler for ExternalProfiler {
    fn start_profiling(&mut self, _: &str, _: &Path) {}

    fn stop_profiling(&mut self, _: &str, _: &Path) {}
}
