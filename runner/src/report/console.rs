//! A comparison for a terminal: a table for each suite, then what went wrong and why, then the tally.

use std::io::{self, Write};

use stillwatch_results::table::{Align, Table, Tone, write_block};
use stillwatch_results::{Style, quantity};

use super::wording::{self, Cells};
use crate::compare::{Change, Comparison, Verdict};

pub(super) fn write(comparison: &Comparison, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let mut suites = indexmap::IndexMap::<&str, Vec<&Change>>::new();
    comparison
        .changes
        .iter()
        .for_each(|change| suites.entry(change.suite).or_default().push(change));
    for (suite, changes) in suites {
        writeln!(out, "{}", Tone::Strong.paint(suite, style.color))?;
        write_suite(&changes, style, out)?;
        writeln!(out)?;
    }
    for change in
        comparison.worst_first().into_iter().filter(|change| change.verdict <= Verdict::Regressed)
    {
        write_detail(change, style, out)?;
    }
    for difference in &comparison.differences {
        writeln!(out, "{}", Tone::Caution.paint(&difference.sentence(), style.color))?;
    }
    for warning in &comparison.warnings {
        writeln!(out, "{}", Tone::Caution.paint(&format!("warning: {warning}"), style.color))?;
    }
    let tone = match comparison.compared {
        _ if comparison.regressed() || comparison.count(Verdict::Failed) > 0 => Tone::Bad,
        0 => Tone::Caution,
        _ => Tone::Good,
    };
    writeln!(
        out,
        "{}: {}",
        tone.paint(wording::headline(comparison), style.color),
        wording::tally(comparison)
    )
}

fn write_suite(changes: &[&Change], style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let mut table = Table::default();
    ["benchmark", "metric"].into_iter().for_each(|heading| table.column(heading, Align::Left));
    ["base", "head", "change"].into_iter().for_each(|heading| table.column(heading, Align::Right));
    ["", ""].into_iter().for_each(|heading| table.column(heading, Align::Left));
    // Many rows can share a note, so each is written once under the table.
    let mut notes = indexmap::IndexSet::new();
    for change in changes {
        let own = change.notes.iter().filter(|_| change.verdict != Verdict::Failed);
        let all = own.chain(change.head_row.into_iter().flat_map(|row| &row.notes));
        let numbers = indexmap::IndexSet::<_>::from_iter(all.map(|note| notes.insert_full(note).0));
        let marks = Vec::from_iter(numbers.iter().map(|number| format!("[{}]", number + 1)));
        let (cells, tone) = (Cells::of(change, style.unit), tone(change));
        table.row(vec![
            (change.name.to_owned(), Tone::Plain),
            (cells.metric, Tone::Dim),
            (cells.base, Tone::Plain),
            (cells.head, Tone::Strong),
            (cells.change, tone),
            (cells.verdict.to_owned(), tone),
            (marks.join(" "), Tone::Caution),
        ]);
    }
    table.write(out, "  ", style.color)?;
    notes.iter().enumerate().try_for_each(|(index, note)| {
        writeln!(out, "  {}", Tone::Caution.paint(&format!("[{}] {note}", index + 1), style.color))
    })
}

fn write_detail(change: &Change, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let cells = Cells::of(change, style.unit);
    let mut heading = format!("{}: {} {}", cells.verdict, change.suite, change.name);
    if let Some(threshold) = change.threshold {
        let limit = match threshold.relative {
            0.0 => quantity::metric(&change.metric, threshold.absolute, style.unit),
            relative => quantity::percent(relative),
        };
        heading += &format!(", {} {} (threshold {limit})", cells.metric, cells.change);
    }
    writeln!(out, "{}", tone(change).paint(&heading, style.color))?;
    if change.verdict == Verdict::Failed {
        change.notes.iter().try_for_each(|note| write_block(out, "  ", note))?;
        write_block(
            out,
            "  | ",
            change.head_row.and_then(|row| row.output.as_deref()).unwrap_or_default(),
        )?;
    }
    change.explanation.iter().try_for_each(|blame| write_block(out, "  ", &blame.summary))?;
    writeln!(out)
}

fn tone(change: &Change) -> Tone {
    match change.verdict {
        Verdict::Failed | Verdict::Regressed if !change.accepted => Tone::Bad,
        Verdict::Improved => Tone::Good,
        Verdict::Unchanged => Tone::Dim,
        _ => Tone::Caution,
    }
}
