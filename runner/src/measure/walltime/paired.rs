//! Times two builds of a benchmark in alternation, so that the machine's moods reach both alike.
//!
//! Every process has a bias of its own, from where its code and data happened to land. Batches of
//! one pair of processes therefore make one observation between them, and the test is over many pairs.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::Result;
use stillwatch_results::protocol::{Listing, Outcome};
use stillwatch_results::random::Random;
use stillwatch_results::{Benchmark, Context, Repetition, Status, Timing, assemble, metric, stats};

use super::harness::{Harness, Paced};
use super::{Stage, repeat, take, timer};
use crate::measure::{ENOUGH_PAIRS, Lab, settle};
use crate::process::interrupt::{self, Interrupted};
use crate::suite::{Source, Suite};

/// The seconds after which no new pair starts, unless there are too few.
const DEFAULT_MIN_TIME: f64 = 1.7;
const DEFAULT_MAX_TIME: f64 = 60.0;
/// Shorter than most of the machine's slow spells, and far longer than reading the clock.
const BATCH_SECONDS: f64 = 0.001;
/// The blocks of four batches that a pair runs, unless they take longer than the time below.
const BLOCKS: usize = 4;
const BLOCKS_SECONDS: f64 = 0.04;
/// The least time for one run of a program that cannot be paced.
const WHOLE_RUN_SECONDS: f64 = 0.02;

/// The rows of base and of head. A benchmark that only one side has is timed alone.
pub(in crate::measure) fn run(
    labs: &[Lab; 2],
    suites: [&[Suite]; 2],
    contexts: &mut [Context; 2],
) -> Result<[Vec<Benchmark>; 2]> {
    let mut random = Random::from_clock();
    let pairing = format!("{:016x}", random.draw());
    contexts.iter_mut().for_each(|context| context.pairing = Some(pairing.clone()));
    let [base, head] = suites.map(|suites| {
        let each = suites
            .iter()
            .flat_map(|suite| suite.benchmarks.iter().map(move |listing| (suite, listing)));
        each.collect::<Vec<_>>()
    });
    let mut partners: HashMap<_, _> = base
        .iter()
        .enumerate()
        .map(|(at, (suite, listing))| ((&suite.name, &listing.name), at))
        .collect();
    let partners_of_head: Vec<_> = head
        .iter()
        .map(|(suite, listing)| partners.remove(&(&suite.name, &listing.name)))
        .collect();

    let mut stage = Stage::new(&labs[1], base.len() + head.len())?;
    let (mut base_rows, mut head_rows) = (vec![None; base.len()], Vec::new());
    for (&(suite, listing), partner) in head.iter().zip(partners_of_head) {
        let Some(at) = partner else {
            head_rows.extend(stage.time(
                &labs[1],
                suite,
                std::slice::from_ref(listing),
                &mut contexts[1],
            ));
            continue;
        };
        stage.progress.start(&listing.name);
        let [base_context, head_context] = &mut *contexts;
        let mut sides = [
            Side::new(&labs[0], base[at], base_context),
            Side::new(&labs[1], (suite, listing), head_context),
        ];
        if alternate(&mut sides, &mut random)
            .and_then(|()| sides.iter_mut().try_for_each(|side| side.complete(&stage)))
            .is_err()
        {
            break;
        }
        let [base_side, head_side] = sides;
        base_rows[at] = Some(base_side.row);
        head_rows.push(head_side.row);
    }
    for at in std::collections::BTreeSet::from_iter(partners.into_values()) {
        base_rows[at] = stage
            .time(&labs[0], base[at].0, std::slice::from_ref(base[at].1), &mut contexts[0])
            .pop();
    }
    Ok([base_rows.into_iter().flatten().collect(), head_rows])
}

/// One build of a benchmark.
struct Side<'a> {
    lab: &'a Lab<'a>,
    suite: &'a Suite,
    listing: &'a Listing,
    context: &'a mut Context,
    row: Benchmark,
}

/// Runs pairs until there are enough, and gives each row its ratios.
fn alternate(sides: &mut [Side; 2], random: &mut Random) -> Result<(), Interrupted> {
    let timing = sides[1].lab.settings.timing(&Listing::default());
    let (start, mut ratios) = (Instant::now(), Vec::new());
    for pairs in 1.. {
        let order = if random.draw() & 1 == 0 { [0, 1] } else { [1, 0] };
        ratios.extend(match sides.iter().all(|side| side.harness().is_some()) {
            true => paced_pair(sides, order, pairs, random)?,
            false => whole_pair(sides, order)?,
        });
        let spent = start.elapsed().as_secs_f64();
        let satisfied =
            pairs >= ENOUGH_PAIRS && spent >= timing.min_time.unwrap_or(DEFAULT_MIN_TIME);
        let exhausted = spent
            >= timing.max_time.unwrap_or(DEFAULT_MAX_TIME.max(timing.min_time.unwrap_or(0.0)));
        let done = timing
            .repetitions
            .map_or(satisfied || exhausted, |wanted| pairs >= ENOUGH_PAIRS.max(wanted as usize));
        if done || sides.iter().any(|side| side.row.status != Status::Ok) {
            break;
        }
    }
    if sides.iter().all(|side| side.row.status == Status::Ok) {
        if ratios.len() < ENOUGH_PAIRS {
            sides[1].row.note(format!(
                "only {} pairs were timed, so it is judged as separate runs are; raise `--max-time`",
                ratios.len()
            ));
        }
        sides[0].row.paired_ratios = ratios.iter().map(|ratio: &f64| ratio.recip()).collect();
        sides[1].row.paired_ratios = ratios;
    }
    Ok(())
}

