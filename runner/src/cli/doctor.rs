//! `stillwatch doctor`: tries what the modes need, and says how to get what is missing.

use std::io;
use std::process::Command;

use anyhow::{Result, anyhow, bail, ensure};
use stillwatch_results::table::{Align, Table, Tone};
use stillwatch_results::{Mode, machine, metric, quantity};

use super::{Exit, print};
use crate::process::{Program, addresses};
use crate::profile::perf::Recorder;
use crate::project::{self, Place, Project};
use crate::settings::{ConfigFile, Layer, Settings};
use crate::suite::{self, Loaded};
use crate::{measure, terminal};

/// Check that this machine and project are ready for both modes
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  stillwatch doctor")]
pub(super) struct Doctor {
    #[command(flatten)]
    place: Place,
}

/// What it means for a check to fail.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    /// A mode cannot run.
    Required,
    /// A feature is lost, or times are noisier.
    Optional,
}

impl Doctor {
    pub(super) fn execute(self) -> Result<Exit> {
        let valgrind = measure::find_valgrind();
        let mut checks = vec![(
            "cargo",
            Need::Optional,
            version(Command::new(project::cargo()), "install Rust with rustup"),
        )];
        let has_valgrind = valgrind.is_ok();
        checks.push((
            "valgrind",
            Need::Required,
            valgrind.map(|found| format!("{} at {}", found.version, found.path.display())),
        ));
        if has_valgrind {
            checks.push(("simulation", Need::Required, try_simulation()));
        }
        checks.extend([
            ("addresses", Need::Optional, fixed_addresses()),
            ("timing", Need::Optional, quiet_machine()),
            (
                "perf",
                Need::Optional,
                Recorder::probe().map(|_| "can sample for walltime flamegraphs".to_owned()),
            ),
            (
                "git",
                Need::Optional,
                version(Command::new("git"), "`--against` and `history` need it"),
            ),
            (
                "project",
                Need::Required,
                self.place.project().and_then(|project| describe(&project)),
            ),
        ]);

        let mut table = Table::default();
        ["check", "state", ""].into_iter().for_each(|heading| table.column(heading, Align::Left));
        for (name, need, result) in &checks {
            let (state, tone, text) = match (result, need) {
                (Ok(text), _) => ("ok", Tone::Good, text.clone()),
                (Err(error), Need::Optional) => ("warning", Tone::Caution, format!("{error:#}")),
                (Err(error), Need::Required) => ("error", Tone::Bad, format!("{error:#}")),
            };
            let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
            table.row(vec![
                ((*name).to_owned(), Tone::Plain),
                (state.to_owned(), tone),
                (text, Tone::Plain),
            ]);
        }
        print(|out| Ok(table.write(out, "", terminal::colors(&io::stdout()))?))?;
        let is_ready =
            checks.iter().all(|(_, need, result)| result.is_ok() || *need == Need::Optional);
        Ok(if is_ready { Exit::Fine } else { Exit::Failed })
    }
}

fn version(mut tool: Command, advice: &str) -> Result<String> {
    let output = tool
        .arg("--version")
        .output()
        .map_err(|error| anyhow!("cannot run it ({error}); {advice}"))?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Counts a small program twice, away from the project.
fn try_simulation() -> Result<String> {
    let directory = tempfile::tempdir()?;
    let root = directory.path().to_owned();
    let project = Project::plain(&root, &root);
    let settings = Settings::resolve(&Layer::with_mode(Some(Mode::Simulation)), &Layer::default())?;
    let program = Program { path: "true".into(), directory: root, ..Program::default() };
    let mut loaded = Loaded::new(&project, &settings);
    let command =
        suite::command::Command { name: "true".to_owned(), program, prepare: None, status: 0 };
    loaded.suites = vec![command.into_suite(); 2];
    let results = measure::ActiveRun::start((&project, &loaded), None, &settings)?.finish().0;
    if let Some(failed) = results.failures().next() {
        bail!(
            "`true` under callgrind: {} {}",
            failed.message.as_deref().unwrap_or_default(),
            failed.output.as_deref().unwrap_or_default()
        );
    }
    match results
        .benchmarks
        .iter()
        .filter_map(|row| row.metrics.get(metric::INSTRUCTIONS))
        .collect::<Vec<_>>()[..]
    {
        [first, second] if first == second => {
            Ok(format!("`true` counted {} instructions twice", quantity::number(first)))
        }
        ref counts => bail!("`true` did not count the same twice: {counts:?}"),
    }
}

fn fixed_addresses() -> Result<String> {
    ensure!(
        addresses::can_be_fixed(),
        "randomisation cannot be turned off; Valgrind lays out memory itself, so counts still repeat"
    );
    Ok("randomisation can be turned off".to_owned())
}

fn quiet_machine() -> Result<String> {
    let warnings = machine::describe(Mode::Walltime).warnings;
    ensure!(warnings.is_empty(), "{}", warnings.join("; "));
    Ok("no heavy load, and no sign of frequency scaling".to_owned())
}

fn describe(project: &Project) -> Result<String> {
    let commands = ConfigFile::read(&project.root)?.commands.len();
    let Some(metadata) = &project.metadata else {
        return Ok(format!("no Cargo project here; {commands} commands"));
    };
    let targets = metadata
        .workspace_packages()
        .iter()
        .flat_map(|package| &package.targets)
        .filter(|target| target.is_bench())
        .count();
    Ok(format!("{}: {targets} bench targets and {commands} commands", project.root.display()))
}
