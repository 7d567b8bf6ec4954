//! How large a change must be to count, by the kind of evidence for it.

use serde::Serialize;
use stillwatch_results::{Benchmark, Context, Mode, metric};

use crate::settings::Limit;

const COUNTED_RELATIVE: f64 = 0.01;
const PAIRED_RELATIVE: f64 = 0.02;
/// On a shared machine, whole runs of the same code differ by tens of percent.
pub(super) const UNPAIRED_RELATIVE: f64 = 0.5;

/// How far two numbers can be trusted to differ only by the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    Counted,
    /// Timed in alternation with each other.
    Paired,
    /// Timed at different moments.
    Unpaired,
}

impl Evidence {
    pub(super) fn of([base, head]: [&Context; 2], rows: [&Benchmark; 2]) -> Self {
        let [theirs, ours] = rows.map(|row| &row.paired_ratios);
        // One side's file compared with itself has the same pairing too, but not the inverse ratios.
        let are_inverse = theirs.len() == ours.len()
            && theirs.iter().zip(ours).all(|(a, b)| *a > 0.0 && (a * b - 1.0).abs() < 1e-3);
        let together = head.pairing.is_some() && base.pairing == head.pairing;
        match head.mode {
            Mode::Simulation => Self::Counted,
            _ if together && are_inverse && !ours.is_empty() => Self::Paired,
            _ => Self::Unpaired,
        }
    }

    /// Only the main time is paired, and allocations are counted in either mode.
    pub(crate) fn for_metric(self, name: &str) -> Self {
        match name {
            metric::ALLOCATIONS | metric::ALLOCATED_BYTES | metric::PEAK_BYTES => Self::Counted,
            _ if self == Self::Paired && name != metric::TIME_NS => Self::Unpaired,
            _ => self,
        }
    }
}

/// A limit with the defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: f64,
}

impl Tolerance {
    pub(crate) fn new(limit: Limit, name: &str, evidence: Evidence) -> Self {
        let default = match evidence {
            Evidence::Counted => COUNTED_RELATIVE,
            Evidence::Paired => PAIRED_RELATIVE,
            Evidence::Unpaired => UNPAIRED_RELATIVE,
        };
        // What the optimiser's choice of a register, one cache miss or a loop's alignment can add.
        let floor = match (name, evidence) {
            _ if limit.relative == Some(0.0) => 0.0,
            (metric::INSTRUCTIONS, _) => 10.0,
            (metric::ESTIMATED_CYCLES, _) => 50.0,
            (metric::TIME_NS, Evidence::Paired) => 0.1,
            _ if name.ends_with("_ns") => 1.0,
            _ => 0.0,
        };
        Self {
            relative: limit.relative.unwrap_or(if limit.absolute.is_some() {
                0.0
            } else {
                default
            }),
            absolute: limit.absolute.unwrap_or(floor),
        }
    }

    /// The largest change of `base` that it allows.
    pub(super) fn allowance(self, base: f64) -> f64 {
        (self.relative * base).max(self.absolute)
    }

    /// Whether `base` moving by `delta`, up or down, is more than it allows.
    pub(crate) fn is_exceeded(self, base: f64, delta: f64) -> bool {
        // Rounding must not push a change of exactly the threshold over it.
        delta.abs() > self.allowance(base) * (1.0 + 1e-9)
    }
}
