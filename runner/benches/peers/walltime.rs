//! The cost of our timing loop beside divan's, and the time for one benchmark beside criterion's.

use anyhow::{Context, Result};
use stillwatch_results::stats;

use crate::project::{Project, harness, race};

/// Bodies so small that the loop is much of what is measured. Both harnesses take this form.
const BODIES: &str = "
    use std::hint::black_box;
    #[HARNESS::bench] fn empty() {}
    #[HARNESS::bench] fn add() -> u64 { black_box(1u64) + black_box(2) }
    #[HARNESS::bench] fn boxed() -> Box<u64> { Box::new(black_box(1)) }";

const CRITERION: &str = "
    fn add(c: &mut criterion::Criterion) {
        c.bench_function(\"add\", |b| b.iter(|| std::hint::black_box(1u64) + std::hint::black_box(2)));
    }
    criterion::criterion_group!(all, add);
    criterion::criterion_main!(all);";

pub(crate) const CRITERION_DEPENDENCY: &str =
    "criterion = { version = \"0.8\", default-features = false }";

const ROUNDS: usize = 7;

pub(crate) fn run() -> Result<()> {
    let ours = Project::new(
        "loop-ours",
        &(BODIES.replace("HARNESS", "stillwatch") + "stillwatch::main!();"),
        &harness(),
    )?;
    let divan = Project::new(
        "loop-divan",
        &(BODIES.replace("HARNESS", "divan") + "fn main() { divan::main() }"),
        "divan = \"0.1\"",
    )?;
    let criterion = Project::new("loop-criterion", CRITERION, CRITERION_DEPENDENCY)?;
    for project in [&ours, &divan, &criterion] {
        project.run(&mut project.cargo("bench --bench suite --no-run"))?;
    }

    for name in ["empty", "add", "boxed"] {
        let (mut our_times, mut their_times) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            ours.run(
                &mut ours.cargo(&format!("bench --bench suite -- {name} --out results.json")),
            )?;
            let results: serde_json::Value =
                serde_json::from_slice(&std::fs::read(ours.root.join("results.json"))?)?;
            our_times.extend(results["benchmarks"][0]["metrics"]["time_ns"].as_f64());
            let table = divan
                .run(&mut divan.cargo(&format!("bench --bench suite -- {name} --min-time 0.3")))?
                .output;
            their_times.push(
                divan_median(&table, name).with_context(|| format!("no median in:\n{table}"))?,
            );
        }
        let [ours, theirs] =
            [our_times, their_times].map(|times| stats::median(&times).unwrap_or(f64::NAN));
        println!("{name}: {ours:.3} ns an iteration, and divan reports {theirs:.3} ns");
    }

    let commands =
        [&ours, &criterion].map(|project| (project, project.cargo("bench --bench suite -- add")));
    let [ours, criterion] = race(1, commands)?;
    println!(
        "one fast benchmark with default settings, Cargo included: {ours:.2} s (target 0.5), and criterion takes {criterion:.2} s"
    );
    Ok(())
}

/// The third column of a row such as `╰─ add  0.3 ns │ 0.5 ns │ 0.4 ns │ …`, in nanoseconds.
fn divan_median(table: &str, name: &str) -> Option<f64> {
    let row = table.lines().find(|line| line.contains(&format!("─ {name} ")))?;
    let median = row.split('│').nth(2)?.trim();
    let (number, unit) = median.split_once(' ')?;
    let scale =
        [("ps", 1e-3), ("ns", 1.0), ("µs", 1e3)].into_iter().find(|(known, _)| *known == unit)?.1;
    Some(number.parse::<f64>().ok()? * scale)
}
