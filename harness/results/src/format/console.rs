//! The tables that people read: one a suite, then its fits, implementations side by side, and failures.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use super::side_by_side;
use crate::table::{Align, Cell, Table, Tone, write_block};
use crate::{Benchmark, Counter, Fit, Metrics, Results, Status, Style, metric, quantity};

pub(super) fn write(results: &Results, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    for (index, rows) in results.benchmarks.chunk_by(|a, b| a.suite == b.suite).enumerate() {
        let suite = &rows[0].suite;
        if index > 0 {
            writeln!(out)?;
        }
        writeln!(out, "{}", Tone::Strong.paint(suite, style.color))?;
        write_suite(rows, style, out)?;
        write_fits(results.fits.iter().filter(|fit| fit.suite == *suite), style, out)?;
        for group in side_by_side::groups(rows) {
            writeln!(out)?;
            group.write(style, out)?;
        }
    }
    for row in results.failures() {
        let heading = format!("failed: {} {}", row.suite, row.name);
        writeln!(out, "\n{}", Tone::Bad.paint(&heading, style.color))?;
        write_block(out, "  ", row.message.as_deref().unwrap_or_default())?;
        write_block(out, "  | ", row.output.as_deref().unwrap_or_default())?;
    }
    if results.context.partial {
        let text = "partial results: the run was interrupted";
        writeln!(out, "\n{}", Tone::Caution.paint(text, style.color))?;
    }
    Ok(())
}

/// The columns of one suite's table.
struct Columns<'a> {
    metrics: Vec<&'a str>,
    counters: BTreeSet<&'a str>,
    style: &'a Style,
}

/// One line of that table: a benchmark, one of its repetitions, or a statistic over them.
struct Line<'a> {
    name: String,
    tone: Tone,
    metrics: &'a Metrics,
    counters: &'a BTreeMap<String, Counter>,
    relative: bool,
    interval: Option<String>,
    samples: usize,
    iterations: u64,
}

fn write_suite(rows: &[Benchmark], style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let counters = rows.iter().flat_map(|row| row.counters.keys()).map(String::as_str);
    let columns = Columns {
        metrics: Metrics::names(rows.iter().map(|row| &row.metrics)),
        counters: counters.filter(|_| style.counter_columns).collect(),
        style,
    };
    let mut table = columns.table();
    // Many rows can share a note, so each is written once under the table.
    let mut notes: Vec<&str> = Vec::new();
    let mut numbers: BTreeMap<&str, usize> = BTreeMap::new();
    for row in rows {
        let mut remarks: Vec<String> = row.label.iter().cloned().collect();
        for note in &row.notes {
            let number = numbers.entry(note).or_insert_with(|| {
                notes.push(note);
                notes.len()
            });
            remarks.push(format!("[{number}]"));
        }
        let tone = match row.status {
            Status::Ok if row.notes.is_empty() => Tone::Plain,
            Status::Ok | Status::Skipped => Tone::Caution,
            Status::Failed => Tone::Bad,
        };
        match row.status {
            Status::Ok => {}
            Status::Failed => remarks.push("failed".to_owned()),
            Status::Skipped => {
                remarks.push(format!("skipped: {}", row.message.as_deref().unwrap_or("-")))
            }
        }
        let mut remarks = Some((remarks.join(" "), tone));
        for line in lines(row, style) {
            let mut cells = columns.cells(row, &line);
            cells.extend(remarks.take());
            table.row(cells);
        }
    }
    table.write(out, "  ", style.color)?;
    for (index, note) in notes.iter().enumerate() {
        writeln!(
            out,
            "  {}",
            Tone::Caution.paint(&format!("[{}] {note}", index + 1), style.color)
        )?;
    }
    Ok(())
}

