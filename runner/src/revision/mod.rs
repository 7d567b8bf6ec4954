//! Another revision of the project, exported and built beside the work tree, for `run --against`.
//!
//! Cargo identifies a workspace member by its path inside the workspace, and judges its freshness
//! by file times. Two checkouts that share a build directory therefore run each other's code. So
//! the revision gets a build directory of its own, which starts with the work tree's built
//! dependencies. Nothing is changed to tell the builds apart, so the same source gives the same
//! machine code.

mod checkout;
mod commands;
mod dependencies;
mod export;
mod manifests;

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result, bail};
use tempfile::TempDir;

use crate::git::{self, Git};
use crate::process::interrupt;
use crate::project::Project;
use crate::settings::{ConfigFile, Settings};
use crate::store::Store;
use crate::suite::{self, Loaded, Sources, renaming};
use crate::terminal;

/// The warning in the results of a base that failed under `--allow-broken-base`.
pub(crate) const BROKEN_BASE: &str = "the base does not build or start";

/// A commit of the project's repository.
pub(crate) struct Revision {
    git: Git,
    commit: String,
    if_broken: IfBroken,
}

/// What becomes of a run whose base does not build.
#[derive(Clone, Copy, Debug)]
pub(crate) enum IfBroken {
    /// The default. The cause may be permanent, such as a needed file that git ignores, and a CI
    /// check that passed would then never compare anything again.
    Fail,
    CompareNothing,
}

/// A revision's files and its build, which are removed when this is dropped.
pub(crate) struct Built {
    /// Its results and profiles go to the work tree's store.
    pub(crate) project: Project,
    pub(crate) loaded: Loaded,
    _directories: [TempDir; 2],
}

impl Built {
    /// If a suite was renamed, gives it the name that it has among the work tree's `suites`, and
    /// returns a warning.
    pub(crate) fn follow_rename(&mut self, suites: &[String]) -> Option<String> {
        let own = self.loaded.suites.iter().map(|suite| &*suite.name);
        let names = renaming::find(own, suites.iter().map(String::as_str))?;
        let (warning, old, new) =
            (renaming::warning(names), names.0.to_owned(), names.1.to_owned());
        self.loaded.suites.iter_mut().find(|suite| suite.name == old)?.name = new;
        Some(warning)
    }

    /// A warning if the checkout is on another file system than the work tree, where file access
    /// may be faster or slower.
    pub(crate) fn other_file_system(&self, head: &Project) -> Option<String> {
        let device = |project: &Project| project.directory.metadata().ok().map(|it| it.dev());
        (device(&self.project)? != device(head)?).then(|| {
            "the base lies on another file system, so benchmarks that use files in their directory do not \
             compare; point TMPDIR at the work tree's file system, outside the work tree"
                .to_owned()
        })
    }
}

impl Revision {
    pub(crate) fn find(project: &Project, name: &str, if_broken: IfBroken) -> Result<Self> {
        let git =
            Git::around(&project.root).context("`--against` needs git; `--baseline` does not")?;
        if let Some(commit) = git.commit(name) {
            return Ok(Self { git, commit, if_broken });
        }
        if git.commit(&format!("origin/{name}")).is_some() {
            bail!("there is no revision `{name}` here, but there is `origin/{name}`");
        }
        if git.text(["rev-parse", "--is-shallow-repository"])? == "true" {
            bail!(
                "there is no revision `{name}` in this shallow clone; fetch it with `git fetch --depth=1 origin REF` \
                 and pass `--against FETCH_HEAD`, or get all with `git fetch --unshallow` \
                 (in GitHub Actions, `fetch-depth: 0` for actions/checkout)"
            );
        }
        bail!(
            "there is no revision `{name}` in {}; check its name, or `git fetch` it",
            git.directory.display()
        )
    }

