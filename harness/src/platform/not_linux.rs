//! Stubs for systems that lack what the `linux` module offers.

use super::Reading;

pub(crate) fn thread_count() -> Option<usize> {
    None
}

pub(crate) fn die_with_parent() {}

pub(crate) fn pin_if_alone(_index: usize) {}

pub(crate) struct PerfCounters;

impl PerfCounters {
    pub(crate) fn open(names: &[String]) -> (Self, Vec<String>) {
        let warning = format!(
            "no values for {}: performance counters need Linux on x86_64 or aarch64",
            names.join(", ")
        );
        (Self, if names.is_empty() { Vec::new() } else { vec![warning] })
    }

    pub(crate) fn open_on_other_threads(_names: &[String]) -> (Vec<Self>, Vec<String>) {
        Default::default()
    }

    pub(crate) fn enable(&mut self) {}

    pub(crate) fn disable(&mut self) {}

    pub(crate) fn calibrate(&mut self, _regions: u32) {}

    pub(crate) fn take(&mut self, _regions: u32) -> Vec<Option<Reading>> {
        Vec::new()
    }
}
