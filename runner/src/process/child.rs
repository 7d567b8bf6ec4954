//! A process from its start to its end: when that came, what it took, and that nothing outlives it.

use std::io::{self, PipeReader};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How a process ended, and what it took. CPU time includes the children that it waited for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) status: ExitStatus,
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
}

/// The leader of a process group, which is killed with it.
pub(super) struct Child {
    id: libc::pid_t,
    started: Instant,
    /// Closes when the process ends; the thread then gives the time of that.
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

    /// Becomes ready when the process ends. There is none once it is reaped.
    pub(super) fn end_descriptor(&self) -> Option<RawFd> {
        self.watcher.as_ref().map(|(ended, _)| ended.as_raw_fd())
    }

    /// There once it is reaped.
    pub(super) fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Kills what is left of the group, and collects the leader. Until then its id cannot be reused.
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

/// Blocks until the child has ended, and leaves it to be collected.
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
