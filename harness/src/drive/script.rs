//! Suites that are programs: they come upon their benchmarks one by one, with set-up in between.
//!
//! Criterion's are like that. To list them, the program runs to its end with nothing measured. To
//! measure one, it runs up to that benchmark. Under the runner each such pass is a fork taken before
//! any set-up, so a thread pool that the set-up starts is alive in it.

use std::ffi::OsString;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use stillwatch_results::Benchmark;
use stillwatch_results::protocol::{Catalog, Event, Listing, Outcome, Request, Settings};

use super::flags::{Action, Flags};
use super::link::Link;
use super::standalone::{Standalone, Streams};
use super::suite::{self, Error};
use crate::declare::case::{self, Spec};
use crate::measure::{self, panics};
use crate::{Options, State, platform};

/// Turns the command line of the other harness into ours.
pub type Translate = fn(Vec<OsString>) -> Vec<OsString>;

enum Pass {
    Listing {
        link: Link,
        catalog: Catalog,
        place: usize,
    },
    Seeking {
        link: Link,
        name: String,
        place: usize,
        settings: Settings,
    },
    Alone {
        run: Box<Standalone>,
        rows: Vec<Benchmark>,
        listings: Vec<Listing>,
    },
    /// A benchmark is running, or the results are out.
    Busy,
}

static PASS: Mutex<Option<Pass>> = Mutex::new(None);

fn pass() -> MutexGuard<'static, Option<Pass>> {
    PASS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a program made of independent `groups`. To reach one benchmark, only its own group runs.
pub fn main(translate: Translate, groups: &[fn()]) {
    begin(translate);
    let sought = match &*pass() {
        Some(Pass::Seeking { place, settings, .. }) => Some((*place, settings.clone())),
        _ => None,
    };
    if let Some((place, settings)) = sought {
        measure::isolated(&settings, &mut || {
            let ended = panics::caught(|| groups.get(place).into_iter().for_each(|group| group()));
            finish(ended.err());
        });
        return finish(None);
    }
    for (index, group) in groups.iter().enumerate() {
        if let Some(Pass::Listing { place, .. }) = &mut *pass() {
            *place = index;
        }
        group();
    }
    finish(None);
}

/// Takes charge of this process, if that has not happened yet. The results follow when it exits.
pub fn begin(translate: Translate) {
    let mut pass = pass();
    if pass.is_some() {
        return;
    }
    *pass = Some(match Link::open() {
        Some(mut link) => match link.accept() {
            Request::List => Pass::Listing { link, catalog: Catalog::default(), place: 0 },
            Request::Aggregate { .. } => link.answer(&Event::Aggregated(Vec::new())),
            Request::Run { target: None, settings } => {
                link.run(&Spec::default(), &settings, &mut suite::run_empty)
            }
            Request::Run { target: Some(target), settings } => {
                Pass::Seeking { link, name: target.name, place: target.place, settings }
            }
        },
        None => {
            let flags = Flags::parse(translate(std::env::args_os().skip(1).collect()))
                .map_err(Error::usage);
            match flags.and_then(|flags| Standalone::begin(flags, Streams::Standard, &[])) {
                Ok(run) => {
                    Pass::Alone { run: Box::new(run), rows: Vec::new(), listings: Vec::new() }
                }
                Err(error) => leave(Err(error)),
            }
        }
    });
    let wants_help = matches!(&*pass, Some(Pass::Alone { run, .. }) if run.action == Action::Help);
    drop(pass);
    if wants_help {
        finish(None);
    }

    // A hand-written `main` need not tell us that it is done.
    extern "C" fn at_exit() {
        finish(None);
    }
    unsafe extern "C" {
        safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
    }
    atexit(at_exit);
}

/// Says that the program has come to the benchmark `family` + `suffix`, which runs here if it is wanted.
pub fn offer(family: &str, suffix: &str, options: Options, function: &mut dyn FnMut(&mut State)) {
    let size = suffix.split('/').find_map(|part| part.parse().ok());
    let Some(spec) = Spec::each(family, suffix, size, &Arc::new(options)).pop() else { return };
    let mut body = |launch: &measure::launch::Launch| launch.this_thread(function);
    // The lock is not held while the benchmark runs, since it may call `exit`.
    let mut current = pass().replace(Pass::Busy);
    match &mut current {
        Some(Pass::Listing { catalog, place, .. }) => {
            catalog.benchmarks.push(Listing { place: *place, ..spec.listing })
        }
        Some(Pass::Seeking { link, name, settings, .. }) if *name == spec.listing.name => {
            link.run(&spec, settings, &mut body)
        }
        Some(Pass::Alone { run, rows, listings }) => {
            let done = run.admit(&spec.listing, &mut io::stdout()).and_then(|wanted| {
                if !wanted {
                    return Ok(());
                }
                let mut row = run.row(&spec);
                (0..run.repetitions(&spec)).for_each(|_| run.repeat(&spec, &mut row, &mut body));
                run.complete(&spec, &mut row, &mut io::stdout()).map(|()| rows.push(row))
            });
            if let Err(error) = done {
                leave(Err(error.into()));
            }
            listings.push(spec.listing);
        }
        _ => {}
    }
    *pass() = current;
}

/// Ends the pass. Returns only where the process may go on to exit by itself.
fn finish(panic: Option<String>) {
    let ended = pass().replace(Pass::Busy);
    match ended {
        Some(Pass::Listing { link, mut catalog, .. }) => {
            catalog.errors = case::conflicts(catalog.benchmarks.iter());
            // The runner looks at the exit status too, since a panic also ends up here.
            link.tell(&Event::Listed(catalog));
        }
        Some(Pass::Seeking { link, .. }) => match panic {
            Some(panic) => {
                link.answer(&Event::Finished(Outcome::Failed(format!("its set-up {panic}"))))
            }
            None => link.missing(),
        },
        Some(Pass::Alone { run, rows, listings }) => {
            let is_help = run.action == Action::Help;
            let errors = case::conflicts(listings.iter());
            let results = run.finish(rows, &mut io::stdout());
            let results = results.and_then(|r| {
                if errors.is_empty() { Ok(r) } else { Err(Error::failure(errors.join("\n"))) }
            });
            if is_help || !results.as_ref().is_ok_and(|results| results.failures().next().is_none())
            {
                leave(results);
            }
        }
        Some(Pass::Busy) | None => {}
    }
}

/// Exits at once, which is allowed even while the process is already exiting.
fn leave(results: Result<stillwatch_results::Results, Error>) -> ! {
    let _ = io::Write::flush(&mut io::stdout());
    platform::exit_now(suite::exit_status(results).into())
}
