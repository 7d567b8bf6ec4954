//! Finds out whether perf can sample here, and how to run it.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, io};

use anyhow::{Context, Result, anyhow};

const PARANOID: &str = "/proc/sys/kernel/perf_event_paranoid";

/// Samples per second. A prime, to avoid sampling in lockstep with periodic work.
const FREQUENCY: &str = "997";

/// DWARF unwinding, with 32 KiB of stack kept for each sample. Perf's default of 8 KiB is often too
/// little to reach the root.
const CALL_GRAPH: &str = "dwarf,32768";

/// A `perf record` that is known to work on this machine.
#[derive(Clone, Copy, Debug)]
pub struct Recorder {
    event: &'static str,
}

impl Recorder {
    /// Tries a short recording: of cycles, or of `cpu-clock` where there is no PMU.
    /// The error says how to get perf, or the permission to use it.
    pub fn probe() -> Result<Self> {
        let directory = tempfile::tempdir().context("cannot make a temporary directory")?;
        let mut stderr_text = String::new();
        for event in ["cycles", "cpu-clock"] {
            let recorder = Self { event };
            let words = recorder.command_prefix(&directory.path().join(event));
            let mut perf = Command::new(&words[0]);
            perf.args(words[1..].iter().filter(|word| *word != "--quiet")).arg("true");
            let output = perf.stdin(Stdio::null()).output().map_err(cannot_start)?;
            if output.status.success() {
                return Ok(recorder);
            }
            stderr_text = String::from_utf8_lossy(&output.stderr).into_owned();
        }
        let paranoid = fs::read_to_string(PARANOID).ok().and_then(|text| text.trim().parse().ok());
        Err(anyhow!(cannot_sample(paranoid, &stderr_text)))
    }

    /// The command line to put before a program and its arguments, to record it into the file
    /// `data`.
    pub fn command_prefix(&self, data: &Path) -> Vec<OsString> {
        let words = ["perf", "record", "--quiet", "--no-buildid", "--no-buildid-cache"]
            .into_iter()
            .chain(["--clockid", "CLOCK_MONOTONIC", "--call-graph", CALL_GRAPH])
            .chain(["--freq", FREQUENCY, "--event", self.event, "--output"]);
        words.map(OsString::from).chain([data.into(), "--".into()]).collect()
    }
}

pub(super) fn cannot_start(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::NotFound => anyhow!(
            "a walltime flamegraph needs `perf`, which is not on PATH; install `linux-perf` \
             (Debian), `linux-tools-generic` (Ubuntu) or `perf` (Fedora, Arch), \
             or use --mode simulation"
        ),
        _ => anyhow!(error).context("cannot start `perf`"),
    }
}

fn cannot_sample(paranoid: Option<i32>, stderr_text: &str) -> String {
    let advice = match paranoid {
        Some(level @ 3..) => format!(
            "kernel.perf_event_paranoid is {level}, and sampling your own programs needs 2 or \
             less: run `sudo sysctl kernel.perf_event_paranoid=2`"
        ),
        Some(level) => format!(
            "kernel.perf_event_paranoid is {level}, which allows it; in a container, add \
             `--cap-add PERFMON`"
        ),
        None => format!("this kernel has no {PARANOID}, so it was built without perf events"),
    };
    let said: Vec<_> =
        stderr_text.lines().map(str::trim).filter(|l| !l.is_empty()).take(4).collect();
    format!("`perf record` cannot sample here: {advice}. It said: {}", said.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_shows_the_setting_and_the_fix() {
        let strict = cannot_sample(Some(4), "Error:\nAccess is limited.\n");
        assert!(strict.contains("paranoid is 4") && strict.contains("sysctl"), "{strict}");
        assert!(strict.ends_with("It said: Error: Access is limited."), "{strict}");
        assert!(cannot_sample(Some(2), "").contains("--cap-add PERFMON"));
        assert!(cannot_start(io::ErrorKind::NotFound.into()).to_string().contains("linux-perf"));
    }
}
