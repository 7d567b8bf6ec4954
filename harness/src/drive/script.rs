//! Suites that are programs: they come upon their benchmarks one by one, with set-up in between.
//!
//! Criterion's are like that. To list them, the program runs to its end with nothing measured. To
//! measure one, it runs again and passes over the others. Under the runner each such pass is a new process,
//! or a fork taken before any set-up, so a thread pool that the set-up starts is alive in it.

use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use stillwatch_results::protocol::{Catalog, Event, Outcome, Request, Settings};
use stillwatch_results::{Benchmark, Results};

use super::command_line;
use super::error::{Error, exit_status};
use super::flags::Action;
use super::link::Link;
use super::roll::{Roll, Sought};
use super::standalone::{Standalone, Streams};
use crate::declare::case;
use crate::measure::launch::{self, Launch};
use crate::spec::Spec;
use crate::{Options, measure, panics, platform};

/// How long the program may go on after its one benchmark. That lets it remove its temporary files,
/// without every benchmark paying in full for the set-up of those that follow it.
const CLEAN_UP_TIME: Duration = Duration::from_secs(1);

enum Pass {
    Listing {
        link: Link,
        catalog: Catalog,
        roll: Roll,
    },
    Seeking {
        link: Link,
        sought: Sought,
        settings: Settings,
    },
    /// The runner has its list.
    Listed,
    /// The runner has its measurement.
    CleaningUp,
    Alone {
        run: Box<Standalone>,
        rows: Vec<Benchmark>,
        errors: Vec<String>,
        roll: Roll,
    },
    /// A benchmark is running.
    Busy,
}

static PASS: Mutex<Option<Pass>> = Mutex::new(None);

fn pass() -> MutexGuard<'static, Option<Pass>> {
    PASS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a program made of independent `groups`. To reach one benchmark, only its own group runs, after
/// any that have no benchmarks and so can only be set-up.
///
/// `arguments` gives the command line in our own flags.
pub fn main<G: Sync>(
    arguments: impl FnOnce() -> Vec<OsString>,
    groups: &[G],
    run: impl Fn(&G) + Sync,
) {
    let run = |group: &G| {
        if let Err(panic) = panics::caught(|| run(group)) {
            fault(format!("set-up outside a benchmark {panic}"));
        }
    };
    serve(true);
    configure(arguments);
    let sought = match &*pass() {
        Some(Pass::Seeking { sought, settings, .. }) => Some((sought.groups(), settings.clone())),
        _ => None,
    };
    if let Some((wanted, settings)) = sought {
        let mut work = || {
            wanted.clone().filter_map(|group| groups.get(group)).for_each(run);
            finish();
        };
        // A program that has started threads may have entered their runtime on this one.
        if platform::thread_count().is_none_or(|threads| threads == 1) {
            measure::isolated(&settings, &mut work);
            platform::exit_now(1);
        }
        return work();
    }
    for (index, group) in groups.iter().enumerate() {
        if let Some(Pass::Listing { roll, .. }) = &mut *pass() {
            roll.enter(index);
        }
        run(group);
    }
    finish();
}

/// Serves the runner, if it started this process, from somewhere in a hand-written `main`.
///
/// Each pass then needs a process of its own. Forks would share what `main` has made so far: one
/// would read an open file to its end, or remove a temporary directory, for all the others.
pub fn begin() {
    serve(false);
}

fn serve(may_fork: bool) {
    let mut pass = pass();
    let Some(mut link) = pass.is_none().then(Link::open).flatten() else { return };
    *pass = Some(match link.accept(may_fork) {
        Request::List => Pass::Listing { link, catalog: Catalog::default(), roll: Roll::default() },
        Request::Aggregate { .. } => link.answer(&Event::Aggregated(Vec::new())),
        Request::Run { target: None, settings } => {
            let mut empty = Spec::default();
            empty.listing.declared.threads = settings.empty_threads;
            link.run(&empty, &settings, &mut launch::run_empty)
        }
        Request::Run { target: Some(target), settings } => {
            measure::start_over(&settings);
            Pass::Seeking { link, sought: Sought::of(target), settings }
        }
    });
    finish_at_exit();
}

/// [`begin`], or else starts a run by `arguments`, unless one is under way. Its results follow when
/// the process exits.
pub fn configure(arguments: impl FnOnce() -> Vec<OsString>) {
    begin();
    if pass().is_some() {
        return;
    }
    let flags = command_line::parse(arguments()).unwrap_or_else(|message| refuse(message));
    let run = Standalone::begin(flags, Streams::Standard, &[]).unwrap_or_else(|e| leave(Err(e)));
    if run.action == Action::Help {
        leave(run.finish(Vec::new(), &mut io::stdout()));
    }
    let (run, roll) = (Box::new(run), Roll::default());
    *pass() = Some(Pass::Alone { run, rows: Vec::new(), errors: Vec::new(), roll });
    finish_at_exit();
}

