//! Walltime mode: batches of iterations between two readings of the clocks.

mod coordinator;
mod meter;
mod other_threads;
mod sampler;
mod stopwatch;
mod summary;

use stillwatch_results::Mode;
use stillwatch_results::protocol::Settings;

pub(super) use coordinator::Coordinator;
pub(super) use meter::Meter;

pub(crate) const MODE: Mode = Mode::Walltime;

/// Runs `work`, which ends the process. Timing needs no more isolation than a process of its own.
pub(crate) fn run_isolated(_settings: &Settings, work: &mut (dyn FnMut() + Send)) {
    work();
}

/// A time does not depend on seeds and addresses as a count does, so they are left alone.
pub(crate) fn reset_in_place(_settings: &Settings) {}

/// The same goes for the heap.
pub(crate) fn normalize_heap(_variation: u64) {}

/// Native code needs no translating.
pub(crate) fn pretranslate(_work: &mut (dyn FnMut() + Send)) {}

/// Times are taken one at a time, so no other job wants this CPU.
pub(crate) fn pin_to_job_cpu(_settings: &Settings) {}
