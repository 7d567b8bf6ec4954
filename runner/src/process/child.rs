//! A child process: detects its exit, collects its wall and CPU time, and kills whatever it leaves
//! running.

use std::io::{self, PipeReader};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A process's exit status and times. CPU time includes the children that it waited for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) status: ExitStatus,
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
}

/// A child process, normally the leader of its own process group. Dropping it kills the group.
pub(super) struct Child {
    id: libc::pid_t,
    started: Instant,
    /// A pipe that reaches end of file when the process exits, so that the exit can be polled for,
    /// and the thread that closes it and returns the time of the exit.
    watcher: Option<(PipeReader, JoinHandle<Instant>)>,
    ending: Option<Ending>,
}

impl Child {
    pub(super) fn spawn(mut command: Command) -> io::Result<Self> {
        let (ended, ends) = io::pipe()?;
        let started = Instant::now();
        let id = command.spawn()?.id() as libc::pid_t;
        let watcher = std::thread::spawn(move || {
            await_end(id);
            let now = Instant::now();
            drop(ends);
            now
        });
        Ok(Self { id, started, watcher: Some((ended, watcher)), ending: None })
    }

    /// A descriptor that becomes readable when the process exits. `None` after [`Self::reap`].
    pub(super) fn end_descriptor(&self) -> Option<RawFd> {
        self.watcher.as_ref().map(|(ended, _)| ended.as_raw_fd())
    }

    /// `None` until [`Self::reap`] has been called.
    pub(super) fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Kills the process and its group, then collects its status. The order matters: until it is
    /// collected its pid cannot be reused, so the signals cannot reach an unrelated process.
    pub(super) fn reap(&mut self) {
        let Some((_, watcher)) = self.watcher.take() else { return };
        kill_group(self.id);
        // SAFETY: the id is still that of our child, which may have left its group.
        unsafe { libc::kill(self.id, libc::SIGKILL) };
        let wall = watcher.join().unwrap_or_else(|_| Instant::now()) - self.started;
        let mut status = 0;
        // SAFETY: a zeroed `rusage` is a valid one, and both pointers are to locals.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::wait4(self.id, &mut status, 0, &mut usage);
            usage
        };
        let duration =
            |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        let cpu = duration(usage.ru_utime) + duration(usage.ru_stime);
        self.ending = Some(Ending { status: ExitStatus::from_raw(status), wall, cpu });
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.reap();
    }
}

/// Kills every process of the group that `leader` started.
pub(crate) fn kill_group(leader: libc::pid_t) {
    if leader > 1 {
        // SAFETY: sending a signal touches no memory, and the id is that of one group.
        unsafe { libc::killpg(leader, libc::SIGKILL) };
    }
}

/// Blocks until the child has exited. `NOWAIT` leaves it a zombie, for [`Child::reap`] to collect.
fn await_end(id: libc::pid_t) {
    // SAFETY: a zeroed `siginfo_t` is a valid one, and the pointer is to a local.
    while unsafe {
        libc::waitid(
            libc::P_PID,
            id as libc::id_t,
            &mut std::mem::zeroed(),
            libc::WEXITED | libc::WNOWAIT,
        )
    } < 0
        && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
    {}
}
