//! Counts benchmarks that have our harness: one Valgrind, and in it a fork for each benchmark.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use stillwatch_results::protocol::{
    Listing, Measurement, Method, Outcome, REGION_LABEL, Request, Settings, Target,
};
use stillwatch_valgrind::command::{Cuts, Tool};
use stillwatch_valgrind::costs::Costs;
use stillwatch_valgrind::debug_info::Unreadable;
use stillwatch_valgrind::parse;
use tempfile::TempDir;

use super::launch::{Launcher, bind_now};
use super::marks::Residue;
use super::room::{self, Room};
use super::{Counted, Counter, Region, Subject};
use crate::process::Program;
use crate::process::failure::ProcessFailure;
use crate::profile::used_other_threads;
use crate::suite::link::Relinked;
use crate::suite::session::Session;

pub(super) struct Harness<'a> {
    launcher: &'a Launcher<'a>,
    program: Program,
    job: (usize, usize),
    /// Declared before `scratch`, so that Valgrind is gone before its directory is.
    sessions: HashMap<(Tool, Room), Option<Session>>,
    /// A suite that cannot count an empty benchmark will not count the others, and is not tried again.
    residues: HashMap<Marks, Result<Residue, ProcessFailure>>,
    scratch: TempDir,
}

/// The ways in which a region is marked, each with a cost of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Marks {
    OneThread(Tool),
    /// Only callgrind can stop counting on one thread; cachegrind would count the barriers too.
    SeveralThreads,
}

impl Marks {
    fn tool(self) -> Tool {
        match self {
            Self::OneThread(tool) => tool,
            Self::SeveralThreads => Tool::Callgrind,
        }
    }
}

/// What one request left: the harness's word, and with a measurement, Valgrind's costs and file.
struct Run {
    outcome: Outcome,
    output: String,
    costs: Costs,
    raw: Option<PathBuf>,
    unreadable: Vec<Unreadable>,
}

impl<'a> Harness<'a> {
    pub(super) fn new(
        launcher: &'a Launcher,
        program: &Program,
        link: Option<&Relinked>,
        scratch: TempDir,
        job: (usize, usize),
    ) -> Self {
        let program = launcher.surrounded(program, bind_now());
        let program = link.into_iter().fold(program, |program, link| link.apply(program));
        Self { launcher, program, job, sessions: HashMap::new(), residues: HashMap::new(), scratch }
    }

    /// Without a listing, it runs the empty benchmark.
    fn run(&mut self, marks: Marks, listing: Option<&Listing>, variation: u64) -> Result<Run> {
        let room = listing.map_or(Room::Usual, Room::of);
        let mut run = |room| self.run_in(room, marks, listing.map(Listing::target), variation);
        let first = run(room);
        // The benchmark may outlive a fork of its own that ran out.
        let output = match &first {
            Ok(run) => Some(&run.output),
            Err(error) => error.downcast_ref::<ProcessFailure>().map(|died| &died.output),
        };
        match room == Room::Usual && output.is_some_and(|output| room::may_have_run_out(output)) {
            true => run(Room::Most),
            false => first,
        }
    }

    fn run_in(
        &mut self,
        room: Room,
        marks: Marks,
        target: Option<Target>,
        variation: u64,
    ) -> Result<Run> {
        let tool = marks.tool();
        let (settings, directory) = (self.launcher.lab.settings, self.scratch.path());
        super::clear(directory);
        let mut options = self.launcher.simulator(tool).options(Cuts::Requests, directory, "%p");
        options.push(room.option());
        let program = self.launcher.wrap(self.program.clone(), options, variation);
        let session = Session::reuse(
            self.sessions.entry((tool, room)).or_default(),
            &program,
            settings.start_up_timeout(),
        )?;

        let method = Some(if tool == Tool::Callgrind { Method::Dumps } else { Method::Snapshots });
        let timeout = if target.is_some() { settings.timeout } else { settings.start_up_timeout() };
        let empty_threads = (marks == Marks::SeveralThreads).then_some(2);
        let cold = settings.cold && target.is_some();
        let request = Request::Run {
            target,
            settings: Settings {
                method,
                job: Some(self.job),
                cold,
                variation,
                empty_threads,
                ..Settings::default()
            },
        };
        let (outcome, served) = session.run(&request, timeout)?;
        // Symbols and system calls are read from the file.
        program.check_unchanged()?;
        let raw = directory.join(served.id.to_string());
        let (costs, raw) = match (&outcome, tool) {
            (Outcome::Measured(measurement), Tool::Callgrind) => {
                (read_dumps(&raw, measurement)?, Some(raw))
            }
            (Outcome::Measured(measurement), Tool::Cachegrind) => {
                (read_snapshots(directory, measurement)?, None)
            }
            _ => (Costs::default(), None),
        };
        let unreadable =
            Unreadable::find_all(&format!("{}\n{}", session.start_up_output, served.output));
        Ok(Run { outcome, output: served.output, costs, raw, unreadable })
    }

