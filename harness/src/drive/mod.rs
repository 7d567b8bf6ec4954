//! Who decides what runs: the runner, over its socket, or this executable's own command line.

mod command_line;
pub(crate) mod error;
mod flag_values;
mod flags;
pub mod foreign_flags;
mod google_flags;
mod link;
mod roll;
pub mod script;
mod standalone;
pub(crate) mod suite;
