//! Runs a command in either mode: first its prepare step, then its program, whose exit status is
//! checked.

use anyhow::{Context, Result, bail};

use crate::process::failure::ProcessFailure;
use crate::process::{self, Ending, Process, Program, Role, locate};
use crate::settings::Settings;
use crate::suite::command::Command;
use crate::suite::with_environment;

/// Runs the command's prepare step, if it has one, and then finds its program.
pub(super) fn prepared(command: &Command, settings: &Settings) -> Result<Program> {
    if let Some(prepare) = &command.prepare {
        let prepare =
            located(with_environment(prepare, process::inherited_environment(), settings))?;
        let prepare = Program { role: Role::Interactive, ..prepare };
        let (ending, output) = Process::run(&prepare, settings.timeout)?;
        if !ending.status.success() {
            let died = ProcessFailure::of(ending.status, output);
            bail!(ProcessFailure { cause: format!("its prepare step {}", died.cause), ..died });
        }
    }
    located(command.program.clone())
}

/// Runs `program`, which is the command's own or wraps it, and checks that it ended with the
/// expected status. Also returns what it printed.
pub(super) fn run(
    command: &Command,
    program: &Program,
    settings: &Settings,
) -> Result<(Ending, String)> {
    let (ending, output) = Process::run(program, settings.timeout)?;
    if ending.status.code() == Some(command.status) {
        return Ok((ending, output));
    }
    let died = ProcessFailure::of(ending.status, output);
    let expected = ending
        .status
        .code()
        .map(|_| format!(", not {}; if that is right, say so with `status`", command.status));
    bail!(ProcessFailure { cause: died.cause + &expected.unwrap_or_default(), ..died })
}

/// `program` with its path found as a shell would find it.
fn located(program: Program) -> Result<Program> {
    let (name, directory) = (program.path.display(), program.directory.display());
    let path = locate(&program.path, &program.directory).with_context(|| {
        format!("there is no executable `{name}`, in {directory} or on the PATH")
    })?;
    Ok(Program { path, ..program })
}
