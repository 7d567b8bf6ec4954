//! The one model that every stillwatch measurement becomes, and the formats made from it.
//!
//! The types here are the results file: [`Results`] serialises to it field for field. Benchmarks
//! reach them through `stillwatch::results`.

mod format;
mod model;

pub use format::{Format, Style};
pub use model::*;

// What the harness and the runner share with each other. None of it is promised to users.
#[doc(hidden)]
pub mod assemble;
#[doc(hidden)]
pub mod fit;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod protocol;
#[doc(hidden)]
pub mod quantity;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod select;
#[doc(hidden)]
pub mod stats;
#[doc(hidden)]
pub mod table;
#[doc(hidden)]
pub use format::{csv::field as csv_field, google::name as google_name, side_by_side};
