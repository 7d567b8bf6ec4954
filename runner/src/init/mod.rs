//! Adds stillwatch to a Cargo project: the dependency, a first benchmark and a GitHub workflow.
//! Whatever exists already is left unchanged.

mod manifest;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, Package};

use crate::atomic::{self, Durability};
use crate::git::Git;
use crate::project::Project;
use crate::terminal;

const BENCHMARK: &str = include_str!("templates/benchmarks.rs");
const WORKFLOW: &str = include_str!("templates/workflow.yml");

/// Where the project gets the harness from.
pub(crate) enum HarnessSource {
    Git {
        url: String,
        revision: Option<String>,
    },
    /// Without a path, the checkout that this runner was built from.
    Checkout(Option<PathBuf>),
}

pub(crate) fn set_up(
    project: &Project,
    package: Option<&str>,
    harness: &HarnessSource,
) -> Result<()> {
    let metadata = project
        .metadata
        .as_ref()
        .context("there is no Cargo project here; `cargo init` makes one")?;
    let package = choose_package(project, metadata, package)?;
    let path = package.manifest_path.as_std_path();
    let directory = path.parent().unwrap_or(&project.root);
    let top = Git::around(&project.root).map_or(project.root.clone(), |git| git.directory);

    let mut manifest = manifest::Manifest::read(path)?;
    if !package.dependencies.iter().any(|dependency| dependency.name == "stillwatch") {
        manifest.add_dependency(harness, directory, &top)?;
    }
    let has_benchmark = package.targets.iter().filter(|target| target.is_bench()).any(|target| {
        std::fs::read_to_string(&target.src_path)
            .is_ok_and(|source| source.contains("stillwatch::"))
    });
    if !has_benchmark {
        let name = free_name(package, directory);
        manifest.add_bench(&name)?;
        create(&directory.join(format!("benches/{name}.rs")), BENCHMARK)?;
    }
    manifest.save()?;

    let inside = directory.strip_prefix(&top).ok().filter(|inside| !inside.as_os_str().is_empty());
    // A JSON string is also a valid quoted YAML string.
    let inside = serde_json::to_string(&inside.unwrap_or(Path::new(".")).to_string_lossy())?;
    create(
        &top.join(".github/workflows/stillwatch.yml"),
        &WORKFLOW.replace("PROJECT: .", &format!("PROJECT: {inside}")),
    )?;
    terminal::note(
        "`stillwatch run` times the benchmarks, and `stillwatch run --mode simulation` counts them",
    );
    terminal::note("run either before you commit, so that Cargo.lock has the new dependency");
    Ok(())
}

/// The package that is named, or else the innermost one around the current directory.
fn choose_package<'a>(
    project: &Project,
    metadata: &'a Metadata,
    name: Option<&str>,
) -> Result<&'a Package> {
    let members = metadata.workspace_packages();
    let here = project
        .manifest
        .as_ref()
        .and_then(|manifest| manifest.canonicalize().ok())
        .unwrap_or(project.directory.clone());
    let is_wanted = |package: &&&Package| match name {
        Some(name) => *package.name == *name,
        None => {
            members.len() == 1
                || package
                    .manifest_path
                    .parent()
                    .is_some_and(|directory| here.starts_with(directory))
        }
    };
    match members
        .iter()
        .filter(is_wanted)
        .max_by_key(|package| package.manifest_path.components().count())
    {
        Some(package) => Ok(package),
        None => {
            let names: Vec<&str> = members.iter().map(|package| package.name.as_str()).collect();
            bail!("choose a package with `--package`; the workspace has {}", names.join(", "))
        }
    }
}

/// A name that no bench target or file has.
fn free_name(package: &Package, directory: &Path) -> String {
    let is_taken = |name: &str| {
        package.targets.iter().any(|target| target.name == name)
            || directory.join(format!("benches/{name}.rs")).symlink_metadata().is_ok()
    };
    let mut name = "benchmarks".to_owned();
    while is_taken(&name) {
        name.insert_str(0, "more_");
    }
    name
}

fn create(path: &Path, text: &str) -> Result<()> {
    if path.symlink_metadata().is_ok() {
        terminal::note(&format!("kept {}, which is there already", path.display()));
        return Ok(());
    }
    atomic::write_bytes(path, Durability::Synced, text.as_bytes())?;
    terminal::note(&format!("wrote {}", path.display()));
    Ok(())
}
