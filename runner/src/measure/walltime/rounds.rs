//! Goes through the variations one at a time, and in each times every benchmark that needs it.
//!
//! All benchmarks of a suite then share each link, and each one's pairs are spread over the whole run.

use std::time::{Duration, Instant};

use anyhow::Result;
use stillwatch_results::random::Random;
use stillwatch_results::{Benchmark, Status, assemble};

use super::links::Links;
use super::paired::{self, time_pair};
use super::plan::Another;
use super::{Stage, plan_of, repeat, timer};
use crate::measure::Budget;
use crate::measure::run::{BASE, HEAD, Member, Side};
use crate::process::interrupt::Interrupted;

/// A slow prepare step must not use up the budget before there is evidence, nor go on without a limit.
const PAIRS_PREPARED_FOR_FREE: usize = 16;

/// Times every benchmark as its plan requires: in pairs if both sides have it, and otherwise alone.
pub(in crate::measure) fn time_once(sides: &mut [Side], members: &mut [Member]) -> Result<()> {
    let mut stage =
        Stage::new(&sides[HEAD].lab, sides.iter().map(|side| side.listings.len()).sum())?;
    if let [Side { lab, suites, results, .. }] = sides {
        for suite in *suites {
            let rows = stage.time(lab, suite, &suite.benchmarks, &mut results.context);
            results.benchmarks.extend(rows);
        }
        return Ok(());
    }
    let pairing = format!("{:016x}", Random::from_clock().draw());
    for side in &mut *sides {
        side.results.context.pairing = Some(pairing.clone());
        side.results.benchmarks = (0..side.listings.len()).map(|row| side.blank_row(row)).collect();
    }
    if time_both_sides(sides, members, &mut stage).is_err() {
        let was_reached = |row: &Benchmark| row.status != Status::Ok || !row.metrics.is_empty();
        sides.iter_mut().for_each(|side| side.results.benchmarks.retain(was_reached));
    }
    Ok(())
}

fn time_both_sides(
    sides: &mut [Side],
    members: &mut [Member],
    stage: &mut Stage,
) -> Result<(), Interrupted> {
    let mut random = Random::from_clock();
    let mut open = Vec::from_iter(members.iter_mut().filter(|member| member.rows.len() > BASE));
    let mut is_paired = Vec::from_iter(sides.iter().map(|side| vec![false; side.listings.len()]));
    open.iter()
        .flat_map(|member| member.rows.iter().enumerate())
        .for_each(|(at, row)| is_paired[at][*row] = true);
    for variation in 0.. {
        if open.is_empty() {
            break;
        }
        let links = Links::new(sides, &open, variation);
        for member in std::mem::take(&mut open) {
            stage.progress.start(&sides[HEAD].listings[member.rows[HEAD]].1.name);
            time_pair(sides, member, &links, &mut random)?;
            if paired::another(sides, member) == Another::Required {
                open.push(member);
                continue;
            }
            for (Side { lab, suites, listings, results }, row) in
                sides.iter_mut().zip(&member.rows).rev()
            {
                let (suite, listing) = listings[*row];
                let mut timer = timer(lab, &suites[suite], None);
                stage.complete(lab, &mut *timer, listing, &mut results.benchmarks[*row])?;
            }
        }
    }
    for (Side { lab, suites, listings, results }, is_paired) in sides.iter_mut().zip(is_paired) {
        for (row, (suite, listing)) in
            listings.iter().enumerate().filter(|(row, _)| !is_paired[*row])
        {
            let timed = stage.time(
                lab,
                &suites[*suite],
                std::slice::from_ref(listing),
                &mut results.context,
            );
            crate::process::interrupt::check()?;
            results.benchmarks.splice(row..=row, timed);
        }
    }
    Ok(())
}

/// Times `members` until each has `count` variations, or the budget ends.
pub(in crate::measure) fn vary(
    sides: &mut [Side],
    members: &mut [&mut Member],
    count: usize,
    budget: &mut Budget,
) {
    let mut random = Random::from_clock();
    let so_far = |sides: &[Side], member: &Member| {
        sides[HEAD].results.benchmarks[member.rows[HEAD]].variations.count()
    };
    let first = members.iter().map(|member| so_far(sides, member)).min().unwrap_or(count);
    for variation in first..count {
        for member in members.iter_mut().filter(|member| member.rows.len() > BASE) {
            member.is_exhausted |= paired::another(sides, member) == Another::Forbidden;
        }
        if !budget.has_time() || members.iter().all(|member| member.is_exhausted) {
            break;
        }
        let links = Links::new(sides, members, variation);
        for member in members.iter_mut().filter(|member| !member.is_exhausted) {
            if so_far(sides, member) > variation || !budget.has_time() {
                continue;
            }
            let (start, preparing) = (Instant::now(), member.pairing.preparing());
            let timed = match member.rows.len() > BASE {
                true => time_pair(sides, member, &links, &mut random),
                false => time_again(&mut sides[HEAD], member, &links, random.draw() | 1),
            };
            if timed.is_err() {
                return;
            }
            let excused = match member.pairing.count() <= PAIRS_PREPARED_FOR_FREE {
                true => member.pairing.preparing() - preparing,
                false => Duration::ZERO,
            };
            member.spent += start.elapsed().saturating_sub(excused);
            budget.excuse(excused);
        }
    }
    for member in members.iter().filter(|member| member.rows.len() > BASE) {
        for (Side { lab, suites, listings, results }, row) in sides.iter_mut().zip(&member.rows) {
            let (suite, listing) = listings[*row];
            let mut timer = timer(lab, &suites[suite], None);
            let _ = super::add_own_statistics(&mut *timer, listing, &mut results.benchmarks[*row]);
        }
    }
}

/// Times the head alone once more, for a base that is only a file. The row keeps its first numbers.
fn time_again(
    head: &mut Side,
    member: &mut Member,
    links: &Links,
    layout: u64,
) -> Result<(), Interrupted> {
    let (row, plan) = (member.rows[HEAD], plan_of(head, member.rows[HEAD]));
    let (suite, listing) = head.listings[row];
    let mut again = head.blank_row(row);
    let mut timer = timer(&head.lab, &head.suites[suite], links.of(HEAD, suite));
    repeat(&mut *timer, (listing, plan, layout), &mut again, &mut head.results.context)?;
    assemble::summarize(&mut again);
    let row = &mut head.results.benchmarks[row];
    match &again.message {
        None => row.variations.push(&row.metrics, &again.metrics),
        Some(message) => row.note(format!("it could not be timed again: {message}")),
    }
    member.is_exhausted = again.status != Status::Ok;
    Ok(())
}