/// Head's time over base's, from neighbouring batches of two processes that take turns.
fn paced_pair(
    sides: &mut [Side; 2],
    order: [usize; 2],
    cpu: usize,
    random: &mut Random,
) -> Result<Option<f64>, Interrupted> {
    let mut running: [Option<Paced>; 2] = [None, None];
    for at in order {
        let started = sides[at]
            .harness()
            .map(|harness| harness.paced(sides[at].listing, BATCH_SECONDS, cpu, random.draw()));
        running[at] = settle(&mut sides[at].row, started.transpose())?.flatten();
    }
    let (start, mut ratios) = (Instant::now(), Vec::new());
    for _ in (0..BLOCKS)
        .take_while(|block| *block == 0 || start.elapsed().as_secs_f64() < BLOCKS_SECONDS)
    {
        // ABBA or BAAB: a steady drift then favours neither side.
        let first = (random.draw() & 1) as usize;
        for turns in [[first, 1 - first], [1 - first, first]] {
            let mut times = [None, None];
            for at in turns {
                let batch = running[at].as_mut().map(Paced::batch).transpose();
                match settle(&mut sides[at].row, batch)? {
                    Some(time) => times[at] = time.flatten(),
                    None => running[at] = None,
                }
            }
            ratios.extend(ratio(times));
        }
    }
    for (side, paced) in sides.iter_mut().zip(running) {
        if let Some((outcome, output)) =
            settle(&mut side.row, paced.map(Paced::finish).transpose())?.flatten()
        {
            side.take(outcome, &output);
        }
    }
    let logarithms: Vec<f64> = ratios.into_iter().map(f64::ln).collect();
    Ok(stats::median(&logarithms).map(f64::exp))
}

/// The same from one short run of each, for programs that cannot take turns.
fn whole_pair(sides: &mut [Side; 2], order: [usize; 2]) -> Result<Option<f64>, Interrupted> {
    let mut times = [None, None];
    for at in order {
        let Side { lab, suite, listing, context, row } = &mut sides[at];
        let mut timing = Timing::default();
        match suite.source {
            Source::Commands(_) => timing.iterations = Some(1),
            _ if listing.declared.timing.iterations.is_some() => timing = listing.declared.timing,
            _ => timing.min_time = Some(WHOLE_RUN_SECONDS),
        }
        let before = row.repetitions.len();
        repeat(&mut *timer(lab, suite), listing, timing, row, context)?;
        times[at] = stats::median(&time_of_each(row.repetitions.get(before..).unwrap_or_default()));
    }
    interrupt::check().map(|()| ratio(times))
}

fn ratio([base, head]: [Option<f64>; 2]) -> Option<f64> {
    Some(head? / base?).filter(|ratio| ratio.is_normal())
}

fn time_of_each(repetitions: &[Repetition]) -> Vec<f64> {
    repetitions.iter().filter_map(|repetition| repetition.metrics.get(metric::TIME_NS)).collect()
}

impl<'a> Side<'a> {
    fn new(
        lab: &'a Lab,
        (suite, listing): (&'a Suite, &'a Listing),
        context: &'a mut Context,
    ) -> Self {
        Self { lab, suite, listing, context, row: assemble::row(&suite.name, listing) }
    }

    /// What can pace this benchmark. One with a fixed number of iterations must run exactly those.
    fn harness(&self) -> Option<Harness<'a>> {
        match &self.suite.source {
            Source::Harness(program) if self.listing.declared.timing.iterations.is_none() => {
                Some(Harness::new(self.lab, program))
            }
            _ => None,
        }
    }

    fn take(&mut self, outcome: Outcome, output: &str) {
        take(&mut self.row, outcome, output, self.context);
    }

    /// Makes the pairs one repetition, with a sample for each process.
    fn complete(&mut self, stage: &Stage) -> Result<(), Interrupted> {
        let processes = std::mem::take(&mut self.row.repetitions);
        if !processes.is_empty() {
            let middle = assemble::aggregate(&processes, "median", stats::median);
            let mut whole = Repetition::default();
            whole.iterations =
                processes.iter().fold(0, |sum, process| sum.saturating_add(process.iterations));
            (whole.metrics, whole.counters, whole.samples) =
                (middle.metrics, middle.counters, time_of_each(&processes));
            self.row.repetitions.push(whole);
        }
        assemble::summarize(&mut self.row);
        stage.complete(self.lab, &mut *timer(self.lab, self.suite), self.listing, &mut self.row)
    }
}
