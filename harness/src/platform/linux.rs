//! What only Linux offers: performance counters, a count of threads, and a choice of CPU.

mod other_threads;

use std::io;
use std::mem::MaybeUninit;

use perf_event::events::{Event, Hardware, Software};
use perf_event::{Builder, Counter};

use super::{CpuClock, Reading};

/// How many threads this process has.
pub(crate) fn thread_count() -> Option<usize> {
    // Not `fs::metadata`, whose far longer path Valgrind would translate twice for each benchmark.
    let mut status = MaybeUninit::<libc::stat>::uninit();
    // SAFETY: the path is a C string, and `status` is read only if the call filled it.
    let links = unsafe {
        (libc::stat(c"/proc/self/task".as_ptr(), status.as_mut_ptr()) == 0)
            .then(|| status.assume_init_ref().st_nlink as usize)?
    };
    // A directory has two links of its own, and one from each directory in it.
    links.checked_sub(2).filter(|threads| *threads > 0)
}

/// Has the kernel kill this process when its parent ends.
pub(crate) fn die_with_parent() {
    // SAFETY: this request takes a signal's number and touches no memory.
    unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) };
}

/// Keeps the calling thread to the allowed CPU with this place, unless the process has used other
/// threads or processes: those would inherit the limit, and stop running side by side.
pub(crate) fn pin_if_alone(place: usize) {
    let (ours, everyone) = (super::cpu_time(CpuClock::Thread), super::cpu_time(CpuClock::Process));
    // The clocks are read one after the other, so they never agree exactly.
    let had_threads =
        everyone.unwrap_or_default().saturating_sub(ours.unwrap_or_default()).as_micros() > 100;
    // SAFETY: a zeroed `rusage` is valid, and is all that the call writes.
    let had_children = unsafe {
        let mut children: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut children);
        children.ru_minflt != 0
    };
    if !had_threads && !had_children && thread_count() == Some(1) {
        Cpus::allowed().only(place).give_to(Cpus::CALLER);
    }
}

/// The CPUs on which a thread may run.
#[derive(Clone, Copy)]
pub(crate) struct Cpus(libc::cpu_set_t);

impl Cpus {
    /// Stands for the calling thread's id.
    pub(crate) const CALLER: i32 = 0;

    /// Those of the calling thread; none if the machine has more than the set can hold.
    pub(crate) fn allowed() -> Self {
        // SAFETY: a zeroed set is valid, and the call gets its true size.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            libc::sched_getaffinity(Self::CALLER, size_of_val(&set), &mut set);
            Self(set)
        }
    }

    fn each(&self) -> impl Iterator<Item = usize> {
        // SAFETY: each number is that of a bit in the set.
        (0..size_of_val(&self.0) * 8).filter(|cpu| unsafe { libc::CPU_ISSET(*cpu, &self.0) })
    }

    pub(crate) fn count(&self) -> usize {
        self.each().count()
    }

    /// The one with this place, counted round.
    pub(crate) fn only(mut self, place: usize) -> Self {
        let cpu = self.each().nth(place % self.count().max(1));
        // SAFETY: the number is that of a bit in the set.
        unsafe {
            libc::CPU_ZERO(&mut self.0);
            cpu.into_iter().for_each(|cpu| libc::CPU_SET(cpu, &mut self.0));
        }
        self
    }

    /// The kernel refuses an empty set, which leaves the thread as it was.
    pub(crate) fn give_to(&self, thread: i32) {
        // SAFETY: the call only reads the set, whose true size it gets.
        unsafe { libc::sched_setaffinity(thread, size_of_val(&self.0), &self.0) };
    }
}

/// One thread's counters, which also count the threads that it starts.
pub(crate) struct PerfCounters(Vec<Option<Open>>);

struct Open {
    counter: Counter,
    is_hardware: bool,
    last: Reading,
    /// What reading the clocks adds to each region.
    overhead: f64,
}

impl PerfCounters {
    /// Opens what it can on the calling thread. Each cause of a failure gets one warning with its fix.
    pub(crate) fn open(names: &[String]) -> (Self, Vec<String>) {
        let mut failures: std::collections::BTreeMap<String, Vec<&str>> = Default::default();
        let mut counters = Vec::new();
        for name in names {
            let opened = open(name, None)
                .map_err(|error| failures.entry(cause(&error)).or_default().push(name));
            counters.push(opened.ok());
        }
        let warnings = failures
            .iter()
            .map(|(cause, names)| format!("no values for {}: {cause}", names.join(", ")));
        (Self(counters), warnings.collect())
    }

