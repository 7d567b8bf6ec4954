//! One thread's timing loops.

use std::hint::black_box;
use std::mem::needs_drop;
use std::sync::Arc;
use std::time::{Duration, Instant};

use stillwatch_results::Clock;

use super::crew::{Crew, Share, Shared, Step};
use super::stopwatch::Stopwatch;
use super::summary::MISSED_MANUAL_TIME;
use crate::measure::memory;
use crate::measure::progress::{LoopControl, Progress, STRAY_PAUSE, STRAY_RESUME};

/// Spreads the clock's cost thinly enough, and stays under the usual limit on open files.
const MAX_CHUNK: u64 = 256;
/// A chunk grows only while it takes less than this, which bounds the memory that its inputs hold.
const CHUNK_TIME: Duration = Duration::from_micros(100);

pub(in crate::measure) struct Meter {
    /// The iterations of this batch that have not begun.
    left: u64,
    /// The iterations of all batches so far, this one included.
    granted: u64,
    progress: Progress,
    cut_short: bool,
    fault: Option<String>,
    crew: Arc<Crew>,
    watch: Stopwatch,
    step: Step,
    batch_start: Instant,
    /// The manual time of this batch, and how many iterations gave one.
    manual: Option<(Duration, u64)>,
    tracking: Option<memory::Region>,
    chunk: Chunk,
}

/// How many inputs are made, and outputs held, around one measured region.
struct Chunk {
    size: u64,
    limit: u64,
    start: Option<Instant>,
}

impl Meter {
    pub(in crate::measure) fn new(crew: Arc<Crew>) -> Self {
        Self {
            left: 0,
            granted: 0,
            progress: Progress::Before,
            cut_short: false,
            fault: None,
            watch: crew.stopwatch(),
            crew,
            step: Step::Done,
            batch_start: Instant::now(),
            manual: None,
            tracking: None,
            chunk: Chunk { size: 1, limit: MAX_CHUNK, start: None },
        }
    }

    #[inline]
    pub(in crate::measure) fn iter<O>(&mut self, mut routine: impl FnMut() -> O) {
        if needs_drop::<O>() {
            return self.drive(|| (), |()| routine(), |_| None);
        }
        #[inline(never)]
        fn measured_region<O>(meter: &mut Meter, routine: &mut impl FnMut() -> O, iterations: u64) {
            // What the routine captured is then unknown anew in each iteration, so its work
            // cannot be lifted out of the loop.
            let routine = black_box(routine);
            meter.enter_region();
            for _ in 0..iterations {
                black_box(routine());
            }
            meter.leave_region();
        }
        while self.next_batch() {
            let iterations = std::mem::take(&mut self.left);
            measured_region(self, &mut routine, iterations);
        }
    }

    #[inline]
    pub(in crate::measure) fn drive<I, O>(
        &mut self,
        mut input: impl FnMut() -> I,
        mut routine: impl FnMut(&mut I) -> O,
        error: impl FnMut(O) -> Option<String>,
    ) {
        #[inline(never)]
        fn measured_region<I, O>(
            meter: &mut Meter,
            routine: &mut impl FnMut(&mut I) -> O,
            inputs: &mut [I],
            outputs: &mut Vec<O>,
        ) {
            let (routine, inputs) = black_box((routine, inputs));
            meter.enter_region();
            outputs.extend(inputs.iter_mut().map(|input| black_box(routine(input))));
            meter.leave_region();
        }
        let (mut inputs, mut outputs, mut error) = (Vec::new(), Vec::new(), error);
        while let Some(size) = self.next_chunk() {
            inputs.extend((0..size).map(|_| input()));
            outputs.reserve(size);
            measured_region(self, &mut routine, &mut inputs, &mut outputs);
            self.settle(&mut outputs, &mut error);
            inputs.clear();
        }
    }

    pub(in crate::measure) async fn drive_async<I, O>(
        &mut self,
        mut input: impl FnMut() -> I,
        mut routine: impl AsyncFnMut(I) -> O,
        mut error: impl FnMut(O) -> Option<String>,
    ) {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        while let Some(size) = self.next_chunk() {
            inputs.extend((0..size).map(|_| input()));
            outputs.reserve(size);
            let ready = black_box(&mut inputs).drain(..);
            self.enter_region();
            for input in ready {
                outputs.push(black_box(routine(input).await));
            }
            self.leave_region();
            self.settle(&mut outputs, &mut error);
        }
    }

    pub(in crate::measure) fn drive_timed(&mut self, mut routine: impl FnMut(u64) -> Duration) {
        self.crew.barrier.with(|shared| shared.clock = Clock::Manual);
        while self.next_batch() {
            let iterations = std::mem::take(&mut self.left);
            self.enter_region();
            self.manual = Some((routine(iterations), iterations));
            self.leave_region();
        }
    }

