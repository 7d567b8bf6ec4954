//! `stillwatch flamegraph` and `stillwatch profile`: two views of a saved profile.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};
use stillwatch_results::{Benchmark, Mode, Results};

use super::{Exit, print};
use crate::profile::{Direction, FlameOptions, Profile, StdFrames, Symbolizer};
use crate::project::Project;
use crate::results::atomic::{self, Durability};
use crate::results::{self, Store, file_stem};
use crate::settings::Settings;
use crate::suite::cargo::Place;
use crate::terminal;

const FLAMEGRAPH_EXAMPLES: &str = "\
Examples:
  stillwatch flamegraph sort/512 --open
  stillwatch flamegraph sort/512 --metric l1_misses --inverted
  stillwatch flamegraph sort/512 --baseline main
  stillwatch flamegraph callgrind.out.1234 --folded";

const PROFILE_EXAMPLES: &str = "\
Examples:
  stillwatch profile sort/512 --source
  stillwatch profile sort/512 --baseline main";

/// Which profile to look at.
#[derive(Debug, clap::Args)]
struct Subject {
    /// A benchmark of the last run, or any callgrind or cachegrind file
    #[arg(value_name = "NAME|FILE")]
    name: String,

    /// The benchmark's suite, if several have that name
    #[arg(long)]
    suite: Option<String>,

    /// Take the last run in this mode, not the last of all
    #[arg(long)]
    mode: Option<Mode>,

    /// Take this baseline or results file instead of the last run
    #[arg(long, value_name = "NAME|FILE")]
    from: Option<String>,

    /// Show the change since this baseline, results file or callgrind file
    #[arg(long, value_name = "NAME|FILE")]
    baseline: Option<String>,

    /// A metric such as estimated_cycles, or an event of the file [default: instructions]
    #[arg(long)]
    metric: Option<String>,

    #[command(flatten)]
    place: Place,
}

/// Draw a benchmark's stacks from the last run, as an SVG
#[derive(Debug, clap::Args)]
#[command(after_help = FLAMEGRAPH_EXAMPLES)]
pub(super) struct Flamegraph {
    /// Merge the stacks from their leaves
    #[arg(long)]
    inverted: bool,

    /// Shrink each run of the standard library's frames to one
    #[arg(long)]
    fold_std: bool,

    /// Print the stacks as text instead, which speedscope reads
    #[arg(long, conflicts_with_all = ["open", "baseline"])]
    folded: bool,

    /// Write here [default: under target/stillwatch/flamegraphs]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Open it in the browser
    #[arg(long)]
    open: bool,

    #[command(flatten)]
    subject: Subject,
}

/// List a benchmark's costliest functions and lines
#[derive(Debug, clap::Args)]
#[command(after_help = PROFILE_EXAMPLES)]
pub(super) struct Listing {
    /// Annotate the project's source too
    #[arg(long, conflicts_with = "baseline")]
    source: bool,

    /// How many rows each table gets
    #[arg(long, value_name = "N", default_value_t = 15)]
    rows: usize,

    #[command(flatten)]
    subject: Subject,
}

impl Flamegraph {
    pub(super) fn execute(self) -> Result<Exit> {
        let found = self.subject.find()?;
        let view = found.head.view(self.subject.metric.as_deref())?;
        let options = FlameOptions {
            direction: if self.inverted { Direction::Inverted } else { Direction::Normal },
            std_frames: if self.fold_std { StdFrames::Folded } else { StdFrames::Shown },
        };
        found
            .head
            .stacks()
            .caveat()
            .iter()
            .for_each(|caveat| terminal::note(&format!("note: {caveat}")));
        if self.folded {
            let write = |out: &mut dyn std::io::Write| Ok(view.write_folded(options, out)?);
            match &self.out {
                Some(path) => atomic::write(path, Durability::Cached, write)?,
                None => print(write)?,
            }
            return Ok(Exit::Fine);
        }
        let variants = [
            self.subject.metric.as_deref(),
            self.inverted.then_some("inverted"),
            found.base.as_ref().map(|_| "change"),
        ];
        let stem = [&*found.stem]
            .into_iter()
            .chain(variants.into_iter().flatten())
            .collect::<Vec<_>>()
            .join(".")
            .replace('/', "-");
        let path =
            self.out.unwrap_or_else(|| Store::of(&found.project).flamegraphs().join(stem + ".svg"));
        atomic::write(&path, Durability::Cached, |out| match &found.base {
            Some(base) => {
                view.write_differential(&base.view(self.subject.metric.as_deref())?, options, out)
            }
            None => view.write_flamegraph(options, out),
        })?;
        if !path.starts_with("/dev") {
            print(|out| Ok(writeln!(out, "{}", path.display())?))?;
        }
        if self.open {
            open(&path)?;
        }
        Ok(Exit::Fine)
    }
}

impl Listing {
    pub(super) fn execute(self) -> Result<Exit> {
        let found = self.subject.find()?;
        let metric = self.subject.metric.as_deref();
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
        Ok(Exit::Fine)
    }
}

struct Found {
    project: Project,
    stem: String,
    head: Profile,
    base: Option<Profile>,
}

