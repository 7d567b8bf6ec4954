//! Takes any bytes through each reader, and what it accepts through all that follows it.
//!
//! Refusing is fine; a panic or a broken promise is a fault. `runner/fuzz` searches for one, and the
//! tests below try seeded damage to good files.

use std::io::sink;
use std::path::Path;

use stillwatch_results::{Style, fit};
use stillwatch_valgrind::parse;

use crate::compare::{Comparison, Policy};
use crate::profile::{FlameOptions, Profile, Symbolizer};
use crate::report::{Format, Report};
use crate::results::{self, Coverage};
use crate::settings::{ConfigFile, Layer, Settings, Thresholds};
use crate::text_file;

/// As a callgrind or cachegrind file.
pub fn profile(bytes: &[u8]) {
    let Ok(parsed) = parse::read_from(bytes, Path::new("input"), |_| true) else { return };
    // An object's path is the input's to choose, and it is the reader that is under test, not the disk.
    let names = parsed.costs.names();
    if names
        .contexts()
        .filter_map(|context| names.object_of(context))
        .any(|object| names.object(object).exists())
    {
        return;
    }
    let profile = Profile::from_costs(&parsed.costs, "input", &Symbolizer::new([""; 0]));
    assert_eq!(profile.totals(), parsed.costs.totals());
    if let Ok(view) = profile.view(None) {
        let _ = view.write_folded(FlameOptions::default(), sink());
        let _ = view.write_differential(&view, FlameOptions::default(), sink());
        let _ = view.write_listing(5, sink());
        assert!(view.explain(&view).is_ok_and(|explanation| explanation.causes.is_empty()));
    }
}

/// As results: ours, Google Benchmark's or iai-callgrind's.
pub fn results(bytes: &[u8]) {
    let Ok(mut head) = text_file::decode(bytes.to_vec()).and_then(|text| results::parse(&text))
    else {
        return;
    };
    // The history keeps whatever was read in our own format, and must be able to read that.
    assert!(serde_json::to_string(&head).is_ok_and(|text| results::parse(&text).is_ok()));
    fit::apply(&mut head);
    let policy =
        Policy { thresholds: Thresholds::new(head.context.mode, &[], &[]), accepted: Vec::new() };
    let comparison = Comparison::new(&head, &head, &Coverage::nothing(), &policy).ok();
    assert!(comparison.as_ref().is_none_or(|comparison| !comparison.regressed()));
    for (_, format) in Format::named() {
        for comparison in [None, comparison.as_ref()] {
            let _ =
                format.write(Report { head: &head, comparison }, &Style::default(), &mut sink());
        }
    }
    let _ = results::merge(vec![("input".to_owned(), head.clone())]);
}

/// As `stillwatch.toml`.
pub fn config(bytes: &[u8]) {
    if let Ok(file) = text_file::decode(bytes.to_vec()).and_then(|text| ConfigFile::parse(&text)) {
        let _ = Settings::resolve(&Layer::default(), &file.run);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    type Reader = fn(&[u8]);

    /// Each good file, and each that the fuzzer once broke a reader with.
    fn samples() -> Vec<(Reader, Vec<u8>)> {
        let readers: [(&str, Reader); 3] =
            [("profile", super::profile), ("results", super::results), ("config", super::config)];
        let files = readers.into_iter().flat_map(|(name, reader)| {
            let directory = format!("{}/fuzz/samples/{name}", env!("CARGO_MANIFEST_DIR"));
            let mut paths: Vec<_> =
                std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()).collect();
            paths.sort();
            paths.into_iter().map(move |path| (reader, std::fs::read(path).unwrap()))
        });
        files.collect()
    }

    #[test]
    fn every_sample_goes_through() {
        assert!(samples().len() >= 6);
        samples().into_iter().for_each(|(reader, bytes)| reader(&bytes));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 600, ..ProptestConfig::default() })]

        /// Most damage to bytes only makes a file unreadable, so it is whole words that are replaced.
        #[test]
        fn no_damage_makes_a_reader_panic(
            (reader, bytes) in select(samples()),
            edits in prop::collection::vec((any::<Index>(), select(vec!["", "0", "-1", "1e308", "1e-320", "18446744073709551615", "null", "NaN", "é\\n", "[]"])), 1..4),
        ) {
            let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
            let mut pieces: Vec<&[u8]> = bytes.chunk_by(|a, b| is_word(a) && is_word(b)).collect();
            let words: Vec<usize> = (0..pieces.len()).filter(|at| is_word(&pieces[*at][0])).collect();
            for (place, word) in edits {
                pieces[*place.get(&words)] = word.as_bytes();
            }
            reader(&pieces.concat());
        }
    }
}
