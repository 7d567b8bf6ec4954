//! Takes another harness's flags out of a command line, which leaves ours.

use std::ffi::OsString;

pub use super::flag_values::number as count;
use super::imperative;

/// What follows a flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// It stands alone.
    Nothing,
    /// `--flag VALUE` or `--flag=VALUE`
    Value,
    /// `true` or `false`, or nothing.
    OptionalBool,
}

/// Calls `found` with the meaning and the value of each flag that is in `known`. What it returns
/// stands in for that flag, and an error ends the process.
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

/// Our `flag` for a time that the other harness takes as a bare number of seconds.
pub fn seconds(flag: &str, value: &str) -> String {
    format!("{flag}={value}{}", if value.parse::<f64>().is_ok() { "s" } else { "" })
}
