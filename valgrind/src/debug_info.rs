//! Finds, in what a program printed under Valgrind, the warnings about debug info it could not read.
//!
//! Valgrind prints them even with `--quiet`, and then goes on without all or some of that object's names.

use std::path::PathBuf;

/// An executable or a library whose symbols or debug info Valgrind could not read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unreadable {
    /// The file, with symbolic links resolved.
    pub object: PathBuf,
    /// The first reason that Valgrind gave, in its words.
    pub reason: String,
}

impl Unreadable {
    /// The objects that `output` warns of, each once.
    pub fn find_all(output: &str) -> Vec<Self> {
        let messages: Vec<(&str, &str)> = output.lines().filter_map(message).collect();
        let mut found: Vec<Self> = Vec::new();
        for (index, (process, text)) in messages.iter().enumerate() {
            let Some(object) = object_named_in(text).map(PathBuf::from) else { continue };
            if found.iter().any(|known| known.object == object) {
                continue;
            }
            // Other processes may print in between, and from 3.26 a general warning comes first.
            let reason = messages[index + 1..]
                .iter()
                .find(|(other, text)| other == process && !text.starts_with("WARNING: "))
                .map_or("no reason given", |(_, text)| text);
            found.push(Self { object, reason: reason.to_owned() });
        }
        found
    }

    /// The warning in a few words, with the file's name alone. Its directory differs between machines,
    /// and may be that of a temporary copy.
    pub fn summary(&self) -> String {
        let name = self.object.file_name().unwrap_or_default().display();
        format!("Valgrind could not read the debug info of `{name}` (\"{}\")", self.reason)
    }

    /// What the user can do about it.
    pub fn fix(&self) -> &'static str {
        if self.reason.contains(".rodata section") {
            // 3.22 gives up on `.rodata*` sections that are not adjacent, which is how mold lays them out.
            "use Valgrind 3.23 or later, or a linker that merges the `.rodata` sections, such as GNU ld in place of mold"
        } else if self.reason.contains("Compression type") {
            "link it with `--compress-debug-sections=zlib` or `none`"
        } else {
            "use a newer Valgrind, or rebuild the file with the default linker and DWARF 4 (`-gdwarf-4`, `-C dwarf-version=4`)"
        }
    }
}

/// Whether Valgrind itself crashed in its reader of debug info, which it may do after such a warning.
pub fn reader_crashed(output: &str) -> bool {
    output.lines().any(|line| line.starts_with("valgrind: m_debuginfo/"))
}

/// The process id and the text of a line of Valgrind's: `--12-- text` or `==12== text`. It may
/// begin in mid-line, if the program's own output did not end in a newline.
fn message(line: &str) -> Option<(&str, &str)> {
    ["-- ", "== "].into_iter().find_map(|closing| {
        line.match_indices(closing).find_map(|(at, _)| {
            let before_id = line[..at].trim_end_matches(|c: char| c.is_ascii_digit());
            let process = &line[before_id.len()..at];
            (!process.is_empty() && before_id.ends_with(closing.trim_end()))
                .then(|| (process, line[at + closing.len()..].trim()))
        })
    })
}

/// The path in the line of a warning that names the object.
fn object_named_in(text: &str) -> Option<&str> {
    // The first is the wording up to 3.25, and from 3.26. The second is for a file it could not open.
    [(" reading debug info from ", ":"), ("warning: connection to image ", " failed")]
        .into_iter()
        .find_map(|(before, after)| text.split_once(before)?.1.strip_suffix(after))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_wording_gives_the_object_and_the_reason() {
        let cases: [(&str, &[(&str, &str)]); 7] = [
            (
                "--7-- WARNING: Serious error when reading debug info\n\
                 --7-- When reading debug info from /a b/c:\n--7-- bad\n",
                &[("/a b/c", "bad")],
            ),
            (
                "--7-- WARNING: Serious problem when reading debug info from /a:\n\
                 --7-- WARNING: it goes on\n--7--    bad\n",
                &[("/a", "bad")],
            ),
            ("==7== warning: connection to image /a failed\n==7==   gone\n", &[("/a", "gone")]),
            (
                "no line end--7-- When reading debug info from /a:\n\
                 --8-- When reading debug info from /b:\nthe program's\n--8-- of b\n--7-- of a\n",
                &[("/a", "of a"), ("/b", "of b")],
            ),
            (
                "--7-- When reading debug info from /a:\n--7-- first\n\
                 --7-- When reading debug info from /a:\n--7-- second\n",
                &[("/a", "first")],
            ),
            ("--7-- When reading debug info from /a:", &[("/a", "no reason given")]),
            ("When reading debug info from /a:\n---- x\n--7-- warning: L3 cache found\n", &[]),
        ];
        for (output, expected) in cases {
            let found = Unreadable::find_all(output);
            let found = found.iter().map(|it| (it.object.to_str().unwrap(), it.reason.as_str()));
            assert_eq!(Vec::from_iter(found), expected, "{output}");
        }
    }

    #[test]
    fn the_fix_follows_the_reason() {
        let fix = |reason: &str| Unreadable { object: "/a".into(), reason: reason.into() }.fix();
        assert!(fix("Can't make sense of .rodata section mapping").contains("3.23"));
        assert!(fix("Compression type is unsupported").contains("zlib"));
        assert!(fix("anything else").contains("DWARF 4"));
    }
}