impl Subject {
    fn find(&self) -> Result<Found> {
        let project = self.place.project()?;
        let store = Store::of(&project).with_bundles(self.from.iter().chain(&self.baseline));
        let from_file = |path: &str| {
            Profile::from_valgrind_file(Path::new(path), &Symbolizer::new([&project.root]))
        };
        // A benchmark may be named like a file that happens to be here, so the run is asked first.
        let (stem, head, base) = match self.in_last_run(&store) {
            Ok((mode, row)) => {
                let base = self.baseline.as_ref().map(|baseline| {
                    let results = store.open(baseline, Some(mode))?;
                    let same = results
                        .benchmarks
                        .iter()
                        .find(|other| (&other.suite, &other.name) == (&row.suite, &row.name));
                    saved(
                        &store,
                        same.with_context(|| format!("`{}` is not in {baseline}", row.name))?,
                    )
                });
                (file_stem(&row.suite, &row.name), saved(&store, &row)?, base.transpose()?)
            }
            Err(_) if Path::new(&self.name).is_file() => {
                let name = Path::new(&self.name).file_name().unwrap_or_default().to_string_lossy();
                (
                    file_stem("", &name),
                    from_file(&self.name)?,
                    self.baseline.as_deref().map(from_file).transpose()?,
                )
            }
            Err(error) => return Err(error),
        };
        Ok(Found { project, stem, head, base })
    }

    /// The benchmark's row, from the latest run that has a profile of it if any has.
    fn in_last_run(&self, store: &Store) -> Result<(Mode, Benchmark)> {
        let mut runs = match &self.from {
            Some(from) => vec![store.open(from, self.mode)?],
            None => store.last_runs()?,
        };
        runs.retain(|run| self.mode.is_none_or(|mode| mode == run.context.mode));
        let is_wanted = |row: &&Benchmark| {
            row.name == self.name && self.suite.as_ref().is_none_or(|suite| *suite == row.suite)
        };
        let matches = runs.iter().map(|run| {
            (run.context.mode, run.benchmarks.iter().filter(is_wanted).collect::<Vec<_>>())
        });
        // A failure is news, and an older profile must not be shown in its place.
        let has_answer = |rows: &[&Benchmark]| {
            rows.iter().any(|row| row.profile.is_some() || row.message.is_some())
        };
        match matches.filter(|(_, rows)| !rows.is_empty()).min_by_key(|(_, rows)| !has_answer(rows))
        {
            Some((mode, rows)) if rows.len() == 1 => Ok((mode, rows[0].clone())),
            Some((_, rows)) => {
                let suites: Vec<&str> = rows.iter().map(|row| &*row.suite).collect();
                bail!(
                    "several suites have `{}`; choose one with `--suite`: {}",
                    self.name,
                    suites.join(", ")
                )
            }
            None => {
                let names = runs.iter().flat_map(|run| &run.benchmarks).map(|row| &*row.name);
                let alike: indexmap::IndexSet<&str> =
                    names.filter(|name| name.contains(&self.name)).collect();
                match alike.into_iter().take(8).collect::<Vec<_>>().join(", ").as_str() {
                    "" => bail!(
                        "the last run has no benchmark `{}`, and there is no such file; `stillwatch list` shows the names",
                        self.name
                    ),
                    alike => bail!("the last run has no benchmark `{}`; it has {alike}", self.name),
                }
            }
        }
    }
}

fn saved(store: &Store, row: &Benchmark) -> Result<Profile> {
    match (store.profile(row)?, &row.message, &row.profile) {
        (Some(profile), ..) => Ok(profile),
        (None, Some(message), _) => bail!(
            "`{}` has no profile, since it {}: {message}",
            row.name,
            row.status.name().replace("skipped", "was skipped")
        ),
        (None, None, Some(_)) => bail!(
            "the profile of `{}` is not in {}; measure it again",
            row.name,
            store.profiles().display()
        ),
        (None, None, None) => bail!(
            "`{}` was timed without a profile; run it with `--mode simulation`, or with `--flamegraph`",
            row.name
        ),
    }
}

pub(super) fn open(path: &Path) -> Result<()> {
    let opener = std::env::var_os("BROWSER")
        .unwrap_or(if cfg!(target_os = "macos") { "open" } else { "xdg-open" }.into());
    let opened =
        Command::new(&opener).arg(std::path::absolute(path)?).stdout(Stdio::null()).spawn();
    opened.map(drop).with_context(|| {
        format!("cannot start `{}`; set BROWSER, or open the file yourself", opener.display())
    })
}

/// After a run: draws every flamegraph if that was asked for, and says where to find them.
pub(super) fn point_to(results: &Results, store: &Store, settings: &Settings) -> Result<()> {
    let Some(example) = results.benchmarks.iter().find(|row| row.profile.is_some()) else {
        return Ok(());
    };
    let directory = store.flamegraphs();
    let shown = std::env::current_dir()
        .ok()
        .and_then(|here| directory.strip_prefix(here).ok())
        .unwrap_or(&directory)
        .display();
    if !settings.flamegraph {
        let name = example.name.replace('\'', "'\\''");
        terminal::note(&format!(
            "\n`stillwatch flamegraph '{name}'` draws a flamegraph into {shown}"
        ));
        return Ok(());
    }
    for row in &results.benchmarks {
        crate::process::interrupt::check()?;
        let Some(profile) = store.profile(row)? else { continue };
        let path = directory.join(results::file_stem(&row.suite, &row.name) + ".svg");
        atomic::write(&path, Durability::Cached, |out| {
            profile.view(None)?.write_flamegraph(FlameOptions::default(), out)
        })?;
    }
    terminal::note(&format!("\nthe flamegraphs are in {shown}"));
    Ok(())
}
