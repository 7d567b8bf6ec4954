//! Runs one repetition of one benchmark. The build's mode decides which meter does the measuring.

mod barrier;
pub(crate) mod counter;
pub mod face;
pub(crate) mod launch;
pub(crate) mod memory;
pub(crate) mod panics;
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

/// Waits for the runner between the batches of a paced benchmark. It takes the last batch's time per
/// iteration, and says whether to run another.
pub(crate) type Pacer = Box<dyn FnMut(Option<f64>) -> bool + Send>;

/// Where a thread is in its one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Before,
    Running,
    Paused,
    After,
}
