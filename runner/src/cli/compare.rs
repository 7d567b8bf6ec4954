//! `stillwatch compare`

use anyhow::Result;
use stillwatch_results::{Mode, Results};

use super::Exit;
use super::presentation::Presentation;
use super::verdict_args::VerdictArgs;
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
    /// The baseline or results file to compare against
    base: String,

    /// The baseline or results file to judge
    head: String,

    /// The mode to compare, if the baselines were saved in both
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

    /// Opens the base and the head. If one exists in only one mode, the other is opened in that
    /// mode.
    fn open(&self, store: &Store) -> Result<[Results; 2]> {
        let names = [&self.base, &self.head];
        let first = usize::from(store.modes_of(&self.base).len() > 1);
        let one = store.open(names[first], self.mode)?;
        let other = store.open(names[1 - first], Some(one.context.mode))?;
        Ok(if first == 0 { [one, other] } else { [other, one] })
    }
}
