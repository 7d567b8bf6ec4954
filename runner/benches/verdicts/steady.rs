//! Walltime verdicts on steady code, whose time depends on no seed and no other thread.

use anyhow::Result;
use serde::de::IgnoredAny;

use crate::comparison::{Change, Comparison, Seconds};
use crate::more_work::{print_found, range};
use crate::project::Project;
use crate::settings::Settings;
use crate::sources::Sources;

const ROUNDS: usize = 10;

/// Judges four benchmarks in two builds of the same source. Then four others get 5% more work, and
/// all eight are judged, since the edit may move the unchanged ones' code.
pub(crate) fn times(settings: &Settings) -> Result<()> {
    let rounds = settings.rounds(ROUNDS);
    let project = Project::steady(settings, &Sources::steady())?;
    let identical = repeat(&project, rounds, &["^same/"])?;
    print_alarms("the same source", &rows(&identical, "same/"));

    project.write(&with_more_work(5)?)?;
    let edited = repeat(&project, rounds, &[])?;
    print_alarms("beside an edit", &rows(&edited, "same/"));
    print_found("5% more work", &rows(&edited, "changed/"));
    println!("a benchmark: {}", Seconds::shared(&edited, rows(&edited, "").len()));

    let mut separate = Vec::new();
    for head in 0..rounds {
        let head_file = format!("{head}.json");
        project.stillwatch::<IgnoredAny>(&["run", "^same/", "--out", &head_file])?;
        for base in 0..head {
            separate.push(project.stillwatch(&["compare", &format!("{base}.json"), &head_file])?.0);
        }
    }
    print_alarms("separate runs of the same source", &rows(&separate, "same/"));
    Ok(())
}

/// 1% more work in one benchmark, at a threshold of 0.5%.
pub(crate) fn small_times(settings: &Settings) -> Result<()> {
    let project = Project::steady(settings, &Sources::steady())?;
    project.write(&with_more_work(1)?)?;
    let flags = ["^changed/arithmetic$", "--threshold", "0.5%"];
    let runs = repeat(&project, settings.rounds(ROUNDS), &flags)?;
    print_found("1% more work", &rows(&runs, "changed/"));
    println!("a run: {}", Seconds::shared(&runs, runs.len()));
    let each = Vec::from_iter(runs.iter().map(|run| run.seconds.measuring));
    println!("seconds of measuring, by run: {each:.1?}");
    Ok(())
}

fn with_more_work(percent: u32) -> Result<Sources> {
    let mut sources = Sources::steady();
    let [old, new] = [100, 100 + percent].map(|rounds| format!("CHANGED: u64 = {rounds};"));
    sources.replace("benches/steady.rs", &old, &new)?;
    Ok(sources)
}

fn repeat(project: &Project, rounds: usize, flags: &[&str]) -> Result<Vec<Comparison>> {
    (0..rounds).map(|_| project.against_head(flags)).collect()
}

fn rows<'a>(runs: &'a [Comparison], prefix: &str) -> Vec<&'a Change> {
    let all = runs.iter().flat_map(Comparison::compared);
    all.filter(|change| change.name.starts_with(prefix)).collect()
}

fn print_alarms(title: &str, changes: &[&Change]) {
    let alarms = Vec::from_iter(changes.iter().filter(|change| change.flagged()));
    println!("{title}: flagged {} of {}{}", alarms.len(), changes.len(), range(changes));
    alarms.iter().for_each(|change| println!("  FALSE ALARM {change}"));
}
