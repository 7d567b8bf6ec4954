//! Runs one repetition of one benchmark. The build's mode decides which meter does the measuring.

mod barrier;
pub(crate) mod counter;
pub mod face;
pub(crate) mod launch;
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

pub(crate) use mode::{MODE, isolated, level_heap, rehearse, settle, start_over};
