//! Counts the timed regions of an executable built against the stock Google Benchmark library.
//!
//! Its loop starts and stops the clock through four functions, at which callgrind can cut its counts
//! with no help from the program. A warm-up of almost no time makes the library run the benchmark once
//! before it measures, and a minimum time of 0 makes the run after that a single iteration.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use stillwatch_results::protocol::{Listing, Measurement, Outcome};
use stillwatch_valgrind::command::{Cuts, Tool};
use stillwatch_valgrind::costs::Costs;
use stillwatch_valgrind::parse::{self, Part};
use tempfile::TempDir;

use super::launch::{Launcher, bind_now};
use super::row::ran;
use super::{Counted, Counter, Region};
use crate::measure::google;
use crate::object_file::{self, ObjectFile};
use crate::process::Program;

const START: &str = "_ZN9benchmark5State16StartKeepRunningEv";
const FINISH: &str = "_ZN9benchmark5State17FinishKeepRunningEv";
const RESUME: &str = "_ZN9benchmark5State12ResumeTimingEv";
const PAUSE: &str = "_ZN9benchmark5State11PauseTimingEv";

pub(super) struct Google<'a> {
    launcher: &'a Launcher<'a>,
    program: Program,
    has_symbols: bool,
    scratch: TempDir,
}

impl<'a> Google<'a> {
    pub(super) fn new(launcher: &'a Launcher, program: &Program, scratch: TempDir) -> Self {
        let program = launcher.surrounded(program, bind_now());
        let objects: Vec<_> = object_file::with_libraries(&program)
            .iter()
            .filter_map(|path| ObjectFile::open(path).ok())
            .collect();
        let has_symbols = [START, FINISH]
            .iter()
            .all(|symbol| objects.iter().any(|object| object.defines(symbol)));
        Self { launcher, program, has_symbols, scratch }
    }
}

impl Counter for Google<'_> {
    fn count(&mut self, listing: &Listing, variation: u64) -> Result<Counted> {
        ensure!(
            self.has_symbols,
            "the executable has no symbols for `benchmark::State::StartKeepRunning` and `FinishKeepRunning`, which \
             mark the timed region; keep its symbol table (no `strip` or `-s`; `strip --strip-debug` is fine) and \
             build the library without LTO, or link that dynamically, or use `--mode walltime`"
        );
        let (settings, directory, declared) =
            (self.launcher.lab.settings, self.scratch.path(), &listing.declared);
        let threads = u64::from(declared.threads.unwrap_or(1).max(1));
        // Its own warm-up runs a number of times that depends on the clock.
        let warms_itself = declared.timing.min_time.is_some() && declared.timing.warm_up.is_some();
        let warm_ups = u64::from(!settings.cold && !warms_itself);
        let warm_up_flag =
            format!("--benchmark_min_warmup_time={}", if warm_ups > 0 { "1e-12" } else { "0" });

        super::clear(directory);
        let program = google::selecting(self.program.clone(), &listing.name, directory);
        let program =
            program.with(["--benchmark_min_time=0", "--benchmark_repetitions=1", &warm_up_flag]);
        // Each thread pauses on its own, so each needs dumps of its own.
        let cuts = Cuts::Functions {
            before: &[PAUSE, FINISH],
            after: &[RESUME, START],
            per_thread: threads > 1,
        };
        let options =
            self.launcher.simulator(Tool::Callgrind).options(cuts, directory, "callgrind.%p");
        let (outcomes, output) = google::run(
            &self.launcher.wrap(program, options, variation),
            &listing.name,
            directory,
            settings,
        )?;

        let mut timed = None;
        for outcome in outcomes {
            match outcome {
                Outcome::Measured(measurement) => timed = timed.or(Some(measurement)),
                ended => return Ok(Counted { outcome: ended, output, region: None }),
            }
        }
        let Some(timed) = timed else { bail!("its report has no run") };
        // Only `KeepRunningBatch` does more than was asked; under `MinTime()` the report is of a later run.
        let asked = declared.timing.iterations.unwrap_or(1);
        let reported = (timed.repetition.iterations / threads).max(1);
        let iterations = if declared.timing.min_time.is_some() { asked } else { reported };

        let mut measurement = Measurement { label: timed.label, ..Measurement::default() };
        if warms_itself && !settings.cold {
            measurement.notes.push(
                "with both `MinTime()` and `MinWarmUpTime()`, its first run is counted, cold"
                    .to_owned(),
            );
        }
        let costs = timed_costs(directory, threads, warm_ups)?;
        let multithreaded =
            threads > 1 || ran(&costs, &["pthread_create"]) || is_cut_off_from_main(&costs);
        let region = Region {
            costs,
            tool: Tool::Callgrind,
            iterations,
            multithreaded,
            follows_children: false,
            raw: None,
        };
        Ok(Counted {
            outcome: Outcome::Measured(Box::new(measurement)),
            output,
            region: Some(region),
        })
    }
}

/// Whether any cost is on a thread that the C library started, which the benchmark's own is not.
fn is_cut_off_from_main(costs: &Costs) -> bool {
    costs.self_costs().any(|entry| {
        costs.names().callers(entry.site.context).any(|caller| caller == "start_thread")
    })
}

/// The timed regions of the run that follows `warm_ups` others, on all `threads`.
fn timed_costs(directory: &Path, threads: u64, warm_ups: u64) -> Result<Costs> {
    let files = std::fs::read_dir(directory)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<PathBuf>>>()?;
    let mut sum = Costs::default();
    for path in files.iter().filter(|path| path.metadata().is_ok_and(|file| file.len() > 0)) {
        let (mut running, mut finishes) = (HashMap::new(), 0);
        let is_timed = |part: &Part| {
            let symbol = part
                .trigger
                .as_deref()
                .and_then(|trigger| trigger.split_once('='))
                .map_or("", |(_, symbol)| symbol);
            let was_running =
                running.insert(part.thread, symbol == START || symbol == RESUME) == Some(true);
            let is_our_run = finishes / threads == warm_ups;
            finishes += u64::from(symbol == FINISH);
            is_our_run && was_running && (symbol == PAUSE || symbol == FINISH)
        };
        let parsed = parse::read_parts(path, is_timed)?;
        if parsed.parts > 0 {
            sum.add(&parsed.costs)?;
        }
    }
    ensure!(
        sum.total("Ir").is_some(),
        "callgrind saw no timed region; was the library built with LTO, which inlines its loop?"
    );
    ensure!(
        !ran(&sum, &["_ZN9benchmark14ThreadCPUUsage", "_ZN9benchmark15ProcessCPUUsage"]),
        "its `PauseTiming` was inlined, so paused code cannot be told from timed code; build the library without LTO"
    );
    Ok(sum)
}
