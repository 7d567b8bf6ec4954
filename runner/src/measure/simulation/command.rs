//! Simulates a command: counts a whole program, with every process that it starts.
//!
//! A fork inherits its parent's counts, and an exec throws them away. So callgrind dumps just
//! before each of those, and the total is the sum of the files of all processes.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stillwatch_results::protocol::{Listing, Measurement, Outcome};
use stillwatch_valgrind::command::{DumpPoints, Tool};
use stillwatch_valgrind::costs::Costs;
use stillwatch_valgrind::debug_info::Unreadable;
use stillwatch_valgrind::parse;
use tempfile::TempDir;

use super::dwarf5_workaround::Dwarf5Workaround;
use super::launch::Launcher;
use super::row::ran_any;
use super::thread_limit::ThreadLimit;
use super::{Counted, Region, SourceKind, SuiteSimulator, debug_info};
use crate::measure::command;
use crate::process::Environment;
use crate::suite::command::Command;

/// The C library's last functions before a new process or thread, and before a new image.
const FORKS: [&str; 6] = ["fork", "_Fork", "vfork", "clone", "clone3", "__clone3"];
const EXECS: [&str; 3] = ["execve", "execveat", "fexecve"];

/// For an exec, Valgrind starts itself anew through the program in `VALGRIND_LAUNCHER`, which is this.
/// It moves the process's file aside, since the new image would overwrite it.
const RELAUNCH: &str = r#"#!/bin/sh
set -- "${0%/*}/out.$$" "$@"
: >> "$1"
command -p mv "$1" "$(command -p mktemp "$1.XXXXXX")"
shift
VALGRIND_LAUNCHER=$0 exec "$(command -p readlink "${0%/*}/valgrind")" "$@"
"#;

const CANNOT_FOLLOW: &str = "one of its processes was killed, or forked or ran another program without the \
                             C library's named functions, so its count would be wrong; use `--mode walltime`";

pub(super) struct CommandSimulator<'a> {
    launcher: &'a Launcher<'a>,
    commands: &'a [Command],
    scratch: TempDir,
    /// The copies that the last command ran from, if it needed any. They must outlive `count`,
    /// because system calls are found afterwards by reading their machine code.
    workaround: Option<Dwarf5Workaround>,
}

impl<'a> CommandSimulator<'a> {
    pub(super) fn new(launcher: &'a Launcher, commands: &'a [Command], scratch: TempDir) -> Self {
        Self { launcher, commands, scratch, workaround: None }
    }
}

impl SuiteSimulator for CommandSimulator<'_> {
    fn count(&mut self, listing: &Listing, variation: u64) -> Result<Counted> {
        let (command, settings, directory) =
            (&self.commands[listing.place], self.launcher.resources.settings, self.scratch.path());
        let program = command::prepared(command, settings)?;
        self.workaround = self.launcher.workaround_for(&program)?;

        super::clear(directory);
        let relaunch = directory.join("relaunch");
        write_script(&relaunch)?;
        symlink(&self.launcher.valgrind.path, directory.join("valgrind"))?;
        let mut extra = Environment::from([("VALGRIND_LAUNCHER".into(), relaunch.into())]);
        // A command finds its own children on the user's PATH.
        extra.extend(std::env::var_os("PATH").map(|path| ("PATH".into(), path)));
        let program =
            self.workaround.iter().fold(
                self.launcher.with_fixed_environment(&program, extra),
                |program, workaround| workaround.apply(program),
            );

        let dump_points = DumpPoints::Functions {
            before: &[&FORKS[..], &EXECS].concat(),
            after: &[],
            per_thread: false,
        };
        let mut options =
            self.launcher.tool_config(Tool::Callgrind).options(dump_points, directory, "out.%p");
        options.extend(["--trace-children=yes".into(), ThreadLimit::Highest.option()]);
        let (_, output) =
            command::run(command, &self.launcher.wrap(program, options, variation), settings)?;

        let unreadable = Unreadable::find_all(&output);
        let (costs, files) =
            all_processes(directory).map_err(|error| debug_info::explain(error, &unreadable))?;
        let multithreaded = ran_any(&costs, &["pthread_create"]);
        let mut measurement = Measurement::default();
        if files.len() > 1 {
            measurement.notes.push(
                "it ran several processes, whose ids and order may move its count a little"
                    .to_owned(),
            );
        }
        let raw = <[PathBuf; 1]>::try_from(files).ok().map(|[only]| only);
        let region = Region {
            costs,
            tool: Tool::Callgrind,
            iterations: 1,
            multithreaded,
            source: SourceKind::Command,
            raw,
            unreadable,
        };
        Ok(Counted {
            outcome: Outcome::Measured(Box::new(measurement)),
            output: String::new(),
            region: Some(region),
        })
    }
}

fn write_script(path: &Path) -> Result<()> {
    fs::write(path, RELAUNCH)?;
    Ok(fs::set_permissions(path, fs::Permissions::from_mode(0o700))?)
}

/// The sum of every image's costs, and their files, which are `out.PID` and `out.PID.SUFFIX`.
fn all_processes(directory: &Path) -> Result<(Costs, Vec<PathBuf>)> {
    let names =
        fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let names: BTreeSet<String> = names.collect::<Result<_>>()?;
    let (mut sum, mut files, mut processes, mut forks) =
        (Costs::default(), Vec::new(), BTreeSet::new(), 0);
    for name in &names {
        let Some(rest) = name.strip_prefix("out.") else { continue };
        let (process, was_replaced) =
            rest.split_once('.').map_or((rest, false), |(process, _)| (process, true));
        let path = directory.join(name);
        ensure!(path.metadata()?.len() > 0, CANNOT_FOLLOW);
        let mut last = String::new();
        let parsed = parse::read_parts(&path, |part| {
            last = part
                .trigger
                .as_deref()
                .unwrap_or_default()
                .trim_start_matches("--dump-before=")
                .to_owned();
            forks += usize::from(FORKS.contains(&&*last));
            true
        })?;
        ensure!(
            if was_replaced { EXECS.contains(&&*last) } else { last == "Program termination" },
            CANNOT_FOLLOW
        );
        sum.add(&parsed.costs)?;
        processes.insert(process);
        files.push(path);
    }
    ensure!((1..=forks + 1).contains(&processes.len()), CANNOT_FOLLOW);
    Ok((sum, files))
}