    fn calibrate(&mut self, marks: Marks) -> Result<Residue, ProcessFailure> {
        let residue = self.run(marks, None, 0).and_then(|run| match run.outcome {
            Outcome::Measured(measurement) => Residue::of(run.costs, measurement.segments),
            other => bail!("an empty benchmark gave {other:?}"),
        });
        residue.map_err(|error| {
            error.downcast().unwrap_or_else(|error| ProcessFailure {
                cause: format!("{error:#}"),
                output: String::new(),
            })
        })
    }
}

impl Counter for Harness<'_> {
    fn count(&mut self, listing: &Listing, variation: u64) -> Result<Counted> {
        let is_threaded = listing.declared.threads.is_some_and(|threads| threads > 1);
        let marks = match is_threaded {
            true => Marks::SeveralThreads,
            false => Marks::OneThread(self.launcher.lab.settings.simulator.tool),
        };
        if !self.residues.contains_key(&marks) {
            let residue = self.calibrate(marks);
            self.residues.insert(marks, residue);
        }
        self.residues[&marks].as_ref().map_err(ProcessFailure::clone)?;

        let Run { outcome, output, mut costs, raw, unreadable } =
            self.run(marks, Some(listing), variation)?;
        let (Outcome::Measured(measurement), Ok(residue)) = (&outcome, &self.residues[&marks])
        else {
            return Ok(Counted { outcome, output, region: None });
        };
        residue.remove(&mut costs, measurement.segments)?;
        // An idle pool does not count as use, where the stacks can show that it was idle.
        let had_threads = measurement.other_threads || super::row::ran(&costs, &["pthread_create"]);
        let multithreaded =
            is_threaded || (had_threads && used_other_threads(&costs).unwrap_or(true));
        let region = Region {
            costs,
            tool: marks.tool(),
            iterations: 1,
            multithreaded,
            subject: Subject::Harness,
            raw,
            unreadable,
        };
        Ok(Counted { outcome, output, region: Some(region) })
    }
}

/// The sum of callgrind's dumps. The file is cut after the last, so that it holds nothing else.
fn read_dumps(path: &Path, measurement: &Measurement) -> Result<Costs> {
    let trigger = format!("Client Request: {}", REGION_LABEL.to_string_lossy());
    let parsed = parse::read_parts(path, |part| part.trigger.as_ref() == Some(&trigger))?;
    // Several threads share one dump.
    let expected = if measurement.repetition.iterations > 1 { 1 } else { measurement.segments };
    ensure!(
        parsed.parts as u64 == expected,
        "callgrind wrote {} of its {expected} regions; is the disk full?",
        parsed.parts
    );
    let costs = parsed.costs;
    ensure!(
        costs.total("Ir") > Some(0),
        "callgrind counted nothing; does the benchmark make client requests of its own?"
    );
    File::options().write(true).open(path)?.set_len(parsed.end)?;
    Ok(costs)
}

/// The sum of the differences between cachegrind's snapshots.
fn read_snapshots(directory: &Path, measurement: &Measurement) -> Result<Costs> {
    let mut sum = Costs::default();
    for (start, stop) in &measurement.snapshots {
        let mut region = parse::read(&directory.join(stop.to_string()))?;
        region
            .subtract(&parse::read(&directory.join(start.to_string()))?)
            .context("cachegrind's snapshots do not match")?;
        sum.add(&region)?;
    }
    Ok(sum)
}
