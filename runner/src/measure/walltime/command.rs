//! Times a whole program, from its start to its end, with one run to a sample.

use std::time::Instant;

use anyhow::Result;
use stillwatch_results::protocol::{Listing, Measurement, Outcome};
use stillwatch_results::{Timing, metric, quantity, stats};

use super::Timer;
use crate::measure::{Lab, command};
use crate::process::{Ending, Program, Role};
use crate::profile::Profile;
use crate::profile::perf::{self, Recorder};
use crate::suite::{self, command::Command};

/// In seconds. Programs are slower and noisier than functions, so these are above the harness's.
const DEFAULT_MIN_TIME: f64 = 1.0;
const DEFAULT_MAX_TIME: f64 = 10.0;
const ENOUGH_SAMPLES: usize = 10;

pub(super) struct Commands<'a> {
    pub(super) lab: &'a Lab<'a>,
    pub(super) commands: &'a [Command],
}

impl Commands<'_> {
    fn once(
        &self,
        listing: &Listing,
        wrap: impl FnOnce(Program) -> Result<Program>,
    ) -> Result<Ending> {
        let (command, settings) = (&self.commands[listing.place], self.lab.settings);
        let program = suite::native(&command::prepared(command, settings)?, settings);
        command::run(command, &wrap(Program { role: Role::TimedWhole, ..program })?, settings)
            .map(|(ending, _)| ending)
    }
}

impl Timer for Commands<'_> {
    fn time(&mut self, listing: &Listing, timing: Timing) -> Result<(Vec<Outcome>, String)> {
        let min_time = timing.min_time.unwrap_or(DEFAULT_MIN_TIME);
        let max_time = timing.max_time.unwrap_or(DEFAULT_MAX_TIME.max(2.0 * min_time));
        let start = Instant::now();
        let (mut runs, mut warm_ups, mut warm_up_time, mut ran_out) = (Vec::new(), 0, 0.0, false);
        loop {
            let ending = self.once(listing, Ok)?;
            let spent = start.elapsed().as_secs_f64();
            let next_ends = spent + spent / (runs.len() + warm_ups + 1) as f64;
            ran_out |= timing.iterations.is_none() && next_ends > max_time;
            // Unless told otherwise, one run fills the page cache.
            let is_warm =
                timing.warm_up.map_or(warm_ups > 0 || timing.iterations.is_some(), |wanted| {
                    warm_up_time >= wanted
                });
            if !is_warm && !ran_out {
                (warm_ups, warm_up_time) = (warm_ups + 1, spent);
                continue;
            }
            runs.push(ending);
            let satisfied = runs.len() >= ENOUGH_SAMPLES && spent - warm_up_time >= min_time;
            if timing.iterations.map_or(ran_out || satisfied, |count| runs.len() as u64 >= count) {
                break;
            }
        }

        let mut measurement = Measurement::default();
        let nanos = |time: fn(&Ending) -> std::time::Duration| {
            runs.iter().map(|run| time(run).as_nanos() as f64).collect::<Vec<_>>()
        };
        let repetition = &mut measurement.repetition;
        (repetition.iterations, repetition.samples) = (runs.len() as u64, nanos(|run| run.wall));
        let medians =
            [(metric::TIME_NS, &repetition.samples), (metric::CPU_TIME_NS, &nanos(|run| run.cpu))];
        repetition.metrics = medians
            .into_iter()
            .filter_map(|(name, times)| Some((name, stats::median(times)?)))
            .collect();
        if ran_out && runs.len() < ENOUGH_SAMPLES {
            let budget = quantity::time(max_time * 1e9, None);
            measurement.notes.push(format!("only {} of its runs fitted the time budget of {budget}; raise `--max-time` for more", runs.len()));
        }
        if !self.lab.settings.counters.is_empty() {
            measurement.warnings.push(
                "`--counters` does not apply to commands; use `perf stat` for those".to_owned(),
            );
        }
        Ok((vec![Outcome::Measured(Box::new(measurement))], String::new()))
    }

    fn sample(&mut self, listing: &Listing, recorder: Recorder) -> Result<Profile> {
        let scratch = self.lab.store.scratch()?;
        let data = scratch.path().join("perf.data");
        self.once(listing, |program| super::recorded(program, recorder, &data))?;
        perf::read(&data, std::slice::from_ref(&(0..u64::MAX)), &listing.name, &self.lab.symbolizer)
    }
}
