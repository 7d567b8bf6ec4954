//! Adds the costs of two runs, or subtracts an earlier snapshot from a later one.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Call, ContextId, CostError, Costs, Counts, SelfCost, Site};

impl Costs {
    /// Adds `other`, which must count the same events, unless this is still `Costs::default()`.
    /// On an error no cost changes.
    pub fn add(&mut self, other: &Costs) -> Result<(), CostError> {
        if self.events.names().is_empty() {
            self.clone_from(other);
            return Ok(());
        }
        let columns = self.events.columns_in(&other.events)?;
        let mut totals = self.totals.clone();
        self.events.accumulate(&mut totals, &reorder(&other.totals, &columns))?;
        self.totals = totals;

        let (self_costs, calls) = self.translate(other, &columns);
        for entry in self_costs {
            self.push_self_cost(entry.site, &entry.counts);
        }
        for call in calls {
            self.push_call(call.site, call.callee, call.calls, &call.counts);
        }
        Ok(())
    }

    /// Leaves what was spent since `earlier`, a snapshot of the same process, with one entry for
    /// each site. On an error no cost changes.
    pub fn subtract(&mut self, earlier: &Costs) -> Result<(), CostError> {
        let columns = self.events.columns_in(&earlier.events)?;
        let (self_costs, calls) = self.translate(earlier, &columns);
        let earlier_rows = rows(self_costs, calls);

        let mut left = IndexMap::<Key, Counts, FxBuildHasher>::default();
        let width = self.totals.len() + 1;
        for (key, counts) in rows(self.self_costs(), self.calls()) {
            let sums = left.entry(key).or_insert_with(|| Counts::from_elem(0, width));
            for (column, (sum, count)) in sums.iter_mut().zip(counts).enumerate() {
                let overflow = || CostError::Overflow(self.column_name(column));
                *sum = sum.checked_add(count).ok_or_else(overflow)?;
            }
        }
        for (key, counts) in earlier_rows {
            let sums = left.entry(key).or_insert_with(|| Counts::from_elem(0, width));
            for (column, (sum, count)) in sums.iter_mut().zip(counts).enumerate() {
                *sum = sum.checked_sub(count).ok_or_else(|| CostError::NotASnapshot {
                    function: self.names.leaf(key.0.context).to_owned(),
                    event: self.column_name(column),
                })?;
            }
        }

        (self.self_costs, self.calls) = Default::default();
        for (total, spent) in self.totals.iter_mut().zip(reorder(&earlier.totals, &columns)) {
            *total -= spent;
        }
        left.retain(|_, counts| counts.iter().any(|&count| count != 0));
        for ((site, callee), row) in left {
            let (counts, calls) = (&row[..width - 1], row[width - 1]);
            match callee {
                None => self.push_self_cost(site, counts),
                Some(callee) => self.push_call(site, callee, calls, counts),
            }
        }
        Ok(())
    }

    fn column_name(&self, column: usize) -> String {
        self.events.names().get(column).map_or("calls", String::as_str).to_owned()
    }

    /// The entries of `other`, in our ids and our order of events.
    fn translate<'a>(
        &mut self,
        other: &'a Costs,
        columns: &'a [usize],
    ) -> (impl Iterator<Item = SelfCost> + use<'a>, impl Iterator<Item = Call> + use<'a>) {
        let (contexts, files) = self.names.adopt(&other.names);
        let callees = contexts.clone();
        let site = move |site: Site| Site {
            context: contexts[site.context.index()],
            file: site.file.map(|file| files[file.0 as usize]),
            ..site
        };
        let call_site = site.clone();
        let self_costs = other.self_costs().map(move |entry| SelfCost {
            site: site(entry.site),
            counts: reorder(&entry.counts, columns),
        });
        let calls = other.calls().map(move |call| Call {
            site: call_site(call.site),
            callee: callees[call.callee.index()],
            calls: call.calls,
            counts: reorder(&call.counts, columns),
        });
        (self_costs, calls)
    }
}

/// A site, and the callee if the row is a call.
type Key = (Site, Option<ContextId>);

/// Self costs and calls in one shape: the counts, then for a call the number of calls.
fn rows(
    self_costs: impl Iterator<Item = SelfCost>,
    calls: impl Iterator<Item = Call>,
) -> impl Iterator<Item = (Key, Counts)> {
    self_costs.map(|entry| ((entry.site, None), entry.counts)).chain(calls.map(|mut call| {
        call.counts.push(call.calls);
        ((call.site, Some(call.callee)), call.counts)
    }))
}

fn reorder(counts: &[u64], columns: &[usize]) -> Counts {
    columns.iter().map(|&column| counts[column]).collect()
}
