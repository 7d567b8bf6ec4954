//! What runs inside and outside a measurement. Manual time stands in for the clock.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use stillwatch::results::{Benchmark, Curve, Status, metric};
use stillwatch::{Clock, Complexity, Options, State, Suite};

use crate::{row, run};

fn manual() -> Options {
    Options::new().clock(Clock::Manual).iterations(10)
}

fn taking(state: &mut State, time: Duration) {
    while state.keep_running() {
        state.manual_time(time);
    }
}

fn value(row: &Benchmark, name: &str) -> f64 {
    row.metrics
        .get(name)
        .or(row.counters.get(name).map(|counter| counter.value))
        .unwrap_or_else(|| panic!("no {name} in {row:?}"))
}

#[test]
fn ten_threads_that_each_do_an_item_a_second_do_ten() {
    let row = row(manual().threads([10]), "", |state| {
        state.items(1);
        state.bytes(1024);
        taking(state, Duration::from_secs(1));
    });
    assert_eq!(
        (value(&row, "items_per_second"), value(&row, "bytes_per_second")),
        (10.0, 10_240.0)
    );
    assert_eq!((value(&row, metric::TIME_NS), row.repetitions[0].iterations), (1e9, 100));
}

#[test]
fn no_thread_enters_its_loop_before_all_arrive_or_leaves_before_all_finish() {
    let log = Mutex::new(String::new());
    let note = |step| log.lock().unwrap().push(step);
    let indices = AtomicU64::new(0);
    row(Options::new().threads([4]).iterations(3), "", |state| {
        indices.fetch_or(1 << state.thread_index(), SeqCst);
        let delay = Duration::from_millis((state.thread_index() * state.thread_count()) as u64);
        std::thread::sleep(delay);
        note('a');
        state.iter(|| (std::thread::sleep(delay / 8), note('b')));
        note('c');
    });
    let log = log.into_inner().unwrap();
    assert!(
        log.starts_with("aaaabbbbbbbbbbbb") && log.ends_with("bcccc") && log.bytes().is_sorted(),
        "{log}"
    );
    assert_eq!(indices.into_inner(), 0b1111);
}

#[test]
fn a_skip_or_a_failure_on_one_thread_ends_them_all() {
    let endless = || Options::new().threads([3]).iterations(u64::MAX);
    let ending = |end: fn(&mut State)| {
        let row = row(endless(), "", |state| {
            while state.keep_running() {
                if state.thread_index() == 2 && state.iterations() == 100 {
                    end(state);
                }
            }
        });
        (row.status, row.message.unwrap(), row.metrics.is_empty())
    };
    assert_eq!(ending(|state| state.skip("later")), (Status::Skipped, "later".to_owned(), true));
    assert_eq!(ending(|state| state.fail("broken")), (Status::Failed, "broken".to_owned(), true));
}

#[test]
fn each_input_is_fresh_and_everything_is_dropped_once() {
    struct Token<'a>(&'a AtomicU64, bool);
    impl Drop for Token<'_> {
        fn drop(&mut self) {
            self.0.fetch_sub(1, SeqCst);
        }
    }
    let alive = AtomicU64::new(0);
    let fresh = || (alive.fetch_add(1, SeqCst), Token(&alive, true)).1;
    let options = || Options::new().iterations(2000);
    let by_value = row(options(), "", |state| state.iter_with(fresh, |token| assert!(token.1)));
    let by_reference = row(options(), "", |state| {
        state.iter_with_ref(fresh, |token| assert!(std::mem::take(&mut token.1)))
    });
    let returned = row(options(), "", |state| state.iter(fresh));
    assert!(
        [by_value, by_reference, returned].iter().all(|row| row.repetitions[0].iterations == 2000)
    );
    assert_eq!(alive.into_inner(), 0);
}

#[test]
fn a_total_over_all_iterations_is_not_inflated_by_the_warm_up() {
    let options = Options::new().clock(Clock::Manual).min_time(Duration::from_millis(5));
    let row = row(options, "", |state| {
        taking(state, Duration::from_millis(250));
        let total = 3.0 * state.iterations() as f64;
        state.counter("each", total).per_iteration();
        state.counter("rate", total).rate().unit("rows");
        state.counter("undefined", 0.0).inverted();
    });
    assert!((value(&row, "each") - 3.0).abs() < 1e-9 && (value(&row, "rate") - 12.0).abs() < 1e-9);
    assert!(
        !row.counters.contains_key("undefined")
            && row.notes.iter().any(|note| note.contains("`undefined` is left out"))
    );
}

