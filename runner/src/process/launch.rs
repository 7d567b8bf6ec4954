//! Turns a program into the command that starts it: its streams, its group, and what its role needs.

use std::fs::File;
use std::io::{self, PipeWriter};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use super::{Program, Role, aslr};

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

/// It prints to `printed`. `socket` is its end of the channel, and must stay open until it has started.
pub(super) fn command(
    program: &Program,
    output_writer: PipeWriter,
    channel: Channel,
    socket: &UnixStream,
) -> Result<Command> {
    let input = program
        .input
        .as_ref()
        .map(|path| File::open(path).with_context(|| format!("cannot read {}", path.display())));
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
    command.stdout(output_writer.try_clone()?).stderr(output_writer);
    let as_stdout = || socket.try_clone().map(OwnedFd::from);
    match channel {
        Channel::None => {}
        Channel::Stdout => _ = command.stdout(as_stdout()?),
        Channel::StdoutOnly => _ = command.stdout(as_stdout()?).stderr(Stdio::inherit()),
        Channel::Socket(variable) => inherit_descriptor(&mut command, variable, socket.as_raw_fd()),
    }
    if program.role == Role::Simulated {
        aslr::disable_for(&mut command);
    }
    if program.role != Role::TimedWhole {
        kill_when_parent_exits(&mut command);
    }
    Ok(command)
}

/// Has the child die with the thread that starts it, even if that is killed.
#[cfg(target_os = "linux")]
fn kill_when_parent_exits(command: &mut Command) {
    // SAFETY: between fork and exec the closure makes one system call, and allocates nothing.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

#[cfg(not(target_os = "linux"))]
fn kill_when_parent_exits(_: &mut Command) {}

/// Leaves `descriptor` open in the child.
fn inherit_descriptor(command: &mut Command, variable: &str, descriptor: RawFd) {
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
