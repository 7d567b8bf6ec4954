//! `stillwatch run`: the whole pipeline.

use anyhow::Result;

use super::Exit;
use super::output::Output;
use crate::measure;
use crate::results::Store;
use crate::settings::{ConfigFile, Layer, Settings};
use crate::suite::filter::{self, Filter};
use crate::suite::shard::Share;
use crate::suite::{self, Sources};

const EXAMPLES: &str = "\
Examples:
  stillwatch run
  stillwatch run 'sort|search' --mode simulation --workspace
  stillwatch run --exe build/bench --mode simulation --out results.json";

/// Build and measure benchmarks
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Run {
    #[command(flatten)]
    filter: filter::Flags,

    /// Measure only the Ith of N even shares; `merge` joins them
    #[arg(long, value_name = "I/N", env = "STILLWATCH_SHARD", help_heading = "Selecting")]
    shard: Option<Share>,

    #[command(flatten)]
    settings: Layer,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    sources: Sources,
}

impl Run {
    pub(super) fn execute(self) -> Result<Exit> {
        let filter = Filter::new(&self.filter)?;
        let project = self.sources.cargo.place.project()?;
        let config = ConfigFile::read(&project.root)?;
        let settings = Settings::resolve(&self.settings, &config.run)?;
        self.output.check(&settings)?;
        measure::check_tools(&settings)?;

        let mut loaded = suite::load(&project, &self.sources, &config, &settings)?;
        filter.apply(&mut loaded)?;
        if let Some(share) = self.shard {
            share.apply(&mut [&mut loaded]);
        }
        let results = measure::run(&project, &loaded, &settings)?;
        self.output.deliver(&results, &Store::of(&project), &settings)
    }
}
