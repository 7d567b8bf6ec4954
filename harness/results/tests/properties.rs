//! What must hold for any input: of the statistics, the protocol and the formats.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stillwatch_results::protocol::{self, Event, Measurement, Outcome, Request, Settings, Target};
use stillwatch_results::table::printable;
use stillwatch_results::{
    Benchmark, Complexity, Context, Counter, Curve, Format, Results, SideBySide, Style, assemble,
    fit, metric, quantity, stats,
};

fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn times() -> impl Strategy<Value = Vec<f64>> {
    vec(prop_oneof![0.0..1e12, Just(7.0)], 2..200)
}

fn outcome() -> impl Strategy<Value = Outcome> {
    // Eighths are exact in binary and in decimal, so they come back from JSON unchanged.
    let number = any::<u32>().prop_map(|eighths| f64::from(eighths) / 8.0);
    let measured = (vec(number, 1..20), ".*", any::<Option<u64>>(), any::<u64>()).prop_map(
        |(samples, text, size, iterations)| {
            let mut measurement =
                Measurement { label: Some(text.clone()), size, ..Measurement::default() };
            measurement.repetition.metrics.set(metric::TIME_NS, samples[0]);
            measurement.repetition.counters.insert(text.clone(), Counter::new(samples[0], text));
            (measurement.repetition.samples, measurement.repetition.iterations) =
                (samples, iterations);
            Outcome::Measured(Box::new(measurement))
        },
    );
    prop_oneof![6 => measured, 1 => "(?s).*".prop_map(Outcome::Failed), 1 => "(?s).*".prop_map(Outcome::Skipped)]
}

fn round_trip<T: protocol::Message>(message: &T) -> T {
    let mut bytes = b"{\"half a mess".to_vec();
    protocol::send(&mut bytes, message).unwrap();
    let lines: Vec<&[u8]> = bytes.split(|byte| *byte == b'\n').collect();
    assert!(lines.len() == 3 && protocol::decode::<T>(lines[0]).is_err());
    protocol::decode(lines[1]).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_median_splits_the_values_and_lies_in_its_interval(values in times()) {
        let (median, interval) = (stats::median(&values).unwrap(), stats::median_interval(&values).unwrap());
        prop_assert!(2 * values.iter().filter(|value| **value < median).count() <= values.len());
        prop_assert!(2 * values.iter().filter(|value| **value > median).count() <= values.len());
        prop_assert!(interval.low <= median && median <= interval.high);
        prop_assert_eq!(interval.confidence >= 0.95, values.len() >= 6);
    }

    #[test]
    fn the_deviation_scales_and_the_coefficient_of_variation_does_not(values in times()) {
        let scaled = Vec::from_iter(values.iter().map(|value| value * 4.0));
        prop_assert_eq!(stats::stddev(&scaled), stats::stddev(&values).map(|stddev| stddev * 4.0));
        prop_assert_eq!(stats::cv(&scaled), stats::cv(&values));
    }

    #[test]
    fn the_sign_test_is_a_probability_that_favours_neither_side(differences in vec(-1.0..3.0f64, 0..300)) {
        let p = stats::sign_test(&differences);
        prop_assert!((0.0..=1.0).contains(&p));
        prop_assert_eq!(p, stats::sign_test(&Vec::from_iter(differences.iter().map(|difference| -difference))));
    }

    #[test]
    fn a_fit_finds_the_curve_that_made_the_costs(
        curve in prop::sample::select(vec![Curve::Constant, Curve::LogN, Curve::N, Curve::NLogN, Curve::NSquared, Curve::NCubed]),
        coefficient in 1e-3..1e6f64,
        sizes in prop::collection::btree_set(5u64..100_000, 3..8),
    ) {
        let mut results = Results::new(Context::default());
        for size in sizes {
            let mut row = Benchmark::new("suite", size.to_string());
            (row.declared.family, row.declared.size) = (Some("family".to_owned()), Some(size));
            row.declared.complexity = Some(Complexity::default());
            row.metrics.set(metric::TIME_NS, coefficient * curve.at(size as f64).unwrap());
            results.benchmarks.push(row);
        }
        fit::apply(&mut results);
        prop_assert_eq!(results.fits[0].curve, curve);
        prop_assert!((results.fits[0].coefficient / coefficient - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_message_arrives_whole_after_a_broken_one(outcome in outcome(), name in "(?s).*", place: usize, variation: u64) {
        let event = Event::Finished(outcome);
        prop_assert_eq!(round_trip(&event), event);
        let request = Request::Run { target: Some(Target { name, place }), settings: Settings { variation, ..Settings::default() } };
        prop_assert_eq!(round_trip(&request), request);
    }

    #[test]
    fn a_shown_number_is_within_its_last_digit(value in prop_oneof![1e-5..1e3f64, 1e3..1e15f64]) {
        let shown: f64 = quantity::number(value).replace(',', "").parse().unwrap();
        prop_assert!((shown / value - 1.0).abs() <= 5.1e-4, "{value} as {shown}");
    }

    #[test]
    fn printable_text_has_no_control_and_no_command(text in "(?s)(::|##\\[|.)*") {
        let shown = printable(&text);
        prop_assert!(!shown.contains(char::is_control) && !shown.contains("##[") && !shown.trim_start().starts_with("::"));
    }

    #[test]
    fn every_format_takes_any_rows(rows in vec(("(?s).*", vec(outcome(), 1..4)), 0..6)) {
        let mut results = Results::new(Context::default());
        for (name, outcomes) in rows {
            let mut row = Benchmark::new("suite", name);
            row.declared.family = Some("family".to_owned());
            (row.declared.complexity, row.declared.side_by_side) = (Some(Complexity::default()), Some(SideBySide::default()));
            outcomes.into_iter().for_each(|outcome| assemble::record(&mut row, outcome));
            assemble::summarize(&mut row);
            results.benchmarks.push(row);
        }
        fit::apply(&mut results);
        for (name, format) in Format::NAMED {
            let mut out = Vec::new();
            format.write(&results, &Style::default(), &mut out).unwrap();
            prop_assert!(!name.ends_with("console") || !out.contains(&0x1b));
            prop_assert!(!name.ends_with("json") || serde_json::from_slice::<serde_json::Value>(&out).is_ok());
        }
    }
}
