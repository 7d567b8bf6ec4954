//! The cost of our timing loop beside divan's, and the time for one benchmark beside criterion's.

use anyhow::Result;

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

    // Divan takes its loop's cost off what it reports, so the two are timed from outside. The
    // difference between a short run and a long one leaves out all but the iterations.
    for (name, sample_size) in [("empty", 20_000_000u64), ("add", 10_000_000), ("boxed", 256)] {
        let samples = if name == "boxed" { 200_000 } else { 50 };
        let bench = format!("bench --bench suite -- {name}");
        let our_run = |samples: u64| {
            (&ours, ours.cargo(&format!("{bench} --iterations {}", samples * sample_size)))
        };
        let their_run = |samples: u64| {
            let flags = format!("--sample-size {sample_size} --sample-count {samples}");
            (&divan, divan.cargo(&format!("{bench} {flags}")))
        };
        let [our_short, their_short, our_long, their_long] =
            race(ROUNDS, [our_run(1), their_run(1), our_run(1 + samples), their_run(1 + samples)])?;
        let [ours, theirs] = [our_long - our_short, their_long - their_short]
            .map(|seconds| seconds * 1e9 / (samples * sample_size) as f64);
        println!(
            "{name}: {ours:.2} ns an iteration against divan's {theirs:.2} ns, {:.2} of it (target 1)",
            ours / theirs
        );
    }

    let commands =
        [&ours, &criterion].map(|project| (project, project.cargo("bench --bench suite -- add")));
    let [ours, criterion] = race(1, commands)?;
    println!(
        "one fast benchmark with default settings, Cargo included: {ours:.2} s (target 0.5), and criterion takes {criterion:.2} s"
    );
    Ok(())
}
