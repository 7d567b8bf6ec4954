//! Links a suite again with its functions and data in another order.
//!
//! Where the linker put things moves times and some counts, so one link of each side cannot show
//! whether the code changed (Curtsinger and Berger, "Stabilizer", ASPLOS 2013). The build keeps each
//! suite's object files and link command, and lld can shuffle sections, so nothing is compiled again.

mod record;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
pub(super) use record::Recording;
use record::{LinkCommand, command_file};
use tempfile::TempPath;

use crate::process::{self, Process, Program, interrupt};

/// Other sections, such as the lists of constructors, have an order that matters.
const SHUFFLED_SECTIONS: [&str; 4] = [".text*", ".rodata*", ".data*", ".bss*"];

/// Can link one executable again.
#[derive(Clone, Debug)]
pub(super) struct Linker {
    command: LinkCommand,
    original: Program,
    /// Why a link failed. None is tried after that.
    failure: OnceLock<String>,
}

/// A relinked executable of a suite. The file is removed on drop.
pub(crate) struct Relinked(TempPath);

impl Linker {
    /// `None` if the build of `program` left no link command, or a later build has replaced it.
    pub(super) fn of(program: &Program) -> Option<Self> {
        let file = command_file(&program.path);
        let command = serde_json::from_slice(&std::fs::read(&file).ok()?).ok()?;
        (modified(&file)? >= modified(&program.path)?).then(|| Self {
            command,
            original: program.clone(),
            failure: OnceLock::new(),
        })
    }

    /// Links it with its sections shuffled by `seed`, which must not be 0. The result has no debug
    /// info, which makes it faster to link and to start under Valgrind.
    pub(super) fn shuffled(&self, seed: u64, timeout: Duration) -> Option<Relinked> {
        let linked = self.failure.get().is_none().then(|| self.link(seed, timeout))?;
        interrupt::check().ok()?;
        linked.map_err(|error| self.failure.set(format!("{error:#}"))).ok()
    }

    pub(super) fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    fn link(&self, seed: u64, timeout: Duration) -> Result<Relinked> {
        let original = &self.original.path;
        // Beside the original, so that the program finds the same files and libraries.
        let directory = original.parent().context("the executable has no directory")?;
        let file = tempfile::Builder::new().prefix(".stillwatch-").tempfile_in(directory)?;
        let output = file.into_temp_path();

        let LinkCommand { directory, environment, words } = &self.command;
        let (name, arguments) = words.split_first().context("its link command is empty")?;
        let mut linker = Program {
            path: process::locate(name, directory)
                .with_context(|| format!("its linker, `{name}`, is not on the PATH"))?,
            directory: directory.clone(),
            environment: process::inherited_environment(),
            ..Program::default()
        };
        linker.environment.extend(environment.iter().map(|(k, v)| (k.into(), v.into())));
        // A linker that is killed leaves its temporary files behind.
        let temporary = tempfile::tempdir()?;
        linker.environment.insert("TMPDIR".into(), temporary.path().into());
        let to_output = |word: &String| match Path::new(word) == original {
            true => output.to_path_buf(),
            false => PathBuf::from(word),
        };
        ensure!(
            arguments.iter().any(|word| Path::new(word) == original),
            "its link command writes another file"
        );
        let shuffles =
            SHUFFLED_SECTIONS.map(|sections| format!("-Wl,--shuffle-sections={sections}={seed}"));
        let linker =
            linker.with(arguments.iter().map(to_output)).with(shuffles).with(["-Wl,--strip-debug"]);

        let (ending, printed) = Process::run(&linker, timeout)?;
        self.check_inputs()?;
        if !ending.status.success() {
            ensure!(!printed.contains("shuffle-sections"), "its linker is not lld 13 or later");
            let cause = printed.lines().next().unwrap_or("it said nothing");
            anyhow::bail!("its linker failed: {cause}");
        }
        Ok(Relinked(output))
    }

    /// Fails if a file that the link reads is newer than the executable, and so of another build.
    fn check_inputs(&self) -> Result<()> {
        self.original.check_unchanged()?;
        let built = modified(&self.original.path);
        let mut libraries = self.command.words.iter().filter(|word| word.ends_with(".rlib"));
        let newer = libraries.find(|path| modified(Path::new(path)) > built);
        newer.map_or(Ok(()), |path| anyhow::bail!("{path} was rebuilt during the run"))
    }
}

impl Relinked {
    /// The suite's `program`, changed to run this executable.
    pub(crate) fn apply(&self, program: Program) -> Program {
        Program { path: self.0.to_path_buf(), ..program }
    }
}

fn modified(path: &Path) -> Option<std::time::SystemTime> {
    path.metadata().ok()?.modified().ok()
}
