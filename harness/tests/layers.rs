//! Dependencies go one way: no source file of the harness, the stand-in crates or their macros
//! depends on itself through other files, and no top-level module does through other modules.
//!
//! A file depends on another if it names one of its items. Re-exports are followed to the file that
//! defines the item, and every `cfg` branch counts. Comments and unit tests are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The segments of a path. That of a module starts below the crate's root.
type Segments<'a> = Vec<&'a str>;

#[derive(Default)]
struct Module<'a> {
    tokens: Vec<&'a str>,
    /// Every path in the file, with the braces of a `use` expanded.
    paths: Vec<Segments<'a>>,
    /// The name that each `use` binds, which is `*` for a glob, and its path.
    imports: Vec<(&'a str, Segments<'a>)>,
}

impl<'a> Module<'a> {
    fn parse(source: &'a str) -> Self {
        let code = source.split("#[cfg(test)]\nmod tests").next().unwrap();
        let tokens = Vec::from_iter(code.lines().flat_map(tokenize));
        let mut module = Self { tokens: tokens.clone(), ..Self::default() };
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            match rest {
                ["use", tree @ ..] => rest = module.read_path(tree, Vec::new(), true),
                // A visibility names a module without using it.
                ["pub", "(", "in", _, "::", after @ ..] => rest = after,
                [_, "::", ..] => rest = module.read_path(rest, Vec::new(), false),
                _ => rest = &rest[1..],
            }
        }
        module
    }

    /// Records the path or `use` tree at the start of `tokens`, and returns the tokens after it.
    fn read_path<'t>(
        &mut self,
        mut tokens: &'t [&'a str],
        mut path: Segments<'a>,
        is_import: bool,
    ) -> &'t [&'a str] {
        if tokens[0] == "{" {
            while tokens[0] != "}" && tokens[1] != "}" {
                tokens = self.read_path(&tokens[1..], path.clone(), is_import);
            }
            return &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
        }
        path.extend(Some(tokens[0]).filter(|segment| *segment != "self" || path.is_empty()));
        let (name, rest) = match &tokens[1..] {
            ["::", rest @ ..] => return self.read_path(rest, path, is_import),
            ["as", alias, rest @ ..] => (*alias, rest),
            rest => (path[path.len() - 1], rest),
        };
        path.retain(|segment| *segment != "*");
        self.imports.extend(is_import.then(|| (name, path.clone())));
        // An exported macro calls itself through the crate's root, although it is defined here.
        if !self.tokens.windows(3).any(|tokens| tokens == ["macro_rules", "!", name]) {
            self.paths.push(path);
        }
        rest
    }

    fn imported_as(&self, name: &str) -> Vec<&Segments<'a>> {
        let imports = self.imports.iter().filter(|(bound, path)| *bound == name && path[0] != name);
        imports.map(|(_, path)| path).collect()
    }

    fn defines(&self, name: &str) -> bool {
        let keywords = ["const", "enum", "fn", "static", "struct", "trait", "type"];
        self.tokens.windows(2).any(|pair| keywords.contains(&pair[0]) && pair[1] == name)
    }
}

/// The words, `::` and other single characters of a line, up to its comment.
fn tokenize(line: &str) -> Vec<&str> {
    let (mut rest, mut tokens) = (line.split("//").next().unwrap().trim(), Vec::new());
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let length = if rest.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    tokens
}

struct Crate<'a>(BTreeMap<Segments<'a>, Module<'a>>);

impl<'a> Crate<'a> {
    /// `sources` holds the text of each file, by its path below `src`.
    fn parse(sources: &'a BTreeMap<String, String>) -> Self {
        let modules = sources.iter().map(|(file, source)| {
            let segments = file.trim_end_matches(".rs").split('/');
            (segments.filter(|s| !["lib", "mod"].contains(s)).collect(), Module::parse(source))
        });
        Self(modules.collect())
    }

