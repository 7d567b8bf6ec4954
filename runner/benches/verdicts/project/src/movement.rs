//! A change in the stock of one article, and its form in JSON.

use serde::{Deserialize, Serialize};

const SITES: [&str; 5] = ["Antwerp", "Göteborg", "Kraków", "Leeds", "Porto"];

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Movement {
    pub order: u64,
    pub article: String,
    pub site: String,
    pub quantity: i64,
    pub unit_price: f64,
}

/// Made-up movements, the same on every call.
pub fn samples(count: usize) -> Vec<Movement> {
    let sample = |position: u64| {
        let random = position.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24;
        Movement {
            order: 100_000 + random % 5000,
            article: format!("SKU-{:05}", (random >> 8) % 100_000),
            site: SITES[random as usize % SITES.len()].to_owned(),
            quantity: (random >> 16) as i64 % 200 - 50,
            unit_price: (random % 9973) as f64 / 100.0,
        }
    };
    (1..=count as u64).map(sample).collect()
}

pub fn from_json(json: &str) -> serde_json::Result<Vec<Movement>> {
    serde_json::from_str(json)
}

pub fn to_json(movements: &[Movement]) -> serde_json::Result<String> {
    serde_json::to_string(movements)
}
