//! A shop's export of a day's orders, read with serde_json and added up.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;

use serde::{Deserialize, Serialize};

use crate::Dice;

/// The whole document.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Export {
    catalogue: Vec<Product>,
    orders: Vec<Order>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Product {
    sku: String,
    title: String,
    cents: u64,
    kilograms: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    id: u64,
    placed_at: String,
    country: String,
    gift: bool,
    note: Option<String>,
    lines: Vec<Line>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Line {
    sku: String,
    quantity: u64,
}

/// An export of this many orders, with the nesting, escapes, floats and non-ASCII text of a real one.
pub fn export(orders: u64) -> Export {
    let mut dice = Dice::new(7);
    let sku = |number: u32| format!("SKU-{number:05}");
    let product = |number| Product {
        sku: sku(number),
        title: format!(
            "{} {}",
            dice.pick(&["Steel", "Oak", "Crème", "12\" enamel", "Folding"]),
            dice.pick(&["kettle", "shelf", "lamp", "skillet", "stool"])
        ),
        cents: 199 + u64::from(dice.roll(20_000)),
        kilograms: f64::from(dice.roll(9000)) / 1000.0,
    };
    let catalogue = (0..120).map(product).collect();
    let notes = [
        None,
        None,
        Some("Ring twice.\nThird floor."),
        Some("Bitte beim Pförtner abgeben"),
        Some("置き配でお願いします"),
    ];
    let order = |id| Order {
        id: 100_000 + id,
        placed_at: format!(
            "2026-03-14T{:02}:{:02}:{:02}Z",
            dice.roll(24),
            dice.roll(60),
            dice.roll(60)
        ),
        country: dice.pick(&["DE", "FR", "JP", "US", "BR", "IN"]).to_owned(),
        gift: dice.roll(10) == 0,
        note: dice.pick(&notes).map(str::to_owned),
        lines: (0..=dice.roll(4))
            .map(|_| Line { sku: sku(dice.roll(120)), quantity: 1 + u64::from(dice.roll(3)) })
            .collect(),
    };
    Export { catalogue, orders: (0..orders).map(order).collect() }
}

/// The cents that each country's orders came to.
pub fn revenue_by_country(export: &Export) -> BTreeMap<&str, u64> {
    let prices: HashMap<&str, u64> =
        export.catalogue.iter().map(|product| (&*product.sku, product.cents)).collect();
    let mut revenue = BTreeMap::new();
    for order in &export.orders {
        *revenue.entry(&*order.country).or_default() += order_total(order, &prices);
    }
    revenue
}

fn order_total(order: &Order, prices: &HashMap<&str, u64>) -> u64 {
    let mut total = 0;
    for line in &order.lines {
        let price = prices.get(&*line.sku);
        total += price.unwrap_or(&0) * line.quantity;
    }
    total
}

/// A line of text for each order, for the warehouse.
pub fn packing_slips(export: &Export) -> Vec<String> {
    export.orders.iter().map(packing_slip).collect()
}

fn packing_slip(order: &Order) -> String {
    let mut slip = String::with_capacity(128);
    slip.push_str(&order.country);
    for line in &order.lines {
        // Writing to a string cannot fail.
        let _ = write!(slip, " {}x{}", line.quantity, line.sku);
    }
    slip
}
