//! Which benchmarks a run looked for, so that one it was not asked to measure is not taken to be gone.

use std::collections::HashSet;

use stillwatch_results::{Context, Results};

type Predicate<'a> = Box<dyn Fn(&str, &str) -> bool + 'a>;

/// Says of a suite and a name whether the run would have that benchmark if it still existed.
pub(crate) struct Coverage<'a>(Predicate<'a>);

impl<'a> Coverage<'a> {
    pub(crate) fn new(predicate: impl Fn(&str, &str) -> bool + 'a) -> Self {
        Self(Box::new(predicate))
    }

    pub(crate) fn nothing() -> Self {
        Self::new(|_, _| false)
    }

    /// All that two files say: everything, unless the head is a part, or narrower than the base may be.
    pub(crate) fn between(base: &Context, head: &Context) -> Self {
        let as_wide = head.selection.is_none() || head.selection == base.selection;
        let whole = as_wide && !head.partial && head.shard.is_none();
        Self::new(move |_, _| whole)
    }

    pub(crate) fn includes(&self, suite: &str, name: &str) -> bool {
        (self.0)(suite, name)
    }
}

/// `new`, with those rows of `old` that it did not look for. They keep their own contexts.
pub(crate) fn overlay(mut old: Results, new: &Results, coverage: &Coverage) -> Results {
    let names: HashSet<(&str, &str)> =
        new.benchmarks.iter().map(|row| (&*row.suite, &*row.name)).collect();
    let mut whole = new.clone();
    let mut kept = HashSet::new();
    // Its list of places is long, and of no use to rows that leave it.
    old.context.shard = None;
    for mut row in std::mem::take(&mut old.benchmarks) {
        if !names.contains(&(&*row.suite, &*row.name)) && !coverage.includes(&row.suite, &row.name)
        {
            row.other_context = Some(index_or_insert(old.context_of(&row), &mut whole.other_contexts));
            kept.insert((row.suite.clone(), row.name.clone()));
            whole.benchmarks.push(row);
        }
    }
    if !kept.is_empty() {
        (whole.context.shard, whole.context.partial) =
            (None, new.context.partial && old.context.partial);
        whole.context.selection =
            whole.context.selection.filter(|_| old.context.selection.is_some());
        // Tables expect each suite's rows together.
        let suites: indexmap::IndexSet<String> =
            whole.benchmarks.iter().map(|row| row.suite.clone()).collect();
        whole.benchmarks.sort_by_key(|row| suites.get_index_of(&row.suite));
    }
    old.fits.retain(|fit| {
        fit.points.iter().all(|point| kept.contains(&(fit.suite.clone(), point.name.clone())))
    });
    whole.fits.extend(old.fits);
    whole
}

/// Where `context` is in `contexts`, to which it is added if need be.
pub(super) fn index_or_insert(context: &Context, contexts: &mut Vec<Context>) -> usize {
    contexts.iter().position(|known| known == context).unwrap_or_else(|| {
        contexts.push(context.clone());
        contexts.len() - 1
    })
}
