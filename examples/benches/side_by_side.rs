//! Several implementations over the same sizes in one table, with their time and their memory.

use stillwatch::TrackingAllocator;

#[global_allocator]
static ALLOCATOR: TrackingAllocator = TrackingAllocator::new(std::alloc::System);

mod distinct {
    use std::collections::{BTreeSet, HashSet};

    use stillwatch_examples::numbers;

    stillwatch::defaults!(side_by_side = "counting distinct numbers", reference = "sorted");

    const SIZES: [usize; 2] = [100, 2000];

    #[stillwatch::bench(args = SIZES, fixture = numbers(_n))]
    fn sorted(_n: usize, numbers: &[u32]) -> usize {
        let mut numbers = numbers.to_vec();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.len()
    }

    #[stillwatch::bench(args = SIZES, types = [HashSet<u32>, BTreeSet<u32>], fixture = numbers(_n))]
    fn set<S: FromIterator<u32> + IntoIterator>(_n: usize, numbers: &[u32]) -> usize {
        numbers.iter().copied().collect::<S>().into_iter().count()
    }
}

stillwatch::main!();
