//! How time and memory grow from 1,000 benchmarks to 10,000.

use anyhow::Result;

use crate::project::{Project, harness};

const STEPS: [(&str, &str); 5] = [
    ("run, walltime, 100 samples each", "run --min-time 5ms --warm-up 0 --out timed.json"),
    ("compare those", "compare timed.json timed.json"),
    ("run, simulation", "run --mode simulation --out counted.json"),
    ("compare those", "compare counted.json counted.json"),
    ("report those", "report counted.json --baseline counted.json"),
];

pub(crate) fn run() -> Result<()> {
    let mut projects = Vec::new();
    for count in [1000, 10_000] {
        let source = format!(
            "#![allow(dead_code)]\n{}#[stillwatch::bench(args = 0..{count})]\n\
             fn work(n: u64) -> u64 {{ small(n % 100) }}\nstillwatch::main!();",
            include_str!("suites/work.rs")
        );
        let project = Project::new(&format!("scale-{count}"), &source, &harness())?;
        for mode in ["walltime", "simulation"] {
            project.run(&mut project.stillwatch(&format!("list --mode {mode}")))?;
        }
        projects.push(project);
    }
    println!(
        "| Step | 1,000 | 10,000 | Ratio | The runner's memory at 10,000 |\n| --- | --- | --- | --- | --- |"
    );
    for (step, arguments) in STEPS {
        let [small, large] = [&projects[0], &projects[1]]
            .map(|project| project.run(&mut project.stillwatch(arguments)));
        let (small, large) = (small?.seconds, large?);
        println!(
            "| {step} | {small:.2} s | {:.2} s | {:.1} | {:.0} MB |",
            large.seconds,
            large.seconds / small,
            large.megabytes
        );
    }
    Ok(())
}
