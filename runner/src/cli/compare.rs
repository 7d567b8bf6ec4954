//! `stillwatch compare`

use anyhow::Result;
use stillwatch_results::{Mode, Results};

use super::Exit;
use super::verdict_args::VerdictArgs;
use super::presentation::Presentation;
use crate::compare::Comparison;
use crate::project::ProjectArgs;
use crate::report::Report;
use crate::results::Coverage;
use crate::settings::ConfigFile;
use crate::store::Store;

const EXAMPLES: &str = "\
Examples:
  stillwatch compare main feature
  stillwatch compare old.json new.json --threshold 5% --format markdown";

/// Compare two baselines or results files; a regression exits with 3
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct CompareCommand {
    /// The earlier results
    base: String,

    /// The later results
    head: String,

    /// Which to take, of baselines that were saved in both modes
    #[arg(long)]
    mode: Option<Mode>,

    #[command(flatten)]
    verdicts: VerdictArgs,

    #[command(flatten)]
    presentation: Presentation,

    #[command(flatten)]
    project: ProjectArgs,
}

impl CompareCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let project = self.project.find()?;
        let store = Store::of(&project).with_bundles([&self.base, &self.head]);
        let [base, head] = self.open(&store)?;
        self.presentation.check(head.context.mode)?;
        let policy = self.verdicts.policy(head.context.mode, &ConfigFile::read(&project.root)?);
        let mut comparison = Comparison::new(
            &base,
            &head,
            &Coverage::between(&base.context, &head.context),
            &policy,
        )?;
        comparison.explain(&store)?;
        self.presentation.show(
            Report { head: &head, comparison: Some(&comparison) },
            &project,
            &store,
            &policy.thresholds,
        )
    }

    /// A side that has only one mode decides that of the other.
    fn open(&self, store: &Store) -> Result<[Results; 2]> {
        let names = [&self.base, &self.head];
        let first = usize::from(store.modes_of(&self.base).len() > 1);
        let one = store.open(names[first], self.mode)?;
        let other = store.open(names[1 - first], Some(one.context.mode))?;
        Ok(if first == 0 { [one, other] } else { [other, one] })
    }
}