    #[inline(always)]
    pub(in crate::measure) fn keep_running(&mut self) -> bool {
        if self.left == 0 && !self.turn() {
            return false;
        }
        self.left -= 1;
        true
    }

    #[cold]
    fn turn(&mut self) -> bool {
        self.cross_batch_boundary()
    }

    #[inline]
    pub(in crate::measure) fn pause(&mut self) {
        match self.progress {
            Progress::Running => self.leave_region(),
            _ => self.refuse(STRAY_PAUSE),
        }
    }

    #[inline]
    pub(in crate::measure) fn resume(&mut self) {
        match self.progress {
            Progress::Paused => self.enter_region(),
            _ => self.refuse(STRAY_RESUME),
        }
    }

    pub(in crate::measure) fn manual_time(&mut self, time: Duration) {
        let (sum, calls) = self.manual.unwrap_or_default();
        self.manual = Some((sum.saturating_add(time), calls + 1));
    }

    pub(in crate::measure) fn limit_chunks(&mut self, inputs: u64) {
        self.chunk.limit = inputs.clamp(1, MAX_CHUNK);
    }

    pub(in crate::measure) fn executed(&self) -> u64 {
        self.granted - self.left
    }

    pub(in crate::measure) fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    /// Ends the loop on all threads.
    pub(in crate::measure) fn cut_short(&mut self) {
        self.granted -= std::mem::take(&mut self.left);
        (self.cut_short, self.progress, self.tracking) = (true, Progress::After, None);
        self.crew.barrier.abandon();
    }

    /// Drops `outputs`, and fails for the first that is an error.
    fn settle<O>(&mut self, outputs: &mut Vec<O>, error: &mut impl FnMut(O) -> Option<String>) {
        if let Some(error) = outputs.drain(..).find_map(error) {
            self.refuse(&error);
        }
    }

    fn next_chunk(&mut self) -> Option<usize> {
        let chunk = &mut self.chunk;
        if chunk.start.take().is_some_and(|start| start.elapsed() < CHUNK_TIME) {
            chunk.size = (chunk.size * 2).min(chunk.limit);
        }
        if self.left == 0 && !self.next_batch() {
            return None;
        }
        let size = self.left.min(self.chunk.size);
        self.left -= size;
        self.chunk.start = (size == self.chunk.size).then(Instant::now);
        Some(size as usize)
    }
}

impl LoopControl for Meter {
    fn progress(&self) -> Progress {
        self.progress
    }

    fn was_cut_short(&self) -> bool {
        self.cut_short
    }

    #[cold]
    fn refuse(&mut self, fault: &str) {
        if !self.cut_short {
            self.fault = Some(fault.to_owned());
            self.cut_short();
        }
    }

    #[inline]
    fn enter_region(&mut self) {
        self.progress = Progress::Running;
        if self.step == Step::Tracked {
            self.tracking = Some(memory::Region::open());
        } else {
            self.watch.start();
        }
    }

    #[inline]
    fn leave_region(&mut self) {
        if self.tracking.take().is_none() {
            self.watch.stop();
        }
        self.progress = Progress::Paused;
    }

    /// Hands in the batch just run, waits for the other threads, and fills `left` for the next.
    fn next_batch(&mut self) -> bool {
        let end = Instant::now();
        let manual = self.manual.take();
        if manual.is_some_and(|(_, calls)| matches!(self.step, Step::Timed(all) if calls < all)) {
            self.refuse(MISSED_MANUAL_TIME);
        }
        if self.cut_short {
            return false;
        }
        let manual = manual.map(|(time, _)| time.as_nanos() as f64);
        let share = Share { start: self.batch_start, end, lap: self.watch.lap(), manual };
        let tracks_memory = self.progress == Progress::Before && memory::is_tracked();
        let regions = self.watch.log.as_mut().map(std::mem::take).unwrap_or_default();
        let arrive = |shared: &mut Shared| {
            shared.shares.push(share);
            shared.regions.extend(regions);
            shared.tracks_memory |= tracks_memory;
        };
        let Some(Some(step)) =
            self.crew.barrier.meet(arrive, Shared::advance, |shared| shared.step)
        else {
            self.cut_short();
            return false;
        };
        self.step = step;
        (self.left, self.progress) = match step {
            Step::Timed(iterations) => (iterations, Progress::Paused),
            Step::Tracked => (1, Progress::Paused),
            Step::Done => (0, Progress::After),
        };
        self.granted = self.granted.saturating_add(self.left);
        self.batch_start = Instant::now();
        self.left > 0
    }
}
