//! A benchmark to plant regressions in.

use std::collections::BTreeMap;
use std::hint::black_box;

#[derive(Clone)]
struct Item {
    id: u32,
    name: String,
}

fn load(count: u32) -> Vec<Item> {
    let mut items = Vec::with_capacity(count as usize);
    for id in 0..count {
        items.push(Item { id, name: format!("item {id}") });
    }
    items
}

#[inline(never)]
fn name_lengths(items: &[Item]) -> usize {
    let spare = black_box(items[0].clone());
    let lengths = items.iter().map(|item| black_box(item).name.len());
    lengths.sum::<usize>() + spare.name.len()
}

#[inline(never)]
fn find<'a>(items: &'a [Item], index: &BTreeMap<u32, usize>, id: u32) -> &'a Item {
    &items[index[&id]]
}

#[inline(never)]
fn checksum(items: &[Item]) -> u32 {
    items
        .iter()
        .flat_map(|item| item.name.bytes())
        .fold(0, |sum, byte| sum.rotate_left(3) ^ u32::from(byte))
}

fn main() {
    stillwatch::iter(|| {
        let items = load(black_box(400));
        let index = items.iter().enumerate().map(|(at, item)| (item.id, at)).collect();
        let found: usize = (0..400).map(|id| find(&items, &index, id).name.len()).sum();
        (found, name_lengths(&items), checksum(&items), items)
    });
}
