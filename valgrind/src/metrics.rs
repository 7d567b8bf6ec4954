//! The metrics that stillwatch reports, each a weighted sum of Valgrind's events.

use crate::costs::{Events, Formula};

/// The event that counts system calls, named as callgrind's `--collect-systime` names it.
pub const SYSCALL_EVENT: &str = "sysCount";

/// Cycles for an access served by the first-level cache, the last-level cache, and RAM.
/// The weights are iai-callgrind's, so that the numbers compare.
const L1_HIT: u64 = 1;
const LL_HIT: u64 = 5;
const RAM_HIT: u64 = 35;

const ACCESSES: &[&str] = &["Ir", "Dr", "Dw"];
const L1_MISSES: &[&str] = &["I1mr", "D1mr", "D1mw"];
const LL_MISSES: &[&str] = &["ILmr", "DLmr", "DLmw"];

/// Groups of events, each with its weight.
type Terms = &'static [(u64, &'static [&'static str])];

const METRICS: &[(&str, Terms)] = &[
    ("instructions", &[(1, &["Ir"])]),
    ("data_reads", &[(1, &["Dr"])]),
    ("data_writes", &[(1, &["Dw"])]),
    ("l1_misses", &[(1, L1_MISSES)]),
    ("ll_misses", &[(1, LL_MISSES)]),
    // Every access pays for a hit, and every miss adds the step to the next level.
    (
        "estimated_cycles",
        &[(L1_HIT, ACCESSES), (LL_HIT - L1_HIT, L1_MISSES), (RAM_HIT - LL_HIT, LL_MISSES)],
    ),
    ("syscalls", &[(1, &[SYSCALL_EVENT])]),
    ("branches", &[(1, &["Bc", "Bi"])]),
    ("branch_misses", &[(1, &["Bcm", "Bim"])]),
];

/// The formula for the metric called `name`, or else for the counted or inherited event of that
/// name. `None` if any event that it needs was not counted.
pub fn formula(name: &str, events: &Events) -> Option<Formula> {
    let metric = METRICS.iter().find(|&&(known, _)| known == name);
    metric.and_then(|(_, terms)| sum(terms, events)).or_else(|| events.formula(name))
}

/// Every metric that `events` allow, with its value for `totals`.
/// One whose events were not counted, or whose value exceeds 64 bits, is left out.
pub fn available(events: &Events, totals: &[u64]) -> Vec<(&'static str, u64)> {
    let value = |terms| sum(terms, events)?.apply(totals);
    METRICS.iter().filter_map(|&(name, terms)| Some((name, value(terms)?))).collect()
}

fn sum(terms: Terms, events: &Events) -> Option<Formula> {
    events.sum(terms.iter().flat_map(|&(weight, names)| names.iter().map(move |&e| (weight, e))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_weigh_each_access_by_the_level_that_served_it() {
        let events = Events::new("Ir Dr Dw I1mr D1mr D1mw ILmr DLmr DLmw".split(' '));
        let metrics = available(&events, &[1000, 300, 200, 10, 20, 30, 1, 2, 3]);
        let (l1_hits, ll_hits, ram_hits) = (1500 - 60, 60 - 6, 6);
        assert_eq!(
            metrics,
            [
                ("instructions", 1000),
                ("data_reads", 300),
                ("data_writes", 200),
                ("l1_misses", 60),
                ("ll_misses", 6),
                ("estimated_cycles", l1_hits + 5 * ll_hits + 35 * ram_hits),
            ]
        );
    }

    #[test]
    fn a_metric_without_all_its_events_is_absent() {
        let events = Events::new(["Bc", "Ir", "I1mr"]);
        assert_eq!(available(&events, &[5, 7, 1]), [("instructions", 7)]);
        assert_eq!(formula("l1_misses", &events), None);
        assert_eq!(formula("Bc", &events).unwrap().apply(&[5, 7, 1]), Some(5));
    }
}
