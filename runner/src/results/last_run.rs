//! Saves and reads the latest run of each mode, and removes stale files that earlier runs left in
//! the store.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Result, ensure};
use stillwatch_results::{Mode, Results};

use super::{MODES, read, save};
use crate::atomic::Durability;
use crate::store::Store;

/// How long to keep a profile that no results in the store refer to. A results file written
/// elsewhere with `--out` may still refer to it.
const KEEP_UNUSED: Duration = Duration::from_secs(14 * 86_400);

impl Store {
    /// Records the latest run of its mode.
    pub(crate) fn save_last(&self, results: &Results) -> Result<()> {
        save(results, &self.last_path(results.context.mode), Durability::Cached)?;
        self.remove_stale_files();
        Ok(())
    }

    /// The latest run of each mode, the later first.
    pub(crate) fn last_runs(&self) -> Result<Vec<Results>> {
        self.last_paths(None)?.iter().map(|path| read(path)).collect()
    }

    /// The baseline or file `name`, or without one the latest run. `mode` chooses among several.
    pub(crate) fn open_or_last(&self, name: Option<&str>, mode: Option<Mode>) -> Result<Results> {
        match name {
            Some(name) => self.open(name, mode),
            None => read(&self.last_paths(mode)?[0]),
        }
    }

    fn last_path(&self, mode: Mode) -> PathBuf {
        self.root.join(format!("last-{mode}.json"))
    }

    /// The files of the latest runs in `mode` or in either, the later first. To have none is an error.
    fn last_paths(&self, mode: Option<Mode>) -> Result<Vec<PathBuf>> {
        let modes = MODES.into_iter().filter(|each| mode.is_none_or(|mode| mode == *each));
        let paths = modes.map(|mode| self.last_path(mode));
        let mut dated: Vec<_> = paths.filter_map(|path| Some((modified(&path)?, path))).collect();
        ensure!(
            !dated.is_empty(),
            "there is no {}run in {} yet; `stillwatch run` makes one",
            mode.map(|mode| format!("{mode} ")).unwrap_or_default(),
            self.root.display()
        );
        dated.sort();
        Ok(dated.into_iter().rev().map(|(_, path)| path).collect())
    }

    /// Removes old profiles that no run or baseline here refers to, and what killed runs left behind.
    fn remove_stale_files(&self) {
        let is_old = |path: &PathBuf| {
            modified(path).and_then(|time| time.elapsed().ok()).is_some_and(|age| age > KEEP_UNUSED)
        };
        entries(&self.scratch_root())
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
            // An unreadable results file could refer to any profile, so none is removed.
            let Ok(results) = read(&path) else { return };
            let names = results.benchmarks.iter().flat_map(|row| row.profiles());
            used.extend(names.map(|name| self.profiles().join(name)));
        }
        old.iter()
            .filter(|path| !used.contains(*path))
            .for_each(|path| drop(fs::remove_file(path)));
    }
}

fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}