fn lines<'a>(row: &'a Benchmark, style: &Style) -> Vec<Line<'a>> {
    let detail = |name: String, metrics, counters| Line {
        name,
        tone: Tone::Dim,
        metrics,
        counters,
        relative: false,
        interval: None,
        samples: 0,
        iterations: 0,
    };
    let mut lines = vec![Line {
        tone: Tone::Plain,
        interval: interval(row),
        samples: row.repetitions.iter().map(|repetition| repetition.samples.len()).sum(),
        iterations: row.repetitions.iter().fold(0, |sum, r| sum.saturating_add(r.iterations)),
        ..detail(row.name.clone(), &row.metrics, &row.counters)
    }];
    if row.repetitions.len() > 1 && style.shows_repetitions(row) {
        lines.extend(row.repetitions.iter().enumerate().map(|(index, repetition)| Line {
            samples: repetition.samples.len(),
            iterations: repetition.iterations,
            ..detail(format!("  #{}", index + 1), &repetition.metrics, &repetition.counters)
        }));
    }
    lines.extend(row.aggregates.iter().map(|aggregate| Line {
        relative: aggregate.relative,
        ..detail(format!("  {}", aggregate.name), &aggregate.metrics, &aggregate.counters)
    }));
    lines
}

/// The interval's wider side, relative to the median. One below 95% confidence is not shown.
fn interval(row: &Benchmark) -> Option<String> {
    let median = row.metrics.get(metric::TIME_NS).filter(|median| *median > 0.0)?;
    let interval = row.interval.filter(|interval| interval.confidence >= 0.95)?;
    let reach = (interval.high - median).max(median - interval.low);
    Some(format!("±{:.1}%", (reach / median * 1000.0).ceil() / 10.0))
}

impl Columns<'_> {
    fn table(&self) -> Table {
        let mut table = Table::default();
        table.column("benchmark", Align::Left);
        for name in &self.metrics {
            table.column(quantity::heading(name), Align::Right);
            if *name == metric::TIME_NS {
                table.column("95%", Align::Right);
            }
        }
        table.column("samples", Align::Right);
        table.column("iterations", Align::Right);
        self.counters.iter().for_each(|name| table.column(*name, Align::Right));
        table.column("", Align::Left);
        table.column("", Align::Left);
        table
    }

    fn cells(&self, row: &Benchmark, line: &Line) -> Vec<Cell> {
        let unit = self.style.unit.or(row.declared.unit);
        let counter = |counter: &Counter| match line.relative {
            true => quantity::percent(counter.value),
            false => quantity::counter(counter),
        };
        let mut cells = vec![(line.name.clone(), line.tone)];
        for (index, name) in self.metrics.iter().enumerate() {
            let text = line.metrics.get(name).map(|value| match line.relative {
                true => quantity::percent(value),
                false => quantity::metric(name, value, unit),
            });
            let leads = index == 0 && line.tone == Tone::Plain;
            cells.push((text.unwrap_or_default(), if leads { Tone::Strong } else { line.tone }));
            if *name == metric::TIME_NS {
                cells.push((line.interval.clone().unwrap_or_default(), Tone::Dim));
            }
        }
        for count in [line.samples as u64, line.iterations] {
            let text = (count > 0).then(|| quantity::number(count as f64));
            cells.push((text.unwrap_or_default(), Tone::Dim));
        }
        for name in &self.counters {
            cells.push((line.counters.get(*name).map(counter).unwrap_or_default(), line.tone));
        }
        let inline = line.counters.iter().filter(|_| !self.style.counter_columns);
        let inline = inline.map(|(name, value)| match is_throughput(name) && !line.relative {
            true => counter(value),
            false => format!("{name}={}", counter(value)),
        });
        cells.push((inline.collect::<Vec<_>>().join("  "), line.tone));
        cells
    }
}

/// Whether a counter's unit says all that its name would.
fn is_throughput(name: &str) -> bool {
    ["bytes_per_second", "items_per_second", "instructions_per_byte", "instructions_per_item"]
        .contains(&name)
}

fn write_fits<'a>(
    fits: impl Iterator<Item = &'a Fit>,
    style: &Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    for (index, fit) in fits.enumerate() {
        let threads = fit.threads.map(|threads| format!("/threads:{threads}")).unwrap_or_default();
        let coefficient = match fit.metric.ends_with("_ns") {
            true => quantity::time(fit.coefficient, None),
            false => {
                format!("{} {}", quantity::number(fit.coefficient), quantity::heading(&fit.metric))
            }
        };
        let (family, curve, rms) = (&fit.family, fit.curve.name(), quantity::percent(fit.rms));
        let line = format!("{family}{threads} is O({curve}): {coefficient} × {curve}, RMS {rms}");
        let gap = if index == 0 { "\n" } else { "" };
        writeln!(out, "{gap}  {}", Tone::Plain.paint(&line, style.color))?;
    }
    Ok(())
}
