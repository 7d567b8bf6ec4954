//! Benchmarks whose stacks are known, chosen by the first argument.

use std::hint::black_box;

use stillwatch::spin;

#[inline(always)]
fn inner() {
    spin!(1000);
}

#[inline(always)]
fn middle() {
    inner();
    spin!(2000);
}

#[inline(never)]
fn outlined(laps: u64) {
    spin!(laps);
}

#[inline(always)]
fn calls_briefly() {
    outlined(black_box(3000));
}

#[inline(always)]
fn calls_at_length() {
    outlined(black_box(7000));
}

#[inline(never)]
fn top() {
    middle();
    calls_briefly();
    calls_at_length();
    spin!(500);
}

#[inline(never)]
fn shared(laps: u64) {
    outlined(laps);
    black_box(());
}

#[inline(never)]
fn heavy() {
    shared(black_box(45_000));
}

#[inline(never)]
fn light() {
    shared(black_box(5000));
}

#[inline(never)]
fn direct(depth: u32) {
    if depth > 0 {
        direct(black_box(depth - 1));
    }
    spin!(10);
}

#[inline(never)]
fn ping(depth: u32) {
    if depth > 0 {
        pong(black_box(depth - 1));
    }
    spin!(100);
}

#[inline(never)]
fn pong(depth: u32) {
    ping(depth);
    spin!(300);
}

fn words() -> usize {
    let mut words: Vec<String> = (0..300).map(|n| format!("word {}", n * 7919 % 1000)).collect();
    words.sort_by_key(|word| word.chars().rev().collect::<String>());
    words.iter().collect::<std::collections::BTreeSet<_>>().len()
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        #[expect(clippy::redundant_closure, reason = "it is one of the frames")]
        "inlined" => stillwatch::iter(|| top()),
        "shared" => stillwatch::iter(|| (heavy(), light())),
        "direct" => stillwatch::iter(|| direct(black_box(5000))),
        "mutual" => stillwatch::iter(|| ping(black_box(500))),
        "shallow" => stillwatch::iter(|| ping(black_box(2))),
        "threads" => stillwatch::iter(|| (light(), std::thread::spawn(heavy).join())),
        "words" => stillwatch::iter(words),

        "slow" => stillwatch::iter(|| (0..40_000).for_each(|_| top())),
        // Without the harness, whose dumps would split the output.
        "whole" => _ = black_box((words(), heavy(), light())),
        other => panic!("no benchmark {other}"),
    }
}
