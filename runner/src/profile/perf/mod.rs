//! Walltime profiles, sampled by `perf record`.

mod recorder;
mod script;

use std::io::{BufReader, Read, Seek};
use std::ops::Range;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::{Profile, Symbolizer};
pub use recorder::Recorder;
pub use script::from_script;

/// The profile of the samples in `data`, as [`Recorder`] records them, that fall within `measured`:
/// intervals in nanoseconds of `CLOCK_MONOTONIC`. Its one event is `samples`.
pub fn read(
    data: &Path,
    measured: &[Range<u64>],
    name: &str,
    symbolizer: &Symbolizer,
) -> Result<Profile> {
    // Stderr goes to a file, because a pipe could fill up and block perf while we read its stdout.
    let mut log = tempfile::tempfile().context("cannot make a temporary file")?;
    let mut perf = Command::new("perf")
        .args(["script", "--ns", "--no-inline", "--no-demangle", "--max-stack", "1024"])
        .args(["--fields", "time,ip,sym,symoff,dso", "--input"])
        .arg(data)
        .env("DEBUGINFOD_URLS", "")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(log.try_clone()?)
        .spawn()
        .map_err(recorder::cannot_start)?;
    let script = BufReader::new(perf.stdout.take().context("perf has no output")?);
    let profile = from_script(script, measured, name, symbolizer);
    let status = perf.wait()?;
    let profile = profile?;

    let mut stderr_text = Vec::new();
    log.rewind()?;
    log.read_to_end(&mut stderr_text)?;
    ensure!(
        status.success(),
        "`perf script` cannot read {} ({status}): {}",
        data.display(),
        String::from_utf8_lossy(&stderr_text).trim()
    );
    Ok(profile)
}
