//! `stillwatch exec`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use super::output::Output;
use crate::measure;
use crate::process::Program;
use crate::project::ProjectArgs;
use crate::results::Coverage;
use crate::settings::{ConfigFile, Layer, Settings};
use crate::suite::Loaded;
use crate::suite::command::Command;

const EXAMPLES: &str = "\
Examples:
  stillwatch exec -- gzip -k -f notes.txt
  stillwatch exec --mode simulation --name sort --stdin words.txt -- sort";

/// Measure any program, with the processes that it starts
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ExecCommand {
    /// The program and its arguments
    #[arg(last = true, required = true, value_name = "COMMAND")]
    words: Vec<OsString>,

    /// The benchmark's name [default: the command]
    #[arg(long)]
    name: Option<String>,

    /// A file to use as the program's standard input [default: none]
    #[arg(long, value_name = "FILE")]
    stdin: Option<PathBuf>,

    /// The exit status that means success
    #[arg(long, value_name = "N", default_value_t = 0)]
    status: u8,

    #[command(flatten)]
    settings: Layer,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    project: ProjectArgs,
}

impl ExecCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let project = self.project.find()?;
        let config = ConfigFile::read(&project.root)?;
        let settings = Settings::resolve(&self.settings, &config.run)?;
        let base = self.output.prepare(&project, &settings)?;
        measure::check_tools(&settings)?;

        let name = self
            .name
            .unwrap_or_else(|| self.words.join(" ".as_ref()).to_string_lossy().into_owned());
        let mut words = self.words.into_iter();
        let program = Program {
            path: words.next().unwrap_or_default().into(),
            arguments: words.collect(),
            directory: project.directory.clone(),
            input: self.stdin,
            ..Program::default()
        };
        let mut loaded = Loaded::new(&project, &settings);
        loaded.suites.push(
            Command { name, program, prepare: None, status: self.status.into() }.into_suite(),
        );
        let run = measure::ActiveRun::start((&project, &loaded), None, &settings)?;
        let measured = self.output.finish_measuring(run, base, Coverage::nothing(), &config);
        self.output.save_and_report(measured, &project, &config, &settings)
    }
}
