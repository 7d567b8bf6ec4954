//! What becomes of a run's results: the files, the table, and the pointers to its profiles.

use std::io;
use std::path::PathBuf;

use anyhow::Result;
use stillwatch_results::{AggregatesOnly, Format, Mode, Results, Style, TimeUnit};

use super::{Exit, print, profiles};
use crate::results::atomic::{self, Durability};
use crate::results::{self, Store};
use crate::settings::{Settings, Usage};
use crate::terminal;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// Write the results file here, even if benchmarks fail
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// What stdout gets: console, json, csv, google-console, google-json or google-csv
    #[arg(long, default_value = "console", env = "STILLWATCH_FORMAT")]
    format: Format,

    /// Show times in ns, us, ms or s
    #[arg(long)]
    unit: Option<TimeUnit>,

    /// Leave out single repetitions
    #[arg(long)]
    aggregates_only: bool,

    /// Give each counter a column
    #[arg(long)]
    counter_columns: bool,
}

impl Output {
    /// Fails now for whatever would otherwise fail after the measuring.
    pub(super) fn check(&self, settings: &Settings) -> Result<()> {
        if self.format.needs_times() && settings.mode == Mode::Simulation {
            return Err(Usage("Google Benchmark's formats hold times, and a simulation has none; use `json` or `csv`".into()).into());
        }
        self.out.as_deref().map_or(Ok(()), atomic::check)
    }

    /// Saves and shows `results`. A file that cannot be written does not keep them from being shown.
    pub(super) fn deliver(
        &self,
        results: &Results,
        store: &Store,
        settings: &Settings,
    ) -> Result<Exit> {
        let saved = self
            .out
            .as_deref()
            .map_or(Ok(()), |path| results::save(results, path, Durability::Synced));
        let saved = saved.and(store.save_last(results));

        let mut style = Style::default();
        (style.unit, style.counter_columns) = (self.unit, self.counter_columns);
        style.aggregates_only = self.aggregates_only.then_some(AggregatesOnly::Everywhere);
        style.color = terminal::colors(&io::stderr());
        terminal::note("\n");
        let _ = results.context.write(&style, &mut io::stderr());
        terminal::note("\n");
        style.color = terminal::colors(&io::stdout());
        print(|out| Ok(self.format.write(results, &style, out)?))?;
        saved?;

        profiles::point_to(results, store, settings)?;
        Ok(if results.failures().next().is_some() { Exit::Failed } else { Exit::Fine })
    }
}
