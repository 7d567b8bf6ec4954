//! Walltime mode: one benchmark at a time, each repetition in a process of its own.

mod command;
mod google;
mod harness;
mod paired;

use std::path::Path;

use anyhow::Result;
pub(super) use paired::run as run_paired;
use stillwatch_results::protocol::{Listing, Outcome};
use stillwatch_results::random::Random;
use stillwatch_results::{
    Aggregate, Benchmark, Context, Repetition, Status, Timing, assemble, select,
};

use super::{Lab, headline, record, settle};
use crate::process::interrupt::{self, Interrupted};
use crate::process::{self, Program};
use crate::profile::Profile;
use crate::profile::perf::Recorder;
use crate::suite::{Source, Suite};
use crate::terminal::Progress;

/// Times the benchmarks of one suite.
trait Timer {
    /// Runs a benchmark in a new process. Gives its repetitions, which is one unless the program
    /// repeats it by itself, and what it printed.
    fn time(&mut self, listing: &Listing, timing: Timing) -> Result<(Vec<Outcome>, String)>;

    /// Runs it under the profiler.
    fn sample(&mut self, listing: &Listing, recorder: Recorder) -> Result<Profile>;

    /// The benchmark's own statistics.
    fn aggregates(
        &mut self,
        _listing: &Listing,
        _repetitions: &[Repetition],
    ) -> Result<Vec<Aggregate>> {
        Ok(Vec::new())
    }
}

fn timer<'a>(lab: &'a Lab, suite: &'a Suite) -> Box<dyn Timer + 'a> {
    match &suite.source {
        Source::Harness(program) => Box::new(harness::Harness::new(lab, program)),
        Source::Google(program) => Box::new(google::Google { lab, program }),
        Source::Commands(commands) => Box::new(command::Commands { lab, commands }),
    }
}

pub(super) fn run(lab: &Lab, suites: &[Suite], context: &mut Context) -> Result<Vec<Benchmark>> {
    let mut stage = Stage::new(lab, suites.iter().map(|suite| suite.benchmarks.len()).sum())?;
    let mut rows = Vec::new();
    for suite in suites {
        rows.extend(stage.time(lab, suite, &suite.benchmarks, context));
    }
    Ok(rows)
}

/// What lasts from one suite to the next.
struct Stage {
    progress: Progress,
    recorder: Option<Recorder>,
}

impl Stage {
    fn new(lab: &Lab, benchmarks: usize) -> Result<Self> {
        let recorder = lab.settings.flamegraph.then(Recorder::probe).transpose()?;
        Ok(Self { progress: Progress::new(benchmarks), recorder })
    }

    /// The rows of `listings`, or after a signal those that were finished.
    fn time(
        &mut self,
        lab: &Lab,
        suite: &Suite,
        listings: &[Listing],
        context: &mut Context,
    ) -> Vec<Benchmark> {
        let mut timer = timer(lab, suite);
        let repetitions = |listing: &Listing| match suite.source {
            // Its own `Repetitions()` is stronger than any flag, and happens inside one process.
            Source::Google(_) if listing.declared.timing.repetitions.is_some() => 1,
            _ => lab.settings.timing(listing).repetitions.unwrap_or(1),
        };
        let mut rows: Vec<_> = listings
            .iter()
            .map(|listing| (assemble::row(&suite.name, listing), repetitions(listing)))
            .collect();
        let order = select::schedule(
            listings.iter().map(repetitions),
            lab.settings.interleave.then(Random::from_clock),
        );
        let _interrupted = order.into_iter().try_for_each(|turn| -> Result<(), Interrupted> {
            let (listing, (row, left)) = (&listings[turn], &mut rows[turn]);
            self.progress.start(&row.name);
            repeat(&mut *timer, listing, lab.settings.timing(listing), row, context)?;
            if *left == 1 {
                assemble::summarize(row);
                self.complete(lab, &mut *timer, listing, row)?;
            }
            *left -= 1;
            Ok(())
        });
        rows.into_iter().filter(|(_, left)| *left == 0).map(|(row, _)| row).collect()
    }

    /// Adds what follows a benchmark's last repetition: its own statistics, and its profile.
    fn complete(
        &self,
        lab: &Lab,
        timer: &mut dyn Timer,
        listing: &Listing,
        row: &mut Benchmark,
    ) -> Result<(), Interrupted> {
        if listing.statistics && row.repetitions.len() > 1 {
            let aggregates = timer.aggregates(listing, &row.repetitions);
            let aggregates = settle(row, aggregates)?;
            row.aggregates.extend(aggregates.unwrap_or_default());
        }
        if let Some(recorder) = self.recorder.filter(|_| row.status == Status::Ok) {
            match timer
                .sample(listing, recorder)
                .and_then(|profile| lab.store.save_profile(&profile))
            {
                Ok(name) => row.profile = Some(name),
                Err(error) => interrupt::check()
                    .map(|()| row.note(format!("it has no flamegraph: {error:#}")))?,
            }
        }
        self.progress.finish(&headline(row));
        Ok(())
    }
}

/// Runs one more repetition into `row`, unless an earlier one ended it.
fn repeat(
    timer: &mut dyn Timer,
    listing: &Listing,
    timing: Timing,
    row: &mut Benchmark,
    context: &mut Context,
) -> Result<(), Interrupted> {
    if row.status == Status::Ok {
        let (outcomes, output) = settle(row, timer.time(listing, timing))?.unwrap_or_default();
        outcomes.into_iter().for_each(|outcome| take(row, outcome, &output, context));
    }
    Ok(())
}

/// Gives an outcome to its row, and its warnings to the run.
fn take(row: &mut Benchmark, outcome: Outcome, output: &str, context: &mut Context) {
    if let Outcome::Measured(measurement) = &outcome {
        measurement.warnings.iter().for_each(|warning| context.warn(warning));
    }
    record(row, outcome, output);
}

/// `program` under `perf record`, which writes to `data`.
fn recorded(program: Program, recorder: Recorder, data: &Path) -> Result<Program> {
    let mut words = recorder.command_prefix(data).into_iter();
    let perf = words.next().and_then(|perf| process::locate(perf, &program.directory));
    Ok(program.under(anyhow::Context::context(perf, "perf is no longer on the PATH")?, words))
}
