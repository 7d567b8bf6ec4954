//! Formats names and numbers for display.

use std::borrow::Cow;

use stillwatch_results::table;

/// Like [`table::printable`], but also escapes Unicode line separators and the characters that are
/// illegal in XML.
pub(super) fn printable(text: &str) -> Cow<'_, str> {
    let unfit = |c: char| matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    let text = table::printable(text);
    if !text.contains(unfit) {
        return text;
    }
    let spell = |c: char| if unfit(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect::<String>().into()
}

/// `1234567` as `1,234,567`.
pub(super) fn grouped(value: u64) -> String {
    let digits = value.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// The step from `base` to `head`, with its sign.
pub(super) fn signed(base: u64, head: u64) -> String {
    let sign = match head.cmp(&base) {
        std::cmp::Ordering::Less => "-",
        std::cmp::Ordering::Equal => "",
        std::cmp::Ordering::Greater => "+",
    };
    format!("{sign}{}", grouped(head.abs_diff(base)))
}

/// `100 → 150 instructions, +50, +50.0%`
pub(super) fn transition(base: u64, head: u64, metric: &str) -> String {
    let counts = format!("{} → {} {}", grouped(base), grouped(head), printable(metric));
    let step = signed(base, head);
    match base {
        _ if base == head => format!("{counts}, unchanged"),
        0 => format!("{counts}, {step}"),
        _ => format!("{counts}, {step}, {:+.1}%", (head as f64 / base as f64 - 1.0) * 100.0),
    }
}

pub(super) fn percent(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// `src/lib.rs:12`, or the file alone where the line is unknown.
pub(super) fn location(file: &str, line: u32) -> String {
    match line {
        0 => printable(file).into_owned(),
        _ => format!("{}:{line}", printable(file)),
    }
}
