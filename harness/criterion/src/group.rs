//! Groups of benchmarks, and the methods of [`Criterion`] that declare one. Every benchmark reaches
//! the harness from here.

use stillwatch::__private::imperative;

use crate::measurement::{Measurement, WallTime};
use crate::sampling::{Sampling, group_setters};
use crate::{Bencher, BenchmarkId, Criterion, IntoBenchmarkId, Throughput, flags};

/// Benchmarks whose names begin alike. A setting holds for those that follow it.
pub struct BenchmarkGroup<'a, M: Measurement = WallTime> {
    criterion: &'a mut Criterion<M>,
    name: String,
    pub(crate) sampling: Sampling,
    pub(crate) throughput: Option<Throughput>,
}

impl<M: Measurement> Criterion<M> {
    /// Measures one benchmark, named `id`.
    pub fn bench_function<F>(&mut self, id: &str, function: F) -> &mut Self
    where
        F: FnMut(&mut Bencher<'_, M>),
    {
        let nothing_more = BenchmarkId { function: None, parameter: None };
        self.benchmark_group(id).bench_function(nothing_more, function);
        self
    }

    /// Measures one benchmark on `input`, named `function/parameter`.
    ///
    /// # Panics
    ///
    /// If `id` names no function.
    #[track_caller]
    pub fn bench_with_input<F, I>(&mut self, id: BenchmarkId, input: &I, function: F) -> &mut Self
    where
        F: FnMut(&mut Bencher<'_, M>, &I),
        I: ?Sized,
    {
        let BenchmarkId { function: Some(group), parameter } = id else {
            panic!("outside a group a parameter alone is no name; use `BenchmarkId::new`");
        };
        let id = BenchmarkId { function: None, parameter };
        self.benchmark_group(group).bench_with_input(id, input, function);
        self
    }

    /// Starts a group, whose benchmarks' names begin with `name`.
    pub fn benchmark_group<S: Into<String>>(&mut self, name: S) -> BenchmarkGroup<'_, M> {
        BenchmarkGroup {
            criterion: self,
            name: name.into(),
            sampling: Sampling::default(),
            throughput: None,
        }
    }
}

impl<M: Measurement> BenchmarkGroup<'_, M> {
    /// Measures one benchmark.
    pub fn bench_function<ID: IntoBenchmarkId, F>(&mut self, id: ID, mut function: F) -> &mut Self
    where
        F: FnMut(&mut Bencher<'_, M>),
    {
        self.declare(&id.into_benchmark_id(), &mut function);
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

    pub(crate) fn declare(&self, id: &BenchmarkId, function: &mut dyn FnMut(&mut Bencher<'_, M>)) {
        imperative::configure(flags::bench_flag_only);
        let (family, suffix) = id.within(&self.name);
        if !self.criterion.filter.accepts(&format!("{family}{suffix}")) {
            return;
        }
        let options = self.sampling.or(self.criterion.sampling).options();
        imperative::declare(&family, &suffix, options, &mut |launcher| {
            launcher.this_thread(&mut |state| {
                Bencher::run_with(state, &self.criterion.measurement, function);
                self.throughput.iter().for_each(|throughput| throughput.report_to(state));
            });
        });
    }
}
