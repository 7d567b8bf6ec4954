//! Control over what is measured and reported: pauses, threads, clocks, repetitions, counters and fits.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use stillwatch::{State, black_box, range};
use stillwatch_examples::numbers;

#[stillwatch::bench]
fn insert_after_a_pause(state: &mut State) {
    let mut set = BTreeSet::new();
    while state.keep_running() {
        state.pause();
        set.clear();
        set.extend(numbers(100));
        state.resume();
        set.extend(0..50);
        black_box(&set);
    }
}

/// A fixture behind `&` is shared by all threads.
#[stillwatch::bench(threads = range(1, 4).multiplier(2), fixture = Mutex::new(0))]
fn contended_lock(state: &mut State, total: &Mutex<usize>) {
    let step = state.thread_index() + 1;
    state.items(1);
    state.iter(|| *total.lock().expect("no holder panics") += step);
    state.label(format_args!("{} contending", state.thread_count()));
}

/// Threads that the body starts itself show in the CPU time only with `process_cpu`.
#[stillwatch::bench(process_cpu, unit = Micros)]
fn sum_on_two_threads(state: &mut State) {
    let numbers = numbers(20_000);
    let sum = |half: &[u32]| half.iter().map(|number| u64::from(*number)).sum::<u64>();
    let (left, right) = numbers.split_at(numbers.len() / 2);
    state.iter(|| std::thread::scope(|scope| (scope.spawn(|| sum(left)), sum(right)).1));
}

/// Time asleep is not CPU time.
#[stillwatch::bench(clock = Cpu, iterations = 50)]
fn sleep_on_the_cpu_clock() {
    std::thread::sleep(Duration::from_micros(200));
}

/// For work that only something else can time, such as a GPU.
#[stillwatch::bench(clock = Manual, min_time = "100ms", warm_up = "10ms")]
fn manual_time(state: &mut State) {
    while state.keep_running() {
        let start = Instant::now();
        std::thread::sleep(Duration::from_micros(200));
        state.manual_time(start.elapsed());
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

#[stillwatch::bench(repetitions = 5, min_time = "50ms", statistic = ("max", largest), aggregates_only = Display)]
fn repeated() -> String {
    black_box(123_456.789).to_string()
}

#[stillwatch::bench]
fn counters(state: &mut State) {
    let (numbers, mut hits) = (numbers(1000), 0);
    state.iter(|| hits += numbers.iter().filter(|number| **number % 7 == 0).count());
    state.counter("hits", hits as f64).per_iteration();
    state.counter("table", size_of_val(&*numbers) as f64).binary().unit("B");
    state.counter("scanned", 1000.0).iteration_invariant().rate().unit("rows");
    state.counter("per_row", 1000.0).iteration_invariant().rate().inverted();
}

/// Fails if the scan ever turns quadratic. Counts have no noise; give times more room than this.
#[stillwatch::bench(args = range(512, 32_768), complexity = N, max_rms = 0.25)]
fn compare_strings(state: &mut State, n: usize) {
    let (left, right) = ("-".repeat(n), "-".repeat(n));
    state.iter(|| left.chars().eq(right.chars()));
}

/// The size need not be an argument, and the curve can be any function of it.
#[stillwatch::bench(args = [30, 100, 300], complexity = Custom(|n| n.sqrt()))]
fn trial_division(state: &mut State, root: usize) {
    let square = root * root;
    state.size(square);
    state.iter(|| {
        (1..=root).filter(|divisor| black_box(square + 1).is_multiple_of(*divisor)).count()
    });
}

stillwatch::main!();