    /// Builds and lists what `sources` select of this revision. `head` is the work tree's own build.
    pub(crate) fn build(
        &self,
        (project, head): (&Project, &Loaded),
        sources: &Sources,
        settings: &Settings,
    ) -> Result<Built> {
        let short = git::short(&self.commit);
        terminal::note(&format!("building the base, {short}"));
        let build = || {
            // Not under the target directory, where Cargo would find the work tree's workspace and
            // configuration.
            let tree = tempfile::Builder::new().prefix("stillwatch-").tempdir()?;
            let target = Store::of(project).scratch()?;
            let checkout =
                checkout::Checkout::new(&tree.path().canonicalize()?, &self.git.directory)?;
            export::export(&self.git, &self.commit, &checkout.copy)?;
            checkout.add_local_files(&self.git, project)?;
            manifests::make_outside_paths_absolute(&checkout)?;

            let (mut base, mut loaded) =
                match load((project, head), &checkout, target.path(), sources, settings) {
                    Ok(built) => built,
                    Err(error) => {
                        self.allow_failure(error)?;
                        let base = Project::plain(&checkout.copy, target.path());
                        let mut loaded = Loaded::new(&base, settings);
                        loaded.context.warn(BROKEN_BASE);
                        loaded.context.build_failed = true;
                        (base, loaded)
                    }
                };
            dependencies::check_no_work_tree_code(&loaded, &checkout.original)?;
            commands::redirect_to_checkout(&mut loaded, &checkout, [project, &base]);
            (loaded.context.commit, loaded.context.dirty) = (Some(self.commit.clone()), false);
            base.target.clone_from(&project.target);
            anyhow::Ok(Built { project: base, loaded, _directories: [tree, target] })
        };
        build().with_context(|| format!("cannot build the base, {short}"))
    }

    /// Turns a failure of the revision's build into a warning if the user allowed that, and
    /// otherwise into an error that says how to go on.
    fn allow_failure(&self, error: anyhow::Error) -> Result<()> {
        interrupt::check()?;
        match self.if_broken {
            IfBroken::CompareNothing => terminal::warn(&format!("in the base: {error:#}")),
            IfBroken::Fail => bail!(
                "{error:#}\nThe work tree itself builds. If it repairs the base, compare with an earlier \
                 revision, or pass `--allow-broken-base` to measure it alone.\n\
                 If the base builds in a checkout, it may need a file that git ignores."
            ),
        }
        Ok(())
    }
}

/// Builds and lists the exported revision in `target`.
fn load(
    (project, head): (&Project, &Loaded),
    checkout: &checkout::Checkout,
    target: &Path,
    sources: &Sources,
    settings: &Settings,
) -> Result<(Project, Loaded)> {
    let mut sources = sources.clone();
    let base = base_project(project, checkout, target, &mut sources)?;
    let loaded = match narrowed(&sources, &base, project) {
        Some(sources) => {
            dependencies::copy_from_work_tree(project, head, &checkout.original, &base.target)?;
            suite::load(&base, &sources, &ConfigFile::read(&base.root)?, settings)?
        }
        None => Loaded::new(&base, settings),
    };
    Ok((base, loaded))
}

/// Finds the project in the revision's checkout, to be built in `target`. If the current package
/// has another path there, `sources` is changed to select it by name.
fn base_project(
    project: &Project,
    checkout: &checkout::Checkout,
    target: &Path,
    sources: &mut Sources,
) -> Result<Project> {
    let directory = checkout.path_of(&project.directory);
    let directory = directory.ancestors().find(|path| path.is_dir()).unwrap_or(&checkout.copy);
    let nearest = || {
        project
            .directory
            .ancestors()
            .map(|path| path.join("Cargo.toml"))
            .find(|path| path.is_file())
    };
    let manifest = project.metadata.as_ref().and(project.manifest.clone().or_else(nearest));
    let in_checkout =
        |manifest: &Path| Some(checkout.path_of(manifest)).filter(|manifest| manifest.is_file());
    let workspace = || {
        let (metadata, manifest) =
            (project.metadata.as_ref()?, in_checkout(&project.root.join("Cargo.toml"))?);
        let flags = &mut sources.cargo;
        if !flags.workspace && flags.package.is_empty() {
            let members = metadata.workspace_default_packages().into_iter();
            flags.package = members.map(|package| package.name.to_string()).collect();
        }
        Some(manifest)
    };
    match manifest.and_then(|manifest| in_checkout(&manifest)).or_else(workspace) {
        Some(manifest) => Project::find(directory, Some(&manifest), Some(target)),
        // Looking further up would find some other project.
        None => Ok(Project {
            directory: directory.to_owned(),
            ..Project::plain(&checkout.path_of(&project.root), target)
        }),
    }
}

/// `sources` as they apply to `base`. `None` if it has nothing that they ask for.
fn narrowed(sources: &Sources, base: &Project, head: &Project) -> Option<Sources> {
    let Some(metadata) = &base.metadata else {
        return (!sources.cargo.narrows()).then(|| sources.clone());
    };
    let mut cargo = sources.cargo.within(metadata)?;
    // An older Cargo has no build directory apart from the target directory, and warns of the key.
    if head.metadata.iter().chain([metadata]).any(|metadata| metadata.build_directory.is_some()) {
        let directory = toml::Value::from(base.target.to_string_lossy().into_owned());
        cargo.config.push(format!("build.build-dir={directory}"));
    }
    Some(Sources { cargo, ..sources.clone() })
}
