//! Figures over many movements, worked out on all cores.

use rayon::prelude::*;

use crate::movement::Movement;

/// The value of the stock, in cents.
pub fn value(movements: &[Movement]) -> i64 {
    let cents = |movement: &Movement| (movement.unit_price * 100.0).round() as i64;
    movements.par_iter().map(|movement| movement.quantity * cents(movement)).sum()
}

pub fn sorted_orders(movements: &[Movement]) -> Vec<u64> {
    let mut orders: Vec<u64> = movements.iter().map(|movement| movement.order).collect();
    orders.par_sort_unstable();
    orders
}

/// The text of a shelf label for each movement.
pub fn labels(movements: &[Movement]) -> Vec<String> {
    let label = |movement: &Movement| format!("{} ({})", movement.article, movement.site);
    movements.par_iter().map(label).collect()
}
