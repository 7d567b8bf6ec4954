//! Stubs for Windows and other systems, where benchmarks run standalone and the runner is not
//! supported.
//!
//! Windows counts CPU time in ticks of about 16 ms, far longer than a batch, so none is reported.

use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

use super::CpuClock;

pub(crate) fn cpu_time(_clock: CpuClock) -> Option<Duration> {
    None
}

pub(crate) fn monotonic_intervals(_intervals: &[(Instant, Instant)]) -> Vec<(u64, u64)> {
    Vec::new()
}

pub(crate) fn adopt_socket(_descriptor: i32) -> Option<File> {
    None
}

/// # Safety
///
/// Always safe here; the signature is that of the Unix version.
pub(crate) unsafe fn fork_and_wait() -> io::Result<Option<i32>> {
    super::die_with_parent();
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn exit_now(status: i32) -> ! {
    unsafe extern "C" {
        safe fn _exit(status: std::ffi::c_int) -> !;
    }
    _exit(status)
}
