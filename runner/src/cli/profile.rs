//! `stillwatch profile`

use anyhow::Result;

use super::profile_args::ProfileArgs;
use super::{Exit, print};

const EXAMPLES: &str = "\
Examples:
  stillwatch profile sort/512 --source
  stillwatch profile sort/512 --baseline main";

/// List a benchmark's costliest functions and lines
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ProfileCommand {
    /// Also print the project's source with the cost of each line
    #[arg(long, conflicts_with = "baseline")]
    source: bool,

    /// The number of rows in each table
    #[arg(long, value_name = "N", default_value_t = 15)]
    rows: usize,

    #[command(flatten)]
    profile: ProfileArgs,
}

impl ProfileCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let found = self.profile.find()?;
        let metric = self.profile.metric.as_deref();
        let view = found.head.view(metric)?;
        print(|out| match &found.base {
            Some(base) => {
                Ok(out
                    .write_all(view.explain(&base.view(metric)?)?.details(self.rows).as_bytes())?)
            }
            None => {
                view.write_listing(self.rows, &mut *out)?;
                if self.source {
                    writeln!(out)?;
                    view.write_source(&found.project.root, out)?;
                }
                Ok(())
            }
        })?;
        Ok(Exit::Success)
    }
}
