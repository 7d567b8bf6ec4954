//! Criterion's `Bencher`. Each of its methods calls the harness's loop that measures the same work.

use std::hint::black_box;
use std::mem::needs_drop;
use std::time::Duration;

use stillwatch::__private::compat;
use stillwatch::State;

use crate::measurement::{Measurement, WallTime};

/// What a benchmark's closure is handed. Only the routine given to one of its loops is measured.
pub struct Bencher<'a, M: Measurement = WallTime> {
    state: &'a mut State,
    measurement: &'a M,
    loops: usize,
}

/// How many inputs may be alive at once in walltime mode. It is never more than 256, and fewer if
/// they are slow to make. Simulation makes one at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BatchSize {
    /// No limit but that of the harness.
    SmallInput,
    /// At most 16.
    LargeInput,
    /// One.
    PerIteration,
    /// No limit but that of the harness.
    NumBatches(u64),
    /// At most this many.
    NumIterations(u64),
}

impl BatchSize {
    fn limit(self) -> u64 {
        match self {
            Self::SmallInput | Self::NumBatches(_) => u64::MAX,
            Self::LargeInput => 16,
            Self::PerIteration => 1,
            Self::NumIterations(inputs) => inputs,
        }
    }
}

impl<'a, M: Measurement> Bencher<'a, M> {
    /// Calls a benchmark's closure with a new bencher. It fails if the closure runs no loop, and
    /// gets a note if it runs several.
    pub(crate) fn run_with(
        state: &'a mut State,
        measurement: &'a M,
        function: &mut dyn FnMut(&mut Bencher<'_, M>),
    ) {
        let mut bencher = Self { state, measurement, loops: 0 };
        function(&mut bencher);
        match bencher.loops {
            0 => bencher.state.fail("never measured: it called none of the `iter` methods"),
            1 => {}
            loops => compat::note(
                bencher.state,
                format!(
                    "it has {loops} loops, of which this is the first, and criterion reports the last; \
                 give each a benchmark of its own"
                ),
            ),
        }
    }

    /// Measures `routine`, and the dropping of its result.
    #[inline]
    pub fn iter<O, R>(&mut self, mut routine: R)
    where
        R: FnMut() -> O,
    {
        match self.begin_loop(BatchSize::SmallInput) {
            Some(state) if needs_drop::<O>() => state.iter(move || discard(routine())),
            Some(state) => state.iter(routine),
            None => discard(routine()),
        }
    }

    /// Measures `routine`, but not the dropping of its result.
    #[inline]
    pub fn iter_with_large_drop<O, R>(&mut self, mut routine: R)
    where
        R: FnMut() -> O,
    {
        self.iter_batched(|| (), move |()| routine(), BatchSize::SmallInput);
    }

    /// Measures `routine` on a fresh input. Making the input and dropping the result are not measured.
    #[inline]
    pub fn iter_batched<I, O, S, R>(&mut self, mut setup: S, mut routine: R, size: BatchSize)
    where
        S: FnMut() -> I,
        R: FnMut(I) -> O,
    {
        match self.begin_loop(size) {
            Some(state) => state.iter_with(setup, routine),
            None => discard(routine(setup())),
        }
    }

    /// [`iter_batched`](Self::iter_batched) for a routine that borrows its input. Dropping the
    /// input is not measured either.
    #[inline]
    pub fn iter_batched_ref<I, O, S, R>(&mut self, mut setup: S, mut routine: R, size: BatchSize)
    where
        S: FnMut() -> I,
        R: FnMut(&mut I) -> O,
    {
        match self.begin_loop(size) {
            Some(state) => state.iter_with_ref(setup, routine),
            None => discard(routine(&mut setup())),
        }
    }

    /// [`iter_batched`](Self::iter_batched) with one input at a time.
    #[inline]
    pub fn iter_with_setup<I, O, S, R>(&mut self, setup: S, routine: R)
    where
        S: FnMut() -> I,
        R: FnMut(I) -> O,
    {
        self.iter_batched(setup, routine, BatchSize::PerIteration);
    }

    /// [`iter_batched`](Self::iter_batched) with many inputs at a time.
    #[inline]
    pub fn iter_with_large_setup<I, O, S, R>(&mut self, setup: S, routine: R)
    where
        S: FnMut() -> I,
        R: FnMut(I) -> O,
    {
        self.iter_batched(setup, routine, BatchSize::NumBatches(1));
    }

    /// Lets `routine` run and time a given number of iterations itself. Simulation skips it, and so
    /// does walltime mode if the measurement's values are not times.
    pub fn iter_custom<R>(&mut self, mut routine: R)
    where
        R: FnMut(u64) -> M::Value,
    {
        self.loops += 1;
        if self.loops > 1 {
            return discard(routine(1));
        }
        let measurement = self.measurement;
        let for_machines = |value: &M::Value| {
            let mut values = [measurement.to_f64(value)];
            let unit = measurement.formatter().scale_for_machines(&mut values);
            (values[0], unit)
        };
        match for_machines(&measurement.zero()) {
            (_, "ns") => compat::iter_timed(self.state, |iterations| {
                Duration::from_nanos(for_machines(&routine(iterations)).0.round() as u64)
            }),
            (_, unit) => self.state.skip(format!(
                "it measures itself in `{unit}`, and `iter_custom` can only report a time in `ns`"
            )),
        }
    }

    /// Returns the state to measure with, for the closure's first loop only. A later loop gets
    /// `None` and runs its routine once, unmeasured, since the code after it may rely on its
    /// effects.
    pub(crate) fn begin_loop(&mut self, size: BatchSize) -> Option<&mut State> {
        self.loops += 1;
        if self.loops > 1 {
            return None;
        }
        if !self.measurement.is_wall_time() {
            let name = std::any::type_name::<M>();
            compat::note(self.state, format!("its own measurement, `{name}`, was not taken"));
        }
        compat::limit_chunks(self.state, size.limit());
        Some(self.state)
    }
}

/// Drops a result, without letting the compiler optimise away the work that made it.
#[inline(always)]
pub(crate) fn discard<O>(output: O) {
    // A zero-sized result needs no work, and `black_box` would cost an instruction.
    if size_of::<O>() > 0 {
        black_box(output);
    }
}
