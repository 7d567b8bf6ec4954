//! Tells by its content which harness an executable has, since running a stranger could do anything.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use stillwatch_results::machine;
use stillwatch_results::protocol::{self, Listing};

use super::Source;
use crate::google;
use crate::object_file::ObjectFile;
use crate::process::death::Died;
use crate::process::{self, Channel, Process, Program, Waited};
use crate::settings::Settings;

pub(super) fn suite_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    machine::target_name(&name).to_owned()
}

pub(super) fn has_harness(path: &Path) -> Result<bool> {
    Ok(ObjectFile::open(path)?.contains(protocol::SIGNATURE))
}

pub(super) fn recognize(program: Program) -> Result<Source> {
    let (path, file) = (program.path.display(), ObjectFile::open(&program.path)?);
    ensure!(
        process::locate(&program.path, &program.directory).is_some(),
        "{path} is not executable; run `chmod +x` on it"
    );
    // A static library leaves its flags in the file, and a shared one the names that are imported.
    let google = [
        "benchmark_list_tests",
        "_ZN9benchmark5State",
        "_ZN9benchmark22RunSpecified",
        "libbenchmark",
    ];
    if file.contains(protocol::SIGNATURE) {
        Ok(Source::Harness(program.with(["--bench"])))
    } else if google.into_iter().any(|mark| file.contains(mark)) {
        Ok(Source::Google(program))
    } else {
        bail!(
            "{path} has neither stillwatch nor Google Benchmark in it; to measure it whole, use `stillwatch exec -- {path}`"
        )
    }
}

pub(super) fn list_google(program: &Program, settings: &Settings) -> Result<Vec<Listing>> {
    let program = super::native(program, settings)
        .with(["--benchmark_list_tests=true", "--benchmark_filter=."]);
    let mut process = Process::start(&program, Channel::Stdout)?;
    let deadline = Instant::now() + settings.start_up_timeout();
    let (mut listings, mut names) = (Vec::new(), std::collections::HashSet::new());
    loop {
        match process.wait(Some(deadline))? {
            Waited::Line(line) => {
                let name =
                    String::from_utf8(line).ok().context("a benchmark's name is not UTF-8")?;
                ensure!(
                    names.insert(name.clone()),
                    "two benchmarks are named `{name}`; rename one with `->Name()`"
                );
                listings.push(google::listing(name));
            }
            Waited::Ended(ending) if ending.status.success() => return Ok(listings),
            Waited::Ended(ending) => bail!(Died::of(ending.status, process.take_output())),
            Waited::TimedOut => bail!(
                "it did not end; does its `main` pass its arguments to `benchmark::Initialize`?"
            ),
        }
    }
}
