//! Writes a results file, and reads one: ours or another tool's.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;
use stillwatch_results::{FORMAT, Format, Results, Style};

use super::iai;
use crate::atomic::{self, Durability};
use crate::revision::BROKEN_BASE;
use crate::{google, text_file};

/// About ten times the results of 10,000 timed benchmarks.
const MAX_BYTES: u64 = 512 << 20;
const MAX_BENCHMARKS: usize = 1_000_000;

/// The top-level keys that tell our results from Google Benchmark's and from other JSON.
#[derive(Deserialize)]
struct IdentifyingKeys {
    format: Option<serde_json::Value>,
    benchmarks: Option<IgnoredAny>,
}

/// Writes a results file.
pub(crate) fn save(results: &Results, path: &Path, durability: Durability) -> Result<()> {
    atomic::write(path, durability, |out| {
        Ok(Format::Json.write(results, &Style::default(), out)?)
    })
}

pub(crate) fn read(path: &Path) -> Result<Results> {
    if path.is_dir() {
        let results = iai::read_directory(path).and_then(check);
        return results.with_context(|| format!("cannot read {}", path.display()));
    }
    let text = text_file::read(path, MAX_BYTES)?;
    parse(&text).with_context(|| format!("cannot read {}", path.display()))
}

/// Parses and validates results of stillwatch, Google Benchmark, iai-callgrind or gungraun.
pub(crate) fn parse(text: &str) -> Result<Results> {
    ensure!(!text.trim().is_empty(), "it is empty; was the run that wrote it cut short?");
    if iai::recognizes(text) {
        return check(iai::parse(text)?);
    }
    let results = match serde_json::from_str(text) {
        Ok(IdentifyingKeys { format: Some(format), .. }) => {
            let version = format
                .as_u64()
                .filter(|version| *version > 0)
                .context("its `format` is not a version number")?;
            ensure!(
                version <= FORMAT.into(),
                "it has format {version}, and this stillwatch reads up to {FORMAT}; update stillwatch"
            );
            restore_state(serde_json::from_str(text)?)
        }
        Ok(IdentifyingKeys { .. })
            if text.contains("\"suite\"") && !text.contains("\"real_time\"") =>
        {
            bail!("it has no `format`; the results of this stillwatch have `\"format\": {FORMAT}`")
        }
        Ok(IdentifyingKeys { benchmarks: Some(_), .. }) => {
            google::JsonOutput::parse(text)?.results()?
        }
        Ok(IdentifyingKeys { .. }) => bail!(
            "it is JSON, but not results of stillwatch, Google Benchmark, iai-callgrind or gungraun"
        ),
        Err(_) if text.contains("\"real_time\"") => google::JsonOutput::parse(text)?.results()?,
        Err(error) if error.is_eof() => {
            bail!("it ends early, at line {}; was the run that wrote it cut short?", error.line())
        }
        Err(error) => bail!("it is not a results file: {error}"),
    };
    check(results)
}

/// Fills in the fields of each context that a file stores only as text.
fn restore_state(mut results: Results) -> Results {
    for context in std::iter::once(&mut results.context).chain(&mut results.other_contexts) {
        context.build_failed = context.warnings.iter().any(|warning| warning == BROKEN_BASE);
        context.set_selection(context.selection.clone());
    }
    results
}

fn check(results: Results) -> Result<Results> {
    ensure!(
        results.benchmarks.len() <= MAX_BENCHMARKS,
        "it has more than 1,000,000 benchmarks, the most that are read"
    );
    let mut names = HashSet::new();
    for row in &results.benchmarks {
        ensure!(
            names.insert((&row.suite, &row.name)),
            "`{}` of {} is in it twice",
            row.name,
            row.suite
        );
        let varied = row.variations.metrics.iter();
        let varied =
            varied.flat_map(|(metric, values)| values.iter().map(|value| (&**metric, *value)));
        if let Some((metric, value)) =
            row.metrics.iter().chain(varied).find(|(_, value)| *value < 0.0)
        {
            bail!("`{metric}` of `{}` is {value}, and no cost is negative", row.name);
        }
    }
    Ok(results)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn state_that_files_store_as_text_is_restored_and_adds_no_keys() {
        for (key, value, expected) in [
            ("warnings", json!(["other", "the base does not build or start"]), (true, false)),
            ("warnings", json!(["other"]), (false, false)),
            ("selection", json!("^sort parse"), (false, true)),
            ("selection", json!("^sort --package app"), (false, false)),
        ] {
            let stored = json!({"mode": "simulation", key: value});
            let file = json!({"format": 1, "context": stored, "other_contexts": [stored], "benchmarks": []});
            let results = parse(&file.to_string()).unwrap();
            for context in [&results.context, &results.other_contexts[0]] {
                assert_eq!((context.build_failed, context.selected_by_name_only), expected);
                assert_eq!(json!(context), stored);
            }
        }
    }
}
