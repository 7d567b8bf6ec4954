//! Lets the runner decide when each batch of a walltime benchmark runs, so that it can alternate the
//! batches of two builds that it compares.

/// Called between batches, with the last batch's time per iteration. It blocks until the runner
/// replies, and returns whether to run another batch.
pub(crate) type Pacer = Box<dyn FnMut(Option<f64>) -> bool + Send>;
