//! CPU clocks, processes and the runner's socket on Linux, macOS and the BSDs.

use std::fs::File;
use std::io;
use std::os::fd::FromRawFd;
use std::time::{Duration, Instant};

use super::CpuClock;

#[inline]
pub(crate) fn cpu_time(clock: CpuClock) -> Option<Duration> {
    read(match clock {
        CpuClock::Thread => libc::CLOCK_THREAD_CPUTIME_ID,
        CpuClock::Process => libc::CLOCK_PROCESS_CPUTIME_ID,
    })
}

#[inline]
fn read(clock: libc::clockid_t) -> Option<Duration> {
    let mut time = std::mem::MaybeUninit::<libc::timespec>::uninit();
    // SAFETY: `time` has room for the answer, and is read only if the call gave one.
    let time = unsafe {
        (libc::clock_gettime(clock, time.as_mut_ptr()) == 0).then(|| time.assume_init())
    }?;
    Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// `intervals` in nanoseconds of `CLOCK_MONOTONIC`, with which a profiler stamps its samples.
pub(crate) fn monotonic_intervals(intervals: &[(Instant, Instant)]) -> Vec<(u64, u64)> {
    let (now, monotonic_now) = (Instant::now(), read(libc::CLOCK_MONOTONIC).unwrap_or_default());
    let nanos = |instant: Instant| monotonic_now.saturating_sub(now - instant).as_nanos() as u64;
    intervals.iter().map(|&(start, end)| (nanos(start), nanos(end))).collect()
}

/// Takes ownership of the socket that the runner left open, and sets close-on-exec on it so that
/// programs which this one starts do not inherit it.
pub(crate) fn adopt_socket(descriptor: i32) -> Option<File> {
    // SAFETY: both calls only look at the descriptor. It is wrapped only if it is a socket that no
    // earlier call has marked, which makes this its one owner.
    unsafe {
        let mut status: libc::stat = std::mem::zeroed();
        let is_socket = libc::fstat(descriptor, &mut status) == 0
            && status.st_mode & libc::S_IFMT == libc::S_IFSOCK;
        let is_ours = descriptor > 2 && is_socket && libc::fcntl(descriptor, libc::F_GETFD) == 0;
        (is_ours && libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) == 0)
            .then(|| File::from_raw_fd(descriptor))
    }
}

/// Forks. The parent gets the child's status once it has ended; the child, which leads a new
/// process group, gets `None`.
///
/// # Safety
///
/// The process must have one thread, since the child goes on to run any code.
pub(crate) unsafe fn fork_and_wait() -> io::Result<Option<i32>> {
    let mut status = 0;
    // SAFETY: with one thread, no lock can be held by a thread that the child lacks. The other
    // calls take only numbers and the address of `status`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::setpgid(0, 0);
            super::die_with_parent();
            return Ok(None);
        }
        while child < 0 || libc::waitpid(child, &mut status, 0) < 0 {
            let error = io::Error::last_os_error();
            if child < 0 || error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
    }
    Ok(Some(status))
}

/// Ends the process at once: no destructors, and no handlers registered with `atexit`.
pub(crate) fn exit_now(status: i32) -> ! {
    // SAFETY: `_exit` takes any status and touches no memory.
    unsafe { libc::_exit(status) }
}
