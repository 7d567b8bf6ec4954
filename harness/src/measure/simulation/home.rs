//! Keeps a job on one CPU between its benchmarks, when the jobs take all the CPUs there are.
//!
//! The kernel would often queue a new fork or thread behind another job, and leave this job's CPU
//! idle. A benchmark gets all CPUs back before its first line, since pools are sized by their number.

use std::sync::OnceLock;

use stillwatch_results::protocol::Settings;

use crate::platform::Cpus;

/// What this process had before it settled.
static ALLOWED: OnceLock<Cpus> = OnceLock::new();

/// For the process that forks.
pub(crate) fn settle(settings: &Settings) {
    let Some((job, jobs)) = settings.job.filter(|_| ALLOWED.get().is_none()) else { return };
    let allowed = ALLOWED.get_or_init(Cpus::allowed);
    if allowed.count() == jobs {
        allowed.only(job).give_to(Cpus::CALLER);
    }
}

/// For a fork: frees the calling thread, and the main one, about which some libraries ask instead.
pub(super) fn leave() {
    if let Some(allowed) = ALLOWED.get() {
        allowed.give_to(Cpus::CALLER);
        allowed.give_to(std::process::id() as i32);
    }
}
