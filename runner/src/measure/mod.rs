//! Measures the listed suites, in either mode. Whatever goes wrong with one benchmark costs its row only.

mod command;
mod google;
mod simulation;
mod walltime;

use anyhow::Result;
use stillwatch_results::protocol::Outcome;
use stillwatch_results::{
    Benchmark, Context, Mode, Results, Status, assemble, fit, metric, quantity,
};

use crate::process::death::Died;
use crate::process::interrupt::{self, Interrupted};
use crate::profile::Symbolizer;
use crate::project::Project;
use crate::settings::Settings;
use crate::store::Store;
use crate::suite::Loaded;
pub(crate) use simulation::find_valgrind;

/// With fewer pairs of processes, a rank test cannot reach a significance of 1% even if all agree.
pub(crate) const ENOUGH_PAIRS: usize = 8;

/// What every job of a run shares.
struct Lab<'a> {
    settings: &'a Settings,
    store: Store,
    symbolizer: Symbolizer,
}

impl<'a> Lab<'a> {
    fn new(project: &Project, settings: &'a Settings) -> Self {
        Self { settings, store: Store::of(project), symbolizer: Symbolizer::new([&project.root]) }
    }
}

/// Fails now if the mode's tools are missing, before any time is spent on building.
pub(crate) fn check_tools(settings: &Settings) -> Result<()> {
    match settings.mode {
        Mode::Simulation => find_valgrind().map(drop),
        Mode::Walltime if settings.flamegraph => crate::profile::perf::Recorder::probe().map(drop),
        _ => Ok(()),
    }
}

/// Measures every benchmark of `loaded`. After a signal, it gives the finished ones, marked as partial.
pub(crate) fn run(project: &Project, loaded: &Loaded, settings: &Settings) -> Result<Results> {
    loaded.suites.iter().try_for_each(|suite| suite.check_mode(settings.mode))?;
    let lab = Lab::new(project, settings);
    // The results will need a place there too.
    lab.store.scratch()?;
    let mut context = loaded.context.clone();
    let rows = match settings.mode {
        Mode::Simulation => simulation::run(&lab, &loaded.suites, &mut context)?,
        _ => walltime::run(&lab, &loaded.suites, &mut context)?,
    };
    Ok(results(context, rows))
}

/// Measures two builds, base and head, so that they compare as well as they can. In walltime, a
/// benchmark that both have is timed in alternation.
pub(crate) fn run_both(
    sides: [(&Project, &Loaded); 2],
    settings: &Settings,
) -> Result<[Results; 2]> {
    let [(base_project, base), (head_project, head)] = sides;
    if settings.mode == Mode::Simulation {
        return Ok([run(base_project, base, settings)?, run(head_project, head, settings)?]);
    }
    base.suites.iter().chain(&head.suites).try_for_each(|suite| suite.check_mode(settings.mode))?;
    let labs = [Lab::new(base_project, settings), Lab::new(head_project, settings)];
    let mut contexts = [base.context.clone(), head.context.clone()];
    let [base_rows, head_rows] =
        walltime::run_paired(&labs, [&base.suites, &head.suites], &mut contexts)?;
    let [base_context, head_context] = contexts;
    Ok([results(base_context, base_rows), results(head_context, head_rows)])
}

fn results(context: Context, rows: Vec<Benchmark>) -> Results {
    let mut results = Results::new(context);
    results.benchmarks = rows;
    results.context.partial = interrupt::check().is_err();
    // A shard has only some of a family's sizes, so its curves wait for `merge`.
    if results.context.shard.is_none() {
        fit::apply(&mut results);
    }
    results
}

/// Gives what an attempt gave, or makes its error the row's failure. Only a signal goes further.
fn settle<T>(row: &mut Benchmark, attempt: Result<T>) -> Result<Option<T>, Interrupted> {
    let error = match attempt {
        Ok(value) => return Ok(Some(value)),
        Err(error) => error,
    };
    // A signal for our whole group may have reached the benchmark first.
    interrupt::check()?;
    match error.downcast_ref::<Died>() {
        Some(died) => record(row, Outcome::Failed(died.cause.clone()), &died.output),
        None => row.fail(format!("{error:#}")),
    }
    Ok(None)
}

/// Adds an outcome to its row. What was printed is kept only for a failure.
fn record(row: &mut Benchmark, outcome: Outcome, output: &str) {
    assemble::record(row, outcome);
    if row.status == Status::Failed && row.output.is_none() {
        // Valgrind remarks on the host's caches even when it is told to simulate others.
        let is_remark = |line: &&str| {
            line.starts_with("--") && line.contains("-- warning: ") && line.contains(" cache")
        };
        let lines: Vec<&str> = output.lines().filter(|line| !is_remark(line)).collect();
        row.output = (!lines.is_empty()).then(|| lines.join("\n"));
    }
}

/// A finished row in a few words, for the progress lines.
fn headline(row: &Benchmark) -> String {
    let time = row.metrics.get(metric::TIME_NS).map(|time| quantity::time(time, None));
    let count = || {
        row.metrics
            .get(metric::INSTRUCTIONS)
            .map(|count| format!("{} instructions", quantity::number(count)))
    };
    format!(
        "{} {}: {}",
        row.suite,
        row.name,
        time.or_else(count).as_deref().unwrap_or(row.status.name())
    )
}
