//! Decides whether a benchmark that both sides measured has changed.

use serde::Serialize;
use stillwatch_results::{Benchmark, Context, Mode, metric, quantity, stats};

use super::{Change, Verdict, signed_rank};
use crate::measure::ENOUGH_PAIRS;
use crate::settings::{Limit, Thresholds};

const COUNTED_RELATIVE: f64 = 0.01;
const PAIRED_RELATIVE: f64 = 0.02;
/// On a shared machine, whole runs of the same code differ by tens of percent.
pub(super) const UNPAIRED_RELATIVE: f64 = 0.5;
/// Up to this much, a time can move because an edit elsewhere moved its code.
const LAYOUT_EFFECT: f64 = 0.1;
/// The chance of a false alarm that the test on pairs may take.
const SIGNIFICANCE: f64 = 0.01;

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
            _ if together && are_inverse && ours.len() >= ENOUGH_PAIRS => Self::Paired,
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

    /// Whether `base` moving by `delta`, up or down, is more than it allows.
    pub(crate) fn is_exceeded(self, base: f64, delta: f64) -> bool {
        // Rounding must not push a change of exactly the threshold over it.
        delta.abs() > (self.relative * base).max(self.absolute) * (1.0 + 1e-9)
    }
}

/// Judges each metric that has a limit. A regression in any decides, then an improvement.
pub(super) fn decide<'a>(
    change: &mut Change<'a>,
    rows: [&Benchmark; 2],
    evidence: Evidence,
    thresholds: &Thresholds,
) {
    let limits = thresholds.of(change.name);
    let judged =
        limits.iter().filter_map(|(name, limit)| judge(change, rows, name, *limit, evidence));
    let gated = limits.iter().find(|(_, limit)| !limit.off).map(|(name, _)| *name);
    match judged.min_by_key(|judged| (judged.verdict, judged.threshold.is_none())) {
        Some(judged) if judged.threshold.is_some() || gated.is_none() => *change = judged,
        _ => {
            let missing = gated.unwrap_or(thresholds.main_metric());
            change.verdict = Verdict::Failed;
            change.notes.push(format!("it cannot be compared, since a side has no `{missing}`"));
        }
    }
}

/// `None` if a side lacks the metric.
fn judge<'a>(
    blank: &Change<'a>,
    rows: [&Benchmark; 2],
    name: &str,
    limit: Limit,
    evidence: Evidence,
) -> Option<Change<'a>> {
    let (base, head) = (rows[0].metrics.get(name)?, rows[1].metrics.get(name)?);
    let mut change =
        Change { metric: name.to_owned(), base: Some(base), head: Some(head), ..blank.clone() };
    let evidence = evidence.for_metric(name);
    let mut delta = head - base;
    let doubt = match evidence {
        Evidence::Counted => inside_spread(rows, name, delta),
        Evidence::Unpaired => overlapping(rows, name),
        Evidence::Paired => {
            let logarithms: Vec<f64> =
                rows[1].paired_ratios.iter().map(|ratio| ratio.ln()).collect();
            delta = base * stats::median(&logarithms)?.exp_m1();
            let p_value = *change.p_value.insert(signed_rank::test(&logarithms));
            (p_value > SIGNIFICANCE).then(|| {
                format!(
                    "the change is not significant over {} pairs (p = {p_value:.3})",
                    logarithms.len()
                )
            })
        }
    };
    change.change =
        if delta == 0.0 { Some(0.0) } else { Some(delta / base).filter(|ratio| ratio.is_finite()) };
    if limit.off {
        change.notes.push("its threshold is off".to_owned());
        return Some(change);
    }
    let tolerance = *change.threshold.insert(Tolerance::new(limit, name, evidence));
    match doubt {
        _ if !tolerance.is_exceeded(base, delta) => {}
        Some(doubt) => change.notes.push(doubt),
        None if delta > 0.0 => change.verdict = Verdict::Regressed,
        None => change.verdict = Verdict::Improved,
    }
    let caveat = match evidence {
        _ if change.verdict == Verdict::Unchanged => None,
        Evidence::Counted if rows[1].multithreaded => {
            Some("it ran on several threads, so its count may vary; `--verify` measures how far")
        }
        Evidence::Paired if delta.abs() < LAYOUT_EFFECT * base => Some(
            "a change this small may come from where its code now lies; `--mode simulation` shows whether it does more work",
        ),
        _ => None,
    };
    change.notes.extend(caveat.map(str::to_owned));
    Some(change)
}

/// Says so if other seeds and layouts alone can move the count that far.
fn inside_spread(rows: [&Benchmark; 2], name: &str, delta: f64) -> Option<String> {
    let ranges = rows.map(|row| {
        let verification = row.verification.as_ref()?;
        verification.min.get(name).zip(verification.max.get(name))
    });
    let widest = ranges.iter().flatten().map(|(low, high)| high - low).reduce(f64::max)?;
    let overlap = ranges[0].zip(ranges[1]).is_some_and(|(a, b)| intersect(a, b));
    (delta.abs() <= widest || overlap).then(|| {
        format!(
            "the change is inside the spread of {} under other seeds and layouts",
            quantity::number(widest)
        )
    })
}

/// Says so if the bulk of one run's values reaches into the other's. The interval of a median would
/// not do: it shrinks with every sample, while the bias of the process stays.
fn overlapping(rows: [&Benchmark; 2], name: &str) -> Option<String> {
    let [base, head] = rows.map(|row| {
        let mut values: Vec<f64> = match &row.repetitions[..] {
            [only] if name == metric::TIME_NS => only.samples.clone(),
            all => all.iter().filter_map(|repetition| repetition.metrics.get(name)).collect(),
        };
        values.extend(row.metrics.get(name));
        values.sort_by(f64::total_cmp);
        // A run's fastest values are the least disturbed, so they all count.
        Some((*values.first()?, values[values.len() - 1 - values.len() / 10]))
    });
    intersect(base?, head?)
        .then(|| "the two runs' samples overlap, so the change may be noise".to_owned())
}

fn intersect(a: (f64, f64), b: (f64, f64)) -> bool {
    a.0 <= b.1 && b.0 <= a.1
}
