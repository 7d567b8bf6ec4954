//! The runner behind the `stillwatch` and `cargo-stillwatch` commands.