    #[inline]
    pub(crate) fn enable(&mut self) {
        self.switch(Counter::enable);
    }

    #[inline]
    pub(crate) fn disable(&mut self) {
        self.switch(Counter::disable);
    }

    fn switch(&mut self, switch: fn(&mut Counter) -> io::Result<()>) {
        for slot in &mut self.0 {
            slot.take_if(|open| switch(&mut open.counter).is_err());
        }
    }

    /// Takes the counts so far, which came from `regions` empty regions, as the cost of measuring.
    pub(crate) fn calibrate(&mut self, regions: u32) {
        let readings = self.take(0);
        for (open, reading) in self.0.iter_mut().zip(readings) {
            // Reading a clock causes no faults or switches; any that were seen were chance.
            if let Some(open) = open.as_mut().filter(|open| open.is_hardware) {
                open.overhead =
                    reading.and_then(Reading::scaled).unwrap_or(0.0) / f64::from(regions);
            }
        }
    }

    /// What each counter counted since the last call, in `regions` regions.
    pub(crate) fn take(&mut self, regions: u32) -> Vec<Option<Reading>> {
        let take = |slot: &mut Option<Open>| {
            let open = slot.as_mut()?;
            let read = open.counter.read_count_and_time().ok()?;
            let now = Reading {
                count: read.count as f64,
                enabled: read.time_enabled as f64,
                running: read.time_running as f64,
            };
            let last = std::mem::replace(&mut open.last, now);
            let (enabled, running) = (now.enabled - last.enabled, now.running - last.running);
            let overhead = open.overhead * f64::from(regions) * running / enabled.max(1.0);
            Some(Reading { count: now.count - last.count - overhead, enabled, running })
        };
        self.0.iter_mut().map(take).collect()
    }
}

/// A counter on the thread with this id, or else on the calling one.
fn open(name: &str, thread: Option<libc::pid_t>) -> io::Result<Open> {
    let event: Event = match name {
        "cycles" => Hardware::CPU_CYCLES.into(),
        "instructions" => Hardware::INSTRUCTIONS.into(),
        "cache_references" => Hardware::CACHE_REFERENCES.into(),
        "cache_misses" => Hardware::CACHE_MISSES.into(),
        "branches" => Hardware::BRANCH_INSTRUCTIONS.into(),
        "branch_misses" => Hardware::BRANCH_MISSES.into(),
        "ref_cycles" => Hardware::REF_CPU_CYCLES.into(),
        "stalled_cycles_frontend" => Hardware::STALLED_CYCLES_FRONTEND.into(),
        "stalled_cycles_backend" => Hardware::STALLED_CYCLES_BACKEND.into(),
        "page_faults" => Software::PAGE_FAULTS.into(),
        "minor_faults" => Software::PAGE_FAULTS_MIN.into(),
        "major_faults" => Software::PAGE_FAULTS_MAJ.into(),
        "context_switches" => Software::CONTEXT_SWITCHES.into(),
        "cpu_migrations" => Software::CPU_MIGRATIONS.into(),
        _ => return Err(io::Error::other("this harness is too old to know it; update stillwatch")),
    };
    let is_hardware = matches!(event, Event::Hardware(_));
    let mut builder = Builder::new().kind(event);
    if let Some(thread) = thread {
        builder = builder.observe_pid(thread);
    }
    builder.inherit(true);
    // These happen inside the kernel, so without it they would always count 0.
    if matches!(name, "context_switches" | "cpu_migrations") {
        builder.include_kernel();
    }
    Ok(Open { counter: builder.build()?, is_hardware, last: Reading::default(), overhead: 0.0 })
}

fn cause(error: &io::Error) -> String {
    match error.raw_os_error() {
        Some(libc::EACCES | libc::EPERM) => {
            let setting = std::fs::read_to_string("/proc/sys/kernel/perf_event_paranoid");
            format!(
                "not permitted (kernel.perf_event_paranoid is {}); run `sudo sysctl kernel.perf_event_paranoid=1`, \
                 and give a container `--cap-add PERFMON`",
                setting.as_deref().map_or("unreadable", str::trim)
            )
        }
        Some(libc::ENOENT | libc::ENODEV | libc::EOPNOTSUPP | libc::ENOSYS) => {
            "this CPU shows no such counter, as is usual in a virtual machine; use bare metal, or `--mode simulation`".to_owned()
        }
        _ => error.to_string(),
    }
}
