//! Detects a suite that was renamed between base and head, so that a rename does not let a
//! regression through.

use std::collections::BTreeSet;

/// The old name and the new, if each side has just one suite that the other lacks.
pub(crate) fn find<'a>(
    base: impl Iterator<Item = &'a str>,
    head: impl Iterator<Item = &'a str>,
) -> Option<(&'a str, &'a str)> {
    let (base, head): (BTreeSet<_>, BTreeSet<_>) = (base.collect(), head.collect());
    match (&Vec::from_iter(&base - &head)[..], &Vec::from_iter(&head - &base)[..]) {
        ([old], [new]) => Some((old, new)),
        _ => None,
    }
}

pub(crate) fn warning((old, new): (&str, &str)) -> String {
    format!("the suites `{old}` and `{new}` were taken to be the same")
}
