//! One row of a comparison.

use serde::Serialize;
use stillwatch_results::{Benchmark, Status};

use super::{Blame, Tolerance};

/// In the order in which reports list them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Failed,
    Regressed,
    Improved,
    Removed,
    Added,
    Unchanged,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        ["failed", "regressed", "improved", "removed", "added", "unchanged"][self as usize]
    }
}

/// What became of one benchmark, in the metric that decides.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Change<'a> {
    pub(crate) suite: &'a str,
    pub(crate) name: &'a str,
    pub(crate) metric: String,
    #[serde(serialize_with = "whole_if_possible")]
    pub(crate) base: Option<f64>,
    #[serde(serialize_with = "whole_if_possible")]
    pub(crate) head: Option<f64>,
    pub(crate) verdict: Verdict,
    /// As a fraction of the base. For paired times it comes from the pairs' ratios.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) change: Option<f64>,
    /// Whether it is a regression that `--accept` lets through.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) accepted: bool,
    /// There if both sides were measured, and the metric decides.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) threshold: Option<Tolerance>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) p_value: Option<f64>,
    /// How many variations, or pairs of processes, the head was measured under, if several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variations: Option<usize>,
    /// If it was too unsteady to judge: the fraction below which a change could have been missed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) could_miss: Option<f64>,
    /// Whether more variations could change the verdict.
    #[serde(skip)]
    pub(super) is_open: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) explanation: Option<Blame>,
    #[serde(skip)]
    pub(crate) base_row: Option<&'a Benchmark>,
    #[serde(skip)]
    pub(crate) head_row: Option<&'a Benchmark>,
}

/// Like a results file, a comparison has its counts as integers.
fn whole_if_possible<S: serde::Serializer>(value: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(count) if *count == *count as u64 as f64 => out.serialize_u64(*count as u64),
        other => other.serialize(out),
    }
}

impl<'a> Change<'a> {
    pub(super) fn blank(row: &'a Benchmark, metric: &str, verdict: Verdict) -> Self {
        Self {
            suite: &row.suite,
            name: &row.name,
            metric: metric.to_owned(),
            base: None,
            head: None,
            verdict,
            change: None,
            accepted: false,
            threshold: None,
            p_value: None,
            variations: None,
            could_miss: None,
            is_open: false,
            notes: Vec::new(),
            explanation: None,
            base_row: None,
            head_row: None,
        }
    }

    /// All that the two statuses say. Where both sides were measured, it is yet to be judged.
    pub(super) fn between(base: Option<&'a Benchmark>, head: &'a Benchmark, metric: &str) -> Self {
        let why =
            |row: &Benchmark| row.message.as_deref().unwrap_or("no reason was given").to_owned();
        let skipped = || Some(format!("skipped: {}", why(head)));
        let (verdict, note) = match (base.map(|base| (base, base.status)), head.status) {
            (None, Status::Ok) => (Verdict::Added, None),
            (None, Status::Skipped) => (Verdict::Added, skipped()),
            (Some((_, Status::Ok)), Status::Ok) => (Verdict::Unchanged, None),
            (Some((_, Status::Ok)), Status::Skipped) => (Verdict::Removed, skipped()),
            (Some(_), Status::Skipped) => (Verdict::Unchanged, skipped()),
            (Some((base, status)), Status::Ok) => {
                (Verdict::Added, Some(format!("{} in the base: {}", status.name(), why(base))))
            }
            _ => (Verdict::Failed, Some(why(head))),
        };
        Self {
            base: base
                .filter(|base| base.status == Status::Ok)
                .and_then(|base| base.metrics.get(metric)),
            head: head.metrics.get(metric),
            notes: Vec::from_iter(note),
            base_row: base,
            head_row: Some(head),
            ..Self::blank(head, metric, verdict)
        }
    }

    /// Whether the change is beyond its threshold and more likely real than not, though maybe not yet shown.
    pub(crate) fn looks_changed(&self) -> bool {
        const SUGGESTIVE: f64 = 0.2;
        let (Some(base), Some(threshold)) = (self.base, self.threshold) else { return false };
        let is_large = self.change.is_none_or(|change| threshold.is_exceeded(base, change * base));
        is_large && self.p_value.is_none_or(|p_value| p_value <= SUGGESTIVE)
    }

    /// How large the change is. Growth from nothing is the largest.
    pub(super) fn size(&self) -> f64 {
        let from_nothing = self.base == Some(0.0) && self.head > Some(0.0);
        self.change.map_or(if from_nothing { f64::INFINITY } else { 0.0 }, f64::abs)
    }
}
