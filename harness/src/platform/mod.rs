//! What the harness needs from the operating system and cannot get from std.
//!
//! Where a system has no way to tell something, the answer is `None` and the figure is left out.

// Simulation reads no clocks and no counters.
#![cfg_attr(feature = "simulation", allow(dead_code, unused_imports))]

mod cpu_clock;
mod reading;

// The bindings for performance counters do not build on every architecture.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod linux;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
mod not_linux;
#[cfg(not(unix))]
mod not_unix;
#[cfg(unix)]
mod unix;

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) use linux::*;
#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub(crate) use not_linux::*;
#[cfg(not(unix))]
pub(crate) use not_unix::*;
#[cfg(unix)]
pub(crate) use unix::*;

pub(crate) use cpu_clock::CpuClock;
pub(crate) use reading::Reading;

/// The stack of a benchmark's thread: what a main thread usually has.
pub(crate) const STACK_BYTES: usize = 8 << 20;
