//! Who decides what runs: the runner, over its socket, or this executable's own command line.

mod command_line;
pub(crate) mod error;
mod flag_values;
mod flags;
pub mod foreign_flags;
mod google_flags;
pub mod imperative;
mod locator;
mod runner_connection;
mod standalone;
pub(crate) mod suite;
