//! Opens a file in the user's browser, for `--open`.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

pub(super) fn open(path: &Path) -> Result<()> {
    let opener = std::env::var_os("BROWSER")
        .unwrap_or(if cfg!(target_os = "macos") { "open" } else { "xdg-open" }.into());
    let opened =
        Command::new(&opener).arg(std::path::absolute(path)?).stdout(Stdio::null()).spawn();
    opened.map(drop).with_context(|| {
        format!("cannot start `{}`; set BROWSER, or open the file yourself", opener.display())
    })
}
