//! What is written, and where.

use std::time::Duration;

use serde_json::Value;
use stillwatch::results::{Format, Results, Style};
use stillwatch::{AggregatesOnly, Clock, Options, Suite, TimeUnit};

use crate::run;

/// Benchmarks that take exactly these nanoseconds, and report a counter and a label.
fn suite(options: Options, rows: &[(&str, u64)]) -> Suite<'static> {
    let mut suite = Suite::new();
    for &(name, nanos) in rows {
        suite.bench(name, options.clone().clock(Clock::Manual).iterations(2), move |state| {
            while state.keep_running() {
                state.manual_time(Duration::from_nanos(nanos));
            }
            state.counter("rows", 2048.0).binary().unit("B");
            state.label("=SUM(A1)");
        });
    }
    suite
}

fn written(options: Options, flags: &str) -> String {
    run(suite(options, &[("it", 1500)]), &format!("^it {flags}")).1
}

/// The words of the first line that starts with `first`.
fn words<'a>(text: &'a str, first: &str) -> Vec<&'a str> {
    let line = text.lines().find(|line| line.trim_start().starts_with(first));
    line.unwrap_or_else(|| panic!("no `{first}` in {text}")).split_whitespace().collect()
}

#[test]
fn colour_goes_to_the_caller_s_stream_as_asked() {
    assert!(written(Options::new(), "--color always").contains("\x1b[1m1.500 µs\x1b[0m"));
    assert!(written(Options::new(), "--benchmark_color=true").contains("\x1b[32mit/"));
    assert!(!written(Options::new(), "").contains('\x1b'));
}

#[test]
fn counters_stand_inline_or_in_columns_and_times_take_a_unit() {
    assert!(written(Options::new(), "").contains("rows=2 KiB"));
    let columns = written(Options::new(), "--counter-columns --unit ns");
    assert!(words(&columns, "benchmark").contains(&"rows") && !columns.contains("rows="));
    assert_eq!(words(&columns, "it ")[1..3], ["1,500", "ns"]);
    let in_millis = |flags| written(Options::new().unit(TimeUnit::Millis), flags);
    assert_eq!(words(&in_millis(""), "it ")[1..3], ["0.001500", "ms"]);
    assert_eq!(words(&in_millis("--unit ns"), "it ")[1..3], ["1,500", "ns"]);
}

#[test]
fn aggregates_only_hides_repetitions_from_the_display_or_everywhere() {
    let directory = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let entries = |options: Options, flags: &str| {
        let file = directory.join("aggregates.json");
        let flags = [
            "--benchmark_filter=^it",
            "--benchmark_repetitions=2",
            "--benchmark_format=json",
            flags,
        ];
        let flags = flags
            .into_iter()
            .map(String::from)
            .chain([format!("--benchmark_out={}", file.display())]);
        let mut shown = Vec::new();
        suite(options, &[("it", 1)]).run(flags, &mut shown).unwrap();
        [shown, std::fs::read(file).unwrap()].map(|json| {
            serde_json::from_slice::<Value>(&json).unwrap()["benchmarks"].as_array().unwrap().len()
        })
    };
    assert_eq!(entries(Options::new(), "--benchmark_report_aggregates_only=false"), [6, 6]);
    assert_eq!(entries(Options::new(), "--benchmark_display_aggregates_only"), [4, 6]);
    assert_eq!(entries(Options::new(), "--benchmark_report_aggregates_only=true"), [4, 4]);
    assert_eq!(
        entries(
            Options::new().aggregates_only(AggregatesOnly::Display),
            "--benchmark_report_aggregates_only"
        ),
        [4, 6]
    );
    assert!(written(Options::new(), "--repetitions 2").contains("#2"));
    assert!(!written(Options::new(), "--repetitions 2 --aggregates-only").contains("#2"));
}

