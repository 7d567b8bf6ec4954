//! Lets the runner decide when each batch of a walltime benchmark runs, so that it can alternate the
//! batches of two builds that it compares.

/// Waits for the runner between the batches of a paced benchmark. It takes the last batch's time per
/// iteration, and says whether to run another.
pub(crate) type Pacer = Box<dyn FnMut(Option<f64>) -> bool + Send>;
