//! What the attribute makes of a function.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::Duration;

use stillwatch::results::Status;
use stillwatch::{Options, State, Suite, product, range};

use crate::{run, try_run, with};

static LOG: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn log(line: impl ToString) {
    LOG.lock().unwrap().push(line.to_string());
}

fn names(flags: &str) -> Vec<String> {
    run(Suite::new(), &format!("--list {flags}"))
        .1
        .lines()
        .map(|name| name.replace("declaring::", ""))
        .collect()
}

#[derive(Clone, Debug)]
enum Shape {
    Round,
}

const SIZES: &[usize] = &[1, 2];

#[stillwatch::bench(args = SIZES)]
fn args_from_a_slice(_: usize) {}

#[stillwatch::bench(args = range(8, 8 << 10))]
fn args_range(_: &mut State, _: u16) {}

#[stillwatch::bench(args = [Shape::Round])]
fn args_debug(_: Shape) {}

#[stillwatch::bench(args = ["a b".to_owned()])]
fn args_borrowed(_: &str) {}

#[stillwatch::bench(args = product!(["x", "y"], 1..=2), arg_names = ["", "n"], threads = [1, 2])]
fn args_product(_: &'static str, _: u8) {}

#[stillwatch::bench(args = [(1.5, 'c')])]
fn args_tuple((_, _): (f64, char)) {}

#[stillwatch::bench(types = [(u8, Vec<u8>), (i64, VecDeque<i64>)], consts = [2, 4], name = "generic")]
fn r#type<T: Default, const N: usize, C: FromIterator<T>>() -> C {
    (0..N).map(|_| T::default()).collect()
}

#[test]
fn names_are_the_path_the_function_then_each_argument_in_source_order() {
    let expected = "args_from_a_slice/1, args_from_a_slice/2, \
        args_range/8, args_range/64, args_range/512, args_range/4096, args_range/8192, \
        args_debug/Round, args_borrowed/a b, \
        args_product/x/n:1/threads:1, args_product/x/n:1/threads:2, \
        args_product/y/n:1/threads:1, args_product/y/n:1/threads:2, \
        args_product/x/n:2/threads:1, args_product/x/n:2/threads:2, \
        args_product/y/n:2/threads:1, args_product/y/n:2/threads:2, args_tuple/1.5/c";
    assert_eq!(names("::args_").join(", "), expected);
    assert_eq!(
        names("generic")[..3],
        ["generic<u8, 2, Vec<u8>>", "generic<u8, 4, Vec<u8>>", "generic<i64, 2, VecDeque<i64>>"]
    );
    assert_eq!(names("--exact declaring::args_range/8"), ["args_range/8"]);
    assert_eq!(names("args_range --skip 1|4"), ["args_range/8"]);
}

#[test]
fn sizes_can_be_replaced_at_run_time() {
    assert_eq!(
        names("--args 7,9 slice|debug"),
        ["args_from_a_slice/7", "args_from_a_slice/9", "args_debug/Round"]
    );
    assert_eq!(
        names("--args 7 product.*threads:1"),
        ["args_product/x/n:7/threads:1", "args_product/y/n:7/threads:1"]
    );
    let error = try_run(Suite::new(), "--args 300").unwrap_err().to_string();
    assert!(
        error.contains("`declaring::args_product`: the size 300 of `--args` does not fit"),
        "{error}"
    );
}

