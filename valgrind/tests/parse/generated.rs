//! Generated files: any spelling reads back the same, and no damage causes a panic.

use std::collections::HashSet;
use std::fmt::Write;
use std::io::{self, Read};
use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use stillwatch_valgrind::parse;

use crate::{costs_of, self_costs, try_parse};

#[derive(Clone, Debug)]
struct Entry {
    function: u8,
    file: u8,
    address: u64,
    line: u32,
    counts: [u64; 3],
    relative: bool,
    short: bool,
}

fn entries() -> impl Strategy<Value = Vec<Entry>> {
    let count = || prop_oneof![Just(0), 1..200u64, 0..u64::MAX / 64];
    let address = prop_oneof![0x1000..0x1040u64, any::<u64>()];
    let line = prop_oneof![0..20u32, any::<u32>()];
    let fields = (0..4u8, 0..3u8, address, line, (1..9u64, count(), count()), any::<[bool; 2]>());
    let entry = fields.prop_map(|(function, file, address, line, counts, [relative, short])| {
        Entry { function, file, address, line, counts: counts.into(), relative, short }
    });
    vec(entry, 0..40)
}

fn write(entries: &[Entry]) -> String {
    let mut text = "creator: callgrind-3\npositions: instr line\nevents: A B C\n".to_owned();
    let (mut defined, mut last, mut totals) = (HashSet::new(), [0, 0], [0; 3]);
    for entry in entries {
        for (key, id) in [("fn", entry.function), ("fi", entry.file)] {
            match defined.insert((key, id)) {
                true => writeln!(text, "{key}=({id}) {key}{id}'caller").unwrap(),
                false => writeln!(text, "{key}=({id})").unwrap(),
            }
        }
        let position = [entry.address, entry.line.into()];
        for (now, before) in position.into_iter().zip(last) {
            text += &match (entry.relative, now.cmp(&before)) {
                (false, _) => format!("{now:#x} "),
                (true, std::cmp::Ordering::Less) => format!("-{} ", before - now),
                (true, std::cmp::Ordering::Equal) => "* ".to_owned(),
                (true, std::cmp::Ordering::Greater) => format!("+{} ", now - before),
            };
        }
        let [a, b, c] = entry.counts;
        let counts = format!("{a} {b} {c}");
        writeln!(text, "{}", if entry.short { counts.trim_end_matches(" 0") } else { &counts })
            .unwrap();
        (last, totals) = (position, [totals[0] + a, totals[1] + b, totals[2] + c]);
    }
    text + &format!("totals: {} {} {}\n", totals[0], totals[1], totals[2])
}

/// Hands out a few bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_is_written_is_read(entries in entries(), step in 1..50usize) {
        let text = write(&entries);
        let parsed = parse::read_from(Trickle(text.as_bytes(), step), Path::new("x"), |_| true).unwrap();
        let expected = entries.iter().map(|Entry { function, file, address, line, counts, .. }| {
            format!("fn{function}'caller@{address:#x} fi{file}'caller:{line} {counts:?}")
        });
        prop_assert_eq!(self_costs(&parsed.costs), expected.collect::<Vec<_>>());
        prop_assert_eq!(parsed.end, text.len() as u64);
    }

    #[test]
    fn a_cut_file_never_gives_a_partial_total(entries in entries(), cut: Index) {
        let text = write(&entries);
        if let Ok(costs) = try_parse(&text[..cut.index(text.len())]) {
            let whole = costs_of(&text);
            prop_assert_eq!(costs.totals(), whole.totals());
        }
    }

    #[test]
    fn damage_gives_an_error_with_a_line_or_totals_that_add_up(
        entries in entries(),
        damage in vec((any::<Index>(), prop_oneof![any::<u8>(), proptest::sample::select(&b"\n (')*+-=:0x9"[..])]), 1..4),
    ) {
        let mut bytes = write(&entries).into_bytes();
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
        }
        match try_parse(&bytes) {
            Err(error) => prop_assert!(error.line().is_some()),
            Ok(costs) => {
                let sum: u64 = costs.self_costs().map(|cost| cost.counts[0]).sum();
                prop_assert_eq!(sum, costs.totals()[0]);
            }
        }
    }

    #[test]
    fn subtracting_undoes_adding(first in entries(), second in entries()) {
        let (first, second) = (costs_of(write(&first)), costs_of(write(&second)));
        let mut costs = first.clone();
        costs.add(&second).unwrap();
        costs.subtract(&first).unwrap();
        prop_assert_eq!(costs.totals(), second.totals());
        costs.subtract(&second).unwrap();
        prop_assert_eq!(costs.self_costs().count(), 0);
    }
}
