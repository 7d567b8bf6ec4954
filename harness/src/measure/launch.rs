//! Starts a benchmark's threads, and merges what they report into one outcome.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use stillwatch_results::Mode;
use stillwatch_results::protocol::{Measurement, Outcome, Settings};

use super::counter::Extent;
use super::mode::{Crew, Meter};
use super::pacer::Pacer;
use super::state::Report;
use crate::spec::Spec;
use crate::{Complexity, Counter, State, panics};

/// Lets a benchmark's body, after any shared set-up, run its function on the benchmark's threads.
pub struct Launch {
    crew: Arc<Crew>,
    threads: usize,
    reports: Mutex<Vec<Report>>,
}

impl Launch {
    /// Calls `function` on each thread, the calling one being the first.
    pub fn each_thread(&self, function: &(dyn Fn(&mut State) + Sync)) {
        self.count_other_threads();
        if self.threads == 1 {
            return self.run(0, &mut |state| function(state));
        }
        std::thread::scope(|scope| {
            for index in 1..self.threads {
                let thread = std::thread::Builder::new().stack_size(crate::platform::STACK_BYTES);
                if let Err(error) =
                    thread.spawn_scoped(scope, move || self.run(index, &mut |s| function(s)))
                {
                    return self.run(index, &mut |s| {
                        s.fail(format!("cannot start thread {index}: {error}"))
                    });
                }
            }
            self.run(0, &mut |state| function(state));
        });
    }

    /// Calls `function` on the calling thread, for a benchmark with no `threads` option.
    pub fn this_thread(&self, function: &mut dyn FnMut(&mut State)) {
        self.count_other_threads();
        self.run(0, function);
    }

    /// How many threads the benchmark is to run on.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Takes in the threads that set-up has started. A simulation counts every thread anyway.
    fn count_other_threads(&self) {
        #[cfg(not(feature = "simulation"))]
        self.crew.count_other_threads();
    }

    fn run(&self, index: usize, function: &mut dyn FnMut(&mut State)) {
        let mut state = State::new(Meter::new(self.crew.clone()), index, self.threads);
        let panic = panics::caught(|| function(&mut state)).err();
        let report = state.finish(panic);
        let mut reports = self.reports.lock().unwrap_or_else(PoisonError::into_inner);
        discard(std::mem::replace(&mut reports[index], report));
    }
}

/// Runs one repetition. With no settings it runs one iteration and measures nothing.
pub(crate) fn execute(
    spec: &Spec,
    settings: Option<&Settings>,
    pacer: Option<Pacer>,
    body: &mut dyn FnMut(&Launch),
) -> Outcome {
    let declared = &spec.listing.declared;
    let threads = declared.threads.unwrap_or(1) as usize;
    let crew = Arc::new(Crew::new(declared, settings, pacer));
    let reports = Mutex::new(std::iter::repeat_with(Report::default).take(threads).collect());
    let launch = Launch { crew, threads, reports };
    if let Err(panic) = panics::caught(|| body(&launch)) {
        return Outcome::Failed(panic);
    }
    let mut reports = launch.reports.into_inner().unwrap_or_else(PoisonError::into_inner);

    let endings = reports.iter_mut().filter_map(|report| report.ending.take());
    if let Some(ending) = endings.min_by_key(|ending| !matches!(ending, Outcome::Failed(_))) {
        return ending;
    }
    if settings.is_none() {
        return Outcome::Measured(Box::default());
    }
    let measured = launch.crew.measurement().and_then(|(mut measurement, seconds)| {
        let counts = |report: &Report| {
            !report.counters.is_empty() || report.bytes.or(report.items).is_some()
        };
        if reports.iter().any(counts) {
            add_counters(&mut measurement, &reports, seconds);
        }
        for report in reports.iter_mut().filter(|report| !report.notes.is_empty()) {
            measurement.notes.append(&mut report.notes);
        }
        measurement.label = reports.iter_mut().find_map(|report| report.label.take());
        measurement.size = reports.iter().find_map(|report| report.size);
        let size = measurement.size.or(declared.size);
        match (spec.options.complexity, size) {
            (Some(_), None) => return Err(NO_SIZE.to_owned()),
            (Some(Complexity::Custom(curve)), Some(size)) => {
                let value = panics::caught(|| curve(size as f64))?;
                measurement.curve_value = Some(value).filter(|value| value.is_finite());
            }
            _ => {}
        }
        Ok(measurement)
    });
    discard((reports, launch.crew));
    measured.map_or_else(Outcome::Failed, Outcome::Measured)
}

/// The benchmark by which the runner learns what the marks themselves cost.
pub(crate) fn run_empty(launch: &Launch) {
    launch.each_thread(&|state| state.iter(|| ()));
}

/// A simulation's process is about to end, and Valgrind would translate every destructor first.
fn discard<T>(value: T) {
    if super::MODE == Mode::Simulation {
        std::mem::forget(value);
    }
}

const NO_SIZE: &str =
    "`complexity` needs a size: give it an integer argument, or call `state.size(n)`";

fn add_counters(measurement: &mut Measurement, reports: &[Report], seconds: Option<f64>) {
    let extent = Extent {
        threads: reports.len() as f64,
        measured: measurement.repetition.iterations as f64,
        executed: reports.iter().map(|report| report.executed as f64).sum(),
        seconds,
    };
    let mut counters: BTreeMap<&str, Counter> = BTreeMap::new();
    for (name, counter) in reports.iter().flat_map(|report| &report.counters) {
        counters
            .entry(name)
            .and_modify(|sum| sum.value += counter.value)
            .or_insert_with(|| counter.clone());
    }
    let sum = |amount: fn(&Report) -> Option<u64>| {
        reports.iter().filter_map(amount).reduce(u64::saturating_add)
    };
    (measurement.bytes, measurement.items) =
        (sum(|report| report.bytes), sum(|report| report.items));
    for (name, unit, amount) in [
        ("bytes_per_second", "B", measurement.bytes),
        ("items_per_second", "items", measurement.items),
    ] {
        let Some(amount) = amount.filter(|_| seconds.is_some()) else { continue };
        let mut counter = Counter::default();
        counter.value = amount as f64;
        counter.iteration_invariant().per_thread().rate().unit(unit);
        if unit == "B" {
            counter.binary();
        }
        counters.insert(name, counter);
    }
    for (name, counter) in counters {
        match counter.finish(extent) {
            Ok(counter) => drop(measurement.repetition.counters.insert(name.to_owned(), counter)),
            Err(reason) => measurement.notes.push(format!("`{name}` is left out: {reason}")),
        }
    }
}
