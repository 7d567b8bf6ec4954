//! A project's files in memory, where they are edited.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub(crate) fn checkout() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The text of each file, by its path in the project.
#[derive(Clone, Default)]
pub(crate) struct Sources(BTreeMap<PathBuf, String>);

impl Sources {
    /// The directories that hold all files but the manifest.
    pub(crate) const DIRECTORIES: [&str; 2] = ["src", "benches"];

    /// The realistic project in `project/`.
    pub(crate) fn inventory() -> Result<Self> {
        let root = checkout().join("runner/benches/verdicts/project");
        let mut sources = Self::default();
        sources.read(&root, Path::new("Cargo.toml"))?;
        for directory in Self::DIRECTORIES {
            sources.read(&root, Path::new(directory))?;
        }
        sources.replace("Cargo.toml", "\"../../../../harness\"", &quoted_harness_path())?;
        Ok(sources)
    }

    /// A project whose only file is `suites/steady.rs`, as `benches/steady.rs`.
    pub(crate) fn steady() -> Self {
        let manifest = format!(
            "[workspace]\n[package]\nname = 'steady'\nedition = '2024'\n\
             [[bench]]\nname = 'steady'\nharness = false\n\
             [dev-dependencies]\nstillwatch = {{ path = {} }}\n",
            quoted_harness_path()
        );
        let mut sources = Self::default();
        sources.append("Cargo.toml", &manifest);
        sources.append("benches/steady.rs", include_str!("suites/steady.rs"));
        sources
    }

    fn read(&mut self, root: &Path, relative: &Path) -> Result<()> {
        let path = root.join(relative);
        if path.is_dir() {
            for entry in fs::read_dir(path)? {
                self.read(root, &relative.join(entry?.file_name()))?;
            }
        } else {
            self.0.insert(relative.to_owned(), fs::read_to_string(path)?);
        }
        Ok(())
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = (&PathBuf, &String)> {
        self.0.iter()
    }

    /// Adds to the end of `file`, which may be new.
    pub(crate) fn append(&mut self, file: &str, text: &str) {
        self.0.entry(file.into()).or_default().push_str(text);
    }

    /// Replaces the first `old` in `file`. It must be there, or an edit would silently be none.
    pub(crate) fn replace(&mut self, file: &str, old: &str, new: &str) -> Result<()> {
        let text = self.0.get_mut(Path::new(file)).with_context(|| format!("no file {file}"))?;
        ensure!(text.contains(old), "{file} lacks `{old}`");
        *text = text.replacen(old, new, 1);
        Ok(())
    }

    pub(crate) fn insert_before(&mut self, file: &str, anchor: &str, text: &str) -> Result<()> {
        self.replace(file, anchor, &format!("{text}\n{anchor}"))
    }
}

fn quoted_harness_path() -> String {
    format!("{:?}", checkout().join("harness"))
}
