//! False alarms: rows that are flagged after an edit that no benchmark runs.

use anyhow::Result;

use crate::comparison::{Comparison, Seconds};
use crate::edits::EDITS;
use crate::project::{Project, SIMULATION, WALLTIME};
use crate::settings::Settings;
use crate::sources::Sources;

const TIMED_EDITS: usize = 5;

pub(crate) fn counts(settings: &Settings) -> Result<()> {
    let runs = compare_edits(settings, EDITS.len(), SIMULATION)?;
    let differing = Vec::from_iter(runs.iter().map(Comparison::differing_first_counts));
    let sum: usize = differing.iter().sum();
    println!("rows whose first counts differed: {sum}, by run {differing:?}");
    Ok(())
}

pub(crate) fn times(settings: &Settings) -> Result<()> {
    compare_edits(settings, TIMED_EDITS, WALLTIME).map(drop)
}

/// Compares each of the first `edits` with the unedited project, and prints the figures.
fn compare_edits(settings: &Settings, edits: usize, mode: &[&str]) -> Result<Vec<Comparison>> {
    let base = Sources::inventory()?;
    let project = Project::inventory(settings, &base)?;
    let mut runs = Vec::new();
    for (title, edit) in &EDITS[..settings.rounds(edits)] {
        let mut head = base.clone();
        edit(&mut head)?;
        project.write(&head)?;
        let run = project.against_head(mode)?;
        println!("{title}: {}", run.seconds);
        for change in run.compared() {
            if change.flagged() {
                println!("  FALSE ALARM {change}");
            } else if change.could_miss.is_some() {
                println!("  too unsteady {change}");
            }
        }
        runs.push(run);
    }

    let rows = Vec::from_iter(runs.iter().flat_map(Comparison::compared));
    let flagged_runs = runs.iter().filter(|run| run.compared().any(|row| row.flagged())).count();
    let flagged = rows.iter().filter(|row| row.flagged()).count();
    let regressed = rows.iter().filter(|row| row.regressed()).count();
    let unsteady = rows.iter().filter(|row| row.could_miss.is_some()).count();
    println!("\nruns with a flagged row: {flagged_runs} of {}", runs.len());
    println!(
        "rows flagged: {flagged} of {} ({regressed} regressed, {} improved)",
        rows.len(),
        flagged - regressed
    );
    println!("rows too unsteady to judge: {unsteady} of {}", rows.len());
    println!("a run: {}", Seconds::shared(&runs, runs.len()));
    Ok(runs)
}
