//! Misses: rows that do more work and are not flagged.

use anyhow::{Context, Result, ensure};

use crate::comparison::{Change, Results, Row, Seconds};
use crate::project::{Project, SIMULATION, WALLTIME};
use crate::settings::Settings;
use crate::sources::Sources;

const SLOWDOWN: &str = "benches/service/slowdown.rs";
/// The instructions added to each row, as a fraction of its mean count.
const EXTRA: f64 = 0.03;
/// Rows whose counts spread by more are listed, but not expected to show `EXTRA`.
const WIDE_SPREAD: f64 = 0.05;

/// 3% more instructions in every row.
pub(crate) fn counts(settings: &Settings) -> Result<()> {
    let mut sources = Sources::inventory()?;
    let project = Project::inventory(settings, &sources)?;
    let varied = project.measure(&[SIMULATION, &["--verify"]].concat())?;
    let lap = instructions_per_lap(&project)?;
    let entry =
        |row: &Row| format!("({:?}, {}),\n", row.name, (row.mean() * EXTRA / lap).round() as u64);
    let table = String::from_iter(varied.benchmarks.iter().map(entry));
    sources.replace(SLOWDOWN, "= &[];", &format!("= &[\n{table}];"))?;
    project.write(&sources)?;
    let run = project.against_head(SIMULATION)?;

    let (mut steady, mut narrow, mut wide, mut unknown) = (vec![], vec![], vec![], vec![]);
    for change in run.compared() {
        let spread = varied.row(&change.name).and_then(Row::spread);
        if spread == Some(0.0) {
            steady.push(change);
        }
        match spread {
            Some(spread) if spread < WIDE_SPREAD => narrow.push(change),
            Some(spread) => wide.push((change, spread)),
            None => unknown.push(change),
        }
    }
    print_found("steady rows", &steady);
    print_found("rows that spread by under 5%, the steady ones included", &narrow);
    if !unknown.is_empty() {
        print_found("rows whose variations this runner does not store", &unknown);
    }
    println!("rows that spread by more: {}", wide.len());
    for (change, spread) in wide {
        println!("  {change}; it spreads by {:.1}%", spread * 100.0);
    }
    print_explained(run.compared());
    println!("the run: {}", run.seconds);
    Ok(())
}

/// What a lap of the project's `extra_work` counts, from two benchmarks that run nothing else.
fn instructions_per_lap(project: &Project) -> Result<f64> {
    let arguments = [&["run", "--ignored", "^measure::laps/"], SIMULATION].concat();
    let (results, _): (Results, _) = project.stillwatch(&arguments)?;
    let count = |laps: u32| {
        let name = format!("measure::laps/{laps}");
        results.row(&name).map(Row::mean).with_context(|| format!("{name} was not counted"))
    };
    Ok((count(10_000)? - count(0)?) / 10_000.0)
}

/// Twice the work in the rows that use rayon.
pub(crate) fn rayon_counts(settings: &Settings) -> Result<()> {
    let mut sources = Sources::inventory()?;
    let project = Project::inventory(settings, &sources)?;
    sources.replace(SLOWDOWN, "PARALLEL_ROUNDS: u32 = 1;", "PARALLEL_ROUNDS: u32 = 2;")?;
    project.write(&sources)?;
    let run = project.against_head(SIMULATION)?;

    let (rayon, others): (Vec<_>, Vec<_>) =
        run.compared().partition(|change| change.name.starts_with("parallel_"));
    ensure!(!rayon.is_empty(), "VERDICTS_FILTER leaves no rayon row");
    print_found("rayon rows", &rayon);
    rayon.iter().filter(|change| change.regressed()).for_each(|change| println!("  {change}"));
    let alarms = Vec::from_iter(others.iter().filter(|change| change.flagged()));
    println!("other rows flagged: {} of {}", alarms.len(), others.len());
    alarms.iter().for_each(|change| println!("  FALSE ALARM {change}"));
    println!("the run: {}", run.seconds);
    Ok(())
}

/// 5% more work in every row: 21 rounds of its body in place of 20.
pub(crate) fn times(settings: &Settings) -> Result<()> {
    let with_rounds = |rounds: u32| {
        let mut sources = Sources::inventory()?;
        for name in ["ROUNDS", "PARALLEL_ROUNDS"] {
            let [old, new] = [1, rounds].map(|value| format!("const {name}: u32 = {value};"));
            sources.replace(SLOWDOWN, &old, &new)?;
        }
        anyhow::Ok(sources)
    };
    let project = Project::inventory(settings, &with_rounds(20)?)?;
    project.write(&with_rounds(21)?)?;
    let runs = [project.against_head(WALLTIME)?];

    let rows = Vec::from_iter(runs[0].compared());
    print_found("rows", &rows);
    let missed = Vec::from_iter(rows.iter().filter(|change| !change.regressed()));
    let admitted = missed.iter().filter(|change| change.could_miss.is_some()).count();
    println!("misses that say what they could have missed: {admitted} of {}", missed.len());
    println!("a benchmark: {}", Seconds::shared(&runs, rows.len()));
    Ok(())
}

/// Prints how many of `changes` regressed, and names the rest.
pub(crate) fn print_found(title: &str, changes: &[&Change]) {
    let missed = Vec::from_iter(changes.iter().filter(|change| !change.regressed()));
    let (found, all) = (changes.len() - missed.len(), changes.len());
    println!("{title}: found {found} of {all}{}", range(changes));
    missed.iter().for_each(|change| println!("  MISSED {change}"));
}

/// The least and the greatest of `changes`, as the end of a sentence.
pub(crate) fn range(changes: &[&Change]) -> String {
    let percents = || changes.iter().filter_map(|change| Some(change.change? * 100.0));
    match [f64::min, f64::max].map(|pick| percents().reduce(pick)) {
        [Some(low), Some(high)] => format!(", with changes from {low:+.1}% to {high:+.1}%"),
        _ => String::new(),
    }
}

/// Prints how many regressions are blamed first on the function that was given more to do.
fn print_explained<'a>(changes: impl Iterator<Item = &'a Change>) {
    let (right, wrong): (Vec<_>, Vec<_>) = changes
        .filter(|change| change.regressed())
        .partition(|change| change.first_cause().is_some_and(|line| line.contains("extra_work")));
    let found = right.len() + wrong.len();
    println!("explanations that start with the extra work: {} of {found}", right.len());
    for change in wrong {
        println!("  {}: {}", change.name, change.first_cause().unwrap_or("no explanation"));
    }
}
