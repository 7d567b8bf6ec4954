//! The command line of a bench executable: our flags, and those that Cargo and nextest pass.

use std::ffi::OsString;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use lexopt::{Arg, Parser, ValueExt};
use stillwatch_results::protocol::{self, Listing};
use stillwatch_results::select::{Ignored, Pattern};
use stillwatch_results::{AggregatesOnly, Format, Style, Timing, google_name, quantity};

use super::google_flags;

pub(super) const HELP: &str = "\
Times the benchmarks in this executable. `stillwatch run` does the same with each one isolated,
and can count them under Valgrind instead.

Usage: cargo bench [--bench TARGET] -- [OPTIONS] [REGEX]...

Selecting:
  --exact                  Match whole names, not regular expressions
  --skip REGEX             Leave out what matches
  --ignored                Run only the benchmarks marked `ignore`
  --include-ignored        Run those too
  --args N,N...            Replace each benchmark's first integer argument
  --list                   Print the names and stop
  --test                   Run each benchmark once, without measuring

Measuring:
  --min-time TIME          How long to take samples [default: 0.3s]
  --max-time TIME          When to stop, however few the samples [default: 5s]
  --warm-up TIME           How long to run before the first sample [default: 50ms]
  --iterations N           Measure exactly N iterations
  --repetitions N          Run each benchmark N times, and add statistics
  --interleave             Run all repetitions in a random order
  --counters NAME,...      Read performance counters, such as cycles,instructions,page-faults

Reporting:
  --format FORMAT          console, json, csv, google-console, google-json or google-csv
  --out FILE               Also write the results file
  --out-format FORMAT      The format of that file [default: json]
  --aggregates-only        Leave out single repetitions
  --counter-columns        Give each counter a column
  --unit UNIT              ns, us, ms or s
  --context KEY=VALUE      Add to the results' context
  --color WHEN             auto, always or never

Google Benchmark's --benchmark_* flags work too, and switch to its names and formats.
";

/// What the command line asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Measure,
    /// Run each benchmark once.
    Check,
    List(ListStyle),
    Help,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ListStyle {
    Names,
    /// `name: benchmark`, which nextest reads.
    Libtest,
}

#[derive(Debug, Default)]
pub(super) struct Flags {
    pub(super) action: Option<Action>,
    /// Whether Cargo ran this as a benchmark, in which case it runs other targets with the same filter.
    pub(super) from_cargo_bench: bool,
    /// Whether any flag of Google Benchmark's was given.
    pub(super) google: bool,
    pub(super) include: Vec<Pattern>,
    pub(super) exclude: Vec<Pattern>,
    pub(super) ignored: Ignored,
    pub(super) sizes: Vec<u64>,
    /// Stronger than a benchmark's own options.
    pub(super) timing: Timing,
    /// Weaker than them, as Google Benchmark's flags are.
    pub(super) fallback: Timing,
    pub(super) interleave: bool,
    pub(super) counters: Vec<String>,
    pub(super) format: Option<Format>,
    pub(super) out: Option<PathBuf>,
    pub(super) out_format: Option<Format>,
    pub(super) style: Style,
    pub(super) color: Option<bool>,
    pub(super) context: Vec<(String, String)>,
}

impl Flags {
    /// Reads `arguments`, which do not include the program's name.
    pub(super) fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, String> {
        let mut flags = Self::default();
        flags.read(Parser::from_args(arguments)).map_err(|error| format!("{error}; see --help"))?;
        flags.timing.check()?;
        flags.fallback.check()?;
        Ok(flags)
    }

