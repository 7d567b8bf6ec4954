//! Which change gets which verdict, and the exit status that follows.

use serde_json::{Value, json};

use super::written::{counted, results, row};
use crate::project::Project;

#[test]
fn instructions_decide_at_one_percent_above_a_floor() {
    let base = [
        ("same", 5000),
        ("edge", 5000),
        ("over", 5000),
        ("small", 1000),
        ("tiny", 20),
        ("empty", 0),
        ("faster", 5000),
        ("gone", 1),
    ];
    let head = [
        ("same", 5000),
        ("edge", 5050),
        ("over", 5051),
        ("small", 1030),
        ("tiny", 24),
        ("empty", 500),
        ("faster", 4000),
        ("new", 1),
    ];
    let project = Project::with_sides(&counted(&base), &counted(&head));
    let ran = project.compare("--format json").exits(3);
    assert_eq!(
        ran.verdicts(),
        "same unchanged, edge unchanged, over regressed, small regressed, tiny unchanged, empty regressed, faster improved, new added, gone removed"
    );
    let small = ran.change("small");
    assert_eq!(
        ["suite", "metric", "base", "head"].map(|key| small[key].clone()),
        [json!("app/suite"), json!("instructions"), json!(1000), json!(1030)]
    );
    assert!(ran.change("new")["base"].is_null() && ran.change("gone")["head"].is_null());
    assert_eq!(
        project.compare("--format json --threshold 0%").change("tiny")["verdict"],
        "regressed"
    );
    project
        .compare("")
        .prints("+3.00%")
        .prints("3 regressed, 1 improved, 1 removed, 1 added, 3 unchanged");
}

#[test]
fn an_18_percent_slowdown_exits_3_unless_accepted_or_a_failure_wins() {
    let (base, mut head) =
        (counted(&[("a", 1000), ("b", 1000)]), counted(&[("a", 1180), ("b", 1000)]));
    let project = Project::with_sides(&base, &head);
    project.compare("").exits(3).prints("+18.0%");
    project.compare("--accept ^b").exits(3);
    project.compare("--accept ^a").succeeds().prints("regressed (accepted)");
    project.compare("--accept=").exits(2).says("every regression");
    project.stillwatch("report head.json --baseline base.json --format csv").succeeds();
    project.stillwatch("report head.json --baseline base.json --format csv --strict").exits(3);

    head["benchmarks"][1] =
        json!({ "suite": "app/suite", "name": "b", "status": "failed", "message": "panicked" });
    let project = Project::with_sides(&base, &head);
    assert_eq!(project.compare("--format json").exits(1).verdicts(), "a regressed, b failed");
    let mended = project.stillwatch("compare head.json base.json --format json").succeeds();
    assert_eq!(mended.change("b")["notes"][0], "failed in the base: panicked");
}

#[test]
fn thresholds_apply_by_metric_and_name_from_flags_and_the_file() {
    let side = |rows: [(&str, u64, u64); 3]| {
        results(
            "simulation",
            rows.map(|(name, count, calls)| {
                row(name, json!({ "instructions": count, "syscalls": calls }))
            }),
        )
    };
    let base = side([("noisy", 1000, 1), ("io", 1000, 1), ("plain", 10_000, 1)]);
    let project = Project::with_sides(
        &base,
        &side([("noisy", 1080, 1), ("io", 900, 2), ("plain", 10_300, 1)]),
    );
    let verdicts = |flags: &str| project.compare(&format!("--format json {flags}")).verdicts();
    assert_eq!(verdicts(""), "noisy regressed, io improved, plain regressed");
    assert_eq!(verdicts("--threshold 5%"), "noisy regressed, io improved, plain unchanged");
    assert_eq!(
        verdicts("--threshold instructions=200"),
        "noisy unchanged, io unchanged, plain regressed"
    );
    assert_eq!(verdicts("--threshold off@^plain"), "noisy regressed, io improved, plain unchanged");

    let file = "[[threshold]]\nbenchmarks = '^noisy'\nlimit = '10%'\n[[threshold]]\nmetric = 'syscalls'\nlimit = '0'\n\
                [[threshold]]\nmode = 'walltime'\nlimit = '90%'\n";
    project.write("stillwatch.toml", file);
    assert_eq!(verdicts(""), "noisy unchanged, io regressed, plain regressed");
    assert_eq!(project.compare("--format json").change("io")["metric"], "syscalls");

    project.compare("--threshold instrs=1%").exits(2).says("`instrs`, which no benchmark has");
    project.compare("--threshold branches=1%").prints("its threshold decided nothing");
    project.compare("--threshold 2").exits(2).says("write `2%`");
    project.write("stillwatch.toml", "[[threshold]]\nlimit = '1%'\nbenchmark = 'x'\n");
    project.compare("").exits(1).says("unknown field `benchmark`");
}

