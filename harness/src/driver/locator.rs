//! Gives each benchmark of a [script](super::imperative) a name of its own, and a place by which a
//! later pass knows it again.
//!
//! The place holds no position, so a program may come to its benchmarks in another order each time.

use std::collections::{BTreeMap, BTreeSet};

use stillwatch_results::protocol::{Listing, Target};

/// From its lowest bits up, a place holds a group's index, which of the first groups are only
/// set-up, and a number that tells namesakes apart.
const GROUP_BITS: usize = 16;
const SET_UP_BITS: usize = 8;

/// The benchmarks so far. It holds no `HashMap`, each of which changes the keys of the user's next.
#[derive(Default)]
pub(super) struct NameTable {
    names: BTreeSet<String>,
    group: usize,
    /// A bit for each earlier group that declared nothing.
    set_up: usize,
    /// How often this group has declared each name.
    declared: BTreeMap<String, usize>,
}

impl NameTable {
    pub(super) fn enter_group(&mut self, group: usize) {
        if self.group < group.min(SET_UP_BITS) && self.declared.is_empty() {
            self.set_up |= 1 << self.group;
        }
        self.group = group;
        self.declared.clear();
    }

    /// Sets the place. A name that is taken gets ` #2`, ` #3` and so on, as it does in criterion.
    pub(super) fn assign(&mut self, listing: &mut Listing) {
        let declared = listing.name.clone();
        let mut number = 1;
        while !self.names.insert(listing.name.clone()) {
            number += 1;
            listing.name = format!("{declared} #{number}");
        }
        let occurrence = self.declared.entry(declared).or_default();
        *occurrence += 1;
        let occurrence = if number > 1 { *occurrence } else { 0 };
        listing.place = (occurrence << SET_UP_BITS | self.set_up) << GROUP_BITS | self.group;
    }
}

/// The benchmark that a pass is to run.
pub(super) struct Locator {
    group: usize,
    set_up: usize,
    declared: String,
    /// How many more times its group declares that name, this benchmark included.
    occurrences_left: usize,
}

impl Locator {
    pub(super) fn decode(Target { mut name, place }: Target) -> Self {
        let (group, rest) = (place % (1 << GROUP_BITS), place >> GROUP_BITS);
        let (set_up, occurrence) = (rest % (1 << SET_UP_BITS), rest >> SET_UP_BITS);
        if let Some(number) = name.rfind(" #").filter(|_| occurrence > 0) {
            name.truncate(number);
        }
        Self { group, set_up, declared: name, occurrences_left: occurrence.max(1) }
    }

    /// The groups to run, the last of which has the benchmark.
    pub(super) fn groups(&self) -> impl Iterator<Item = usize> + Clone + Sync + use<> {
        let set_up = self.set_up;
        (0..SET_UP_BITS).filter(move |group| set_up >> group & 1 == 1).chain([self.group])
    }

    /// Whether the next benchmark of its group, declared as `name`, is the one.
    pub(super) fn matches_next(&mut self, name: &str) -> bool {
        self.occurrences_left -= usize::from(name == self.declared);
        self.occurrences_left == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_without_benchmarks_run_before_the_targets_group() {
        let (mut table, mut listing) = (NameTable::default(), Listing::default());
        for group in 0..4 {
            table.enter_group(group);
            if group % 2 == 1 {
                table.assign(&mut listing);
            }
        }
        assert_eq!(Vec::from_iter(Locator::decode(listing.target()).groups()), [0, 2, 3]);
    }

    #[test]
    fn duplicate_names_are_numbered_and_each_is_found_again() {
        let groups = [["a", "b", "a", "a #2"], ["b", "a #9", "a", "a"]];
        let (mut table, mut names) = (NameTable::default(), Vec::new());
        for (group, declared) in groups.iter().enumerate() {
            table.enter_group(group);
            for (position, name) in declared.iter().enumerate() {
                let mut listing = Listing { name: (*name).to_owned(), ..Listing::default() };
                table.assign(&mut listing);
                let mut locator = Locator::decode(listing.target());
                assert_eq!(locator.group, group);
                assert_eq!(
                    declared.iter().position(|name| locator.matches_next(name)),
                    Some(position)
                );
                names.push(listing.name);
            }
        }
        assert_eq!(names, ["a", "b", "a #2", "a #2 #2", "b #2", "a #9", "a #3", "a #4"]);
    }
}
