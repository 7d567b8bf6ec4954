//! Names the functions and lines behind each regression.

use anyhow::Result;
use serde::Serialize;
use stillwatch_results::{Mode, Noise};

use super::{Change, Comparison, Verdict};
use crate::process::interrupt;
use crate::store::Store;

const CAUSES: usize = 3;
const ONE_LINK: &str =
    "its explanation is from one link of each side, so it may include what only addresses changed";

/// What is kept of an explanation, which for a large program is large itself.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Blame {
    /// A line for each of the main causes.
    pub(crate) summary: String,
    /// The head's source file and line where most of the first arose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) place: Option<(String, u32)>,
}

impl Comparison<'_> {
    /// Explains each regression that has both its profiles. A damaged one changes no verdict.
    pub(crate) fn explain(&mut self, store: &Store) -> Result<()> {
        let mode = self.base.context.mode;
        for change in self.changes.iter_mut().filter(|change| change.verdict == Verdict::Regressed)
        {
            interrupt::check()?;
            match blame(change, mode, store) {
                Ok(blame) => change.explanation = blame,
                Err(error) => change.notes.push(format!("it cannot be explained: {error:#}")),
            }
            // Profiles are averaged over seeds, but only the first link has the debug info for one.
            let follows_the_link = change.p_value.is_some()
                && change.head_row.is_some_and(|row| row.variations.noise == Some(Noise::Layout));
            if follows_the_link && change.explanation.is_some() {
                change.notes.push(ONE_LINK.to_owned());
            }
        }
        Ok(())
    }
}

fn blame(change: &Change, mode: Mode, store: &Store) -> Result<Option<Blame>> {
    // Samples are taken for a fixed time, so a slower benchmark has no more of them.
    let (Some(base), Some(head), Mode::Simulation) = (change.base_row, change.head_row, mode)
    else {
        return Ok(None);
    };
    let Some((base, head)) = store.typical_profile(base)?.zip(store.typical_profile(head)?) else {
        anyhow::ensure!(
            base.profile.is_none() || head.profile.is_none(),
            "a profile is missing; `--bundle` keeps profiles with their results"
        );
        return Ok(None);
    };
    // A metric that profiles lack, such as allocations, still shows in the instructions.
    let metric = Some(&*change.metric).filter(|metric| head.view(Some(metric)).is_ok());
    let explanation = head.view(metric)?.explain(&base.view(metric)?)?;
    let mut lines = explanation.causes.iter().take(1).flat_map(|cause| &cause.lines);
    let place = lines.find_map(|line| Some((line.file.clone(), line.head_line?)));
    let summary = explanation.summary(CAUSES);
    Ok((!summary.is_empty()).then_some(Blame { summary, place }))
}
