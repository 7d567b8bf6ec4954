//! The code that the example suites in `benches/` measure, and its input.

pub mod access_log;
pub mod orders;

/// A seeded stream of numbers (xorshift), so that every run works on the same input.
#[derive(Clone, Debug)]
pub struct Dice(u64);

impl Dice {
    /// The stream for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1)
    }

    /// A number from 0 up to `sides`, which it never reaches.
    pub fn roll(&mut self, sides: u32) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 32) as u32 % sides
    }

    /// One of `choices`.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.roll(choices.len() as u32) as usize]
    }
}

/// The same `count` numbers every time, in no order.
pub fn numbers(count: usize) -> Vec<u32> {
    let mut dice = Dice::new(42);
    (0..count).map(|_| dice.roll(1_000_000)).collect()
}

/// Has `cargo test` compile the manual's examples.
#[cfg(doctest)]
#[doc = include_str!("../../docs/benchmarks.md")]
struct Manual;

/// And the README's.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
