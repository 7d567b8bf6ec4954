//! Starts the programs that are built and measured, watches them, and leaves none behind.

pub(crate) mod aslr;
mod capture;
mod child;
pub(crate) mod failure;
pub(crate) mod interrupt;
mod launch;
mod lines;
mod program;

use std::io::{self, PipeReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use capture::Capture;
use child::Child;
pub(crate) use child::{Ending, kill_group};
pub(crate) use launch::Channel;
use lines::Lines;
pub(crate) use program::{Environment, FileStamp, Program, Role, inherited_environment, locate};

/// A signal reaches one thread, so the others look for it this often.
const POLL_MILLIS: u128 = 50;

/// What waiting on a process brought.
#[derive(Debug)]
pub(crate) enum Waited {
    Line(Vec<u8>),
    Ended(Ending),
    TimedOut,
}

/// A running program, with what it prints and what it sends. Dropping it kills it.
pub(crate) struct Process {
    child: Child,
    output: Option<PipeReader>,
    capture: Capture,
    channel: Option<UnixStream>,
    lines: Lines,
}

impl Process {
    pub(crate) fn start(program: &Program, channel: Channel) -> Result<Self> {
        interrupt::check()?;
        program.check_unchanged()?;
        let (output, output_writer) = io::pipe()?;
        let (ours, theirs) = UnixStream::pair()?;
        let child = Child::spawn(launch::command(program, output_writer, channel, &theirs)?)
            .with_context(|| format!("cannot start {}", program.path.display()))?;
        Ok(Self {
            child,
            output: Some(output),
            capture: Capture::default(),
            channel: (!matches!(channel, Channel::None)).then_some(ours),
            lines: Lines::default(),
        })
    }

    /// Runs `program` to its end, and gives what it printed too. Taking too long is an error.
    pub(crate) fn run(program: &Program, timeout: Duration) -> Result<(Ending, String)> {
        let mut process = Self::start(program, Channel::None)?;
        match process.wait(Some(Instant::now() + timeout))? {
            Waited::Ended(ending) => Ok((ending, process.take_output())),
            Waited::Line(_) | Waited::TimedOut => {
                Err(failure::ProcessFailure::timed_out(timeout, process.take_output()).into())
            }
        }
    }

    /// Waits for the next line that is not empty, or else for the end. Output is captured meanwhile.
    pub(crate) fn wait(&mut self, deadline: Option<Instant>) -> Result<Waited> {
        loop {
            interrupt::check()?;
            if let Some(line) = self.lines.take()? {
                return Ok(Waited::Line(line));
            }
            if let Some(ending) = self.child.ending() {
                return Ok(Waited::Ended(ending));
            }
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return Ok(Waited::TimedOut);
            }
            let [has_output, has_lines, has_ended] =
                self.poll(left.map_or(POLL_MILLIS, |left| left.as_millis().min(POLL_MILLIS)));
            if has_output {
                self.read_output();
            }
            // Its last words come before its end.
            if has_lines {
                self.read_channel();
            } else if has_ended {
                self.child.reap();
            }
        }
    }

    pub(crate) fn channel(&self) -> Option<&UnixStream> {
        self.channel.as_ref()
    }

    /// What it has printed since the last call.
    pub(crate) fn take_output(&mut self) -> String {
        // A pipe holds 64 KiB unless it was enlarged. The limit is for a writer that never stops.
        for _ in 0..32 {
            if !self.poll(0)[0] {
                break;
            }
            self.read_output();
        }
        std::mem::take(&mut self.capture).into_text()
    }

    /// Which of the output, the channel and the child's end are ready within `millis`.
    fn poll(&self, millis: u128) -> [bool; 3] {
        let descriptors = [
            self.output.as_ref().map(AsRawFd::as_raw_fd),
            self.channel.as_ref().map(AsRawFd::as_raw_fd),
            self.child.end_descriptor(),
        ];
        let mut polled = descriptors.map(|fd| libc::pollfd {
            fd: fd.unwrap_or(-1),
            events: libc::POLLIN,
            revents: 0,
        });
        // SAFETY: the pointer and the length are those of the array. A negative descriptor is ignored.
        unsafe {
            libc::poll(polled.as_mut_ptr(), polled.len() as libc::nfds_t, millis as libc::c_int)
        };
        polled.map(|entry| entry.revents != 0)
    }

    fn read_output(&mut self) {
        read_some(&mut self.output, |bytes| self.capture.push(bytes));
    }

    fn read_channel(&mut self) {
        read_some(&mut self.channel, |bytes| self.lines.push(bytes));
    }
}

/// Reads what is ready, and closes `source` at its end.
fn read_some(source: &mut Option<impl Read>, take: impl FnOnce(&[u8])) {
    let mut buffer = [0; 1 << 16];
    match source.as_mut().map(|source| source.read(&mut buffer)) {
        Some(Ok(length @ 1..)) => take(&buffer[..length]),
        Some(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
        _ => *source = None,
    }
}