#[test]
fn a_change_inside_either_sides_spread_is_no_regression() {
    for side in 0..2 {
        let mut sides = [
            counted(&[("inside", 1000), ("outside", 1000)]),
            counted(&[("inside", 1050), ("outside", 1070)]),
        ];
        for row in sides[side]["benchmarks"].as_array_mut().unwrap() {
            let own = row["metrics"]["instructions"].as_u64().unwrap();
            row["verification"] = json!({ "runs": 5, "min": { "instructions": own - 30 }, "max": { "instructions": own + 30 } });
        }
        let ran = Project::with_sides(&sides[0], &sides[1]).compare("--format json");
        assert_eq!(ran.verdicts(), "inside unchanged, outside regressed");
    }
}

fn timed(name: &str, samples: &[f64]) -> Value {
    let mut row = row(name, json!({ "time_ns": samples[samples.len() / 2] }));
    row["repetitions"] = json!([{ "iterations": 1, "samples": samples }]);
    row
}

#[test]
fn unpaired_times_need_a_wide_and_clear_change_and_say_so() {
    let base = [
        timed("rerun", &[99.0, 100.0, 101.0]),
        timed("scattered", &[90.0, 100.0, 190.0]),
        timed("doubled", &[99.0, 100.0, 101.0]),
    ];
    let head = [
        timed("rerun", &[124.0, 125.0, 126.0]),
        timed("scattered", &[100.0, 200.0, 210.0]),
        timed("doubled", &[199.0, 200.0, 201.0]),
    ];
    let project = Project::with_sides(&results("walltime", base), &results("walltime", head));
    let ran = project.compare("--format json").exits(3).says("weaker evidence");
    assert_eq!(ran.verdicts(), "rerun unchanged, scattered unchanged, doubled regressed");
    assert_eq!(
        project.compare("--format json --threshold 10%").change("rerun")["verdict"],
        "regressed"
    );
}

#[test]
fn paired_times_need_both_significance_and_the_threshold() {
    let ratios = [
        ("clear", vec![1.05; 12]),
        ("slight", vec![1.01; 12]),
        ("split", [[1.3, 1.3, 0.7]; 4].concat()),
        ("faster", vec![0.9; 12]),
    ];
    let side = |turn: fn(f64) -> f64, pairing: &str| {
        let mut side = results(
            "walltime",
            ratios.iter().map(|(name, ratios)| {
                let mut row = timed(name, &[100.0]);
                row["paired_ratios"] = ratios.iter().copied().map(turn).collect();
                row
            }),
        );
        side["context"]["pairing"] = pairing.into();
        side
    };
    let (base, head) = (side(f64::recip, "one"), side(|ratio| ratio, "one"));
    let project = Project::with_sides(&base, &head);
    let ran = project.compare("--format json").exits(3);
    assert_eq!(
        ran.verdicts(),
        "clear regressed, slight unchanged, split unchanged, faster improved"
    );
    assert!(!ran.stderr.contains("weaker"));
    assert!(ran.change("clear")["notes"].to_string().contains("where its code now lies"));
    assert!(ran.change("split")["could_miss"].as_f64() > Some(0.3));
    // Its ratios say nothing about any other run, or about itself.
    project.stillwatch("compare head.json head.json").succeeds().prints("4 unchanged");
    Project::with_sides(&side(f64::recip, "two"), &head)
        .compare("")
        .succeeds()
        .prints("4 unchanged");
}

