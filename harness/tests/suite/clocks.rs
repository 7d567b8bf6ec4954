//! Which clock each time comes from.
//!
//! Every bound here is a reading of the same clock by the test itself, so it holds at any speed.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use libc::{CLOCK_PROCESS_CPUTIME_ID as PROCESS, CLOCK_THREAD_CPUTIME_ID as THREAD};
use stillwatch::results::{Metrics, metric};
use stillwatch::{Clock, Options};

use crate::row;

/// How long each routine sleeps or spins at least.
const WORK: Duration = Duration::from_millis(20);

fn cpu_time(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only to `time`.
    assert_eq!(unsafe { libc::clock_gettime(clock, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Measures one call of `routine`. Also returns the CPU time that the benchmark's thread used around
/// its loop, which is the most that this thread's clock can show for the call.
///
/// The harness subtracts the cost of reading the clocks, which it calibrates before the benchmark's
/// function starts. So `routine` is told to work for [`WORK`] plus all the time, real and CPU, that
/// had passed until then.
fn measure(options: Options, routine: fn(Duration)) -> (Metrics, Duration) {
    let (start, process_start, thread_time) = (Instant::now(), cpu_time(PROCESS), OnceLock::new());
    let row = row(options.iterations(1), "", |state| {
        let work = WORK + start.elapsed().max(cpu_time(PROCESS) - process_start);
        let before = cpu_time(THREAD);
        state.iter(|| routine(work));
        thread_time.set(cpu_time(THREAD) - before).unwrap();
    });
    (row.metrics, thread_time.into_inner().unwrap())
}

fn time(metrics: &Metrics, name: &str) -> Duration {
    Duration::from_nanos(metrics.get(name).unwrap() as u64)
}

#[test]
fn sleep_is_real_time_and_not_cpu_time() {
    let (real, _) = measure(Options::new(), std::thread::sleep);
    assert!(time(&real, metric::TIME_NS) >= WORK, "{real:?}");

    let (cpu, thread_time) = measure(Options::new().clock(Clock::Cpu), std::thread::sleep);
    assert_eq!(time(&cpu, metric::TIME_NS), time(&cpu, metric::CPU_TIME_NS));
    assert!(time(&cpu, metric::TIME_NS) <= thread_time, "{cpu:?} in {thread_time:?}");
    assert!(time(&cpu, metric::WALL_TIME_NS) >= WORK, "{cpu:?}");
}

#[test]
fn another_threads_cpu_time_counts_only_with_process_cpu() {
    let spin_on_another_thread =
        |work| std::thread::spawn(move || while cpu_time(THREAD) < work {}).join().unwrap();

    let (own, thread_time) = measure(Options::new(), spin_on_another_thread);
    assert!(time(&own, metric::CPU_TIME_NS) <= thread_time, "{own:?} in {thread_time:?}");

    let (whole, _) = measure(Options::new().process_cpu(true), spin_on_another_thread);
    assert!(time(&whole, metric::CPU_TIME_NS) >= WORK, "{whole:?}");
}
