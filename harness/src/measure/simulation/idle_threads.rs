//! Waits until the process's other threads, such as the workers of a pool, are asleep.
//!
//! Valgrind counts every thread. A pool's workers run while they start up, and spin for more work
//! after their last task, and the scheduler would decide how much of that fell into the measured
//! iteration. Nothing here allocates, since the number of polls varies and must leave no trace in
//! the heap.

use std::ffi::CStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Threads that used no CPU time for this long, and are not runnable, count as asleep.
const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// A thread that is still busy after this long is taken to be busy on purpose, and no later call
/// waits.
const TIMEOUT: Duration = Duration::from_secs(1);

pub(super) fn wait_until_idle() {
    static GAVE_UP: AtomicBool = AtomicBool::new(false);
    if GAVE_UP.load(Ordering::Relaxed) {
        return;
    }
    let (start, mut before) = (Instant::now(), None);
    while start.elapsed() < TIMEOUT {
        std::thread::sleep(POLL_INTERVAL);
        let now = cpu_time_if_all_idle();
        if now.is_some() && now == before {
            return;
        }
        before = now;
    }
    GAVE_UP.store(true, Ordering::Relaxed);
}

/// The total CPU time of all other threads, or `None` if any of them is runnable.
fn cpu_time_if_all_idle() -> Option<Duration> {
    /// Where the length and the name are in a `linux_dirent64`.
    const LENGTH: usize = 16;
    const NAME: usize = 19;
    let directory = File::open("/proc/self/task").ok()?;
    // SAFETY: this call takes no arguments.
    let own = unsafe { libc::syscall(libc::SYS_gettid) } as i32;
    let (mut buffer, mut total) = ([0u8; 2048], Duration::ZERO);
    loop {
        // SAFETY: the kernel writes at most the buffer's length.
        let filled = unsafe {
            let descriptor = libc::c_long::from(directory.as_raw_fd());
            libc::syscall(libc::SYS_getdents64, descriptor, buffer.as_mut_ptr(), buffer.len())
        };
        let mut entries = &buffer[..usize::try_from(filled).ok()?];
        if entries.is_empty() {
            return Some(total);
        }
        while let Some(&[low, high]) = entries.get(LENGTH..LENGTH + 2) {
            let name = CStr::from_bytes_until_nul(&entries[NAME..]).ok()?.to_str().ok()?;
            if let Some(thread) = name.parse().ok().filter(|thread| *thread != own) {
                total += cpu_time_if_idle(thread)?;
            }
            entries = &entries[u16::from_ne_bytes([low, high]).into()..];
        }
    }
}

fn cpu_time_if_idle(thread: i32) -> Option<Duration> {
    let (mut path, mut stat) = ([0u8; 48], [0u8; 48]);
    write!(&mut path[..], "/proc/self/task/{thread}/stat").ok()?;
    let path = CStr::from_bytes_until_nul(&path).ok()?.to_str().ok()?;
    File::open(path).ok()?.read_exact(&mut stat).ok()?;
    // It begins `ID (NAME) STATE`, and the name may hold anything.
    let state = stat.get(stat.iter().rposition(|byte| *byte == b')')? + 2)?;
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only `time`. The clock is the one `pthread_getcpuclockid` would give.
    unsafe { libc::clock_gettime((!thread << 3) | 6, &mut time) };
    (*state != b'R').then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}
