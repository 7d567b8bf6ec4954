//! Lists a Google Benchmark executable. The library prints names to stdout, where `main` may print too.

use std::collections::HashSet;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use stillwatch_results::protocol::Listing;

use crate::process::death::Died;
use crate::process::{Channel, Process, Program, Waited};
use crate::settings::Settings;

type Line = Vec<u8>;

pub(super) fn list(program: &Program, settings: &Settings) -> Result<Vec<Listing>> {
    let (all, failure) = lines(program, ".", settings)?;
    failure.map_or(Ok(()), Err)?;
    // No name is empty, so this gives only the program's own lines. It may take that for a failure.
    let (own, _) = lines(program, "^$", settings)?;
    let mut seen = HashSet::new();
    let listing = |line: &Line| {
        let name =
            String::from_utf8(line.clone()).ok().context("a benchmark's name is not UTF-8")?;
        ensure!(
            seen.insert(name.clone()),
            "two benchmarks are named `{name}`; rename one with `->Name()`"
        );
        Ok(crate::google::listing(name))
    };
    names(&all, &own)?.iter().map(listing).collect()
}

fn lines(
    program: &Program,
    filter: &str,
    settings: &Settings,
) -> Result<(Vec<Line>, Option<Died>)> {
    let program = super::native(program, settings)
        .with(["--benchmark_list_tests=true", &format!("--benchmark_filter={filter}")]);
    let mut process = Process::start(&program, Channel::Stdout)?;
    let (deadline, mut lines) = (Instant::now() + settings.start_up_timeout(), Vec::new());
    loop {
        match process.wait(Some(deadline))? {
            Waited::Line(line) => lines.push(line),
            Waited::Ended(ending) => {
                lines.extend(process.unfinished_line());
                let failure = (!ending.status.success())
                    .then(|| Died::of(ending.status, process.take_output()));
                return Ok((lines, failure));
            }
            Waited::TimedOut => bail!(
                "it did not end; does its `main` pass its arguments to `benchmark::Initialize`?"
            ),
        }
    }
}

/// What is left of `all` without the program's `own` lines at its two ends, whose numbers may differ.
fn names<'a>(all: &'a [Line], own: &[Line]) -> Result<&'a [Line]> {
    let words =
        |line: &Line| Vec::from_iter(line.iter().copied().filter(|byte| !byte.is_ascii_digit()));
    let is_alike = |(a, b): &(&Line, &Line)| words(a) == words(b);
    // A `main` with a filter of its own lists the same both times.
    if own == all {
        return Ok(all);
    }
    let before = all.iter().zip(own).take_while(is_alike).count();
    let (rest, own) = (&all[before..], &own[before..]);
    let after = rest.iter().rev().zip(own.iter().rev()).take_while(is_alike).count();
    ensure!(
        after == own.len(),
        "it prints `{}` to stdout, which cannot be told from its benchmarks' names; print that to stderr",
        String::from_utf8_lossy(&own[0])
    );
    Ok(&rest[..rest.len() - after])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(all: &str, own: &str) -> Result<String> {
        let [all, own] =
            [all, own].map(|text| Vec::from_iter(text.split_terminator('|').map(Line::from)));
        Ok(String::from_utf8(names(&all, &own)?.join(&b'|'))?)
    }

    #[test]
    fn a_program_s_own_lines_are_no_names() {
        assert_eq!(left("a/1|a/2", "").unwrap(), "a/1|a/2");
        assert_eq!(
            left("seed 17|ready|a/1|a/2|ran 2", "seed 4711|ready|ran 0").unwrap(),
            "a/1|a/2"
        );
        assert_eq!(left("a/1|a/2", "a/1|a/2").unwrap(), "a/1|a/2");
        assert!(left("loading a/1|a/2", "loading ").is_err());
        let error = left("on Monday|a/1", "on Tuesday").unwrap_err().to_string();
        assert!(error.contains("`on Tuesday`") && error.contains("stderr"));
    }
}
