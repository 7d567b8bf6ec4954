//! What a job on GitHub Actions shows: its summary, annotations, and the pull request's comment.

mod api;
pub(crate) mod comment;
pub(crate) mod job;

pub(crate) use api::Api;
