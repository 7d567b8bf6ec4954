//! Benchmarks that share a name and settings. Every benchmark reaches the harness from here.

use stillwatch::__private::script;
use stillwatch::State;

use crate::measurement::{Measurement, WallTime};
use crate::sampling::{Sampling, group_setters};
use crate::{Bencher, BenchmarkId, Criterion, IntoBenchmarkId, flags};

/// Benchmarks whose names begin alike. A setting holds for those that follow it.
pub struct BenchmarkGroup<'a, M: Measurement = WallTime> {
    criterion: &'a mut Criterion<M>,
    name: String,
    pub(crate) sampling: Sampling,
    pub(crate) throughput: Option<Throughput>,
}

impl<'a, M: Measurement> BenchmarkGroup<'a, M> {
    pub(crate) fn new(criterion: &'a mut Criterion<M>, name: String) -> Self {
        Self { criterion, name, sampling: Sampling::default(), throughput: None }
    }

    /// Measures one benchmark.
    pub fn bench_function<ID: IntoBenchmarkId, F>(&mut self, id: ID, mut function: F) -> &mut Self
    where
        F: FnMut(&mut Bencher<'_, M>),
    {
        self.offer(&id.into_benchmark_id(), &mut function);
        self
    }

    /// Measures one benchmark on `input`.
    pub fn bench_with_input<ID: IntoBenchmarkId, F, I>(
        &mut self,
        id: ID,
        input: &I,
        mut function: F,
    ) -> &mut Self
    where
        F: FnMut(&mut Bencher<'_, M>, &I),
        I: ?Sized,
    {
        self.bench_function(id, |bencher| function(bencher, std::hint::black_box(input)))
    }

    /// Says how much each iteration processes.
    pub fn throughput(&mut self, throughput: Throughput) -> &mut Self {
        self.throughput = Some(throughput);
        self
    }

    group_setters!(&mut Self);

    /// Ends the group.
    pub fn finish(self) {}

    pub(crate) fn offer(&self, id: &BenchmarkId, function: &mut dyn FnMut(&mut Bencher<'_, M>)) {
        script::configure(flags::only_cargos);
        let (family, suffix) = id.within(&self.name);
        if !self.criterion.filter.accepts(&format!("{family}{suffix}")) {
            return;
        }
        let options = self.sampling.or(self.criterion.sampling).options();
        script::offer(&family, &suffix, options, &mut |launch| {
            launch.this_thread(&mut |state| {
                Bencher::lend(state, &self.criterion.measurement, function);
                self.throughput.iter().for_each(|throughput| throughput.report(state));
            });
        });
    }
}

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
    fn report(&self, state: &mut State) {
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
