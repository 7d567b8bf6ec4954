//! Opens performance counters on the threads that this process already has.
//!
//! A counter is inherited only by threads that start after it was opened.

use std::collections::BTreeSet;
use std::{fs, io};

use super::perf_counters::{PerfCounters, cause, open};

/// How often to start over if threads start while the counters are being opened.
const ATTEMPTS: usize = 5;

impl PerfCounters {
    /// Counters for each thread but the calling one, and a note on whatever they leave out.
    pub(crate) fn open_on_other_threads(names: &[String]) -> (Vec<Self>, Vec<String>) {
        // Skip any counter that the calling thread cannot open. It gets no value at all, and
        // `PerfCounters::open` warns of it.
        let usable = Vec::from_iter(
            names.iter().map(|name| open(name, None).is_ok().then_some(name.as_str())),
        );
        if usable.iter().all(Option::is_none) {
            return Default::default();
        }
        let mut notes = Vec::new();
        let counters = open_on_each(&usable).unwrap_or_else(|error| {
            notes.push(format!(
                "its performance counters leave out threads that started before its function: {}",
                cause(&error)
            ));
            Vec::new()
        });
        if has_child_processes() {
            notes.push(
                "its performance counters leave out processes that started before its function; \
                 start one inside the function to count it"
                    .to_owned(),
            );
        }
        (counters, notes)
    }
}

fn open_on_each(names: &[Option<&str>]) -> io::Result<Vec<PerfCounters>> {
    for _ in 0..ATTEMPTS {
        let threads = other_threads()?;
        // Each counter is an open file, and the benchmark needs some of those too.
        let files = threads.len() * names.iter().flatten().count();
        if files > open_file_limit() / 2 {
            let needed = files * 2;
            return Err(io::Error::other(format!(
                "they need too many open files; run `ulimit -n {needed}`"
            )));
        }
        let mut counters = Vec::new();
        for &thread in &threads {
            let each = names.iter().map(|name| name.map(|name| open(name, Some(thread))));
            match each.map(Option::transpose).collect() {
                Ok(opened) => counters.push(PerfCounters(opened)),
                // The thread has ended since it was listed.
                Err(error) if error.raw_os_error() == Some(libc::ESRCH) => {}
                Err(error) => return Err(error),
            }
        }
        // A thread that started meanwhile may have inherited all of its parent's counters, or none.
        if other_threads()?.is_subset(&threads) {
            return Ok(counters);
        }
    }
    Err(io::Error::other("new ones kept starting while the counters were opened"))
}

/// The ids of this process's threads, without the calling one.
fn other_threads() -> io::Result<BTreeSet<libc::pid_t>> {
    let unlisted = || io::Error::other("/proc/self/task does not list them");
    let entries = fs::read_dir("/proc/self/task").map_err(|_| unlisted())?;
    let ids = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let mut threads = BTreeSet::from_iter(ids);
    // SAFETY: this call takes no arguments and touches no memory.
    let caller = unsafe { libc::syscall(libc::SYS_gettid) } as libc::pid_t;
    // A /proc from another PID namespace has ids that mean other threads here.
    if threads.remove(&caller) { Ok(threads) } else { Err(unlisted()) }
}

fn open_file_limit() -> usize {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call writes only to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    limit.rlim_cur as usize
}

/// Whether this process has a child that it has not waited for.
fn has_child_processes() -> bool {
    // SAFETY: a zeroed `siginfo_t` is valid, and is all that the call writes. With these flags it
    // neither blocks nor takes a child's exit status away from its owner.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        libc::waitid(libc::P_ALL, 0, &mut info, libc::WEXITED | libc::WNOHANG | libc::WNOWAIT) == 0
    }
}
