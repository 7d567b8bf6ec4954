//! Notices that the two sides of a benchmark were given different amounts of input.
//!
//! Less input does not make the code faster, nor more input slower. And since fixed costs weigh more on
//! a small input, the cost of a unit cannot decide either. So a change counts only if both show it.

use stillwatch_results::{Benchmark, metric, quantity};

use super::{Change, Tolerance, Verdict};

/// The last is that of a benchmark's problem size.
const UNITS: [&str; 3] = ["byte", "item", "unit"];

/// How much of each of [`UNITS`] one iteration processed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Input([Option<f64>; 3]);

/// An input whose size differs between two runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resized {
    unit: &'static str,
    before: f64,
    after: f64,
}

impl Input {
    pub(crate) fn of(row: &Benchmark) -> Self {
        let processed = |unit: &str| {
            // Files of the first release have only this counter.
            let from_counter = || {
                let each = row.counters.get(&format!("instructions_per_{unit}"))?.value;
                Some((row.metrics.get(metric::INSTRUCTIONS)? / each).round())
            };
            row.processed.get(unit).map(|amount| *amount as f64).or_else(from_counter)
        };
        let amounts =
            [processed(UNITS[0]), processed(UNITS[1]), row.size().map(|size| size as f64)];
        Self(amounts.map(|amount| amount.filter(|amount| amount.is_normal())))
    }

    pub(crate) fn resized_to(self, later: Self) -> Option<Resized> {
        let each = (0..UNITS.len()).filter_map(|at| {
            Some(Resized { unit: UNITS[at], before: self.0[at]?, after: later.0[at]? })
        });
        each.into_iter().find(|resized| resized.before != resized.after)
    }
}

impl Resized {
    /// The change in the cost of one unit, when the total changed by the fraction `total`.
    fn per_unit(self, total: f64) -> f64 {
        (1.0 + total) * self.before / self.after - 1.0
    }

    /// Whether the cost of one unit went the same way as the total of `base`, and beyond `tolerance` too.
    pub(crate) fn confirms(self, base: f64, total: f64, tolerance: Tolerance) -> bool {
        self.per_unit(total) * total > 0.0
            && tolerance.is_exceeded(base, self.per_unit(total) * base)
    }
}

/// If the input's size changed, says so and what a unit now costs, and takes back a verdict that it explains.
pub(super) fn allow_for(change: &mut Change, rows: [&Benchmark; 2], tolerance: Tolerance) {
    let resized = Input::of(rows[0]).resized_to(Input::of(rows[1]));
    let (Some(resized), Some(base), Some(total)) = (resized, change.base, change.change) else {
        return;
    };
    let cost = match resized.per_unit(total) {
        fraction if fraction.abs() < 5e-5 => "the same".to_owned(),
        fraction if fraction > 0.0 => format!("{} more", quantity::percent(fraction)),
        fraction => format!("{} less", quantity::percent(-fraction)),
    };
    let ([before, after], unit) =
        ([resized.before, resized.after].map(quantity::number), resized.unit);
    let mut note =
        format!("its input changed from {before} to {after} {unit}s, and each {unit} costs {cost}");
    if change.verdict != Verdict::Unchanged && !resized.confirms(base, total, tolerance) {
        change.verdict = Verdict::Unchanged;
        note += ", so its total says nothing about the code";
    }
    change.notes.insert(0, note);
}
