//! The history for a terminal: a line for each benchmark, then its steps and drifts.

use std::io::{self, Write};

use stillwatch_results::quantity;
use stillwatch_results::table::{Align, Table, Tone};

use super::wording::signed_percent;
use crate::git;
use crate::history::{Series, Shift, ShiftKind, Trends};

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const MOST_BARS: usize = 30;

pub(crate) fn write(trends: &Trends, color: bool, out: &mut dyn Write) -> io::Result<()> {
    let value = |value: f64| quantity::metric(&trends.metric, value, None);
    let mut table = Table::default();
    ["benchmark", "suite", "trend"]
        .into_iter()
        .for_each(|heading| table.column(heading, Align::Left));
    ["first", "latest", "change"]
        .into_iter()
        .for_each(|heading| table.column(heading, Align::Right));
    for series in &trends.series {
        let known = || series.values.iter().flatten().copied();
        let Some((first, last)) = known().next().zip(known().next_back()) else { continue };
        let cells = [
            series.name.clone(),
            series.suite.clone(),
            sparkline(series),
            value(first),
            value(last),
            change(first, last),
        ];
        table.row(cells.map(|text| (text, Tone::Plain)).into());
    }
    let heading =
        format!("{} over {} commits", quantity::heading(&trends.metric), trends.commits.len());
    writeln!(out, "{}", Tone::Strong.paint(&heading, color))?;
    table.write(out, "  ", color)?;
    for series in trends.series.iter().filter(|series| !series.shifts.is_empty()) {
        writeln!(
            out,
            "\n{}",
            Tone::Strong.paint(&format!("{} {}", series.suite, series.name), color)
        )?;
        for shift in &series.shifts {
            let tone = if shift.after > shift.before { Tone::Bad } else { Tone::Good };
            writeln!(out, "  {}", tone.paint(&describe(shift, trends), color))?;
        }
    }
    Ok(())
}

/// Describes a step or a drift in one sentence, with any changes of toolchain, settings or machine
/// over the same commits.
pub(super) fn describe(shift: &Shift, trends: &Trends) -> String {
    let (from, to) = (&trends.commits[shift.from], &trends.commits[shift.to]);
    let [before, after] =
        [shift.before, shift.after].map(|value| quantity::metric(&trends.metric, value, None));
    let size = format!("{} ({before} → {after})", change(shift.before, shift.after));
    let (first, last) = (git::short(&from.id), git::short(&to.id));
    let mut text = match (shift.kind, &to.subject) {
        (ShiftKind::Step, Some(subject)) => {
            format!("stepped {size} after {first}, at {last}: {subject}")
        }
        (ShiftKind::Step, None) => format!("stepped {size} after {first}, at {last}"),
        (ShiftKind::Drift, _) => {
            format!("drifted {size} from {first} to {last}, with no single step")
        }
    };
    let differences =
        trends.commits[shift.from + 1..=shift.to].iter().flat_map(|commit| &commit.differences);
    text.extend(differences.take(3).map(|difference| format!("; {}", difference.sentence())));
    text
}

fn change(before: f64, after: f64) -> String {
    match before {
        0.0 if after > 0.0 => "from 0".to_owned(),
        0.0 => signed_percent(0.0),
        _ => signed_percent(after / before - 1.0),
    }
}

/// A bar for each of the latest values, scaled between their minimum and maximum.
fn sparkline(series: &Series) -> String {
    let values = &series.values[series.values.len().saturating_sub(MOST_BARS)..];
    let low = values.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let high = values.iter().flatten().copied().fold(low, f64::max);
    // If all values are equal the quotient is NaN, which casts to 0: the lowest bar.
    let bar = |value: f64| BARS[((value - low) / (high - low) * 7.0).round() as usize];
    values.iter().map(|value| value.map_or(' ', bar)).collect()
}
