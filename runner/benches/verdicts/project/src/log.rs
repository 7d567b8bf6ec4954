//! The service's log: a line for each movement, and searches in it.

use regex::Regex;

use crate::movement::Movement;

pub fn write(movements: &[Movement]) -> String {
    let line = |Movement { order, article, site, quantity, .. }: &Movement| {
        let level = if *quantity < 0 { "WARN" } else { "INFO" };
        format!("{level} order={order} article={article} quantity={quantity} site={site}\n")
    };
    movements.iter().map(line).collect()
}

pub struct Patterns {
    article: Regex,
    shortage: Regex,
    order: Regex,
}

impl Patterns {
    pub fn new() -> Result<Self, regex::Error> {
        Ok(Self {
            article: Regex::new("SKU-[0-9]{5}")?,
            shortage: Regex::new("WARN .* quantity=-([0-9]+)")?,
            order: Regex::new("order=[0-9]+")?,
        })
    }

    pub fn articles<'a>(&self, log: &'a str) -> Vec<&'a str> {
        self.article.find_iter(log).map(|found| found.as_str()).collect()
    }

    /// The sum of the quantities that were missing.
    pub fn shortage(&self, log: &str) -> u64 {
        self.shortage.captures_iter(log).filter_map(|found| found[1].parse::<u64>().ok()).sum()
    }

    /// The log without its order numbers.
    pub fn redact(&self, log: &str) -> String {
        self.order.replace_all(log, "order=*").into_owned()
    }
}