    fn read(&mut self, mut parser: Parser) -> Result<(), lexopt::Error> {
        let (mut include, mut exclude, mut exact, mut terse) =
            (Vec::new(), Vec::new(), false, false);
        while let Some(argument) = parser.next()? {
            let name = match argument {
                Arg::Value(filter) => {
                    include.push(filter.string()?);
                    continue;
                }
                Arg::Long(name) => name.to_owned(),
                Arg::Short('h') => "help".to_owned(),
                Arg::Short('q') => "quiet".to_owned(),
                Arg::Short('Z') => "test-threads".to_owned(),
                other => return Err(other.unexpected()),
            };
            let mut value = || parser.value()?.string();
            match name.as_str() {
                "help" => self.action = Some(Action::Help),
                "bench" => self.from_cargo_bench = true,
                "test" => self.action = self.action.or(Some(Action::Check)),
                "list" => self.action = Some(Action::List(ListStyle::Names)),
                "exact" => exact = true,
                "skip" => exclude.push(value()?),
                "ignored" => self.ignored = Ignored::Only,
                "include-ignored" => self.ignored = Ignored::Include,
                "interleave" => self.interleave = true,
                "aggregates-only" => self.style.aggregates_only = Some(AggregatesOnly::Everywhere),
                "counter-columns" => self.style.counter_columns = true,
                "out" => self.out = Some(parser.value()?.into()),
                "format" => match value()?.as_str() {
                    "terse" | "pretty" => terse = true,
                    format => self.format = Some(format.parse()?),
                },
                // These mean something only to libtest, and `cargo test` gives them to every target.
                "nocapture" | "no-capture" | "show-output" | "quiet" => {}
                "test-threads" => drop(value()?),
                _ if name.starts_with("benchmark_") => {
                    let value = parser.optional_value().map(OsString::string).transpose()?;
                    google_flags::apply(self, &name, value.as_deref())
                        .map_err(|error| format!("--{name}: {error}"))?;
                }
                _ => self.set(&name, value)?,
            }
        }
        let compile =
            |text: String| if exact { Ok(Pattern::Exact(text)) } else { Pattern::regex(&text) };
        self.include.extend(include.into_iter().map(compile).collect::<Result<Vec<_>, _>>()?);
        self.exclude.extend(exclude.into_iter().map(compile).collect::<Result<Vec<_>, _>>()?);
        if terse && self.action == Some(Action::List(ListStyle::Names)) {
            self.action = Some(Action::List(ListStyle::Libtest));
        }
        Ok(())
    }

    /// Applies a flag whose value is all that there is to it.
    fn set(
        &mut self,
        name: &str,
        value: impl FnOnce() -> Result<String, lexopt::Error>,
    ) -> Result<(), lexopt::Error> {
        let apply: fn(&mut Self, &str) -> Result<(), String> = match name {
            "args" => |flags, text| list(text, number).map(|sizes| flags.sizes = sizes),
            "min-time" => {
                |flags, text| seconds(text).map(|time| flags.timing.min_time = Some(time))
            }
            "max-time" => {
                |flags, text| seconds(text).map(|time| flags.timing.max_time = Some(time))
            }
            "warm-up" => |flags, text| seconds(text).map(|time| flags.timing.warm_up = Some(time)),
            "iterations" => {
                |flags, text| number(text).map(|count| flags.timing.iterations = Some(count))
            }
            "repetitions" => {
                |flags, text| number(text).map(|count| flags.timing.repetitions = Some(count))
            }
            "counters" => |flags, text| {
                list(text, protocol::parse_counter).map(|names| flags.counters = names)
            },
            "out-format" => {
                |flags, text| text.parse().map(|format| flags.out_format = Some(format))
            }
            "unit" => |flags, text| text.parse().map(|unit| flags.style.unit = Some(unit)),
            "context" => |flags, text| pair(text).map(|pair| flags.context.push(pair)),
            "color" => |flags, text| {
                let choices = [("auto", None), ("always", Some(true)), ("never", Some(false))];
                let choice = choices.into_iter().find(|(word, _)| *word == text);
                choice
                    .map(|(_, color)| flags.color = color)
                    .ok_or("use auto, always or never".to_owned())
            },
            _ => return Err(Arg::Long(name).unexpected()),
        };
        Ok(apply(self, &value()?).map_err(|error| format!("--{name}: {error}"))?)
    }

    /// The name under which this run knows a benchmark.
    pub(super) fn name(&self, listing: &Listing) -> String {
        if self.google {
            google_name(&listing.name, &listing.declared)
        } else {
            listing.name.clone()
        }
    }

    pub(super) fn selects(&self, listing: &Listing) -> bool {
        let name = self.name(listing);
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(&name));
        self.ignored.admits(listing.ignored)
            && (self.include.is_empty() || any(&self.include))
            && !any(&self.exclude)
    }

    /// Whether any flag would be pointless unless the benchmarks are measured.
    pub(super) fn implies_measuring(&self) -> bool {
        let has_output = self.format.is_some() || self.out.is_some();
        self.from_cargo_bench
            || self.google
            || has_output
            || self.timing != Timing::default()
            || !self.counters.is_empty()
    }
}

pub(super) fn seconds(text: &str) -> Result<f64, String> {
    quantity::parse_duration(text).map(|duration| duration.as_secs_f64())
}

/// Reads a count, or says what is wrong with it.
pub fn number<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|error| format!("`{text}` is not a count: {error}"))
}

pub(super) fn list<T>(text: &str, item: fn(&str) -> Result<T, String>) -> Result<Vec<T>, String> {
    text.split(',').map(item).collect()
}

pub(super) fn pair(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned()));
    pair.ok_or_else(|| format!("`{text}` is not KEY=VALUE"))
}
