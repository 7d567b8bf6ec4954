//! The service's 48 benchmarks.

mod measure;
mod slowdown;

use inventory::index::{AHash, BTree, Fx, Hashbrown, Indexed, Std, Tables};
use inventory::log::{self, Patterns};
use inventory::movement::{self, samples};
use inventory::{commands, manual, totals};
use stillwatch::{State, black_box};

use measure::measure;

#[stillwatch::bench(types = [Std, BTree, Hashbrown, AHash, Indexed, Fx], args = [20, 1000])]
fn map_insert<T: Tables>(state: &mut State, size: usize) {
    let movements = samples(size);
    measure(state, &format!("map_insert<{}>/{size}", T::NAME), || T::stock(black_box(&movements)));
}

#[stillwatch::bench(types = [Std, BTree, Hashbrown, AHash, Indexed, Fx], args = [100])]
fn map_look_up<T: Tables>(state: &mut State, size: usize) {
    let movements = samples(size);
    let stock = T::stock(&movements);
    // Half of them are in the map.
    let articles = Vec::from_iter(samples(2 * size).into_iter().map(|movement| movement.article));
    let row = format!("map_look_up<{}>/{size}", T::NAME);
    measure(state, &row, || T::available(black_box(&stock), &articles));
}

#[stillwatch::bench(types = [Std, BTree, Hashbrown, AHash, Indexed, Fx], args = [100])]
fn map_sort<T: Tables>(state: &mut State, size: usize) {
    let movements = samples(size);
    let stock = T::stock(&movements);
    measure(state, &format!("map_sort<{}>/{size}", T::NAME), || T::ranking(black_box(&stock)));
}

#[stillwatch::bench(types = [Std, BTree, Hashbrown, AHash, Indexed, Fx], args = [20, 1000])]
fn set_insert<T: Tables>(state: &mut State, size: usize) {
    let movements = samples(size);
    let row = format!("set_insert<{}>/{size}", T::NAME);
    measure(state, &row, || T::distinct_orders(black_box(&movements)));
}

#[stillwatch::bench]
fn json_parse(state: &mut State) {
    let json = movement::to_json(&samples(100)).unwrap();
    measure(state, "json_parse", || movement::from_json(black_box(&json)).unwrap());
}

#[stillwatch::bench]
fn json_write(state: &mut State) {
    let movements = samples(100);
    measure(state, "json_write", || movement::to_json(black_box(&movements)).unwrap());
}

#[stillwatch::bench]
fn regex_find(state: &mut State) {
    let (patterns, log) = (Patterns::new().unwrap(), log::write(&samples(100)));
    measure(state, "regex_find", || patterns.articles(black_box(&log)));
}

#[stillwatch::bench]
fn regex_captures(state: &mut State) {
    let (patterns, log) = (Patterns::new().unwrap(), log::write(&samples(100)));
    measure(state, "regex_captures", || patterns.shortage(black_box(&log)));
}

#[stillwatch::bench]
fn regex_replace(state: &mut State) {
    let (patterns, log) = (Patterns::new().unwrap(), log::write(&samples(100)));
    measure(state, "regex_replace", || patterns.redact(black_box(&log)));
}

#[stillwatch::bench]
fn text_section(state: &mut State) {
    measure(state, "text_section", || manual::section(black_box(manual::TEXT), "EXPORTS"));
}

#[stillwatch::bench]
fn text_mentions(state: &mut State) {
    measure(state, "text_mentions", || manual::mentions(black_box(manual::TEXT), "stock"));
}

#[stillwatch::bench]
fn text_lines(state: &mut State) {
    measure(state, "text_lines", || manual::longest_line(black_box(manual::TEXT)));
}

#[stillwatch::bench]
fn text_utf8(state: &mut State) {
    measure(state, "text_utf8", || manual::decode(black_box(manual::TEXT.as_bytes())));
}

#[stillwatch::bench]
fn parallel_sum(state: &mut State) {
    let movements = samples(10_000);
    measure(state, "parallel_sum", || totals::value(black_box(&movements)));
}

#[stillwatch::bench]
fn parallel_sort(state: &mut State) {
    let movements = samples(4000);
    measure(state, "parallel_sort", || totals::sorted_orders(black_box(&movements)));
}

#[stillwatch::bench]
fn parallel_labels(state: &mut State) {
    let movements = samples(1000);
    measure(state, "parallel_labels", || totals::labels(black_box(&movements)));
}

/// Never measured, but it keeps the commands in the executable.
#[stillwatch::bench(ignore)]
fn command(state: &mut State) {
    let movements = samples(100);
    state.iter(|| commands::run(black_box("count"), &movements));
}

stillwatch::main!();