struct Fixture(&'static str);

impl Fixture {
    fn new(name: &'static str, size: usize) -> Self {
        log(format!("{name} up {size}"));
        Self(name)
    }
}

impl Drop for Fixture {
    fn drop(&mut self) {
        log(format!("{} down", self.0));
    }
}

#[stillwatch::bench(args = [5], threads = 2, fixture = Fixture::new("shared", n))]
fn fixture_shared(state: &mut State, n: usize, _: &Fixture) {
    log(format!("shared ran {n}"));
    state.iter(|| ());
}

#[stillwatch::bench(types = [u32], threads = 2, fixture = Fixture::new("own", size_of::<T>()))]
fn fixture_own<T>(_: &mut Fixture) -> usize {
    size_of::<T>()
}

#[stillwatch::bench(fixture = Fixture::new("unselected", 0))]
fn costly(_: &Fixture) {}

#[test]
fn a_fixture_is_built_only_when_selected_and_dropped_afterwards() {
    assert_eq!(run(Suite::new(), "fixture_ --iterations 3").0.failures().count(), 0);
    let mut log = LOG.lock().unwrap().clone();
    assert_eq!(log[..4], ["shared up 5", "shared ran 5", "shared ran 5", "shared down"]);
    log[4..].sort();
    assert_eq!(log[4..], ["own down", "own down", "own up 4", "own up 4"]);
}

mod outer {
    stillwatch::defaults!(iterations = 2, repetitions = 2, ignore);

    #[stillwatch::bench]
    fn inherits() {}

    mod inner {
        stillwatch::defaults!(repetitions = 3);

        #[stillwatch::bench(ignore = false, iterations = 4)]
        fn overrides() {}
    }
}

mod outer_neighbour {
    #[stillwatch::bench]
    fn untouched() {}

    #[stillwatch::bench]
    #[ignore]
    fn as_in_libtest() {}
}

#[test]
fn a_flag_beats_an_option_which_beats_its_module_s() {
    assert_eq!(names("outer"), ["outer::inner::overrides", "outer_neighbour::untouched"]);
    assert_eq!(names("outer --ignored"), ["outer::inherits", "outer_neighbour::as_in_libtest"]);
    let shapes = |flags: &str| -> Vec<(usize, u64)> {
        let rows = run(Suite::new(), &format!("outer:: --include-ignored {flags}")).0.benchmarks;
        rows.iter().map(|row| (row.repetitions.len(), row.repetitions[0].iterations)).collect()
    };
    assert_eq!(shapes(""), [(2, 2), (3, 4)]);
    assert_eq!(shapes("--iterations 9"), [(2, 9), (3, 9)]);
    assert_eq!(
        shapes("--benchmark_min_time=9x"),
        [(2, 2), (3, 4)],
        "Google Benchmark's flags are the weaker"
    );
}

#[derive(Debug)]
struct Undisplayed;

#[stillwatch::bench]
fn returns_err(_: &mut State) -> std::io::Result<()> {
    Err(std::io::Error::other("no disk"))
}

#[stillwatch::bench(fixture = 0)]
fn returns_err_later(calls: &mut u32) -> Result<u32, Undisplayed> {
    *calls += 1;
    if *calls == 30 { Err(Undisplayed) } else { Ok(*calls) }
}

#[stillwatch::bench]
async fn returns_err_async() -> Result<(), &'static str> {
    std::future::ready(Err("refused")).await
}

#[stillwatch::bench(args = ["7"])]
async fn returns_ok(text: &str) -> Result<u8, std::num::ParseIntError> {
    text.parse()
}

#[test]
fn a_returned_error_fails_the_benchmark() {
    let rows = run(Suite::new(), "returns_ --iterations 50").0.benchmarks;
    let messages = Vec::from_iter(
        rows.iter()
            .map(|row| Some(row.message.as_ref()?.trim_start_matches("returned an error: "))),
    );
    assert_eq!(messages, [Some("no disk"), Some("Undisplayed"), Some("refused"), None]);
    assert_eq!(rows[3].status, Status::Ok);
}

#[cfg(feature = "tokio")]
#[stillwatch::bench(executor = stillwatch::tokio())]
async fn on_tokio() -> Result<u8, tokio::task::JoinError> {
    tokio::spawn(async { 7 }).await
}

#[cfg(feature = "tokio")]
#[test]
fn an_async_body_runs_inside_its_executor() {
    assert_eq!(run(Suite::new(), "on_tokio --iterations 5").0.benchmarks[0].status, Status::Ok);
}

#[test]
fn bad_options_name_the_benchmark_and_the_cause() {
    let second = Duration::from_secs(1);
    let cases = [
        (Options::new().threads([0]), "`threads` holds 0"),
        (Options::new().threads([]), "`threads` is empty"),
        (Options::new().threads(1..), "above 4096"),
        (Options::new().threads([2, 2]), "two benchmarks have this name"),
        (Options::new().iterations(0), "`iterations` must be at least 1"),
        (Options::new().repetitions(0), "`repetitions` must be"),
        (Options::new().min_time(second * 2).max_time(second), "`min_time` is above `max_time`"),
        (Options::new().min_time(second).iterations(1), "keep one"),
        (Options::new().max_rms(0.1), "`max_rms` limits a fit"),
        (Options::new().statistic("mean", |_| 0.0), "has the name of another"),
        (Options::new().side_by_side("table").reference("other"), "`other`, is not in the table"),
    ];
    for (options, cause) in cases {
        let error = try_run(with(options, |_| ()), "").unwrap_err().to_string();
        assert!(error.starts_with("benchmark `it") && error.contains(cause), "{error}");
    }
    for (flags, cause) in [
        ("a(", "`a(` is not a valid regular expression"),
        ("--min-time soon", "--min-time: `soon` is not a duration"),
        ("--frobnicate", "--frobnicate"),
        ("--benchmark_min_time=-3x", "--benchmark_min_time: `-3` is not a count"),
        ("--counters joules", "`joules` is not a counter"),
        ("no_such_name", "no benchmark in"),
        ("args_debug --out /", "cannot write /"),
    ] {
        let error = try_run(Suite::new(), flags).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
