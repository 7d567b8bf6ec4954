//! The parts of the runner's JSON that the figures need. What an older runner lacks is optional.

use std::fmt;

use serde::Deserialize;

#[derive(Deserialize)]
pub(crate) struct Comparison {
    changes: Vec<Change>,
    /// These three are filled in for a run with `--against`.
    #[serde(skip)]
    pub(crate) base: Results,
    #[serde(skip)]
    pub(crate) head: Results,
    #[serde(skip)]
    pub(crate) seconds: Seconds,
}

impl Comparison {
    /// The rows that both sides measured.
    pub(crate) fn compared(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(|change| change.base.is_some() && change.head.is_some())
    }

    /// How many rows had another count the first time that each side was counted.
    pub(crate) fn differing_first_counts(&self) -> usize {
        let first = |side: &Results, name| side.row(name)?.counts().first().copied();
        let names = self.compared().map(|change| &change.name);
        names.filter(|name| first(&self.base, name) != first(&self.head, name)).count()
    }
}

#[derive(Deserialize)]
pub(crate) struct Change {
    pub(crate) name: String,
    verdict: String,
    base: Option<f64>,
    head: Option<f64>,
    /// As a fraction of the base.
    pub(crate) change: Option<f64>,
    variations: Option<u32>,
    /// On a row too unsteady to judge, the size of change that could have gone unseen.
    pub(crate) could_miss: Option<f64>,
    explanation: Option<Explanation>,
}

#[derive(Deserialize)]
struct Explanation {
    summary: String,
}

impl Change {
    pub(crate) fn regressed(&self) -> bool {
        self.verdict == "regressed"
    }

    pub(crate) fn flagged(&self) -> bool {
        self.regressed() || self.verdict == "improved"
    }

    /// The explanation's first line.
    pub(crate) fn first_cause(&self) -> Option<&str> {
        self.explanation.as_ref()?.summary.lines().next().map(str::trim)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.verdict)?;
        if let Some(change) = self.change {
            write!(f, " at {:+.2}%", change * 100.0)?;
        }
        if let Some(variations) = self.variations {
            write!(f, " over {variations} variations")?;
        }
        if let Some(size) = self.could_miss {
            write!(f, ", could miss {:.1}%", size * 100.0)?;
        }
        Ok(())
    }
}

/// How long a run took.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seconds {
    pub(crate) total: f64,
    /// From the end of the last build.
    pub(crate) measuring: f64,
}

impl Seconds {
    /// The sum of `runs`, divided into `shares`.
    pub(crate) fn shared(runs: &[Comparison], shares: usize) -> Self {
        let share = |part: fn(&Self) -> f64| {
            runs.iter().map(|run| part(&run.seconds)).sum::<f64>() / shares as f64
        };
        Self { total: share(|run| run.total), measuring: share(|run| run.measuring) }
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.1} s without the builds, {:.1} s with them", self.measuring, self.total)
    }
}

/// A results file.
#[derive(Default, Deserialize)]
pub(crate) struct Results {
    pub(crate) benchmarks: Vec<Row>,
}

impl Results {
    pub(crate) fn row(&self, name: &str) -> Option<&Row> {
        self.benchmarks.iter().find(|row| row.name == name)
    }
}

#[derive(Deserialize)]
pub(crate) struct Row {
    pub(crate) name: String,
    #[serde(default)]
    metrics: Metrics<Option<f64>>,
    #[serde(default)]
    variations: Variations,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Variations {
    metrics: Metrics<Vec<f64>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metrics<T: Default> {
    instructions: T,
}

impl Row {
    /// The instructions in each variation, or the only count.
    pub(crate) fn counts(&self) -> &[f64] {
        match self.variations.metrics.instructions.as_slice() {
            [] => self.metrics.instructions.as_slice(),
            counts => counts,
        }
    }

    pub(crate) fn mean(&self) -> f64 {
        self.counts().iter().sum::<f64>() / self.counts().len() as f64
    }

    /// The counts' standard deviation over their mean, if there are several.
    pub(crate) fn spread(&self) -> Option<f64> {
        let (counts, mean) = (self.counts(), self.mean());
        let squares: f64 = counts.iter().map(|count| (count - mean).powi(2)).sum();
        (counts.len() > 1).then(|| (squares / (counts.len() - 1) as f64).sqrt() / mean)
    }
}
