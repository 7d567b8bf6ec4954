//! Reads and sets CPU affinity.

use super::process::thread_count;
use crate::platform::{CpuClock, cpu_time};

/// Pins the calling thread to the allowed CPU with this index, unless the process has used other
/// threads or processes. Those would inherit the affinity, and no longer run in parallel.
pub(crate) fn pin_if_alone(index: usize) {
    let (ours, everyone) = (cpu_time(CpuClock::Thread), cpu_time(CpuClock::Process));
    // The clocks are read one after the other, so they never agree exactly.
    let had_threads =
        everyone.unwrap_or_default().saturating_sub(ours.unwrap_or_default()).as_micros() > 100;
    // SAFETY: a zeroed `rusage` is valid, and is all that the call writes.
    let had_children = unsafe {
        let mut children: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut children);
        children.ru_minflt != 0
    };
    if !had_threads && !had_children && thread_count() == Some(1) {
        CpuSet::allowed().nth_only(index).apply_to(CpuSet::CALLER);
    }
}

/// The CPUs on which a thread may run.
#[derive(Clone, Copy)]
pub(crate) struct CpuSet(libc::cpu_set_t);

impl CpuSet {
    /// Stands for the calling thread's id.
    pub(crate) const CALLER: i32 = 0;

    /// The calling thread's affinity. It is empty if the machine has more CPUs than `cpu_set_t` can
    /// hold.
    pub(crate) fn allowed() -> Self {
        // SAFETY: a zeroed set is valid, and the call gets its true size.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            libc::sched_getaffinity(Self::CALLER, size_of_val(&set), &mut set);
            Self(set)
        }
    }

    fn each(&self) -> impl Iterator<Item = usize> {
        // SAFETY: each number is that of a bit in the set.
        (0..size_of_val(&self.0) * 8).filter(|cpu| unsafe { libc::CPU_ISSET(*cpu, &self.0) })
    }

    pub(crate) fn count(&self) -> usize {
        self.each().count()
    }

    /// The set of only the CPU at `index` in this one, modulo their number.
    pub(crate) fn nth_only(mut self, index: usize) -> Self {
        let cpu = self.each().nth(index % self.count().max(1));
        // SAFETY: the number is that of a bit in the set.
        unsafe {
            libc::CPU_ZERO(&mut self.0);
            cpu.into_iter().for_each(|cpu| libc::CPU_SET(cpu, &mut self.0));
        }
        self
    }

    /// Sets the affinity of the thread with this id. The kernel refuses an empty set, which leaves
    /// the thread as it was.
    pub(crate) fn apply_to(&self, thread: i32) {
        // SAFETY: the call only reads the set, whose true size it gets.
        unsafe { libc::sched_setaffinity(thread, size_of_val(&self.0), &self.0) };
    }
}
