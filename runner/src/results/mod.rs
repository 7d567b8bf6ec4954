//! Results as files: the store under the target directory, and whatever a user hands us.

pub(crate) mod atomic;
pub(crate) mod google;
mod read;
mod store;

pub(crate) use read::read;
pub(crate) use store::{Store, file_stem, save};
