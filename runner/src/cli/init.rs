//! `stillwatch init`

use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use crate::init::{self, HarnessSource};
use crate::project::ProjectArgs;

const EXAMPLES: &str = "\
Examples:
  stillwatch init
  stillwatch init --package parser --git \"$STILLWATCH_REPOSITORY\"";

/// Add the harness, a first benchmark and a GitHub workflow to a project, overwriting nothing
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct InitCommand {
    /// The package to set up [default: the one in the current directory]
    #[arg(short, long, value_name = "NAME")]
    package: Option<String>,

    /// Depend on stillwatch from this git repository, which CI must be able to reach
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,

    /// The commit or tag to use with `--git`
    #[arg(long, requires = "git")]
    rev: Option<String>,

    /// Depend on stillwatch from this local checkout
    /// [default: the one that the runner was built from]
    #[arg(long, value_name = "DIR")]
    path: Option<PathBuf>,

    #[command(flatten)]
    project: ProjectArgs,
}

impl InitCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let harness = match self.git {
            Some(url) => HarnessSource::Git { url, revision: self.rev },
            None => HarnessSource::Checkout(self.path),
        };
        init::set_up(&self.project.find()?, self.package.as_deref(), &harness)
            .map(|()| Exit::Success)
    }
}
