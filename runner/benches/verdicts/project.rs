//! A Cargo project in a git repository, and runs of stillwatch in it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;

use crate::comparison::{Comparison, Results, Seconds};
use crate::settings::Settings;
use crate::sources::{Sources, checkout};

pub(crate) const SIMULATION: &[&str] = &["--mode", "simulation"];
pub(crate) const WALLTIME: &[&str] = &[];

pub(crate) struct Project<'a> {
    root: PathBuf,
    settings: &'a Settings,
    filter: Option<&'a str>,
}

impl<'a> Project<'a> {
    /// The inventory project, with `base` committed.
    pub(crate) fn inventory(settings: &'a Settings, base: &Sources) -> Result<Self> {
        let root = settings.directory.join("inventory");
        Self { root, settings, filter: settings.filter.as_deref() }.commit(base)
    }

    /// The project of steady benchmarks, with `base` committed.
    pub(crate) fn steady(settings: &'a Settings, base: &Sources) -> Result<Self> {
        Self { root: settings.directory.join("steady"), settings, filter: None }.commit(base)
    }

    fn commit(self, base: &Sources) -> Result<Self> {
        self.write(base)?;
        fs::write(self.root.join(".gitignore"), "/target\n/bundle\n/*.json\n")?;
        // The checkout's lock file pins what it can, and `cargo fetch` adds the rest.
        let lock = self.root.join("Cargo.lock");
        if !lock.exists() {
            fs::copy(checkout().join("Cargo.lock"), lock)?;
        }
        let identity = "-c user.name=bench -c user.email=bench@localhost";
        for (program, arguments) in [
            (env!("CARGO"), "fetch"),
            ("git", "init"),
            ("git", "add ."),
            ("git", &format!("{identity} commit --allow-empty --no-gpg-sign -m base")),
        ] {
            let output = self.command(Path::new(program)).args(arguments.split(' ')).output()?;
            let errors = String::from_utf8_lossy(&output.stderr);
            ensure!(output.status.success(), "{program} {arguments} failed:\n{errors}");
        }
        Ok(self)
    }

    /// Makes `sources` the work tree.
    pub(crate) fn write(&self, sources: &Sources) -> Result<()> {
        let directories = Sources::DIRECTORIES.map(|directory| self.root.join(directory));
        directories.iter().filter(|path| path.exists()).try_for_each(fs::remove_dir_all)?;
        for (file, text) in sources.files() {
            let path = self.root.join(file);
            fs::create_dir_all(path.parent().context("a file has a directory")?)?;
            fs::write(path, text)?;
        }
        Ok(())
    }

    /// Compares the work tree with the commit.
    pub(crate) fn against_head(&self, flags: &[&str]) -> Result<Comparison> {
        let bundle = self.root.join("bundle");
        if bundle.exists() {
            fs::remove_dir_all(&bundle)?;
        }
        let run = ["run", "--against", "HEAD", "--bundle", "bundle"];
        let (mut comparison, seconds): (Comparison, _) =
            self.stillwatch(&[&run, flags, self.filter.as_slice()].concat())?;
        ensure!(seconds.measuring < seconds.total, "Cargo did not say when it finished building");
        comparison.seconds = seconds;
        comparison.base = read_json(&bundle.join("base.json"))?;
        comparison.head = read_json(&bundle.join("head.json"))?;
        ensure!(comparison.compared().count() > 0, "nothing was compared");
        Ok(comparison)
    }

    /// Measures the work tree alone.
    pub(crate) fn measure(&self, flags: &[&str]) -> Result<Results> {
        Ok(self.stillwatch(&[&["run"], flags, self.filter.as_slice()].concat())?.0)
    }

    /// What the runner printed as JSON, and how long it took. It must succeed or find a regression.
    pub(crate) fn stillwatch<T: DeserializeOwned>(
        &self,
        arguments: &[&str],
    ) -> Result<(T, Seconds)> {
        let output = self.root.join("output.json");
        let mut command = self.command(&self.settings.runner);
        command.args(arguments).args(["--format", "json"]).stdout(fs::File::create(&output)?);
        let start = Instant::now();
        let mut child = command
            .stderr(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {}", self.settings.runner.display()))?;
        let (mut log, mut built) = (String::new(), start);
        for line in BufReader::new(child.stderr.take().context("stderr is piped")?).lines() {
            let line = line?;
            // Cargo ends a build with the first, and adds the second unless its messages are JSON.
            if matches!(line.split_whitespace().next(), Some("Finished" | "Executable")) {
                built = Instant::now();
            }
            log.extend([&line, "\n"]);
        }
        let status = child.wait()?;
        let end = Instant::now();
        let [total, measuring] = [start, built].map(|since| (end - since).as_secs_f64());
        ensure!(matches!(status.code(), Some(0 | 3)), "{command:?} failed:\n{log}");
        Ok((read_json(&output)?, Seconds { total, measuring }))
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).stdin(Stdio::null()).env("CARGO_TERM_COLOR", "never");
        for name in ["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR", "LD_LIBRARY_PATH"] {
            command.env_remove(name);
        }
        // The figures are those of default settings, and git must find this project's repository.
        for (name, _) in std::env::vars_os() {
            if ["STILLWATCH_", "GIT_"].iter().any(|start| name.to_string_lossy().starts_with(start))
            {
                command.env_remove(name);
            }
        }
        if let Some(directory) = &self.settings.build_directory {
            command.env("CARGO_BUILD_BUILD_DIR", directory);
        }
        command
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
    read().with_context(|| format!("cannot read {}", path.display()))
}
