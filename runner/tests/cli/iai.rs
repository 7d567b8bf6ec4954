//! Our counts against those of iai-callgrind, which was written independently.

use serde_json::Value;

use crate::project::Project;

const WORKLOADS: [&str; 5] = ["nothing", "known_loop", "recursion", "branches", "memory"];
/// The most that either harness spends on calling a workload and keeping its result.
const WRAPPER: f64 = 5.0;

#[test]
#[ignore = "needs iai-callgrind-runner 0.16.1 on the PATH, and the registry"]
fn cold_counts_equal_those_of_iai_callgrind() {
    let suite = |attribute: &str, end: &str| {
        let bench = |name| format!("#[{attribute}] fn {name}() -> u64 {{ work::{name}() }}\n");
        WORKLOADS.map(bench).concat() + end
    };
    let project = Project::empty();
    let peer = "iai-callgrind = \"=0.16.1\"\n[[bench]]\nname = \"peer\"\nharness = false\n";
    project.package("work", &suite("stillwatch::bench", "stillwatch::main!();"), peer);
    project.write("src/lib.rs", crate::suite!("workloads.rs").replace("\nfn ", "\npub fn "));
    let end = format!(
        "library_benchmark_group!(name = all; benchmarks = {});\nmain!(library_benchmark_groups = all);",
        WORKLOADS.join(", ")
    );
    project.write(
        "benches/peer.rs",
        format!("use iai_callgrind::*;\n{}", suite("library_benchmark", &end)),
    );

    let ours = project.simulate("--cold --bench suite");
    let theirs =
        project.cargo("bench --bench peer -- --output-format=json --save-summary=json").succeeds();
    assert_eq!(theirs.stdout.lines().count(), WORKLOADS.len());
    for line in theirs.stdout.lines() {
        let summary: Value = serde_json::from_str(line).unwrap();
        let name = summary["function_name"].as_str().unwrap();
        let totals = &summary["profiles"][0]["summaries"]["total"]["summary"]["Callgrind"];
        let event = |event: &str| totals[event]["metrics"]["Left"]["Int"].as_f64().unwrap();
        for (metric, event) in [
            ("instructions", event("Ir")),
            ("data_reads", event("Dr")),
            ("data_writes", event("Dw")),
        ] {
            let own = ours.metric(name, metric);
            println!("{name} {metric}: {own} here, {event} there");
            assert!((own - event).abs() <= WRAPPER, "{name} {metric}: {own} against {event}");
        }
        // Our caches start empty, where theirs hold the stack and some code: a few misses of 35 cycles.
        let (own, cycles) = (ours.metric(name, "estimated_cycles"), event("EstimatedCycles"));
        println!("{name} estimated_cycles: {own} here, {cycles} there");
        assert!((own - cycles).abs() <= 30.0 * 35.0, "{name}: {own} cycles against {cycles}");
    }
}
