//! `stillwatch merge`

use std::path::PathBuf;

use anyhow::Result;

use super::Exit;
use crate::{results, store, terminal};

/// Join the shards of a run into one results file
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  stillwatch merge shard-*/head.json --out whole/head.json")]
pub(super) struct MergeCommand {
    /// The results file of every shard
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The merged results file; the shards' profiles are copied to `profiles` beside it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

impl MergeCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let shards =
            self.files.iter().map(|file| Ok((file.display().to_string(), results::read(file)?)));
        let whole = results::merge(shards.collect::<Result<_>>()?)?;
        let bundles = self.files.iter().map(|file| store::profiles_beside(file));
        results::bundle::save(&whole, &self.out, &bundles.collect::<Vec<_>>())?;
        terminal::note(&format!(
            "merged {} benchmarks into {}",
            whole.benchmarks.len(),
            self.out.display()
        ));
        // Failed benchmarks are only warnings here, since the merge succeeded. The command that
        // compares or reports the merged file is the one that exits with an error for them.
        for row in whole.failures() {
            terminal::warn(&format!(
                "{} {} failed: {}",
                row.suite,
                row.name,
                row.message.as_deref().unwrap_or_default()
            ));
        }
        Ok(Exit::Success)
    }
}
