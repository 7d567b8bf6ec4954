//! What becomes of a run's results: the files, the comparison, and the table.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use stillwatch_results::{Results, Style};

use super::judging::Judging;
use super::presentation::Presentation;
use super::{Exit, pointers};
use crate::atomic::{self, Durability};
use crate::compare::{self, Comparison};
use crate::measure::ActiveRun;
use crate::process::interrupt;
use crate::project::Project;
use crate::report::Report;
use crate::results::{self, Coverage, LAST_BASE};
use crate::settings::{ConfigFile, Settings};
use crate::store::Store;
use crate::terminal;
use crate::variations::{self, Purpose};

#[derive(Debug, clap::Args)]
pub(super) struct Output {
    /// Compare with this baseline or results file; a regression exits with 3
    #[arg(long, value_name = "NAME|FILE", help_heading = "Comparing")]
    baseline: Option<String>,

    /// Save the results under this name; benchmarks that this run leaves out keep their rows
    #[arg(long, value_name = "NAME", value_parser = results::parse_baseline_name, help_heading = "Comparing")]
    save_baseline: Option<String>,

    #[command(flatten)]
    judging: Judging,

    /// Write the results file here, even if benchmarks fail
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,

    /// Write head.json, base.json and their profiles here, to take to another machine
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    bundle: Option<PathBuf>,

    #[command(flatten)]
    presentation: Presentation,
}

/// What a run is compared with.
enum Base {
    Saved(Results),
    /// Measured just now, with the same filter and shard.
    Revision(Results),
}

/// A run that has ended.
pub(super) struct Measured<'a> {
    head: Results,
    base: Option<Base>,
    /// What it would have measured, had it not been interrupted.
    coverage: Coverage<'a>,
}

impl Output {
    /// Reads the baseline, and fails now for whatever else would otherwise fail after the measuring.
    pub(super) fn prepare(
        &self,
        project: &Project,
        settings: &Settings,
    ) -> Result<Option<Results>> {
        self.presentation.check(settings.mode)?;
        let files = self
            .out
            .iter()
            .cloned()
            .chain(self.bundle.iter().map(|bundle| bundle.join("head.json")));
        files.into_iter().try_for_each(|path| atomic::check(&path))?;
        let Some(name) = &self.baseline else { return Ok(None) };
        let base = Store::of(project).open(name, Some(settings.mode))?;
        compare::check_modes(&base, settings.mode)?;
        Ok(Some(base))
    }

    /// Measures over variations until the verdicts are settled. `saved` is what `prepare` gave.
    pub(super) fn conclude<'a>(
        &self,
        mut run: ActiveRun,
        saved: Option<Results>,
        coverage: Coverage<'a>,
        config: &ConfigFile,
    ) -> Measured<'a> {
        let policy = self.judging.policy(run.head().context.mode, config);
        let purpose = Purpose {
            saved_base: saved.as_ref(),
            coverage: &coverage,
            policy: &policy,
            is_saved: self.save_baseline.is_some(),
        };
        // What has been measured is worth keeping even if no more can be.
        if let Err(error) = variations::measure(&mut run, &purpose) {
            terminal::warn(&format!(
                "measuring under other seeds and layouts stopped early: {error:#}"
            ));
        }
        let (head, revision) = run.finish();
        Measured { head, base: revision.map(Base::Revision).or(saved.map(Base::Saved)), coverage }
    }

    /// Saves, compares and shows a run. A file that cannot be written does not keep it from being shown.
    pub(super) fn deliver(
        &self,
        measured: Measured,
        project: &Project,
        config: &ConfigFile,
        settings: &Settings,
    ) -> Result<Exit> {
        let Measured { head, base, coverage } = measured;
        let coverage = if head.context.partial { Coverage::nothing() } else { coverage };
        let store = Store::of(project).with_bundles(&self.baseline);
        let replaces_base = self.replaces_base();
        let saved = self.save(&head, base.as_ref(), &coverage, &store);

        let mut style = Style::default();
        style.color = terminal::colors(&io::stderr());
        terminal::note("\n");
        let _ = head.context.write(&style, &mut io::stderr());
        terminal::note("\n");

        if base.is_none() && self.judging.is_given() {
            terminal::warn(
                "there is no base, so thresholds decide nothing; add `--against REV` or `--baseline NAME`",
            );
        }
        let policy = self.judging.policy(settings.mode, config);
        let mut comparison = match &base {
            None => None,
            Some(Base::Saved(base)) => Some(Comparison::new(base, &head, &coverage, &policy)?),
            Some(Base::Revision(base)) => Some(Comparison::new(
                base,
                &head,
                &Coverage::new(|_, _| !head.context.partial),
                &policy,
            )?),
        };
        if let Some(comparison) = comparison.as_mut().filter(|_| interrupt::check().is_ok()) {
            comparison.explain(&store)?;
        }
        let report = Report { head: &head, comparison: comparison.as_ref() };
        let exit = self.presentation.show(report, project, &store, &policy.thresholds)?;
        saved?;

        let replaced = self.baseline.as_ref().filter(|_| replaces_base);
        if let Some(name) =
            replaced.filter(|_| comparison.as_ref().is_some_and(Comparison::regressed))
        {
            terminal::warn(&format!(
                "the baseline `{name}` now holds the regression, so the next run against it will pass; to keep \
                 a gate, save under another name, or only after a run that passed"
            ));
        }
        let hinted = comparison.filter(|_| !replaces_base).is_some_and(|comparison| {
            pointers::to_regression(&comparison, self.baseline.as_deref().unwrap_or(LAST_BASE))
        });
        if !hinted || settings.flamegraph {
            pointers::to_flamegraphs(&head, &store, settings)?;
        }
        Ok(exit)
    }

    /// Whether this run's results are written over the baseline that they are compared with.
    fn replaces_base(&self) -> bool {
        let Some(name) = &self.baseline else { return false };
        let files =
            self.out.iter().cloned().chain(self.bundle.iter().map(|it| it.join("head.json")));
        let base = Path::new(name).canonicalize().ok();
        self.save_baseline.as_ref() == Some(name)
            || base.is_some() && files.into_iter().any(|file| file.canonicalize().ok() == base)
    }

    /// Tries every file, and gives the first error.
    fn save(
        &self,
        head: &Results,
        base: Option<&Base>,
        coverage: &Coverage,
        store: &Store,
    ) -> Result<()> {
        let mut saved = self
            .out
            .as_deref()
            .map_or(Ok(()), |path| results::save(head, path, Durability::Synced));
        if let Some(name) = &self.save_baseline {
            saved = saved.and(store.save_baseline(name, head, coverage));
        }
        if let Some(Base::Revision(base)) = base {
            saved = saved.and(store.save_last_base(base));
        }
        if let Some(directory) = &self.bundle {
            let base = base.map(|(Base::Saved(base) | Base::Revision(base))| base);
            saved =
                saved.and(results::bundle::write(head, base, directory, store.profile_sources()));
        }
        saved.and(store.save_last(head))
    }
}
