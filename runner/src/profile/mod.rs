//! Profiles: call stacks with their inlined frames, and the flamegraphs, listings and differences
//! made from them.
//!
//! A [`Symbolizer`] turns Valgrind's costs or perf's samples into a [`Profile`], which needs no
//! binary from then on. [`Profile::view`] picks a metric, and every output is a method of [`View`].

mod annotate;
mod explain;
mod file;
mod flame;
mod listing;
mod model;
pub mod perf;
mod stacks;
mod symbols;
mod text;
mod view;

pub use explain::{Cause, Explanation, FunctionChange, LineChange, Presence};
pub use flame::{Direction, FlameOptions, StdFrames};
pub use model::{Frame, Origin, Profile, SourceFile, Stacks};
pub use stacks::used_other_threads;
pub use symbols::Symbolizer;
pub use view::{FunctionCost, View};
