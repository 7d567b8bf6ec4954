//! Measures stillwatch beside its peers, in one run, and prints the ratios.
//!
//! `cargo bench -p stillwatch-runner --bench peers [-- SECTION…]`
//!
//! The peers come from the registry, and are built under the target directory.

mod builds;
mod page;
mod project;
mod scale;
mod simulation;
mod trust;
mod walltime;

use anyhow::{Result, ensure};

type Section = (&'static str, fn() -> Result<()>);

const SECTIONS: [Section; 8] = [
    ("small", simulation::small),
    ("long", simulation::long),
    ("debug-info", simulation::debug_info),
    ("walltime", walltime::run),
    ("builds", builds::run),
    ("trust", trust::run),
    ("scale", scale::run),
    ("page", page::run),
];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --benches` passes no flag, and is no time for a quarter of an hour's measuring.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let wanted: Vec<&str> =
        arguments.iter().map(String::as_str).filter(|word| !word.starts_with('-')).collect();
    let names = SECTIONS.map(|(name, _)| name);
    ensure!(
        wanted.iter().all(|name| names.contains(name)),
        "the sections are {}",
        names.join(", ")
    );
    for (name, run) in
        SECTIONS.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.contains(name))
    {
        println!("\n## {name}\n");
        run()?;
    }
    Ok(())
}
