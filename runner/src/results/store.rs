//! The files under `stillwatch/` in the target directory.
//!
//! Every file is replaced whole, and profiles are named by their content, so runs that share the
//! directory cannot corrupt each other's.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use stillwatch_results::{Benchmark, Format, Mode, Results, Style};
use tempfile::TempDir;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::atomic::{self, Durability};
use super::bundle;
use crate::profile::Profile;
use crate::project::Project;

/// How long a profile stays that no results here refer to. Those written with `--out` may.
const KEEP_UNUSED: Duration = Duration::from_secs(14 * 86_400);

#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub(crate) root: PathBuf,
    /// Where profiles are looked for: its own directory first.
    profile_sources: Vec<PathBuf>,
}

impl Store {
    pub(crate) fn of(project: &Project) -> Self {
        let root = project.work_directory();
        Self { profile_sources: vec![root.join("profiles")], root }
    }

    /// This store, which also looks for profiles beside those of `names` that are results files.
    pub(crate) fn with_bundles(mut self, names: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        let files = names.into_iter().filter(|name| name.as_ref().is_file());
        self.profile_sources.extend(files.map(|file| bundle::beside(file.as_ref())));
        self
    }

    /// A directory for one job's passing files, removed when it is dropped.
    pub(crate) fn scratch(&self) -> Result<TempDir> {
        let parent = self.root.join("tmp");
        let made = fs::create_dir_all(&parent)
            .and_then(|()| tempfile::Builder::new().prefix("").tempdir_in(&parent));
        made.with_context(|| {
            format!(
                "cannot make a directory in {}; choose another place with `--target-dir`",
                parent.display()
            )
        })
    }

    pub(crate) fn last_path(&self, mode: Mode) -> PathBuf {
        self.root.join(format!("last-{mode}.json"))
    }

    /// Records the latest run of its mode.
    pub(crate) fn save_last(&self, results: &Results) -> Result<()> {
        save(results, &self.last_path(results.context.mode), Durability::Cached)?;
        self.sweep();
        Ok(())
    }

    /// The latest run of each mode, the later first.
    pub(crate) fn last_runs(&self) -> Result<Vec<Results>> {
        let paths = [Mode::Simulation, Mode::Walltime].map(|mode| self.last_path(mode));
        let mut dated: Vec<_> =
            paths.iter().filter_map(|path| Some((modified(path)?, path))).collect();
        ensure!(
            !dated.is_empty(),
            "there is no run in {} yet; `stillwatch run` makes one",
            self.root.display()
        );
        dated.sort();
        dated.into_iter().rev().map(|(_, path)| super::read(path)).collect()
    }

    /// The baseline or file `name`, or without one the latest run. `mode` chooses among several.
    pub(crate) fn open_or_last(&self, name: Option<&str>, mode: Option<Mode>) -> Result<Results> {
        if let Some(name) = name {
            return self.open(name, mode);
        }
        let modes = mode.map_or(vec![Mode::Simulation, Mode::Walltime], |mode| vec![mode]);
        let paths = modes.into_iter().map(|mode| self.last_path(mode));
        let latest = paths.filter_map(|path| Some((modified(&path)?, path))).max();
        let (_, path) = latest.with_context(|| {
            let mode = mode.map(|mode| format!("{mode} ")).unwrap_or_default();
            format!(
                "there is no {mode}run in {} yet; `stillwatch run` makes one",
                self.root.display()
            )
        })?;
        super::read(&path)
    }

    pub(crate) fn profiles(&self) -> PathBuf {
        self.profile_sources[0].clone()
    }

    pub(crate) fn profile_sources(&self) -> &[PathBuf] {
        &self.profile_sources
    }

    /// Saves `profile`, and gives the name for its row.
    pub(crate) fn save_profile(&self, profile: &Profile) -> Result<String> {
        let bytes = profile.to_bytes()?;
        let name = format!("{:032x}", xxh3_128(&bytes));
        atomic::write(&self.profiles().join(&name), Durability::Cached, |out| {
            Ok(out.write_all(&bytes)?)
        })?;
        Ok(name)
    }

    /// The row's profile, if it has one and it is still here.
    pub(crate) fn profile(&self, row: &Benchmark) -> Result<Option<Profile>> {
        bundle::find(row, &self.profile_sources).map(|path| Profile::load(&path)).transpose()
    }

    /// Where Valgrind's own file for a benchmark's latest simulation is kept.
    pub(crate) fn raw_path(&self, row: &Benchmark) -> PathBuf {
        self.root
            .join("callgrind")
            .join(format!("callgrind.out.{}", file_stem(&row.suite, &row.name)))
    }

    pub(crate) fn flamegraphs(&self) -> PathBuf {
        self.root.join("flamegraphs")
    }

    /// Removes old profiles that no run or baseline here refers to, and what killed runs left behind.
    fn sweep(&self) {
        let is_old = |path: &PathBuf| {
            modified(path).and_then(|time| time.elapsed().ok()).is_some_and(|age| age > KEEP_UNUSED)
        };
        entries(&self.root.join("tmp"))
            .filter(is_old)
            .for_each(|path| drop(fs::remove_dir_all(path)));
        let old: Vec<PathBuf> = entries(&self.profiles()).filter(is_old).collect();
        if old.is_empty() {
            return;
        }
        let mut used = HashSet::new();
        let files = entries(&self.root).chain(entries(&self.baselines()));
        for path in
            files.filter(|path| path.extension().is_some_and(|extension| extension == "json"))
        {
            // A file that we cannot read may need any of them.
            let Ok(results) = super::read(&path) else { return };
            used.extend(
                results
                    .benchmarks
                    .into_iter()
                    .filter_map(|row| Some(self.profiles().join(row.profile?))),
            );
        }
        old.iter()
            .filter(|path| !used.contains(*path))
            .for_each(|path| drop(fs::remove_file(path)));
    }
}

/// Writes a results file.
pub(crate) fn save(results: &Results, path: &Path, durability: Durability) -> Result<()> {
    atomic::write(path, durability, |out| {
        Ok(Format::Json.write(results, &Style::default(), out)?)
    })
}

/// A file name for a benchmark: readable, short, safe anywhere, and its own even where case is ignored.
pub(crate) fn file_stem(suite: &str, name: &str) -> String {
    let words = name
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-");
    stem.truncate(60);
    let digest = xxh3_64(format!("{suite}\0{name}").as_bytes());
    format!("{stem}{}{:012x}", if stem.is_empty() { "" } else { "-" }, digest >> 16)
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_stems_are_short_plain_and_distinct() {
        let long = "x".repeat(5000);
        let names = ["../../etc/passwd", "Sort", "sort", "sort/", "検索", &long, &long[1..], "-rf"];
        let stems = names.map(|name| file_stem("suite", name));
        assert_eq!(
            stems.iter().map(|stem| stem.to_lowercase()).collect::<HashSet<_>>().len(),
            names.len()
        );
        let is_plain =
            |stem: &String| stem.len() < 80 && !stem.starts_with('-') && !stem.contains(['/', '.']);
        assert!(stems.iter().all(is_plain), "{stems:?}");
        assert!(stems[0].starts_with("etc-passwd-"));
    }
}
