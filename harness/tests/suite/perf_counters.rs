//! Linux's performance counters. Whether the kernel lets us count is the machine's affair, so each
//! test also accepts a missing value with a warning. Either way, nothing may read as 0.

use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use stillwatch::results::Results;
use stillwatch::{Options, State, Suite};

use crate::{run, with};

/// Runs `test` in a process of its own, since counters see the threads of all other tests too.
fn in_own_process(name: &str, test: fn()) {
    const MARK: &str = "PERF_COUNTERS_TEST_PROCESS";
    if std::env::var_os(MARK).is_some() {
        return test();
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", &format!("perf_counters::{name}")]).env(MARK, "1");
    let output = command.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}");
}

/// Causes so many page faults.
fn touch(pages: usize) {
    // SAFETY: this writes within a fresh mapping, and then returns it.
    unsafe {
        let (length, flags) = (pages << 16, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        let memory = libc::mmap(std::ptr::null_mut(), length, libc::PROT_WRITE, flags, -1, 0);
        libc::madvise(memory, length, libc::MADV_NOHUGEPAGE);
        (0..pages).for_each(|page| memory.cast::<u8>().add(page << 16).write_volatile(1));
        libc::munmap(memory, length);
    }
}

/// The context switches so far, by the kernel's own accounting.
fn context_switches(who: libc::c_int) -> libc::c_long {
    // SAFETY: a zeroed `rusage` is valid, and is all that the call writes.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(who, &mut usage);
        usage.ru_nvcsw + usage.ru_nivcsw
    }
}

/// Causes a context switch. One short sleep may be over before the thread has left the CPU, so it
/// sleeps longer each time. It gives up on a kernel that does not count switches.
fn switch_context() {
    let before = context_switches(libc::RUSAGE_THREAD);
    for micros in [100, 1000, 10_000, 100_000] {
        std::thread::sleep(Duration::from_micros(micros));
        if context_switches(libc::RUSAGE_THREAD) > before {
            return;
        }
    }
}

/// A thread that causes page faults on request, and ends when this is dropped.
struct Worker(mpsc::SyncSender<usize>);

impl Worker {
    fn start() -> Self {
        let (sender, requests) = mpsc::sync_channel(0);
        std::thread::spawn(move || requests.iter().filter(|pages| *pages > 0).for_each(touch));
        Self(sender)
    }

    fn touch(&self, pages: usize) {
        // The channel has no buffer, so the second request is taken only when the first is done.
        [pages, 0].into_iter().for_each(|pages| self.0.send(pages).unwrap());
    }
}

/// The page faults of an iteration, and the notes on counters. `None` if the kernel forbids counting.
fn page_faults(results: &Results) -> Option<(f64, Vec<&String>)> {
    let row = &results.benchmarks[0];
    let Some(faults) = row.metrics.get("page_faults") else {
        let warnings = &results.context.warnings;
        assert!(warnings.iter().any(|warning| warning.contains("sysctl")), "{row:?}");
        return None;
    };
    Some((faults, row.notes.iter().filter(|note| note.contains("performance counters")).collect()))
}

/// Asserts that an iteration of `name` has `expected` faults, give or take a thread's stack growing.
fn assert_faults(suite: Suite, name: &str, expected: f64) {
    let (results, _) = run(suite, &format!("^{name} --iterations 20 --counters page-faults"));
    if let Some((faults, notes)) = page_faults(&results) {
        assert!((expected..expected + 2.0).contains(&faults), "{faults} in place of {expected}");
        assert!(notes.is_empty(), "{notes:?}");
    }
}

/// Asserts that a benchmark's own faults are counted, with one note that contains `words`.
fn assert_note(words: &str) {
    let suite = with(Options::new().iterations(20), |state| state.iter(|| touch(10)));
    if let Some((faults, notes)) = page_faults(&run(suite, "^it --counters page-faults").0) {
        assert!((10.0..12.0).contains(&faults), "{faults}");
        assert!(notes.len() == 1 && notes[0].contains(words), "{notes:?}");
    }
}

#[test]
fn they_cover_the_measured_region_or_are_absent_with_a_reason() {
    in_own_process("they_cover_the_measured_region_or_are_absent_with_a_reason", || {
        let suite = with(Options::new().iterations(20), |state| {
            state.iter_with(|| touch(100), |()| (touch(10), switch_context()));
        });
        let (results, _) = run(suite, "^it --counters page-faults,context-switches,INSTRUCTIONS");
        let most_switches = context_switches(libc::RUSAGE_SELF) as f64 / 20.0;
        for (name, expected) in [
            ("page_faults", 10.0..12.0),
            ("context_switches", 1.0..most_switches + 1.0),
            ("instructions", 10.0..1e6),
        ] {
            let warnings = Vec::from_iter(
                results.context.warnings.iter().filter(|warning| warning.contains(name)),
            );
            match results.benchmarks[0].metrics.get(name) {
                Some(value) => {
                    assert!(expected.contains(&value) && warnings.is_empty(), "{name}: {value}")
                }
                None => assert!(
                    warnings.len() == 1
                        && (warnings[0].contains("sysctl") || name == "instructions"),
                    "{warnings:?}"
                ),
            }
        }
    });
}

#[stillwatch::bench(fixture = Worker::start())]
fn with_worker(state: &mut State, worker: &Worker) {
    state.iter_with(|| worker.touch(100), |()| (worker.touch(30), touch(10)));
}

#[test]
fn a_thread_of_a_fixture_counts_in_the_measured_region() {
    in_own_process("a_thread_of_a_fixture_counts_in_the_measured_region", || {
        assert_faults(Suite::new(), "perf_counters::with_worker", 40.0);
    });
}

#[test]
fn earlier_and_later_threads_each_count_once() {
    in_own_process("earlier_and_later_threads_each_count_once", || {
        let earlier = Worker::start();
        for threads in [1, 3] {
            let suite = with(Options::new().threads([threads]), |state| {
                let later = Worker::start();
                later.touch(1);
                state.iter(|| (earlier.touch(40), later.touch(20), touch(10)));
            });
            assert_faults(suite, "it", 70.0);
        }
    });
}

#[test]
fn threads_that_need_too_many_files_get_a_note() {
    in_own_process("threads_that_need_too_many_files_get_a_note", || {
        let _workers = Vec::from_iter((0..40).map(|_| Worker::start()));
        let limit = libc::rlimit { rlim_cur: 32, rlim_max: 32 };
        // SAFETY: the call only reads `limit`.
        assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }, 0);
        assert_note("ulimit -n");
    });
}

#[test]
fn an_earlier_child_process_gets_a_note() {
    in_own_process("an_earlier_child_process_gets_a_note", || {
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        assert_note("leave out processes");
        assert!(child.wait().unwrap().success());
    });
}
