//! Criterion's throughput, as the harness's bytes, items and counters.

use stillwatch::State;

/// How much one iteration processes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Throughput {
    /// Reported as bits a second.
    Bits(u64),
    /// Reported as bytes a second, or instructions a byte.
    Bytes(u64),
    /// The same as `Bytes`.
    BytesDecimal(u64),
    /// Reported as items a second, or instructions an item.
    Elements(u64),
    /// Reported as both.
    ElementsAndBytes {
        /// The items.
        elements: u64,
        /// The bytes of all of them together.
        bytes: u64,
    },
}

impl Throughput {
    pub(crate) fn report_to(&self, state: &mut State) {
        match *self {
            Self::Bits(bits) => {
                state
                    .counter("bits_per_second", bits as f64)
                    .iteration_invariant()
                    .rate()
                    .unit("b");
            }
            Self::Bytes(bytes) | Self::BytesDecimal(bytes) => state.bytes(bytes),
            Self::Elements(elements) => state.items(elements),
            Self::ElementsAndBytes { elements, bytes } => {
                state.items(elements);
                state.bytes(bytes);
            }
        }
    }
}
