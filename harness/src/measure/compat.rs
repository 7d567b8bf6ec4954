//! Operations on a [`State`] that are not public, for the stand-in crates for criterion and divan.

use std::fmt::Display;
use std::time::Duration;

use crate::State;

/// [`State::iter_with`] for an async routine, where `error` may fail the benchmark for an output.
pub async fn iter_async<I, O>(
    state: &mut State,
    input: impl FnMut() -> I,
    routine: impl AsyncFnMut(I) -> O,
    error: impl FnMut(O) -> Option<String>,
) {
    if state.may_start_loop() {
        state.meter.iter_async(input, routine, error).await;
    }
}

/// Lets `routine` run and time a given number of iterations itself.
pub fn iter_timed(state: &mut State, routine: impl FnMut(u64) -> Duration) {
    if state.may_start_loop() {
        #[cfg(not(feature = "simulation"))]
        state.meter.iter_timed(routine);
        #[cfg(feature = "simulation")]
        {
            drop(routine);
            state.skip("it times itself, so simulation cannot tell its work from its set-up");
        }
    }
}

/// Keeps at most this many inputs and outputs alive at once.
pub fn limit_chunks(state: &mut State, inputs: u64) {
    state.meter.limit_chunks(inputs);
}

/// Adds a caveat, which is shown with the benchmark's result.
pub fn note(state: &mut State, text: impl Display) {
    state.result.notes.push(text.to_string());
}
