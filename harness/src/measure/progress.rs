//! The states of a benchmark's loop, and the errors for using it out of order. Both modes share them.

pub(super) const SECOND_LOOP: &str =
    "started a second loop; a benchmark has one, so split it in two";
pub(super) const STRAY_PAUSE: &str =
    "called `pause` while not measuring: twice in a row, or outside a `keep_running` loop";
pub(super) const STRAY_RESUME: &str = "called `resume` without `pause`";
const ENDED_PAUSED: &str =
    "ended an iteration while paused; call `resume` before the end of the loop's body";

/// Where a thread is in its one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Before,
    Running,
    /// Inside the loop but not measuring: after `pause`, or between two regions.
    Paused,
    After,
}

/// The steps of a loop, which each mode's meter implements.
pub(super) trait LoopControl {
    fn progress(&self) -> Progress;

    /// Whether a skip or a failure, on this thread or another, has ended the loop.
    fn was_aborted(&self) -> bool;

    /// Ends the loop with this error, unless it had already ended for another reason.
    fn abort_with(&mut self, failure: &str);

    /// Waits for the other threads, and says whether there is another batch to run. In simulation
    /// a batch is one iteration.
    fn next_batch(&mut self) -> bool;

    /// Begins a measured region. In simulation the caller's start mark must follow.
    fn enter_region(&mut self);

    /// Ends a measured region. In simulation the caller's stop mark must have come before.
    fn leave_region(&mut self);

    /// Ends a batch of a `keep_running` loop, and starts the next if there is one.
    ///
    /// Each meter inlines this into a function that is not generic, so that the code is compiled
    /// once with the harness and not into each benchmark.
    #[inline(always)]
    fn cross_batch_boundary(&mut self) -> bool {
        match self.progress() {
            _ if self.was_aborted() => return false,
            Progress::Before => {}
            Progress::Running => self.leave_region(),
            Progress::Paused => self.abort_with(ENDED_PAUSED),
            Progress::After => self.abort_with(SECOND_LOOP),
        }
        let more = self.next_batch();
        if more {
            self.enter_region();
        }
        more
    }
}