#[test]
fn repetitions_run_in_order_or_interleaved_and_get_statistics() {
    let log = Mutex::new(String::new());
    let order = |flags: &str| {
        let mut suite = Suite::new();
        for name in ['a', 'b'] {
            let log = &log;
            let most = 100.0;
            let options = manual().repetitions(30).statistic(format!("least_{name}"), move |all| {
                all.iter().copied().fold(most, f64::min)
            });
            suite.bench(format!("it{name}"), options, move |state| {
                log.lock().unwrap().push(name);
                let nth = log.lock().unwrap().matches(name).count() as u64;
                taking(state, Duration::from_nanos(nth));
            });
        }
        let results = run(suite, &format!("^it {flags}")).0;
        let statistics = results.benchmarks[1]
            .aggregates
            .iter()
            .map(|a| (&*a.name, a.metrics.get(metric::TIME_NS).unwrap()));
        // The variance of 1 to n is n(n + 1) / 12.
        let stddev = (30.0f64 * 31.0 / 12.0).sqrt();
        assert_eq!(
            Vec::from_iter(statistics),
            [
                ("mean", 15.5),
                ("median", 15.5),
                ("stddev", stddev),
                ("cv", stddev / 15.5),
                ("least_b", 1.0)
            ]
        );
        std::mem::take(&mut *log.lock().unwrap())
    };
    assert!(order("").bytes().is_sorted());
    assert!(!order("--interleave").bytes().is_sorted());
    assert!(!order("--benchmark_enable_random_interleaving").bytes().is_sorted());
}

#[test]
fn the_clock_and_manual_time_must_go_together() {
    let message = |row: Benchmark| row.message.unwrap();
    assert!(
        message(row(manual(), "", |state| state.iter(|| ())))
            .contains("needs a call of `state.manual_time`")
    );
    assert!(
        message(row(Options::new().iterations(1), "", |state| taking(state, Duration::ZERO)))
            .contains("`clock = Manual`")
    );
}

#[test]
fn a_manual_time_that_some_iterations_leave_out_is_refused() {
    let row = row(manual(), "", |state| {
        while state.keep_running() {
            if state.iterations() % 2 == 1 {
                state.manual_time(Duration::from_secs(1));
            }
        }
    });
    assert!(row.message.unwrap().contains("in every iteration"));
}

#[test]
fn a_negative_amount_is_refused() {
    assert!(row(manual(), "", |state| state.items(-1)).message.unwrap().contains("below 0"));
}

#[test]
fn a_body_slower_than_the_budget_runs_once_and_says_so() {
    let row = row(Options::new().max_time(Duration::from_millis(1)), "", |state| {
        state.iter(|| std::thread::sleep(Duration::from_millis(5)))
    });
    assert_eq!((row.repetitions[0].iterations, row.interval), (1, None));
    assert!(
        row.notes[0].starts_with("only 1 sample, with no warm-up, fitted the time budget"),
        "{row:?}"
    );
}

#[test]
fn slow_paused_set_up_counts_against_the_budget() {
    let row = row(Options::new().max_time(Duration::from_millis(100)), "", |state| {
        while state.keep_running() {
            state.pause();
            std::thread::sleep(Duration::from_millis(2));
            state.resume();
        }
    });
    assert!(row.repetitions[0].iterations <= 50, "{row:?}");
}

#[test]
fn a_family_that_turned_quadratic_fails_its_limit() {
    let fitted = |complexity: Complexity, cost: fn(u64) -> u64| {
        let mut suite = Suite::new();
        for size in [10, 100, 400] {
            let options = manual().complexity(complexity).max_rms(0.05);
            suite.bench(format!("it/{size}"), options, move |state| {
                taking(state, Duration::from_nanos(cost(size)))
            });
        }
        let (results, table) = run(suite, "^it");
        (results.fits[0].curve, results.fits[0].coefficient, results.failures().count(), table)
    };
    let (curve, coefficient, failures, table) = fitted(Complexity::Auto, |n| 3 * n * n);
    assert_eq!((curve, coefficient, failures), (Curve::NSquared, 3.0, 0));
    assert!(table.contains("it is O(N^2): 3.000 ns × N^2, RMS 0%"), "{table}");
    assert_eq!(fitted(Complexity::N, |n| 3 * n * n).2, 1);
    assert_eq!(fitted(Complexity::Custom(|n| n + 5.0), |n| 2 * (n + 5)).1, 2.0);
    assert!(
        row(manual().complexity(Complexity::N), "", |state| taking(state, Duration::ZERO))
            .message
            .unwrap()
            .contains("needs a size")
    );
}
