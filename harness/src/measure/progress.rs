//! The states of a benchmark's loop, and the errors for using it out of order. Both modes share them.

pub(super) const SECOND_LOOP: &str =
    "started a second loop; a benchmark has one, so split it in two";
pub(super) const STRAY_PAUSE: &str =
    "called `pause` while not measuring: twice in a row, or outside a `keep_running` loop";
pub(super) const STRAY_RESUME: &str = "called `resume` without `pause`";
pub(super) const ENDED_PAUSED: &str =
    "ended an iteration while paused; call `resume` before the end of the loop's body";

/// Where a thread is in its one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Before,
    Running,
    Paused,
    After,
}
