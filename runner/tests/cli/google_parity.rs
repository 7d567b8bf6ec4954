//! Our executables beside Google Benchmark's own, and under its tools.

use serde_json::Value;

use crate::project::{Project, run};

const SOURCE: &str = include_str!("fixtures/families.rs");

/// The keys of each object in `json`, in the order in which they were written.
fn keys(json: &str) -> Vec<&str> {
    let entries = json.split_once("\"benchmarks\"").unwrap().1.lines();
    entries.filter_map(|line| Some(line.trim().strip_prefix('"')?.split_once('"')?.0)).collect()
}

#[test]
#[ignore = "needs g++ and libbenchmark-dev"]
fn the_same_families_give_the_same_names_order_keys_and_arithmetic() {
    let project = Project::new("families", SOURCE);
    project.write("theirs.cpp", include_str!("fixtures/families.cpp"));
    run(project.command("g++").args([
        "-O2",
        "theirs.cpp",
        "-o",
        "theirs",
        "-lbenchmark",
        "-pthread",
    ]))
    .succeeds();
    let programs = [project.executable(""), project.path("theirs")];
    let both = |flags: &str| {
        programs
            .each_ref()
            .map(|program| run(project.command(program).args(flags.split(' '))).stdout)
    };

    let [ours, theirs] = both("--benchmark_list_tests");
    assert!(ours == theirs && ours.lines().count() > 40, "{ours}\n{theirs}");
    let [ours, theirs] = both("--benchmark_list_tests --benchmark_filter=-/[0-9]");
    assert_eq!(ours, theirs);

    let [ours, theirs] = both("--benchmark_min_time=0.001 --benchmark_format=json");
    assert_eq!(keys(&ours), keys(&theirs));
    let [ours, theirs] = [ours, theirs].map(|json| serde_json::from_str::<Value>(&json).unwrap());
    let context =
        |json: &Value| Vec::from_iter(json["context"].as_object().unwrap().keys().cloned());
    assert!(
        context(&ours).len() >= 7
            && context(&ours).iter().all(|key| context(&theirs).contains(key))
    );

    let mut compared = 0;
    for (ours, theirs) in
        ours["benchmarks"].as_array().unwrap().iter().zip(theirs["benchmarks"].as_array().unwrap())
    {
        let is_exact = ours["name"].as_str().unwrap().contains("manual_time");
        for (key, value) in ours.as_object().unwrap() {
            let is_measured = ["cpu_time", "cpu_coefficient", "rms"].contains(&&**key)
                || (!is_exact && ["real_time", "iterations"].contains(&&**key))
                // Up to 1.8 it divides a thread's time by the iterations of all threads.
                || (key == "real_time" && ours["threads"] != 1);
            match (value.as_f64(), theirs[key].as_f64()) {
                _ if is_measured => continue,
                (Some(a), Some(b)) => {
                    assert!((a - b).abs() <= 1e-9 * b.abs(), "{key}: {ours} {theirs}")
                }
                _ => assert_eq!(*value, theirs[key], "{key} of {}", ours["name"]),
            }
            compared += 1;
        }
    }
    assert!(compared > 500);

    let [ours, theirs] = both("--benchmark_filter=^counters --benchmark_format=csv");
    let shape = |csv: &str| {
        (
            csv.lines().next().unwrap().to_owned(),
            Vec::from_iter(csv.lines().map(|line| line.split(',').count())),
        )
    };
    assert_eq!(shape(&ours), shape(&theirs));
}

#[test]
#[ignore = "needs libbenchmark-tools and python3-scipy"]
fn compare_py_compares_two_executables_and_two_files_with_a_u_test() {
    let source = "
        #[stillwatch::bench(clock = Manual, iterations = 2)]
        fn work(state: &mut stillwatch::State) {
            static CALLS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
            let nanos = 1000 + CALLS.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            while state.keep_running() {
                state.manual_time(std::time::Duration::from_nanos(nanos));
            }
        }
        stillwatch::main!();";
    let project = Project::new("compared", source);
    std::fs::rename(project.executable(""), project.path("before")).unwrap();
    project.edit("benches/suite.rs", "1000 +", "1502 +");
    std::fs::rename(project.executable(""), project.path("after")).unwrap();
    for name in ["before", "after"] {
        run(project
            .command(project.path(name))
            .args(["--benchmark_repetitions=9", &format!("--benchmark_out={name}.json")]))
        .succeeds();
    }
    for arguments in ["./before ./after --benchmark_repetitions=9", "before.json after.json"] {
        let mut python = project.command("/usr/bin/python3");
        let compared = run(python
            .args(["/usr/share/benchmark/compare.py", "--no-color", "benchmarks"])
            .args(arguments.split(' ')))
        .succeeds();
        let value = |suffix: &str| {
            let mut lines = compared.stdout.lines().rev().map(str::split_whitespace);
            lines
                .find_map(|mut words| words.next()?.ends_with(suffix).then(|| words.next())?)
                .unwrap_or_else(|| panic!("{compared}"))
        };
        assert_eq!((value("_median"), value("_pvalue")), ("+0.5000", "0.0004"));
        compared.prints("U Test, Repetitions: 9 vs 9");
    }
}
