//! How often a walltime verdict is wrong on this machine, with and without pairing.
//!
//! `cargo bench -p stillwatch-runner --bench paired -- [ROUNDS]`. Each round takes about 30 seconds.
//! It judges four benchmarks in two builds of the same source. Then it edits the source, so that four
//! others do 5% more work, and judges all eight: the edit moves the unchanged ones' code.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

const SUITE: &str = include_str!("paired/suite.rs");
const DEFAULT_ROUNDS: usize = 10;

fn main() -> Result<()> {
    // `cargo test --benches` passes no flag, and is no time for minutes of measuring.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let rounds = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(DEFAULT_ROUNDS);
    let directory = tempfile::tempdir()?;
    let project = directory.path();
    create(project)?;

    let mut identical = Vec::new();
    for _ in 0..rounds {
        identical.extend(changes(project, "run same --against HEAD")?);
    }
    fs::write(project.join("suite.rs"), SUITE.replace("CHANGED: u64 = 100", "CHANGED: u64 = 105"))?;
    let mut paired = Vec::new();
    for round in 0..rounds {
        paired.extend(changes(project, "run --against HEAD")?);
        output(project, env!("CARGO_BIN_EXE_stillwatch"), &format!("run same --out {round}.json"))?;
    }
    let mut unpaired = Vec::new();
    for (base, head) in (0..rounds).flat_map(|head| (0..head).map(move |base| (base, head))) {
        unpaired.extend(changes(project, &format!("compare {base}.json {head}.json"))?);
    }
    summarize("paired, false alarms", &identical, "same/", |verdict| verdict != "unchanged");
    summarize("paired, alarms beside an edit", &paired, "same/", |verdict| verdict != "unchanged");
    summarize("paired, 5% slowdowns found", &paired, "changed/", |verdict| verdict == "regressed");
    summarize("separate runs, false alarms", &unpaired, "same/", |verdict| verdict != "unchanged");
    Ok(())
}

/// A repository with the suite committed.
fn create(project: &Path) -> Result<()> {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let manifest = format!(
        "[package]\nname = 'paired'\nedition = '2024'\n[[bench]]\nname = 'suite'\npath = 'suite.rs'\nharness = false\n\
         [dev-dependencies]\nstillwatch = {{ path = {:?} }}\n",
        checkout.join("harness")
    );
    fs::write(project.join("Cargo.toml"), manifest)?;
    fs::copy(checkout.join("Cargo.lock"), project.join("Cargo.lock"))?;
    fs::write(project.join("suite.rs"), SUITE)?;
    for command in [
        "init",
        "add .",
        "-c user.name=bench -c user.email=bench@localhost commit --no-gpg-sign -m base",
    ] {
        output(project, "git", command)?;
    }
    Ok(())
}

fn output(project: &Path, program: &str, arguments: &str) -> Result<Vec<u8>> {
    let build = Path::new(env!("CARGO_TARGET_TMPDIR")).join("projects");
    let mut command = Command::new(program);
    let output = command
        .args(arguments.split(' '))
        .current_dir(project)
        .env("CARGO_BUILD_BUILD_DIR", build)
        .output()?;
    ensure!(
        matches!(output.status.code(), Some(0 | 3)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}

fn changes(project: &Path, arguments: &str) -> Result<Vec<Value>> {
    let json =
        output(project, env!("CARGO_BIN_EXE_stillwatch"), &format!("{arguments} --format json"))?;
    serde_json::from_slice::<Value>(&json)?["changes"].as_array().cloned().context("no changes")
}

fn summarize(title: &str, changes: &[Value], prefix: &str, counts: fn(&Value) -> bool) {
    let chosen = changes
        .iter()
        .filter(|change| change["name"].as_str().is_some_and(|name| name.starts_with(prefix)));
    let chosen: Vec<&Value> = chosen.collect();
    let counted = chosen.iter().filter(|change| counts(&change["verdict"])).count();
    let percents = || chosen.iter().filter_map(|change| Some(change["change"].as_f64()? * 100.0));
    let [low, high] = [f64::min, f64::max].map(|pick| percents().reduce(pick).unwrap_or(f64::NAN));
    println!("{title}: {counted} of {}, with changes from {low:+.1}% to {high:+.1}%", chosen.len());
}
