//! Runs one repetition of one benchmark.
//!
//! `simulation` and `walltime` export the same names, and the `simulation` feature selects one of
//! them as `mode`. In both, each thread has a `Meter` that runs its loop, and all share a
//! `Coordinator` that decides what they run next.

mod barrier;
pub mod compat;
pub(crate) mod counter;
pub(crate) mod launcher;
pub(crate) mod memory;
pub(crate) mod pacer;
mod progress;
pub(crate) mod state;

#[cfg(feature = "simulation")]
mod simulation;
#[cfg(not(feature = "simulation"))]
mod walltime;

#[cfg(feature = "simulation")]
use simulation as mode;
#[cfg(not(feature = "simulation"))]
use walltime as mode;

pub(crate) use mode::{
    MODE, normalize_heap, pin_to_job_cpu, pretranslate, reset_in_place, run_isolated,
};
