//! What the `VERDICTS_*` variables choose.

use std::env;
use std::num::NonZeroUsize;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result};

pub(crate) struct Settings {
    /// Holds a directory for each project.
    pub(crate) directory: PathBuf,
    /// Where Cargo builds if `directory` is temporary, so that the next run finds the dependencies.
    pub(crate) build_directory: Option<PathBuf>,
    pub(crate) runner: PathBuf,
    /// A pattern for the inventory project's benchmarks.
    pub(crate) filter: Option<String>,
    max_rounds: Option<NonZeroUsize>,
}

impl Settings {
    pub(crate) fn from_environment(temporary: &Path) -> Result<Self> {
        let variable = |name| env::var(name).ok().filter(|value| !value.is_empty());
        let kept = variable("VERDICTS_DIR").map(path::absolute).transpose()?;
        let runner = variable("VERDICTS_RUNNER").map(path::absolute).transpose()?;
        let max_rounds = variable("VERDICTS_ROUNDS").map(|rounds| rounds.parse()).transpose();
        Ok(Self {
            build_directory: kept
                .is_none()
                .then(|| Path::new(env!("CARGO_TARGET_TMPDIR")).join("verdicts")),
            directory: kept.unwrap_or_else(|| temporary.to_owned()),
            runner: runner.unwrap_or_else(|| env!("CARGO_BIN_EXE_stillwatch").into()),
            filter: variable("VERDICTS_FILTER"),
            max_rounds: max_rounds.context("VERDICTS_ROUNDS must be a number above 0")?,
        })
    }

    /// How many rounds to run of a section that has `all`.
    pub(crate) fn rounds(&self, all: usize) -> usize {
        self.max_rounds.map_or(all, |most| all.min(most.get()))
    }
}