    /// The modules that define what `path` means in the module `from`. None, for another crate's item.
    fn resolve(&self, from: &[&'a str], path: &[&'a str]) -> Vec<Segments<'a>> {
        let is_ours = ["crate", "super", "self"].contains(&path[0])
            || self.0.contains_key(&[from, &path[..1]].concat())
            || !self.0[from].imported_as(path[0]).is_empty();
        if is_ours { self.look_up(from, path) } else { Vec::new() }
    }

    fn look_up(&self, module: &[&'a str], path: &[&'a str]) -> Vec<Segments<'a>> {
        let [name, rest @ ..] = path else { return vec![module.to_vec()] };
        let child = [module, &[name]].concat();
        let through = |bound: &str, tail: &[&'a str]| -> Vec<Segments<'a>> {
            let imports = self.0[module].imported_as(bound).into_iter();
            // An inline module of the root, such as a prelude, may import the root's own names.
            let imports =
                imports.filter(|import| !module.is_empty() || **import != ["crate", bound]);
            imports.flat_map(|import| self.resolve(module, &[import, tail].concat())).collect()
        };
        match *name {
            "crate" => self.look_up(&[], rest),
            "super" => self.look_up(&module[..module.len() - 1], rest),
            "self" => self.look_up(module, rest),
            _ if self.0.contains_key(&child) => self.look_up(&child, rest),
            _ if !self.0[module].imported_as(name).is_empty() => through(name, rest),
            _ if self.0[module].defines(name) => vec![module.to_vec()],
            _ => {
                let mut owners = through("*", path);
                owners.retain(|owner| self.0[owner].defines(name));
                if owners.is_empty() { vec![module.to_vec()] } else { owners }
            }
        }
    }

    /// Each set of modules that all depend on each other. Modules below `depth` count as their parent.
    fn cycles(&self, depth: usize) -> BTreeSet<Vec<String>> {
        let name = |module: &[&str]| module[..depth.min(module.len())].join("::");
        let mut reaches: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for (from, module) in &self.0 {
            let used = module.paths.iter().flat_map(|path| self.resolve(from, path));
            reaches.entry(name(from)).or_default().extend(used.map(|to| name(&to)));
        }
        // Warshall's algorithm for the transitive closure.
        for via in Vec::from_iter(reaches.keys().cloned()) {
            let onward = reaches[&via].clone();
            for reached in reaches.values_mut().filter(|reached| reached.contains(&via)) {
                reached.extend(onward.clone());
            }
        }
        let mutual = reaches.iter().map(|(from, reached)| {
            Vec::from_iter(reached.iter().filter(|to| reaches[*to].contains(from)).cloned())
        });
        mutual.filter(|cycle| cycle.len() > 1).collect()
    }
}

fn read_sources(directory: &Path, prefix: &str, sources: &mut BTreeMap<String, String>) {
    for entry in fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            read_sources(&entry.path(), &format!("{name}/"), sources);
        } else if name.ends_with(".rs") {
            sources.insert(name, fs::read_to_string(entry.path()).unwrap().replace('\r', ""));
        }
    }
}

#[test]
fn no_file_or_top_level_module_is_part_of_a_cycle() {
    let mut found = BTreeSet::new();
    for directory in ["src", "macros/src", "criterion/src", "divan/src", "divan/macros/src"] {
        let mut sources = BTreeMap::new();
        read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(directory), "", &mut sources);
        let parsed = Crate::parse(&sources);
        for cycle in [1, usize::MAX].into_iter().flat_map(|depth| parsed.cycles(depth)) {
            found.insert(format!("{directory}: {}", cycle.join(", ")));
        }
    }
    assert!(found.is_empty(), "these depend on each other: {found:#?}");
}

#[test]
fn a_cycle_is_found_however_its_paths_are_written() {
    for (code, is_cycle) in [
        ("use crate::a::A;", true),
        ("use super::super::{b::{self}, a::{A as Other,},};", true),
        ("fn f() { crate::Renamed::new() }", true),
        ("fn f() { crate::in_a() }", true),
        ("use std::a::A; // crate::a::A", false),
        ("#[cfg(test)]\nmod tests { use crate::a::A; }", false),
    ] {
        let files = [
            ("lib.rs", "pub use a::A as Renamed; pub use a::*;"),
            ("a.rs", "use crate::b; struct A(b::c::C); fn in_a() {}"),
            ("b/mod.rs", "mod c;"),
            ("b/c.rs", code),
        ];
        let sources = files.map(|(file, text)| (file.to_owned(), text.to_owned())).into();
        let expected = is_cycle.then(|| vec!["a".to_owned(), "b::c".to_owned()]);
        assert_eq!(
            Crate::parse(&sources).cycles(usize::MAX),
            expected.into_iter().collect(),
            "{code}"
        );
    }
}
