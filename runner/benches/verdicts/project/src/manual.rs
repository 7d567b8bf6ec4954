//! The built-in manual, and searches in it.

pub const TEXT: &str = include_str!("manual.txt");

/// The paragraph that starts with `heading`.
pub fn section<'a>(text: &'a str, heading: &str) -> Option<&'a str> {
    text[text.find(heading)?..].split("\n\n").next()
}

pub fn mentions(text: &str, word: &str) -> usize {
    text.matches(word).count()
}

pub fn longest_line(text: &str) -> Option<&str> {
    text.lines().max_by_key(|line| line.len())
}

/// A manual as read from a file, unless it is not UTF-8.
pub fn decode(bytes: &[u8]) -> Option<&str> {
    std::str::from_utf8(bytes).ok()
}
