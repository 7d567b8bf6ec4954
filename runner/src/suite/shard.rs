//! Splits a run over machines, so that each benchmark is measured on exactly one.

use std::collections::HashSet;

use stillwatch_results::Shard;

use super::Loaded;

/// The value of `--shard I/N`: shard number `index` of `count`, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShardSpec {
    index: u32,
    count: u32,
}

impl std::str::FromStr for ShardSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write I/N with I from 1 to N, such as 2/4".to_owned()),
        }
    }
}

impl ShardSpec {
    /// Keeps only this shard's benchmarks in each of `sides`. The names of all sides are assigned
    /// together, so that a benchmark lands in the same shard on every side.
    ///
    /// Names are assigned round-robin in sorted order. That is even, depends on nothing but the
    /// names, and spreads a family's large sizes over the shards.
    pub(crate) fn apply(self, sides: &mut [&mut Loaded]) {
        let all = sorted_names(sides.iter().map(|side| &**side));
        let dealt = all.iter().skip(self.index as usize - 1).step_by(self.count as usize);
        let ours: HashSet<(&str, &str)> = dealt.map(|(suite, name)| (&**suite, &**name)).collect();
        for side in sides {
            let names = sorted_names([&**side]);
            let mut shard = Shard::default();
            (shard.index, shard.count, shard.total) = (self.index, self.count, names.len() as u64);
            shard.digest = digest(names.iter().map(|(suite, name)| (&**suite, &**name)));
            let mut place = 0;
            side.retain(|suite, listing| {
                let is_ours = ours.contains(&(suite, &*listing.name));
                shard.places.extend(is_ours.then_some(place));
                place += 1;
                is_ours
            });
            side.context.shard = Some(shard);
        }
    }
}

fn sorted_names<'a>(sides: impl IntoIterator<Item = &'a Loaded>) -> Vec<(String, String)> {
    let suites = sides.into_iter().flat_map(|side| &side.suites);
    let names = suites.flat_map(|suite| {
        suite.benchmarks.iter().map(|listing| (suite.name.clone(), listing.name.clone()))
    });
    std::collections::BTreeSet::from_iter(names).into_iter().collect()
}

/// The [`Shard::digest`] of a whole run's suites and names, in any order.
pub(crate) fn digest<'a>(names: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let hash = |(suite, name)| xxhash_rust::xxh3::xxh3_128(format!("{suite}\0{name}").as_bytes());
    format!("{:032x}", names.into_iter().map(hash).fold(0, u128::wrapping_add))
}
