//! Time these with `stillwatch run`, or count them with `stillwatch run --mode simulation`.

use stillwatch::State;

#[stillwatch::bench(args = [100, 10_000])]
fn sort(state: &mut State, length: u64) {
    // Making each input is not measured; sorting it is.
    let scrambled = || (0..length).map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
    state.iter_with(scrambled, |mut numbers: Vec<u64>| {
        numbers.sort();
        numbers
    });
}

stillwatch::main!();
