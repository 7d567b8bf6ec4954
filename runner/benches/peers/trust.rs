//! How often a count picks the same of two implementations as paired walltime does.
//!
//! One constant chooses the implementation in every benchmark. The first is committed and the
//! second is in the work tree, so `--against` compares them in each mode.

use anyhow::{Context, Result};
use stillwatch_results::{Results, metric, stats};

use crate::project::{Project, harness};

/// Walltime names no winner by less than this, nor without significance at 1%.
const TIE: f64 = 0.02;
const METRICS: [&str; 2] = [metric::INSTRUCTIONS, metric::ESTIMATED_CYCLES];

pub(crate) fn run() -> Result<()> {
    let source = include_str!("suites/alternatives.rs");
    let project = Project::new("trust", source, &harness())?;
    project.run(&mut project.cargo("fetch"))?;
    let commit =
        "-c user.name=stillwatch -c user.email= commit --quiet --allow-empty --message first";
    for arguments in ["init --quiet", "add Cargo.toml Cargo.lock benches", commit] {
        project.run(&mut project.command("git", arguments))?;
    }
    project.write(
        "benches/suite.rs",
        &source.replace("SECOND: bool = false", "SECOND: bool = true"),
    )?;
    let measure = |mode: &str| -> Result<[Results; 2]> {
        project.run(&mut project.stillwatch(&format!(
            "run --mode {mode} --against HEAD --repetitions 16 --bundle target/{mode}"
        )))?;
        let read = |side: &str| {
            Ok::<_, anyhow::Error>(serde_json::from_slice(&std::fs::read(
                project.root.join(format!("target/{mode}/{side}.json")),
            )?)?)
        };
        Ok([read("base")?, read("head")?])
    };
    let ([_, timed], [first, second]) = (measure("walltime")?, measure("simulation")?);

    println!(
        "| Bound by | First, second | Time | Instructions | Estimated cycles |\n| --- | --- | --- | --- | --- |"
    );
    let (mut decided, mut agreed) = (0, [0; 2]);
    for ((timed, first), second) in
        timed.benchmarks.iter().zip(&first.benchmarks).zip(&second.benchmarks)
    {
        let time = stats::median(&timed.paired_ratios).context("a benchmark was not timed")?;
        let differences = Vec::from_iter(timed.paired_ratios.iter().map(|ratio| ratio - 1.0));
        let has_winner = stats::sign_test(&differences) <= 0.01 && (time - 1.0).abs() > TIE;
        decided += usize::from(has_winner);
        let kind = timed.name.split("::").next().unwrap_or_default().replace('_', " ");
        print!(
            "| {kind} | {} | {time:.2}{} |",
            timed.label.as_deref().unwrap_or_default(),
            if has_winner { "" } else { " (tie)" }
        );
        for (metric, agreed) in METRICS.into_iter().zip(&mut agreed) {
            let ratio = second
                .metrics
                .get(metric)
                .zip(first.metrics.get(metric))
                .map(|(second, first)| second / first);
            let ratio = ratio.context("a benchmark was not counted")?;
            let agrees = (ratio - 1.0) * (time - 1.0) > 0.0;
            *agreed += usize::from(has_winner && agrees);
            print!(" {ratio:.2}{} |", if has_winner && !agrees { " ✗" } else { "" });
        }
        println!();
    }
    println!("\nWalltime names a winner in {decided} of {} pairs.", timed.benchmarks.len());
    println!(
        "Instructions pick the same one in {}, and estimated cycles in {}.",
        agreed[0], agreed[1]
    );
    Ok(())
}