/// Ends the process for a wrong command line.
pub fn refuse(message: String) -> ! {
    leave(Err(Error::usage(message)))
}

/// Says that the program has come to the benchmark `family` + `suffix`, which runs here if it is wanted.
pub fn offer(family: &str, suffix: &str, options: Options, body: &mut dyn FnMut(&Launch)) {
    if let Err(cause) = options.check() {
        return fault(case::fault(&format!("{family}{suffix}"), &cause));
    }
    let size = suffix.rsplit(['/', ':']).find_map(|part| part.parse().ok());
    for spec in Spec::each(family, suffix, size, &Arc::new(options)) {
        // The lock is not held while the benchmark runs, since it may call `exit`.
        let taken = pass().replace(Pass::Busy);
        match taken {
            Some(Pass::Busy) => leave(Err(Error::failure(case::fault(
                &spec.listing.name,
                "it was reached while another benchmark ran; declare them one after another",
            )))),
            taken => {
                let next = taken.map(|current| current.meet(spec, body));
                *pass() = next;
            }
        }
    }
}

impl Pass {
    fn meet(mut self, mut spec: Spec, body: &mut dyn FnMut(&Launch)) -> Self {
        match &mut self {
            Self::Listing { catalog, roll, .. } => {
                roll.call(&mut spec.listing);
                catalog.benchmarks.push(spec.listing);
            }
            Self::Seeking { link, sought, settings } => {
                if sought.is(&spec.listing.name) {
                    let outcome = link.measure(&spec, settings, &mut |launch| {
                        measure::level_heap(settings.variation);
                        body(launch);
                    });
                    link.tell(&Event::Finished(outcome));
                    limit_clean_up();
                    return Self::CleaningUp;
                }
            }
            Self::Alone { run, rows, roll, .. } => {
                roll.call(&mut spec.listing);
                match run_alone(run, &spec, body) {
                    Ok(row) => rows.extend(row),
                    Err(error) => leave(Err(Error::output(error))),
                }
            }
            Self::Listed | Self::CleaningUp | Self::Busy => {}
        }
        self
    }
}

fn run_alone(
    run: &mut Standalone,
    spec: &Spec,
    body: &mut dyn FnMut(&Launch),
) -> io::Result<Option<Benchmark>> {
    if !run.admit(&spec.listing, &mut io::stdout())? {
        return Ok(None);
    }
    let mut row = run.row(spec);
    (0..run.repetitions(spec)).for_each(|_| run.repeat(spec, &mut row, body));
    run.complete(spec, &mut row, &mut io::stdout())?;
    Ok(Some(row))
}

fn limit_clean_up() {
    let timer = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(CLEAN_UP_TIME);
        platform::exit_now(0)
    });
    if timer.is_err() {
        platform::exit_now(0);
    }
}

/// Records what went wrong outside any benchmark. The run goes on, and fails at its end.
fn fault(message: String) {
    match &mut *pass() {
        Some(
            Pass::Listing { catalog: Catalog { errors, .. }, .. } | Pass::Alone { errors, .. },
        ) => errors.push(message),
        Some(Pass::Seeking { link, .. }) => link.answer(&Event::Finished(Outcome::Failed(message))),
        Some(Pass::Listed | Pass::CleaningUp | Pass::Busy) | None => {}
    }
}

/// A hand-written `main` need not tell us that it is done.
fn finish_at_exit() {
    /// A copy that the program forks inherits the handler, and has nothing to finish.
    static OWNER: OnceLock<u32> = OnceLock::new();
    extern "C" fn at_exit() {
        if OWNER.get() == Some(&std::process::id()) {
            finish();
        }
    }
    unsafe extern "C" {
        safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
    }
    if OWNER.set(std::process::id()).is_ok() {
        atexit(at_exit);
    }
}

/// Ends the pass. Returns only where the process may go on to exit by itself.
fn finish() {
    let ended = pass().take();
    match ended {
        Some(Pass::Listing { link, catalog, .. }) => {
            // The runner looks at the exit status too, since a `main` that fails also ends up here.
            link.tell(&Event::Listed(catalog));
            *pass() = Some(Pass::Listed);
        }
        Some(Pass::Seeking { link, .. }) => link.missing(),
        Some(Pass::Alone { run, rows, errors, .. }) => match run.finish(rows, &mut io::stdout()) {
            _ if !errors.is_empty() => leave(Err(Error::failure(errors.join("\n")))),
            Ok(results) if results.failures().next().is_none() => {}
            results => leave(results),
        },
        Some(Pass::CleaningUp) => platform::exit_now(0),
        Some(Pass::Listed | Pass::Busy) | None => *pass() = ended,
    }
}

/// Exits at once, which is allowed even while the process is already exiting.
fn leave(results: Result<Results, Error>) -> ! {
    let _ = io::stdout().flush();
    platform::exit_now(exit_status(results).into())
}
