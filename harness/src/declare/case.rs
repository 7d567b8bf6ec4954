//! One runnable benchmark, and the checks on a whole list of them.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use stillwatch_results::protocol::Listing;
use stillwatch_results::{Aggregate, Repetition, assemble};

use super::options::Statistic;
use crate::Options;
use crate::measure::launch::Launch;
use crate::measure::panics;

/// Runs a benchmark's set-up, and its function on each thread.
pub(crate) type Body<'a> = Arc<dyn Fn(&Launch) + Send + Sync + 'a>;

/// All that is known of a benchmark but its code.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spec {
    pub(crate) listing: Listing,
    pub(crate) options: Arc<Options>,
}

pub(crate) struct Case<'a> {
    pub(crate) spec: Spec,
    pub(crate) body: Body<'a>,
}

impl Spec {
    /// One for each thread count of the benchmark `family` + `suffix`.
    pub(crate) fn each(
        family: &str,
        suffix: &str,
        size: Option<u64>,
        options: &Arc<Options>,
    ) -> Vec<Self> {
        let counts: Vec<Option<u32>> = match &options.threads {
            Some(counts) => counts.iter().map(|count| Some(*count as u32)).collect(),
            None => vec![None],
        };
        let spec = |threads: Option<u32>| {
            let threads_part = threads.map(|count| format!("/threads:{count}")).unwrap_or_default();
            let name = format!("{family}{suffix}{threads_part}");
            let mut declared = options.declaration();
            declared.family = (name != family).then(|| family.to_owned());
            (declared.size, declared.threads) = (size, threads);
            let ignored = options.ignore.unwrap_or(false);
            let statistics = !options.statistics.is_empty();
            Self {
                listing: Listing { name, place: 0, ignored, statistics, declared },
                options: options.clone(),
            }
        };
        counts.into_iter().map(spec).collect()
    }

    /// The same for a name given whole: its family ends at the first `/`, and its size is the first
    /// part after that which is an integer.
    pub(crate) fn each_named(name: &str, options: &Arc<Options>) -> Vec<Self> {
        let (family, suffix) = name.split_at(name.find('/').unwrap_or(name.len()));
        let size = suffix.split('/').find_map(|part| part.rsplit(':').next()?.parse().ok());
        Self::each(family, suffix, size, options)
    }

    /// The benchmark's own statistics. One that panics has no values.
    pub(crate) fn aggregates(&self, repetitions: &[Repetition]) -> Vec<Aggregate> {
        let statistics = self.options.statistics.iter().filter(|_| repetitions.len() > 1);
        let aggregates = statistics.map(|Statistic { name, compute }| {
            assemble::aggregate(repetitions, name, |values| panics::caught(|| compute(values)).ok())
        });
        aggregates.collect()
    }
}

/// The error for a benchmark whose declaration is wrong.
pub(crate) fn fault(name: &str, cause: &str) -> String {
    format!("benchmark `{name}`: {cause}")
}

/// What is wrong with a suite's benchmarks taken together.
pub(crate) fn conflicts<'a>(listings: impl Iterator<Item = &'a Listing>) -> Vec<String> {
    let mut errors = Vec::new();
    let (mut names, mut doubled) = (HashSet::new(), HashSet::new());
    let mut tables: BTreeMap<&str, Vec<&Listing>> = BTreeMap::new();
    for listing in listings {
        if !names.insert(&listing.name) && doubled.insert(&listing.name) {
            let cause = "two benchmarks have this name; rename one, or make their arguments display differently";
            errors.push(fault(&listing.name, cause));
        }
        if let Some(table) = &listing.declared.side_by_side {
            tables.entry(&table.title).or_default().push(listing);
        }
    }
    for (title, members) in tables {
        let mut declared =
            members.iter().filter_map(|m| Some((&m.name, m.declared.side_by_side.as_ref()?)));
        let Some((name, table)) = declared.find(|(_, table)| table.reference.is_some()) else {
            continue;
        };
        let family =
            |member: &&'a Listing| member.declared.family.as_deref().unwrap_or(&member.name);
        if !members.iter().map(family).any(|family| table.refers_to(family)) {
            let reference = table.reference.as_deref().unwrap_or_default();
            errors.push(fault(
                name,
                &format!("its `reference`, `{reference}`, is not in the table `{title}`"),
            ));
        }
    }
    errors
}
