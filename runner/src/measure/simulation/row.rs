//! From a counted region to a row: its metrics, its notes, its profile and its verification.

use std::fs;

use anyhow::Result;
use stillwatch_results::protocol::{Listing, Outcome};
use stillwatch_results::{
    self as results, Benchmark, Metrics, Status, Verification, assemble, metric, quantity,
};
use stillwatch_valgrind::command::Tool;
use stillwatch_valgrind::costs::Costs;
use stillwatch_valgrind::metrics;

use super::syscalls::Syscalls;
use super::{Counted, Counter, Region, Subject, debug_info};
use crate::measure::{Lab, record, settle};
use crate::process::interrupt::Interrupted;
use crate::profile::Profile;

/// Reading an input and returning a result takes a few instructions; real work takes more.
const NEAR_ZERO: f64 = 10.0;
/// What a system call costs the kernel, very roughly, in instructions.
const SYSCALL_WEIGHT: f64 = 1000.0;
const MANY_SYSCALLS: f64 = 10.0;
/// The extra runs of `--verify`.
const VARIATIONS: u64 = 4;
const VARYING_FUNCTIONS: usize = 5;

/// Makes the rows of one job.
pub(super) struct Finisher<'a> {
    lab: &'a Lab<'a>,
    syscalls: Syscalls,
}

impl<'a> Finisher<'a> {
    pub(super) fn new(lab: &'a Lab) -> Self {
        Self { lab, syscalls: Syscalls::default() }
    }

    pub(super) fn row(
        &mut self,
        counter: &mut dyn Counter,
        suite: &str,
        listing: &Listing,
    ) -> Result<Benchmark, Interrupted> {
        let mut row = assemble::row(suite, listing);
        let filled = self.fill(counter, listing, &mut row);
        settle(&mut row, filled)?;
        Ok(row)
    }

    fn fill(
        &mut self,
        counter: &mut dyn Counter,
        listing: &Listing,
        row: &mut Benchmark,
    ) -> Result<()> {
        let Counted { outcome, output, region } = counter.count(listing, 0)?;
        let amounts = match &outcome {
            Outcome::Measured(measurement) => {
                [("byte", measurement.bytes), ("item", measurement.items)]
            }
            _ => Default::default(),
        };
        record(row, outcome, &output);
        assemble::summarize(row);
        row.repetitions.clear();
        let Some(mut region) = region else { return Ok(()) };

        let (counts, profile) = self.digest(&mut region, &row.name)?;
        counts.iter().for_each(|(name, value)| row.metrics.set(name, value));
        let instructions = counts.get(metric::INSTRUCTIONS).unwrap_or(0.0);
        for (unit, amount) in amounts
            .into_iter()
            .filter_map(|(unit, amount)| Some((unit, amount.filter(|amount| *amount > 0)?)))
        {
            let counter =
                results::Counter::new(instructions / amount as f64, format!("instr/{unit}"));
            row.counters.insert(format!("instructions_per_{unit}"), counter);
        }
        row.multithreaded = region.multithreaded;
        row.notes.extend(notes(&region, &counts, self.lab.settings.simulator.tool));
        row.notes.extend(debug_info::notes(&region));
        row.profile = Some(self.lab.store.save_profile(&profile)?);
        self.keep_raw(&region, row)?;
        if self.lab.settings.verify {
            self.verify(counter, listing, row, (counts, profile))?;
        }
        Ok(())
    }

    /// The region's metrics per iteration, and its profile.
    fn digest(&mut self, region: &mut Region, name: &str) -> Result<(Metrics, Profile)> {
        if region.tool == Tool::Callgrind && !debug_info::hides_code(region) {
            self.syscalls.add_to(&mut region.costs)?;
        }
        let totals = metrics::available(region.costs.events(), region.costs.totals()).into_iter();
        let counts =
            totals.map(|(name, total)| (name, total as f64 / region.iterations as f64)).collect();
        Ok((counts, Profile::from_costs(&region.costs, name, &self.lab.symbolizer)))
    }

