//! The choice between the two CPU clocks.

/// Whose CPU time to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CpuClock {
    Thread,
    Process,
}
