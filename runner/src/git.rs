//! Runs git. Nothing here changes the user's files, index or checked-out branch.

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};

/// Variables removed from git's environment. When the runner is started from a git hook they are
/// set, and would point every command at the hook's repository and index.
const INHERITED: [&str; 5] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX"];

/// Runs git commands in one directory.
#[derive(Clone, Debug)]
pub(crate) struct Git {
    pub(crate) directory: PathBuf,
    variables: Vec<(&'static str, PathBuf)>,
}

impl Git {
    pub(crate) fn at(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), variables: Vec::new() }
    }

    /// Git at the top of the work tree that holds `directory`.
    pub(crate) fn around(directory: &Path) -> Result<Self> {
        let top = Self::at(directory).path(["rev-parse", "--show-toplevel"]);
        Ok(Self::at(
            &top.with_context(|| format!("{} is not in a git repository", directory.display()))?,
        ))
    }

    /// A copy that also sets an environment variable, such as `GIT_INDEX_FILE`.
    pub(crate) fn with(&self, name: &'static str, value: impl Into<PathBuf>) -> Self {
        let mut git = self.clone();
        git.variables.push((name, value.into()));
        git
    }

    /// Runs git with `input` on stdin and returns its stdout. If git fails, the error holds its
    /// stderr.
    pub(crate) fn pipe(
        &self,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
        input: &[u8],
    ) -> Result<Vec<u8>> {
        let mut command = Command::new("git");
        INHERITED.iter().for_each(|name| _ = command.env_remove(name));
        // Without the flag, `git status` would rewrite the user's index.
        command
            .current_dir(&self.directory)
            .envs(self.variables.iter().cloned())
            .arg("--no-optional-locks");
        // Some callers use a temporary index. It must be complete and in one file, and the user's
        // hooks must not run for it.
        for setting in
            ["sparseCheckout=false", "splitIndex=false", "fsmonitor=false", "hooksPath=/dev/null"]
        {
            command.arg("-c").arg(format!("core.{setting}"));
        }
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .map_err(|error| anyhow!("cannot start `git`; is it installed? {error}"))?;
        let stdin = child.stdin.take();
        let output = std::thread::scope(|scope| {
            // If git stops reading, its status says why.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        })?;
        if !output.status.success() {
            bail!(
                "git says: {}",
                String::from_utf8_lossy(&output.stderr).trim().trim_start_matches("fatal: ")
            );
        }
        Ok(output.stdout)
    }

    /// Runs git and returns its stdout without trailing whitespace.
    pub(crate) fn text(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.pipe(arguments, &[])?).trim_end().to_owned())
    }

    /// The path that the command prints, made absolute.
    pub(crate) fn path(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<PathBuf> {
        let printed = self.pipe(arguments, &[])?;
        Ok(self.directory.join(OsStr::from_bytes(printed.strip_suffix(b"\n").unwrap_or(&printed))))
    }

    /// Whether tracked files differ from the commit that is checked out. Also true if git fails.
    pub(crate) fn has_changes(&self) -> bool {
        let changes = self.text(["status", "--porcelain", "--untracked-files=no"]);
        !changes.is_ok_and(|changes| changes.is_empty())
    }

    /// The id of the commit that `revision` names, if this clone has it.
    pub(crate) fn commit(&self, revision: &str) -> Option<String> {
        let resolve = |name: &str| {
            self.text(["rev-parse", "--verify", "--quiet", "--end-of-options", name]).ok()
        };
        // Resolved in two steps, because in a revision such as `:/text` an appended `^{commit}`
        // would become part of the search text.
        resolve(&format!("{}^{{commit}}", resolve(revision)?))
    }
}

/// A commit id abbreviated for display.
pub(crate) fn short(commit: &str) -> &str {
    commit.get(..10).unwrap_or(commit)
}
