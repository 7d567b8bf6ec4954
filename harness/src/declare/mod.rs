//! Turns `#[bench]` functions and their options into a list of runnable cases.

pub(crate) mod arguments;
pub(crate) mod case;
pub(crate) mod executor;
pub(crate) mod range;
pub(crate) mod registry;
pub(crate) mod return_value;
pub(crate) mod shorthand;
