//! The harness through its public API, embedded in this process, judged by what ran and never by speed.
#![cfg(not(feature = "simulation"))]

#[cfg(unix)]
mod clocks;
mod declaring;
mod measuring;
#[cfg(target_os = "linux")]
mod perf_counters;
mod reporting;
mod spellings;

use stillwatch::results::{Benchmark, Results};
use stillwatch::{Error, Options, State, Suite};

/// Runs `suite` with these flags, which are split at spaces. Gives what it wrote too.
fn try_run(suite: Suite, flags: &str) -> Result<(Results, String), Error> {
    let mut out = Vec::new();
    let results = suite.run(flags.split_whitespace(), &mut out)?;
    Ok((results, String::from_utf8(out).unwrap()))
}

fn run(suite: Suite, flags: &str) -> (Results, String) {
    try_run(suite, flags).unwrap()
}

/// A suite with one more benchmark, `it`.
fn with<'a>(options: Options, function: impl Fn(&mut State) + Send + Sync + 'a) -> Suite<'a> {
    let mut suite = Suite::new();
    suite.bench("it", options, function);
    suite
}

/// The row of that benchmark.
fn row(options: Options, flags: &str, function: impl Fn(&mut State) + Send + Sync) -> Benchmark {
    run(with(options, function), &format!("^it {flags}")).0.benchmarks.remove(0)
}
