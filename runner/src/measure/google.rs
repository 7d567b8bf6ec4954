//! What measuring a Google Benchmark executable takes in both modes: running one of its benchmarks.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, bail};
use stillwatch_results::protocol::Outcome;

use crate::google::JsonOutput;
use crate::process::death::Died;
use crate::process::{Process, Program};
use crate::settings::Settings;
use crate::text_file;

const REPORT: &str = "report.json";
/// The program copies the report's path to its heap, where another length would move all that follows.
const PATH_LENGTH: usize = 1024;

/// `program` with the flags that run `name` alone, and report it in `scratch`.
pub(super) fn selecting(program: Program, name: &str, scratch: &Path) -> Program {
    let mut filter = String::from("--benchmark_filter=^");
    for c in name.chars() {
        // These are all that is special in a POSIX extended expression, which refuses other escapes.
        filter.extend("\\.[*^$+?(){|".contains(c).then_some('\\').into_iter().chain([c]));
    }
    let mut out = OsString::from("--benchmark_out=");
    out.push(scratch);
    out.push("/".repeat(PATH_LENGTH.saturating_sub(scratch.as_os_str().len()).max(1)) + REPORT);
    program
        .with([(filter + "$").into(), out])
        .with(["--benchmark_out_format=json", "--benchmark_report_aggregates_only=false"])
}

/// What one benchmark reported, and what was printed.
pub(super) struct Execution {
    /// One for each repetition.
    pub(super) outcomes: Vec<Outcome>,
    pub(super) threads: Option<u64>,
    /// Whether other benchmarks ran too, in spite of the filter.
    pub(super) has_others: bool,
    pub(super) output: String,
}

/// Runs what [`selecting`] gave, maybe wrapped.
pub(super) fn run(
    program: &Program,
    name: &str,
    scratch: &Path,
    settings: &Settings,
) -> Result<Execution> {
    let (ending, output) = Process::run(program, settings.timeout)?;
    let report = scratch.join(REPORT);
    let file = text_file::read(&report, 256 << 20).and_then(|text| JsonOutput::parse(&text));
    let _ = std::fs::remove_file(report);
    let file = match file {
        Ok(file) if ending.status.success() => file,
        _ => bail!(Died::early(ending.status, output)),
    };
    let mut all = file.outcomes()?;
    let outcomes = all.swap_remove(name).filter(|outcomes| !outcomes.is_empty());
    let outcomes = outcomes.context(
        "it was listed, but its report does not have it; if it is a line that the program prints, print that to stderr",
    )?;
    program.check_pin()?;
    Ok(Execution { outcomes, threads: file.threads(name), has_others: !all.is_empty(), output })
}
