//! The runner behind the `stillwatch` and `cargo-stillwatch` commands.
//!
//! Its interface is the command line. Data flows one way, through modules named after the stages:
//!
//! ```text
//! suite (find, build, list) -> measure (simulation | walltime) -> results -> compare -> report
//!                                         \-> profile (stacks, symbols, flamegraph) -/
//! ```

#[cfg(not(unix))]
compile_error!(
    "the runner needs Linux or another Unix; elsewhere, time benchmarks with `cargo bench`"
);

mod cli;
mod compare;
mod git;
mod github;
mod history;
mod init;
mod measure;
mod object_file;
mod process;
mod project;
mod report;
mod results;
mod revision;
mod settings;
mod suite;
mod terminal;
mod text_file;

// Public only so that tests and benchmarks can reach it.
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
#[doc(hidden)]
pub mod profile;

pub use cli::main;
