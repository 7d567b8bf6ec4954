//! Builds a project's bench targets with Cargo.

mod environment;
mod flags;
mod profile;
mod targets;

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, bail, ensure};
use cargo_metadata::{BuildScript, Message};
pub(crate) use flags::{Flags, Place};
use stillwatch_results::{Context, Mode};
use targets::Target;

use crate::process::{self, Channel, Process, Program, Waited};
use crate::project::{self, Project};
use environment::Toolchain;

/// Builds the selected targets that may hold our harness, and gives each one's suite name and program.
pub(super) fn build(
    project: &Project,
    flags: &Flags,
    mode: Mode,
    context: &mut Context,
) -> Result<Vec<(String, Program)>> {
    let Some(metadata) = &project.metadata else {
        ensure!(
            !flags.narrows(),
            "there is no Cargo project in {} or above it, or no `cargo` on the PATH",
            project.directory.display()
        );
        return Ok(Vec::new());
    };
    let targets = targets::select(metadata, flags)?;
    if targets.is_empty() {
        return Ok(Vec::new());
    }
    let toolchain = Toolchain::of(project, flags);
    (context.compiler, context.rustflags) =
        (toolchain.compiler.clone(), toolchain.rustflags.clone());
    (context.profile, context.features) =
        (Some(flags.profile().to_owned()), flags.describe_features());

    let arguments =
        [arguments(project, flags, mode, &targets), profile::overrides(project, metadata, flags)];
    let (executables, scripts) = compile(project, &arguments.concat())?;
    let program = |target: &Target| {
        let Some(path) = executables.get(&(target.package.id.repr.clone(), target.name.to_owned()))
        else {
            bail!("Cargo built no executable for {}", target.suite());
        };
        Ok((target.suite(), toolchain.program(target.package, path, &scripts)))
    };
    targets.iter().map(program).collect()
}

fn arguments(project: &Project, flags: &Flags, mode: Mode, targets: &[Target]) -> Vec<String> {
    let mut arguments = vec![
        "bench".to_owned(),
        "--no-run".to_owned(),
        "--message-format=json-render-diagnostics".to_owned(),
    ];
    arguments.push(format!("--target-dir={}", project.target.display()));
    arguments
        .extend(project.manifest.iter().map(|path| format!("--manifest-path={}", path.display())));
    arguments.extend(
        crate::terminal::color_flag()
            .map(|on| format!("--color={}", if on { "always" } else { "never" })),
    );
    arguments.extend(flags.passed_on());

    let mut unique = BTreeSet::new();
    for target in targets {
        unique.extend([
            format!("--package={}", target.package.id),
            format!("--bench={}", target.name),
        ]);
        if mode == Mode::Simulation {
            unique.extend(
                target
                    .harnesses
                    .iter()
                    .map(|dependency| format!("--features={dependency}/simulation")),
            );
        }
    }
    arguments.extend(unique);
    arguments
}

type Executables = HashMap<(String, String), std::path::PathBuf>;

/// Runs Cargo, whose progress and errors go straight to the user.
fn compile(project: &Project, arguments: &[String]) -> Result<(Executables, Vec<BuildScript>)> {
    let cargo = Program {
        path: process::locate(project::cargo(), &project.directory).unwrap_or_else(project::cargo),
        directory: project.directory.clone(),
        environment: process::inherited_environment(),
        ..Program::default()
    };
    let mut cargo = Process::start(&cargo.with(arguments), Channel::StdoutOnly)?;
    let (mut executables, mut scripts) = (Executables::new(), Vec::new());
    loop {
        match cargo.wait(None)? {
            Waited::Line(line) => match serde_json::from_slice(&line) {
                Ok(Message::CompilerArtifact(artifact)) if artifact.target.is_bench() => {
                    let key = (artifact.package_id.repr, artifact.target.name);
                    executables.extend(artifact.executable.map(|path| (key, path.into())));
                }
                Ok(Message::BuildScriptExecuted(script)) => scripts.push(script),
                _ => {}
            },
            Waited::Ended(ending) if ending.status.success() => return Ok((executables, scripts)),
            Waited::Ended(_) | Waited::TimedOut => {
                bail!("the benchmarks did not build; Cargo's message is above")
            }
        }
    }
}
