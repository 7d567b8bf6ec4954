//! Allocations are counted for the whole process, so this test has one to itself.
#![cfg(not(feature = "simulation"))]

use stillwatch::results::metric;
use stillwatch::{State, Suite, TrackingAllocator, black_box};

#[global_allocator]
static ALLOCATOR: TrackingAllocator = TrackingAllocator::new(std::alloc::System);

#[stillwatch::bench(threads = [1, 2])]
fn allocates(state: &mut State) {
    state.iter_with(
        || vec![0u8; 1_000_000],
        |input| {
            drop(black_box(vec![0u8; 700]));
            let mut output = Vec::<u8>::with_capacity(100);
            black_box(&mut output).reserve_exact(300);
            (input, output)
        },
    );
}

#[test]
fn allocations_are_those_of_the_measured_code() {
    let results = Suite::new().run(["--iterations", "100"], &mut std::io::sink()).unwrap();
    let names = [metric::ALLOCATIONS, metric::ALLOCATED_BYTES, metric::PEAK_BYTES];
    let [alone, together] =
        [0, 1].map(|row| names.map(|name| results.benchmarks[row].metrics.get(name).unwrap()));
    assert_eq!(alone, [3.0, 1000.0, 700.0]);
    assert_eq!(together[..2], alone[..2]);
    assert!((700.0..=1400.0).contains(&together[2]));
}
