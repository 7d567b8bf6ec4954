//! User-defined counters. Their flags, such as `rate`, compute what Google Benchmark's do.

use stillwatch_results as results;

/// A number that a benchmark reports beside its cost, from [`crate::State::counter`].
///
/// The values of all threads are added up, and then the flags apply. They combine freely.
///
/// ```
/// # fn lookup(state: &mut stillwatch::State) {
/// let mut misses = 0.0;
/// state.iter(|| misses += 1.0);
/// state.counter("misses", misses).per_iteration();
/// state.counter("rows", 4096.0).iteration_invariant().per_thread().rate().unit("rows");
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Counter {
    pub(super) value: f64,
    rate: bool,
    per_thread: bool,
    per_iteration: bool,
    iteration_invariant: bool,
    inverted: bool,
    binary: bool,
    unit: String,
}

/// The totals of a repetition, by which a counter's flags multiply and divide.
#[derive(Clone, Copy, Debug)]
pub(super) struct Totals {
    pub(super) threads: f64,
    /// The measured iterations, on all threads.
    pub(super) measured: f64,
    /// All iterations on all threads, warm-up included. A running total has grown over these.
    pub(super) executed: f64,
    /// How long the measured iterations took. A simulation has no time.
    pub(super) seconds: Option<f64>,
}

impl Counter {
    /// Divides by the measured time. Simulation has no time, and leaves a rate out.
    pub fn rate(&mut self) -> &mut Self {
        self.rate = true;
        self
    }

    /// Divides by the number of threads.
    pub fn per_thread(&mut self) -> &mut Self {
        self.per_thread = true;
        self
    }

    /// Divides by the number of iterations.
    pub fn per_iteration(&mut self) -> &mut Self {
        self.per_iteration = true;
        self
    }

    /// Says that the value is that of each iteration, and so multiplies it by their number.
    ///
    /// As in Google Benchmark, that is the number on all threads, times the sum of all threads'
    /// values. If each thread sets the value, add [`per_thread`](Self::per_thread).
    pub fn iteration_invariant(&mut self) -> &mut Self {
        self.iteration_invariant = true;
        self
    }

    /// Reports 1 divided by the result of all other flags.
    pub fn inverted(&mut self) -> &mut Self {
        self.inverted = true;
        self
    }

    /// Shows the value in multiples of 1024, not 1000.
    pub fn binary(&mut self) -> &mut Self {
        self.binary = true;
        self
    }

    /// Shows this unit after the value.
    pub fn unit(&mut self, unit: impl Into<String>) -> &mut Self {
        self.unit = unit.into();
        self
    }

    /// The value to report, or why there is none.
    pub(super) fn finish(&self, totals: Totals) -> Result<results::Counter, &'static str> {
        let mut value = self.value;
        if self.rate {
            value /=
                totals.seconds.ok_or("a rate needs time, which simulation does not measure")?;
        }
        // A total grew during warm-up too, so only the measured iterations' share of it counts.
        if (self.rate || self.per_iteration) && !self.iteration_invariant {
            value *= totals.measured / totals.executed;
        }
        if self.per_thread {
            value /= totals.threads;
        }
        if self.iteration_invariant {
            value *= totals.measured;
        }
        if self.per_iteration {
            value /= totals.measured;
        }
        if self.inverted {
            value = value.recip();
        }
        let unit = match (self.rate, self.inverted, self.unit.as_str()) {
            (true, false, unit) => format!("{unit}/s"),
            (true, true, "") => "s".to_owned(),
            (true, true, unit) => format!("s/{unit}"),
            (false, true, unit) if !unit.is_empty() => format!("/{unit}"),
            (false, _, unit) => unit.to_owned(),
        };
        let mut counter = results::Counter::new(value, unit);
        counter.binary = self.binary;
        value.is_finite().then_some(counter).ok_or("its value is not a finite number")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Flags = fn(&mut Counter) -> &mut Counter;

    fn finish(flags: Flags, totals: Totals) -> Result<(f64, String), &'static str> {
        let counter = flags(&mut Counter { value: 600.0, ..Counter::default() }).finish(totals)?;
        Ok((counter.value, counter.unit))
    }

    #[test]
    fn flags_combine_and_warm_up_does_not_inflate_a_total() {
        let totals = Totals { threads: 2.0, measured: 100.0, executed: 150.0, seconds: Some(4.0) };
        let cases: [(Flags, f64, &str); 8] = [
            (|c| c, 600.0, ""),
            (|c| c.per_thread(), 300.0, ""),
            (|c| c.per_iteration(), 4.0, ""),
            (|c| c.rate().unit("rows"), 100.0, "rows/s"),
            (|c| c.rate().per_thread(), 50.0, "/s"),
            (|c| c.rate().inverted(), 0.01, "s"),
            (|c| c.iteration_invariant(), 60_000.0, ""),
            (|c| c.iteration_invariant().rate(), 15_000.0, "/s"),
        ];
        for (flags, value, unit) in cases {
            assert_eq!(finish(flags, totals), Ok((value, unit.to_owned())));
        }
    }

    #[test]
    fn a_rate_without_time_is_absent() {
        let totals = Totals { threads: 1.0, measured: 1.0, executed: 2.0, seconds: None };
        assert!(finish(|c| c.rate(), totals).unwrap_err().contains("needs time"));
        assert!(finish(|c| c.rate(), Totals { seconds: Some(0.0), ..totals }).is_err());
    }
}
