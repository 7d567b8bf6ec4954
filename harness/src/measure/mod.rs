//! Runs one repetition of one benchmark. The build's mode decides which meter does the measuring.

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
