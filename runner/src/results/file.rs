//! Writes a results file, and reads one: ours or another tool's.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;
use stillwatch_results::{FORMAT, Format, Results, Style};

use super::iai;
use crate::atomic::{self, Durability};
use crate::{google, text_file};

/// About ten times the results of 10,000 timed benchmarks.
const MAX_BYTES: u64 = 512 << 20;
const MAX_BENCHMARKS: usize = 1_000_000;

/// The keys that tell one kind of file from another.
#[derive(Deserialize)]
struct Kind {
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

/// The results in `text`.
pub(crate) fn parse(text: &str) -> Result<Results> {
    ensure!(!text.trim().is_empty(), "it is empty; was the run that wrote it cut short?");
    if iai::recognizes(text) {
        return check(iai::parse(text)?);
    }
    let results = match serde_json::from_str(text) {
        Ok(Kind { format: Some(format), .. }) => {
            let version = format
                .as_u64()
                .filter(|version| *version > 0)
                .context("its `format` is not a version number")?;
            ensure!(
                version <= FORMAT.into(),
                "it has format {version}, and this stillwatch reads up to {FORMAT}; update stillwatch"
            );
            serde_json::from_str(text)?
        }
        Ok(Kind { .. }) if text.contains("\"suite\"") && !text.contains("\"real_time\"") => {
            bail!("it has no `format`; the results of this stillwatch have `\"format\": {FORMAT}`")
        }
        Ok(Kind { benchmarks: Some(_), .. }) => google::JsonOutput::parse(text)?.results()?,
        Ok(Kind { .. }) => bail!(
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
