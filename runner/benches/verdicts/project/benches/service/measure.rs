//! Measures a body together with the work that `slowdown` adds to it.

use stillwatch::{State, black_box};

use crate::slowdown::{EXTRA_LAPS, PARALLEL_ROUNDS, ROUNDS};

/// `row` is the benchmark's full name.
pub fn measure<T>(state: &mut State, row: &str, mut body: impl FnMut() -> T) {
    let rounds = black_box(if row.starts_with("parallel_") { PARALLEL_ROUNDS } else { ROUNDS });
    let laps = extra_laps(row);
    state.iter(|| {
        for _ in 0..rounds {
            black_box(body());
        }
        extra_work(laps);
    });
}

fn extra_laps(row: &str) -> u64 {
    let table = black_box(EXTRA_LAPS);
    let laps = table.iter().find(|(name, _)| *name == row).map(|(_, laps)| *laps);
    assert!(laps.is_some() || table.is_empty(), "the table of extra work lacks {row}");
    laps.unwrap_or(0)
}

#[inline(never)]
fn extra_work(laps: u64) {
    for lap in 0..laps {
        black_box(lap);
    }
}

/// Shows what a lap costs.
#[stillwatch::bench(ignore, args = [0, 10_000])]
fn laps(state: &mut State, laps: u64) {
    state.iter(|| extra_work(black_box(laps)));
}
