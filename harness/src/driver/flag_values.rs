//! Parses the values of flags. Each error says what is wrong, and the caller adds the flag's name.

use std::fmt::Display;
use std::str::FromStr;

use stillwatch_results::quantity;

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