    /// Keeps Valgrind's own file, or else removes the one of an earlier run, which would mislead.
    fn keep_raw(&self, region: &Region, row: &Benchmark) -> Result<()> {
        let path = self.lab.store.raw_path(row);
        match &region.raw {
            Some(raw) => path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::rename(raw, &path))?,
            None => drop(fs::remove_file(&path)),
        }
        Ok(())
    }

    /// Counts again under other seeds and layouts, and records how far the metrics move.
    fn verify(
        &mut self,
        counter: &mut dyn Counter,
        listing: &Listing,
        row: &mut Benchmark,
        first: (Metrics, Profile),
    ) -> Result<()> {
        let mut runs = vec![first];
        for variation in 1..=VARIATIONS {
            let Counted { outcome, output, region } = counter.count(listing, variation)?;
            match region {
                Some(mut region) => runs.push(self.digest(&mut region, &row.name)?),
                None => record(row, outcome, &output),
            }
            if row.status != Status::Ok {
                row.message =
                    row.message.take().map(|message| format!("with another seed: {message}"));
                return Ok(());
            }
        }
        let extreme = |pick: fn(f64, f64) -> f64| {
            let of = |name| runs.iter().filter_map(|(counts, _)| counts.get(name)).reduce(pick);
            runs[0].0.iter().filter_map(|(name, _)| Some((name, of(name)?))).collect::<Metrics>()
        };
        let mut verification = Verification::default();
        (verification.runs, verification.min, verification.max) =
            (runs.len() as u32, extreme(f64::min), extreme(f64::max));

        let instructions = |counts: &Metrics| counts.get(metric::INSTRUCTIONS).unwrap_or(0.0);
        runs.sort_by(|a, b| instructions(&a.0).total_cmp(&instructions(&b.0)));
        let (least, most) = (&runs[0], &runs[runs.len() - 1]);
        if instructions(&least.0) < instructions(&most.0) {
            let changes = most.1.view(None)?.explain(&least.1.view(None)?)?.functions;
            verification.functions =
                changes.into_iter().take(VARYING_FUNCTIONS).map(|change| change.function).collect();
            let [low, high] = [least, most].map(|run| quantity::number(instructions(&run.0)));
            row.note(format!(
                "under other seeds and layouts it counts from {low} to {high}, varying in {}",
                verification.functions.join(", ")
            ));
        }
        row.verification = Some(verification);
        Ok(())
    }
}

/// Whether any function ran whose symbol starts with one of `prefixes`.
pub(super) fn ran(costs: &Costs, prefixes: &[&str]) -> bool {
    let names = costs.names();
    let is_one: Vec<bool> = names
        .contexts()
        .map(|context| prefixes.iter().any(|prefix| names.leaf(context).starts_with(prefix)))
        .collect();
    is_one.contains(&true) && costs.self_costs().any(|entry| is_one[entry.site.context.index()])
}

fn notes(region: &Region, counts: &Metrics, wanted: Tool) -> Vec<String> {
    let instructions = counts.get(metric::INSTRUCTIONS).unwrap_or(0.0);
    let syscalls = counts.get(metric::SYSCALLS).unwrap_or(0.0);
    let notes = [
        (
            instructions < NEAR_ZERO && region.subject == Subject::Google,
            "its count is near 0, so its work may have been optimised away; pass inputs and results through `benchmark::DoNotOptimize`",
        ),
        (
            instructions < NEAR_ZERO && region.subject == Subject::Harness,
            "its count is near 0, so its work may have been optimised away; pass inputs through `black_box` and return the result",
        ),
        (
            region.multithreaded,
            "it ran on several threads, so its count may vary with their scheduling",
        ),
        (
            syscalls >= MANY_SYSCALLS && syscalls * SYSCALL_WEIGHT * 10.0 >= instructions,
            "it makes many system calls, whose time in the kernel is not counted; check it with `--mode walltime`",
        ),
        (
            region.subject != Subject::Command
                && ran(
                    &region.costs,
                    &["_Fork", "__spawni", "posix_spawn", "__libc_fork", "vfork"],
                ),
            "it starts a process, whose work is not counted; `stillwatch exec` counts whole programs",
        ),
        (region.tool != wanted, "callgrind counted it, since cachegrind cannot cut out its region"),
        (
            region.iterations > 1,
            "its metrics are the mean of a fixed number of iterations, and its profile is their sum",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
}
