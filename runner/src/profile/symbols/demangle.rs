//! Readable function names, and what can be told from them.

use cpp_demangle::{DemangleOptions, Symbol};

/// The name shown for code that has no symbol.
pub(in crate::profile) const UNKNOWN: &str = "[unknown]";

pub(super) fn is_mangled(symbol: &str) -> bool {
    symbol.starts_with("_Z") || symbol.starts_with("_R")
}

/// The name of a Rust, C++ or C symbol, without hashes or version. It may be demangled already.
pub(in crate::profile) fn demangle(symbol: &str) -> String {
    let symbol = match symbol.split_once('@') {
        Some((name, version)) if !name.is_empty() && !version.contains(' ') => name,
        _ => symbol,
    };
    if !is_mangled(symbol) {
        return without_hash(symbol).to_owned();
    }
    if let Ok(name) = rustc_demangle::try_demangle(symbol) {
        return format!("{name:#}");
    }
    let options = DemangleOptions::new().no_return_type();
    let name = Symbol::new(symbol).ok().and_then(|name| name.demangle(&options).ok());
    name.unwrap_or_else(|| symbol.to_owned())
}

fn without_hash(name: &str) -> &str {
    let is_hash = |hash: &str| hash.len() == 16 && hash.bytes().all(|b| b.is_ascii_hexdigit());
    name.rsplit_once("::h").filter(|(_, hash)| is_hash(hash)).map_or(name, |(name, _)| name)
}

/// A name that is stable across builds. It lacks the parts that unrelated edits change: the numbers
/// of closures, lambdas and impls, and the suffixes of the optimiser's clones.
pub(in crate::profile) fn stable(name: &str) -> String {
    const COPIES: &[&str] =
        &[" [clone ", ".llvm.", ".constprop.", ".isra.", ".part.", ".lto_priv.", ".cold"];
    let end = COPIES.iter().filter_map(|suffix| name.find(suffix)).min().unwrap_or(name.len());
    let mut pieces = name[..end].split('#');
    let mut stable = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.trim_start_matches(|c: char| c.is_ascii_digit()) {
            rest if rest.starts_with('}') => stable.push_str(rest),
            _ => stable.extend(["#", piece]),
        }
    }
    stable.replace("{{closure}}", "{closure}")
}

/// The function in whose body the closure or lambda with this [`stable`] name is written.
pub(in crate::profile) fn enclosing(mut name: &str) -> &str {
    while let Some(outer) = name.strip_suffix("::{closure}") {
        name = outer;
    }
    let depth =
        |text: &str| text.matches('<').count() as isize - text.matches('>').count() as isize;
    let lambda = name.match_indices("::{lambda(").find(|&(at, _)| depth(&name[..at]) == 0);
    lambda.map_or(name, |(at, _)| &name[..at])
}

/// The path that identifies a function's crate. That is the self type in `<T as Trait>::f`,
/// `<T>::f` and `<impl Trait for T>::f`, or the trait if `T` has no path (a type parameter, a
/// primitive or a closure).
pub(in crate::profile) fn owner(name: &str) -> &str {
    let Some(mut inner) = name.strip_prefix('<') else { return name };
    if inner.starts_with("impl ") {
        inner = inner.split_once(" for ").map_or(inner, |(_, self_type)| self_type);
    }
    const DECORATIONS: &[&str] = &["<", "&", "mut ", "dyn ", "impl "];
    while let Some(rest) = DECORATIONS.iter().find_map(|prefix| inner.strip_prefix(prefix)) {
        inner = rest;
    }
    match inner.split_once(" as ") {
        Some((self_type, of_trait)) if !self_type.contains("::") || self_type.ends_with('}') => {
            of_trait
        }
        _ => inner,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_lose_their_mangling_hashes_and_versions() {
        for (symbol, name) in [
            ("_ZN1t4work17he91372813518ca22E.llvm.123", "t::work"),
            ("_RNvNtCsjrHSEGnQ3l9_3std2rt19lang_start_internal", "std::rt::lang_start_internal"),
            ("_ZN2ns3addIiEET_S1_S1_", "ns::add<int>(int, int)"),
            ("memcpy@@GLIBC_2.14", "memcpy"),
            ("t::work::he91372813518ca22", "t::work"),
            ("_Znot a symbol", "_Znot a symbol"),
            ("f", "f"),
        ] {
            assert_eq!(demangle(symbol), name);
        }
    }

    #[test]
    fn renumbered_closures_and_copies_keep_one_name() {
        assert_eq!(stable("a::{impl#3}::f::{closure#12}"), "a::{impl}::f::{closure}");
        assert_eq!(stable("a::f::{{closure}}"), stable("a::f::{closure#0}"));
        assert_eq!(stable("f(int) [clone .isra.0]"), "f(int)");
        assert_eq!(stable("r#type"), "r#type");
        assert_eq!(enclosing("a::f::{closure}::{closure}"), "a::f");
        assert_eq!(enclosing("f()::{lambda(int)}::operator()(int) const"), "f()");
        assert_eq!(enclosing("g<f()::{lambda()}>(int)"), "g<f()::{lambda()}>(int)");
    }
}