#[test]
fn another_libc_compiler_or_cpu_is_named_beside_the_verdicts() {
    let sides = [("glibc 2.36", "rustc 1.90.0", "Alpha"), ("glibc 2.39", "rustc 1.91.0", "Beta")]
        .map(|(libc, compiler, cpu)| {
            let mut side = counted(&[("a", 1000)]);
            side["context"] =
                json!({ "mode": "simulation", "libc": libc, "compiler": compiler, "cpu": cpu });
            side
        });
    let project = Project::with_sides(&sides[0], &sides[1]);
    for format in ["console", "markdown"] {
        let ran = project.compare(&format!("--format {format}")).succeeds();
        ran.prints("libc: glibc 2.36 → glibc 2.39")
            .prints("rustc 1.90.0 → rustc 1.91.0")
            .prints("CPU: Alpha → Beta");
    }
    assert_eq!(project.compare("--format json").json()["differences"].as_array().unwrap().len(), 3);
}

#[test]
fn what_cannot_be_compared_is_said_loudly() {
    let base = counted(&[("a", 1000)]);
    Project::with_sides(&base, &counted(&[("b", 1000)]))
        .compare("")
        .succeeds()
        .prints("NOTHING WAS COMPARED");
    Project::with_sides(&base, &results("walltime", [timed("a", &[1.0])]))
        .compare("")
        .exits(1)
        .says("cannot be compared");
    let no_count = results("simulation", [row("a", json!({ "syscalls": 1 }))]);
    Project::with_sides(&base, &no_count)
        .compare("")
        .exits(1)
        .prints("a side has no `instructions`");
    Project::empty().compare("").exits(1).says("no baseline or file `base.json`");
}

#[test]
fn a_lone_suite_matches_under_another_name_and_a_narrowed_head_removes_nothing() {
    let (base, mut head) = (counted(&[("a", 1000), ("b", 1000)]), counted(&[("a", 2000)]));
    head["benchmarks"][0]["suite"] = "other".into();
    assert_eq!(
        Project::with_sides(&base, &head).compare("--format json").verdicts(),
        "a regressed, b removed"
    );
    for (key, value) in [("selection", json!("^a")), ("partial", json!(true))] {
        let mut head = head.clone();
        head["context"][key] = value;
        assert_eq!(
            Project::with_sides(&base, &head).compare("--format json").verdicts(),
            "a regressed"
        );
    }
}

#[test]
fn a_renamed_suite_is_followed_among_others_but_another_package_is_not() {
    let (mut base, mut head) =
        (counted(&[("a", 1000), ("b", 1000)]), counted(&[("a", 1000), ("b", 2000)]));
    (base["benchmarks"][1]["suite"], head["benchmarks"][1]["suite"]) =
        ("old/x".into(), "new/x".into());
    let verdicts = |head: &_| Project::with_sides(&base, head).compare("--format json").verdicts();
    assert_eq!(verdicts(&head), "a unchanged, b regressed");
    head["context"]["selection"] = json!("--package app --package new");
    assert_eq!(verdicts(&head), "a unchanged, b added");
}

#[test]
fn a_gate_none_of_whose_metrics_was_measured_fails() {
    let project = Project::with_sides(&counted(&[("a", 1000)]), &counted(&[("a", 2000)]));
    project
        .compare("--threshold instructions=off --threshold estimated_cycles=1%")
        .exits(1)
        .prints("a side has no `estimated_cycles`");
    project.compare("--threshold instructions=5000 --threshold 0%@a").exits(3);
}
