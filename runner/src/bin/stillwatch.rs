//! The `stillwatch` command.

fn main() {}
