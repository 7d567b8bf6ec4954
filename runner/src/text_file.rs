//! Reads a text file in any encoding that editors and shells commonly write. All of the user's text
//! files are read through this module.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

/// The file's text, from UTF-8 or UTF-16 (which PowerShell's `>` writes), without a byte-order mark.
pub(crate) fn read(path: &Path, max_bytes: u64) -> Result<String> {
    let read = || {
        let file = File::open(path)?;
        let too_large =
            || format!("it is larger than {} MiB, the most that is read", max_bytes >> 20);
        ensure!(file.metadata()?.len() <= max_bytes, too_large());
        // A pipe has no length to look at first.
        let mut bytes = Vec::new();
        file.take(max_bytes + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= max_bytes, too_large());
        decode(bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<String> {
    // All the formats we read begin with an ASCII character, so a zero among the first two bytes
    // identifies UTF-16 even without a byte-order mark.
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] => {
            return Err(anyhow!("it is binary, or in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, _, ..] => u16::from_be_bytes,
        _ => {
            while bytes.starts_with("\u{feff}".as_bytes()) {
                bytes.drain(..3);
            }
            return String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                anyhow!(
                    "line {} is not UTF-8; save the file as UTF-8",
                    memchr::memchr_iter(b'\n', valid).count() + 1
                )
            });
        }
    };
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    let text = text
        .ok()
        .filter(|_| odd.is_empty())
        .context("it starts as UTF-16 but is damaged; save it as UTF-8")?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_or_evident_encoding_gives_the_same_text() {
        let text = "{\"name\": \"größe 🦀\"}\r\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.into_bytes(), little, big] {
                assert_eq!(decode(bytes).unwrap(), text);
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        assert!(
            decode(b"a\nb\ngr\xf6\xdfe".to_vec())
                .unwrap_err()
                .to_string()
                .starts_with("line 3 is not UTF-8")
        );
    }
}