#[test]
fn json_reads_back_whole_and_leaves_out_what_is_not_known() {
    let mut suite = suite(Options::new().repetitions(2), &[("it", 1500)]);
    suite.context("from", "code");
    let (results, json) = run(suite, "^it --format json --context also=flag");
    let read: Results = serde_json::from_str(&json).unwrap();
    assert_eq!(
        (read.benchmarks[0].counters.clone(), read.context.custom.len()),
        (results.benchmarks[0].counters.clone(), 2)
    );
    assert_eq!(read.benchmarks[0].declared, results.benchmarks[0].declared);
    let context = &serde_json::from_str::<Value>(&json).unwrap()["context"];
    assert!(
        context
            .as_object()
            .unwrap()
            .values()
            .all(|value| !value.is_null() && *value != 0 && *value != -1),
        "{context}"
    );
    assert!(context["cpus"].is_u64() && context["date"].is_string());
    assert_eq!(
        results.context.warnings.iter().any(|warning| warning.contains("debug build")),
        cfg!(debug_assertions)
    );
}

#[test]
fn text_stays_text_in_csv_and_on_a_terminal() {
    let (results, table) = run(suite(Options::new(), &[("-it,\"x\"\x1b[2J", 1500)]), "^.it,");
    assert!(table.contains("\\u{1b}[2J") && !table.contains('\x1b'));
    for format in [Format::Csv, Format::GoogleCsv] {
        let mut csv = Vec::new();
        format.write(&results, &Style::default(), &mut csv).unwrap();
        let csv = String::from_utf8(csv).unwrap();
        assert!(
            csv.contains("\"'-it,\"\"x\"\"")
                && csv.contains("\"'=SUM(A1)\"")
                && csv.contains(",1500,"),
            "{csv}"
        );
    }
}

#[test]
fn implementations_stand_side_by_side_relative_to_the_best_or_a_reference() {
    let rows = [("it_a/1", 100), ("it_a/2", 900), ("it_b/1", 250), ("it_b/2", 300)];
    let ratios = |options: Options| {
        let table = run(suite(options.side_by_side("race"), &rows), "^it").1;
        let lines = table.lines().skip_while(|line| !line.contains("race, relative to")).skip(2);
        lines
            .map(|line| {
                line.split_whitespace().find(|word| word.ends_with('×')).unwrap().to_owned()
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(ratios(Options::new()), ["1.00×", "2.50×", "3.00×", "1.00×"]);
    assert_eq!(ratios(Options::new().reference("it_b")), ["0.40×", "1.00×", "3.00×", "1.00×"]);
}

#[test]
fn a_reporter_hears_of_each_benchmark_as_it_ends() {
    let mut heard = Vec::new();
    let mut suite: Suite = Suite::new();
    for name in ["it1", "it2"] {
        suite.bench(name, Options::new().iterations(1), |state| state.iter(|| ()));
    }
    suite.reporter(|row| heard.push((row.name.clone(), row.metrics.is_empty())));
    run(suite, "^it");
    assert_eq!(heard, [("it1".to_owned(), false), ("it2".to_owned(), false)]);
}

#[test]
fn google_s_flags_use_its_names() {
    let list = |flags: &str| {
        run(
            suite(Options::new().threads([2]), &[("it_a", 1), ("it_b", 1)]),
            &format!("--benchmark_list_tests {flags}"),
        )
        .1
    };
    assert_eq!(
        list("--benchmark_filter=^it_a.*manual"),
        "it_a/iterations:2/manual_time/threads:2\n"
    );
    assert_eq!(list("--benchmark_filter=-it_a|::"), "it_b/iterations:2/manual_time/threads:2\n");
    let json = written(
        Options::new().repetitions(5),
        "--benchmark_dry_run --benchmark_format=json --benchmark_time_unit=us --benchmark_context=a=b,c=d",
    );
    let json: Value = serde_json::from_str(&json).unwrap();
    let [entry] = &json["benchmarks"].as_array().unwrap()[..] else { panic!("{json}") };
    assert_eq!(
        (&entry["iterations"], &entry["real_time"], &json["context"]["c"]),
        (&1.into(), &1.5.into(), &"d".into())
    );
}
