//! Keeps a job on one CPU between its benchmarks, when the jobs take all the CPUs there are.
//!
//! The kernel would often queue a new fork or thread behind another job, and leave this job's CPU
//! idle. A benchmark gets all CPUs back before its first line, since pools are sized by their number.

use std::sync::OnceLock;

use stillwatch_results::protocol::Settings;

use crate::platform::CpuSet;

/// What this process had before it settled.
static ALLOWED: OnceLock<CpuSet> = OnceLock::new();

/// For the process that forks.
pub(crate) fn pin_to_job_cpu(settings: &Settings) {
    let Some((job, jobs)) = settings.job.filter(|_| ALLOWED.get().is_none()) else { return };
    let allowed = ALLOWED.get_or_init(CpuSet::allowed);
    if allowed.count() == jobs {
        allowed.nth_only(job).apply_to(CpuSet::CALLER);
    }
}

/// For a fork: frees the calling thread, and the main one, about which some libraries ask instead.
pub(super) fn restore_affinity() {
    if let Some(allowed) = ALLOWED.get() {
        allowed.apply_to(CpuSet::CALLER);
        allowed.apply_to(std::process::id() as i32);
    }
}
