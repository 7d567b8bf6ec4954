// Four kinds of work, each in one benchmark that stays the same and one that gets more rounds.

use std::collections::BTreeMap;

use stillwatch::{State, black_box};

const SAME: u64 = 100;
const CHANGED: u64 = 100;
const KINDS: [&str; 4] = ["arithmetic", "sorting", "tree", "text"];

fn work(kind: &str) -> fn(u64) -> u64 {
    fn scrambled(seed: u64, count: u64) -> impl Iterator<Item = u64> {
        (seed..seed + count).map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32)
    }
    match kind {
        "arithmetic" => |seed| scrambled(seed, 200).fold(1, |hash, n| (hash ^ n).wrapping_mul(31)),
        "sorting" => |seed| {
            let mut numbers = Vec::from_iter(scrambled(seed, 100));
            numbers.sort();
            numbers[50]
        },
        "tree" => |seed| {
            let mut tree = BTreeMap::new();
            scrambled(seed, 50).for_each(|n| _ = tree.insert(n, n));
            tree.len() as u64
        },
        _ => |seed| scrambled(seed, 20).map(|n| black_box(n.to_string()).len() as u64).sum(),
    }
}

#[inline(never)]
fn repeat(state: &mut State, kind: &str, rounds: u64) {
    let work = work(kind);
    state.iter(|| (0..black_box(rounds)).fold(0, |all, _| all ^ work(black_box(7))));
}

#[stillwatch::bench(args = KINDS)]
fn same(state: &mut State, kind: &str) {
    repeat(state, kind, SAME);
}

#[stillwatch::bench(args = KINDS)]
fn changed(state: &mut State, kind: &str) {
    repeat(state, kind, CHANGED);
}

stillwatch::main!();
