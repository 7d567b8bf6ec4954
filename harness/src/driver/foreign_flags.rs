//! Translates the flags of another harness, such as criterion or divan, into ours.

use std::ffi::OsString;

pub use super::flag_values::number as count;
use super::imperative;

/// Whether a flag takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// `--flag`
    Nothing,
    /// `--flag VALUE` or `--flag=VALUE`
    Value,
    /// `--flag true`, `--flag false`, or `--flag` alone for true.
    OptionalBool,
}

/// Returns `arguments` with each flag in `known` translated, and all others unchanged.
///
/// `found` gets the flag's `T` from `known` and its value. It returns the flag of ours to put in
/// its place, or `None` to drop it. An error from it ends the process with a usage error.
pub fn translate<T: Copy>(
    arguments: impl IntoIterator<Item = OsString>,
    known: &[(&str, Takes, T)],
    mut found: impl FnMut(T, &str) -> Result<Option<String>, String>,
) -> Vec<OsString> {
    let (mut arguments, mut ours) = (arguments.into_iter().peekable(), Vec::new());
    while let Some(argument) = arguments.next() {
        if argument == "--" {
            ours.push(argument);
            break;
        }
        let text = argument.to_string_lossy();
        let (name, attached) = text.split_once('=').map_or((&*text, None), |(n, v)| (n, Some(v)));
        let Some(&(_, takes, meaning)) = known.iter().find(|(flag, ..)| *flag == name) else {
            ours.push(argument);
            continue;
        };
        let value = match (takes, attached) {
            (_, Some(value)) => Some(value.into()),
            (Takes::Nothing, None) => Some(OsString::new()),
            (Takes::Value, None) => {
                arguments.next_if(|next| !next.to_string_lossy().starts_with("--"))
            }
            (Takes::OptionalBool, None) => {
                arguments.next_if(|next| next == "true" || next == "false").or(Some("true".into()))
            }
        };
        let value = value.ok_or_else(|| "it needs a value".to_owned());
        match value.and_then(|value| found(meaning, &value.to_string_lossy())) {
            Ok(flag) => ours.extend(flag.map(OsString::from)),
            Err(cause) => imperative::exit_with_usage_error(format!("{name}: {cause}")),
        }
    }
    ours.extend(arguments);
    ours
}

/// Builds `flag=value` for a duration. The other harness takes a bare number as seconds, so a bare
/// number gets an `s`.
pub fn seconds(flag: &str, value: &str) -> String {
    format!("{flag}={value}{}", if value.parse::<f64>().is_ok() { "s" } else { "" })
}
