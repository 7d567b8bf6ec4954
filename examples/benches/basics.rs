//! Where to start: a plain function, arguments, fresh input and a fixture.

use stillwatch::{State, black_box, product, range};
use stillwatch_examples::numbers;

fn fib(n: u64) -> u64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

/// With no `State`, the whole body is one iteration.
#[stillwatch::bench]
fn parse_float() -> Result<f64, std::num::ParseFloatError> {
    black_box("6.02214076e23").parse()
}

#[stillwatch::bench(args = (15..=25).step_by(5))]
fn fibonacci(state: &mut State, n: u64) {
    state.iter(|| fib(black_box(n)));
}

/// The pattern is at the very end, which is the worst case. Building the text is not measured.
#[stillwatch::bench(args = product!([1000, 100_000], [50, 500]), arg_names = ["text", "pattern"])]
fn string_find(state: &mut State, text_size: usize, pattern_size: usize) {
    let pattern = "b".repeat(pattern_size);
    let text = "a".repeat(text_size.saturating_sub(pattern_size)) + &pattern;
    state.iter(|| text.find(&pattern));
}

/// Sorting sorted numbers is quick, so each iteration gets fresh ones.
#[stillwatch::bench(args = range(100, 10_000), complexity)]
fn sort(state: &mut State, n: usize) {
    let unsorted = numbers(n);
    state.iter_with_ref(|| unsorted.clone(), |numbers| numbers.sort());
}

fn sorted(n: usize) -> Vec<u32> {
    let mut numbers = numbers(n);
    numbers.sort_unstable();
    numbers
}

/// A fixture is built once, before the loop, and only if the benchmark is selected.
#[stillwatch::bench(args = [1000, 100_000], fixture = sorted(n))]
fn binary_search(n: usize, numbers: &[u32]) -> bool {
    numbers.binary_search(&numbers[n / 3]).is_ok()
}

stillwatch::main!();
