//! Results as files: the store under the target directory, and whatever a user hands us.

pub(crate) mod atomic;
mod baseline;
pub(crate) mod bundle;
mod coverage;
mod difference;
pub(crate) mod google;
mod iai;
mod merge;
mod read;
mod store;

pub(crate) use baseline::{LAST_BASE, parse_name as parse_baseline_name};
pub(crate) use coverage::{Coverage, overlay};
pub(crate) use difference::{Difference, differences};
pub(crate) use merge::merge;
pub(crate) use read::{parse, read};
pub(crate) use store::{Store, file_stem, save};
