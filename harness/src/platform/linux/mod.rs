//! What only Linux offers: performance counters, a count of threads, and CPU affinity.

mod cpu_set;
mod other_threads;
mod perf_counters;
mod process;

#[cfg(feature = "simulation")]
pub(crate) use cpu_set::CpuSet;
pub(crate) use cpu_set::pin_if_alone;
pub(crate) use perf_counters::PerfCounters;
pub(crate) use process::{die_with_parent, thread_count};
