//! Indexes over movements, in each kind of map and set that the service can be built with.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::movement::Movement;

/// A kind of map and set.
pub trait Tables {
    const NAME: &str;
    /// The quantity in stock of each article.
    type Stock<'a>;

    fn stock(movements: &[Movement]) -> Self::Stock<'_>;

    /// How many of `articles` are in stock.
    fn available(stock: &Self::Stock<'_>, articles: &[String]) -> usize;

    /// The articles, with the largest quantity first.
    fn ranking<'a>(stock: &Self::Stock<'a>) -> Vec<(&'a str, i64)>;

    fn distinct_orders(movements: &[Movement]) -> usize;
}

macro_rules! tables {
    ($name:ident, $map:ty, $set:ty) => {
        pub struct $name;

        impl Tables for $name {
            const NAME: &str = stringify!($name);
            type Stock<'a> = $map;

            fn stock(movements: &[Movement]) -> Self::Stock<'_> {
                let mut stock = Self::Stock::default();
                for movement in movements {
                    *stock.entry(&movement.article).or_insert(0) += movement.quantity;
                }
                stock
            }

            fn available(stock: &Self::Stock<'_>, articles: &[String]) -> usize {
                let quantities = articles.iter().filter_map(|article| stock.get(article.as_str()));
                quantities.filter(|quantity| **quantity > 0).count()
            }

            fn ranking<'a>(stock: &Self::Stock<'a>) -> Vec<(&'a str, i64)> {
                ranked(stock.iter().map(|(article, quantity)| (*article, *quantity)).collect())
            }

            fn distinct_orders(movements: &[Movement]) -> usize {
                let mut orders = <$set>::default();
                movements.iter().filter(|movement| orders.insert(movement.order)).count()
            }
        }
    };
}

tables!(Std, HashMap<&'a str, i64>, HashSet<u64>);
tables!(BTree, BTreeMap<&'a str, i64>, BTreeSet<u64>);
tables!(Hashbrown, hashbrown::HashMap<&'a str, i64>, hashbrown::HashSet<u64>);
tables!(AHash, ahash::AHashMap<&'a str, i64>, ahash::AHashSet<u64>);
tables!(Indexed, indexmap::IndexMap<&'a str, i64>, indexmap::IndexSet<u64>);
tables!(Fx, rustc_hash::FxHashMap<&'a str, i64>, rustc_hash::FxHashSet<u64>);

fn ranked(mut stock: Vec<(&str, i64)>) -> Vec<(&str, i64)> {
    stock.sort_unstable_by_key(|&(article, quantity)| (Reverse(quantity), article));
    stock
}
