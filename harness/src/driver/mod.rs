//! Decides which benchmarks run, and where their results go. Requests come either from the runner
//! (the `stillwatch` command) over a socket, or from this executable's own command line.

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
