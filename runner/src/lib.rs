//! The runner behind the `stillwatch` and `cargo-stillwatch` commands.

pub mod profile;
