//! Notices that the two sides of a benchmark were given different amounts of input.

use stillwatch_results::{Benchmark, metric, quantity};

use super::{Change, Tolerance, Verdict};

/// If the input's size changed, says so, and what a unit of it now costs.
///
/// Less input does not make the code faster, nor more input slower. And since fixed costs weigh more on
/// a small input, the cost of a unit cannot decide either. So a verdict stands only if both agree.
pub(super) fn allow_for(change: &mut Change, rows: [&Benchmark; 2], tolerance: Tolerance) {
    let changed = ["byte", "item", "unit"].into_iter().find_map(|unit| {
        let [before, after] = rows.map(|row| amount(row, unit).filter(|amount| *amount > 0.0));
        Some((unit, before?, after?)).filter(|(_, before, after)| before != after)
    });
    let (Some((unit, before, after)), Some(base), Some(total)) =
        (changed, change.base, change.change)
    else {
        return;
    };
    let per_unit = (1.0 + total) * before / after - 1.0;
    let cost = match per_unit.abs() < 5e-5 {
        true => "the same".to_owned(),
        false => {
            let direction = if per_unit > 0.0 { "more" } else { "less" };
            format!("{} {direction}", quantity::percent(per_unit.abs()))
        }
    };
    let [before, after] = [before, after].map(quantity::number);
    let mut note =
        format!("its input changed from {before} to {after} {unit}s, and each {unit} costs {cost}");
    let agrees = per_unit * total > 0.0 && tolerance.is_exceeded(base, per_unit * base);
    if change.verdict != Verdict::Unchanged && !agrees {
        change.verdict = Verdict::Unchanged;
        note += ", so its total says nothing about the code";
    }
    change.notes.insert(0, note);
}

/// How many bytes or items an iteration processed, or for `unit` its problem size.
fn amount(row: &Benchmark, unit: &str) -> Option<f64> {
    // Files of the first release have only this counter.
    let from_counter = || {
        let each = row.counters.get(&format!("instructions_per_{unit}"))?.value;
        Some((row.metrics.get(metric::INSTRUCTIONS)? / each).round())
            .filter(|amount| amount.is_finite())
    };
    match unit {
        "unit" => row.size().map(|size| size as f64),
        _ => row.processed.get(unit).map(|amount| *amount as f64).or_else(from_counter),
    }
}
