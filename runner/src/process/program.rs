//! A program to start, with everything about its surroundings decided.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub(crate) type Environment = BTreeMap<OsString, OsString>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub(crate) path: PathBuf,
    pub(crate) arguments: Vec<OsString>,
    pub(crate) directory: PathBuf,
    /// All that it gets: nothing is inherited.
    pub(crate) environment: Environment,
    /// The file that it reads as its standard input; otherwise that is empty.
    pub(crate) input: Option<PathBuf>,
    /// Whether to turn off address-space randomisation, where that is allowed.
    pub(crate) fixed_addresses: bool,
}

impl Program {
    /// This program as the last arguments of `wrapper`, such as Valgrind.
    pub(crate) fn under(
        self,
        wrapper: impl Into<PathBuf>,
        options: impl IntoIterator<Item = OsString>,
    ) -> Self {
        let arguments =
            options.into_iter().chain([self.path.into()]).chain(self.arguments).collect();
        Self { path: wrapper.into(), arguments, ..self }
    }

    pub(crate) fn with(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }
}

/// Our own environment, less the credentials that a CI job has and a benchmark has no use for.
pub(crate) fn inherited_environment() -> Environment {
    const SECRETS: [&str; 7] = [
        "GITHUB_TOKEN",
        "GH_TOKEN",
        "GH_ENTERPRISE_TOKEN",
        "INPUT_TOKEN",
        "STILLWATCH_TOKEN",
        "ACTIONS_RUNTIME_TOKEN",
        "ACTIONS_ID_TOKEN_REQUEST_TOKEN",
    ];
    std::env::vars_os().filter(|(name, _)| !SECRETS.iter().any(|secret| name == secret)).collect()
}

/// The executable that a shell in `directory` would start for `name`.
pub(crate) fn locate(name: impl AsRef<OsStr>, directory: &Path) -> Option<PathBuf> {
    let name = Path::new(name.as_ref());
    let is_executable = |path: &PathBuf| {
        path.metadata().is_ok_and(|m| m.is_file() && m.permissions().mode() & 0o111 != 0)
    };
    if name.as_os_str().as_encoded_bytes().contains(&b'/') {
        return Some(directory.join(name)).filter(is_executable);
    }
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path).map(|entry| directory.join(entry).join(name)).find(is_executable)
}
