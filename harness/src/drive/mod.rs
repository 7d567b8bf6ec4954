//! Who decides what runs: the runner, over its socket, or this executable's own command line.

mod flags;
mod google_flags;
mod link;
pub mod script;
mod standalone;
pub(crate) mod suite;
