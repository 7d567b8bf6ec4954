//! Splits a byte stream into lines, whatever the size of the reads that deliver it.

use anyhow::{Result, ensure};

/// Large enough for a suite's list of a few million benchmarks, which is sent as one line.
const MAX_LINE_BYTES: usize = 256 << 20;

#[derive(Debug, Default)]
pub(super) struct LineSplitter {
    pending: Vec<u8>,
    /// How much of `pending` is known to hold no line break.
    scanned: usize,
}

impl LineSplitter {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.pending.extend(bytes);
    }

    /// The next whole line that is not empty.
    pub(super) fn take(&mut self) -> Result<Option<Vec<u8>>> {
        while let Some(offset) = memchr::memchr(b'\n', &self.pending[self.scanned..]) {
            let mut line: Vec<u8> =
                self.pending.drain(..=std::mem::take(&mut self.scanned) + offset).collect();
            line.pop();
            if !line.is_empty() {
                return Ok(Some(line));
            }
        }
        self.scanned = self.pending.len();
        ensure!(self.scanned <= MAX_LINE_BYTES, "it sent a message of more than 256 MiB");
        Ok(None)
    }
}
