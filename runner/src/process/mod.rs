//! Starts the programs that are built and measured, watches them, and leaves none behind.

pub(crate) mod addresses;
mod capture;
pub(crate) mod death;
pub(crate) mod interrupt;
mod program;

use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use capture::Capture;
pub(crate) use program::{Environment, Pin, Program, Role, inherited_environment, locate};

/// A signal reaches one thread, so the others look for it this often.
const POLL_MILLIS: u128 = 50;
/// Room for the list of some million benchmarks.
const MAX_LINE_BYTES: usize = 256 << 20;

/// Which lines a process has for us, apart from its output.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Channel {
    None,
    /// Its standard output, which is then not captured.
    Stdout,
    /// The same, and its standard error goes to ours.
    StdoutOnly,
    /// A socket, whose descriptor's number it finds in this variable.
    Socket(&'static str),
}

/// What waiting on a process brought.
#[derive(Debug)]
pub(crate) enum Waited {
    Line(Vec<u8>),
    Ended(Ending),
    TimedOut,
}

/// How a process ended, and what it took. CPU time includes the children that it waited for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) status: ExitStatus,
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
}

/// A running program, in a process group of its own that is killed with it.
pub(crate) struct Process {
    id: libc::pid_t,
    started: Instant,
    output: Option<PipeReader>,
    capture: Capture,
    channel: Option<UnixStream>,
    pending: Vec<u8>,
    /// How much of `pending` is known to hold no line break.
    scanned: usize,
    /// Closes when the process ends; the thread then gives the time of that.
    watcher: Option<(PipeReader, JoinHandle<Instant>)>,
    ending: Option<Ending>,
}

impl Process {
    pub(crate) fn start(program: &Program, channel: Channel) -> Result<Self> {
        interrupt::check()?;
        program.check_pin()?;
        let input = program.input.as_ref().map(|path| {
            File::open(path).with_context(|| format!("cannot read {}", path.display()))
        });
        let (output, printed) = io::pipe()?;
        let (ours, theirs) = UnixStream::pair()?;
        let mut command = Command::new(&program.path);
        command
            .args(&program.arguments)
            .current_dir(&program.directory)
            .env_clear()
            .envs(&program.environment);
        command.stdin(input.transpose()?.map_or(Stdio::null(), Stdio::from));
        if program.role != Role::Interactive || File::open("/dev/tty").is_err() {
            command.process_group(0);
        }
        command.stdout(printed.try_clone()?).stderr(printed);
        match channel {
            Channel::None => {}
            Channel::Stdout => _ = command.stdout(std::os::fd::OwnedFd::from(theirs.try_clone()?)),
            Channel::StdoutOnly => {
                _ = command
                    .stdout(std::os::fd::OwnedFd::from(theirs.try_clone()?))
                    .stderr(Stdio::inherit())
            }
            Channel::Socket(variable) => pass(&mut command, variable, theirs.as_raw_fd()),
        }
        if program.role == Role::Simulated {
            addresses::fix(&mut command);
        }
        if program.role != Role::TimedWhole {
            tie_to_this_thread(&mut command);
        }

        let (ended, ends) = io::pipe()?;
        let started = Instant::now();
        let child =
            command.spawn().with_context(|| format!("cannot start {}", program.path.display()))?;
        let id = child.id() as libc::pid_t;
        let watcher = std::thread::spawn(move || {
            await_end(id);
            let now = Instant::now();
            drop(ends);
            now
        });
        Ok(Self {
            id,
            started,
            output: Some(output),
            capture: Capture::default(),
            channel: (!matches!(channel, Channel::None)).then_some(ours),
            pending: Vec::new(),
            scanned: 0,
            watcher: Some((ended, watcher)),
            ending: None,
        })
    }

    /// Runs `program` to its end, and gives what it printed too. Taking too long is an error.
    pub(crate) fn run(program: &Program, timeout: Duration) -> Result<(Ending, String)> {
        let mut process = Self::start(program, Channel::None)?;
        match process.wait(Some(Instant::now() + timeout))? {
            Waited::Ended(ending) => Ok((ending, process.take_output())),
            Waited::Line(_) | Waited::TimedOut => {
                Err(death::Died::timed_out(timeout, process.take_output()).into())
            }
        }
    }

    /// Waits for the next line that is not empty, or else for the end. Output is captured meanwhile.
    pub(crate) fn wait(&mut self, deadline: Option<Instant>) -> Result<Waited> {
        loop {
            interrupt::check()?;
            if let Some(line) = self.next_line()? {
                return Ok(Waited::Line(line));
            }
            if let Some(ending) = self.ending {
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
                self.reap();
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
            if self.poll(0)[0] {
                self.read_output();
            }
        }
        std::mem::take(&mut self.capture).into_text()
    }

    fn next_line(&mut self) -> Result<Option<Vec<u8>>> {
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

    /// Which of the output, the channel and the watcher are ready within `millis`.
    fn poll(&self, millis: u128) -> [bool; 3] {
        let descriptors = [
            self.output.as_ref().map(AsRawFd::as_raw_fd),
            self.channel.as_ref().map(AsRawFd::as_raw_fd),
            self.watcher.as_ref().map(|(ended, _)| ended.as_raw_fd()),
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
        read_some(&mut self.channel, |bytes| self.pending.extend(bytes));
    }

    /// Kills what is left of the group, and collects the leader. Until then its id cannot be reused.
    fn reap(&mut self) {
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

impl Drop for Process {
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

/// Reads what is ready, and closes `source` at its end.
fn read_some(source: &mut Option<impl Read>, take: impl FnOnce(&[u8])) {
    let mut buffer = [0; 1 << 16];
    match source.as_mut().map(|source| source.read(&mut buffer)) {
        Some(Ok(length @ 1..)) => take(&buffer[..length]),
        Some(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
        _ => *source = None,
    }
}

/// Has the child die with the thread that starts it, even if that is killed.
#[cfg(target_os = "linux")]
fn tie_to_this_thread(command: &mut Command) {
    // SAFETY: between fork and exec the closure makes one system call, and allocates nothing.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

#[cfg(not(target_os = "linux"))]
fn tie_to_this_thread(_: &mut Command) {}

/// Leaves `descriptor` open in the child.
fn pass(command: &mut Command, variable: &str, descriptor: RawFd) {
    // The width is fixed because the size of the environment decides where the stack begins.
    command.env(variable, format!("{descriptor:06}"));
    // SAFETY: between fork and exec the closure makes only system calls, and allocates nothing.
    unsafe {
        command.pre_exec(move || {
            if libc::fcntl(descriptor, libc::F_SETFD, 0) == 0 {
                Ok(())
            } else {
                Err(io::Error::last_os_error())
            }
        });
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
