//! How many threads Valgrind is told to expect. It clears a record for each of them in every fork.

use std::ffi::OsString;
use std::sync::LazyLock;

use stillwatch_results::protocol::Listing;

/// Room for a benchmark's threads. It does not change a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ThreadLimit {
    /// For a pool or two, of a thread for each CPU.
    Usual,
    /// For the 4096 that a benchmark may declare, and more.
    Highest,
}

impl ThreadLimit {
    pub(super) fn of(listing: &Listing) -> Self {
        let declared = listing.declared.threads.unwrap_or(1) as usize;
        if declared > Self::Usual.threads() / 2 { Self::Highest } else { Self::Usual }
    }

    pub(super) fn option(self) -> OsString {
        format!("--max-threads={}", self.threads()).into()
    }

    fn threads(self) -> usize {
        static CPUS: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        match self {
            Self::Usual => 32 + 2 * *CPUS,
            Self::Highest => 5000,
        }
    }
}

/// Whether Valgrind may have given up for lack of room. It says so first and then lists every thread,
/// so only its last words, which are the same for any of its faults, are sure to have been kept.
pub(super) fn may_have_run_out(output: &str) -> bool {
    output.contains("please report this bug to:")
}
