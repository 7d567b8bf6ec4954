//! Translates criterion's flags into the harness's.

use std::ffi::OsString;

use stillwatch::__private::foreign_flags::{self, Takes};

#[derive(Clone, Copy)]
enum Meaning {
    /// A number of seconds, which becomes this flag of the harness.
    Seconds(&'static str),
    Color,
    Baseline,
    OutputFormat,
    Version,
    /// Accepted and ignored: it tunes statistics or plots that the harness does not make.
    Nothing,
}

const FLAGS: &[(&str, Takes, Meaning)] = &[
    ("--measurement-time", Takes::Value, Meaning::Seconds("--min-time")),
    ("--profile-time", Takes::Value, Meaning::Seconds("--min-time")),
    ("--warm-up-time", Takes::Value, Meaning::Seconds("--warm-up")),
    ("--colour", Takes::Value, Meaning::Color),
    ("-c", Takes::Value, Meaning::Color),
    ("--save-baseline", Takes::Value, Meaning::Baseline),
    ("-s", Takes::Value, Meaning::Baseline),
    ("--baseline", Takes::Value, Meaning::Baseline),
    ("-b", Takes::Value, Meaning::Baseline),
    ("--baseline-lenient", Takes::Value, Meaning::Baseline),
    ("--load-baseline", Takes::Value, Meaning::Baseline),
    ("--output-format", Takes::Value, Meaning::OutputFormat),
    ("--version", Takes::Nothing, Meaning::Version),
    ("-V", Takes::Nothing, Meaning::Version),
    ("--sample-size", Takes::Value, Meaning::Nothing),
    ("--nresamples", Takes::Value, Meaning::Nothing),
    ("--noise-threshold", Takes::Value, Meaning::Nothing),
    ("--confidence-level", Takes::Value, Meaning::Nothing),
    ("--significance-level", Takes::Value, Meaning::Nothing),
    ("--plotting-backend", Takes::Value, Meaning::Nothing),
    ("--discard-baseline", Takes::Nothing, Meaning::Nothing),
    ("--noplot", Takes::Nothing, Meaning::Nothing),
    ("-n", Takes::Nothing, Meaning::Nothing),
    ("--quick", Takes::Nothing, Meaning::Nothing),
    ("--verbose", Takes::Nothing, Meaning::Nothing),
    ("-v", Takes::Nothing, Meaning::Nothing),
];

/// This process's arguments, as the harness's flags.
pub(crate) fn translated() -> Vec<OsString> {
    foreign_flags::translate(std::env::args_os().skip(1), FLAGS, |meaning, value| match meaning {
        Meaning::Seconds(flag) => Ok(Some(foreign_flags::seconds(flag, value))),
        Meaning::Color => Ok(Some(format!("--color={value}"))),
        Meaning::Baseline => {
            eprintln!(
                "warning: baseline `{value}` is neither saved nor read here; \
                 `stillwatch run` has `--save-baseline` and `--baseline`"
            );
            Ok(None)
        }
        Meaning::OutputFormat if value == "criterion" => Ok(None),
        Meaning::OutputFormat => Err(format!(
            "`{value}` is not written; use `--format json`, `--format csv` or `--format google-json`"
        )),
        Meaning::Version => {
            println!("{} {}", env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"));
            std::process::exit(0)
        }
        Meaning::Nothing => Ok(None),
    })
}

/// The arguments for a program that never called `configure_from_args`, and so may have flags of
/// its own. Only `--bench` is kept, which tells `cargo bench` from `cargo test`.
pub(crate) fn bench_flag_only() -> Vec<OsString> {
    std::env::args_os().filter(|argument| argument == "--bench").collect()
}
