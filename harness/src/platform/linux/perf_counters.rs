//! Hardware and software performance counters, through `perf_event_open`.

use std::io;

use perf_event::events::{Event, Hardware, Software};
use perf_event::{Builder, Counter};

use crate::platform::Reading;

/// One thread's counters, which also count the threads that it starts.
pub(crate) struct PerfCounters(pub(super) Vec<Option<OpenCounter>>);

pub(super) struct OpenCounter {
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

    /// Records the counts so far, which came from `regions` empty regions, as the overhead of
    /// measuring.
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

    /// What each counter counted since the last call, less the overhead of `regions` regions.
    pub(crate) fn take(&mut self, regions: u32) -> Vec<Option<Reading>> {
        let take = |slot: &mut Option<OpenCounter>| {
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
pub(super) fn open(name: &str, thread: Option<libc::pid_t>) -> io::Result<OpenCounter> {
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
    // These events happen inside the kernel, so counting only user space would always give 0.
    if matches!(name, "context_switches" | "cpu_migrations") {
        builder.include_kernel();
    }
    Ok(OpenCounter {
        counter: builder.build()?,
        is_hardware,
        last: Reading::default(),
        overhead: 0.0,
    })
}

pub(super) fn cause(error: &io::Error) -> String {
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
