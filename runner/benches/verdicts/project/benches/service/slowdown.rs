//! How much work to add. The `verdicts` benchmark replaces this file to make rows slower.

/// How often each iteration runs its body.
pub const ROUNDS: u32 = 1;
/// The same, for the rows that use rayon.
pub const PARALLEL_ROUNDS: u32 = 1;
/// The laps of `extra_work` after each row's body: of every row by name, or of none.
pub const EXTRA_LAPS: &[(&str, u64)] = &[];
