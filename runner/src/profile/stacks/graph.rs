//! Callgrind's call graph, made acyclic, with the cost that flows along each call. Its nodes are
//! *contexts*: functions qualified by their callers, as `--separate-callers` records them.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use stillwatch_valgrind::costs::{Costs, Site};

use super::split::{add, in_proportion};

/// One cost within a context: a self cost, or the cost of a call to `callee`.
pub(super) struct Item {
    /// The chain of inlined frames where it arose, as an index into the chains of the
    /// [`Resolver`](super::resolve::Resolver).
    pub chain: usize,
    pub callee: Option<usize>,
    pub counts: Box<[u64]>,
}

pub(super) struct Graph {
    /// For each context. The counts of its items add up to its inclusive cost.
    pub items: Vec<Vec<Item>>,
    pub inclusive: Vec<Box<[u64]>>,
    /// Every context, callers before their callees.
    pub order: Vec<usize>,
    /// For each context, its callers and which of their items is the call.
    pub callers: Vec<Vec<(usize, usize)>>,
    /// For each context, whether a call to it was dropped because it closed a cycle.
    pub in_cycle: Vec<bool>,
}

impl Graph {
    pub(super) fn new(costs: &Costs, mut chain_of: impl FnMut(&Site) -> usize) -> Self {
        let (contexts, width) = (costs.names().context_count(), costs.totals().len());
        let mut merged = IndexMap::<_, Box<[u64]>, FxBuildHasher>::default();
        let own = costs.self_costs().map(|cost| (cost.site, None, cost.counts));
        // Callgrind folds direct recursion into one context, where a call to itself says nothing.
        let calls = costs.calls().filter(|call| call.callee != call.site.context);
        let calls = calls.map(|call| (call.site, Some(call.callee.index()), call.counts));
        for (site, callee, counts) in own.chain(calls) {
            let key = (site.context.index(), chain_of(&site), callee);
            add(merged.entry(key).or_insert_with(|| vec![0; width].into()), &counts);
        }
        let mut graph = Self {
            items: std::iter::repeat_with(Vec::new).take(contexts).collect(),
            inclusive: vec![vec![0; width].into(); contexts],
            order: Vec::with_capacity(contexts),
            callers: vec![Vec::new(); contexts],
            in_cycle: vec![false; contexts],
        };
        for ((context, chain, callee), counts) in merged {
            graph.items[context].push(Item { chain, callee, counts });
        }
        for items in &mut graph.items {
            // The search follows the costliest calls first, so cycles break at lesser ones.
            items.sort_by_key(|item| std::cmp::Reverse(item.counts.first().copied()));
        }
        graph.break_cycles();
        graph.spread_costs(width);
        graph
    }

    /// Runs an iterative depth-first search, drops each back edge, and fills in `callers` and the
    /// topological `order`.
    fn break_cycles(&mut self) {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Pending,
            OnPath,
            Done,
        }
        let mut called = vec![false; self.items.len()];
        for callee in self.items.iter().flatten().filter_map(|item| item.callee) {
            called[callee] = true;
        }
        let mut starts: Vec<_> = (0..self.items.len()).collect();
        starts.sort_by_key(|&context| called[context]);

        let mut visits = vec![Visit::Pending; self.items.len()];
        for start in starts {
            if visits[start] != Visit::Pending {
                continue;
            }
            visits[start] = Visit::OnPath;
            let mut path = vec![(start, 0)];
            while let Some((context, index)) = path.pop() {
                let Some(item) = self.items[context].get_mut(index) else {
                    visits[context] = Visit::Done;
                    self.order.push(context);
                    continue;
                };
                path.push((context, index + 1));
                let Some(callee) = item.callee else { continue };
                if visits[callee] == Visit::OnPath {
                    self.in_cycle[callee] = true;
                    item.counts.fill(0);
                    continue;
                }
                self.callers[callee].push((context, index));
                if visits[callee] == Visit::Pending {
                    visits[callee] = Visit::OnPath;
                    path.push((callee, 0));
                }
            }
        }
        self.order.reverse();
    }

    /// Computes inclusive costs from self costs, callees first. A call's recorded cost is used only
    /// as a weight among the calls to the same callee, because it counts recursion twice and still
    /// includes self costs that were removed, such as the harness's markers.
    fn spread_costs(&mut self, width: usize) {
        for &context in self.order.iter().rev() {
            for item in &self.items[context] {
                add(&mut self.inclusive[context], &item.counts);
            }
            let callers = &self.callers[context];
            let recorded = |items: &[Vec<Item>], event: usize| {
                let weights = callers.iter().map(|&(caller, at)| items[caller][at].counts[event]);
                Some(weights.collect::<Vec<_>>()).filter(|all| all.iter().any(|&one| one > 0))
            };
            // An event that is not recorded for calls, such as system calls, is split by the
            // weights of the first event that is.
            let fallback = (0..width).find_map(|event| recorded(&self.items, event));
            let fallback = fallback.unwrap_or_else(|| vec![1; callers.len()]);
            for event in 0..width {
                let weights = recorded(&self.items, event);
                let weights = weights.as_deref().unwrap_or(&fallback);
                let pieces = in_proportion(self.inclusive[context][event], weights);
                for (&(caller, at), piece) in callers.iter().zip(pieces) {
                    self.items[caller][at].counts[event] = piece;
                }
            }
        }
    }

    /// Whether `context` has a cost and several callers, or is in a cycle. The file then does not
    /// say which stack each part of the cost belongs to.
    pub(super) fn is_shared(&self, context: usize) -> bool {
        let callers = &self.callers[context];
        let several = callers.iter().any(|&(caller, _)| caller != callers[0].0);
        (several || self.in_cycle[context]) && self.inclusive[context].iter().any(|&cost| cost > 0)
    }
}
