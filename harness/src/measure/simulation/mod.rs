//! Simulation mode: one warm-up iteration, then one between two marks that Valgrind can see.

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("simulation needs Linux on x86_64 or aarch64; use walltime mode here");

mod crew;
mod debug_info;
mod heap;
mod home;
mod isolation;
mod marker;
mod meter;
mod quiet;
mod seeding;
mod syscall;

use stillwatch_results::Mode;

pub(super) use crew::Crew;
pub(crate) use heap::level as level_heap;
pub(crate) use home::settle;
pub(crate) use isolation::{isolated, rehearse, start_over};
pub(super) use meter::Meter;

pub(crate) const MODE: Mode = Mode::Simulation;
