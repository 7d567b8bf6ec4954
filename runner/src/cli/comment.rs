//! `stillwatch comment`: the only command that is given a GitHub token. It builds and runs none of
//! the project's code, which could read the token.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{Exit, print};
use crate::github::comment::{Comment, Posted};
use crate::github::{Api, job};
use crate::{terminal, text_file};

const EXAMPLES: &str = "\
Example:
  stillwatch compare base.json head.json --format markdown --format-out comment.md
  stillwatch comment comment.md --pull-request 12

The token comes from GITHUB_TOKEN, and the API's address from GITHUB_API_URL.";

const MAX_BYTES: u64 = 16 << 20;

/// Post a file as a comment on a GitHub pull request, or update the one posted earlier
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct CommentCommand {
    /// The comment, in Markdown
    file: PathBuf,

    /// The pull request's number
    #[arg(long, value_name = "N")]
    pull_request: u64,

    /// The repository that the pull request belongs to
    #[arg(long, value_name = "OWNER/NAME", env = "GITHUB_REPOSITORY", value_parser = parse_repository)]
    repository: String,

    /// Identifies the comment to update; jobs with different keys get separate comments
    #[arg(long, default_value = "benchmarks")]
    key: String,
}

impl CommentCommand {
    pub(super) fn execute(self) -> Result<Exit> {
        let variable = |name| {
            std::env::var(name)
                .ok()
                .map(|value| value.trim().to_owned())
                .filter(|value| !value.is_empty())
        };
        let token = variable("GITHUB_TOKEN")
            .context("GITHUB_TOKEN is not set; give it to this step alone, under `env`")?;
        let api = Api::new(
            variable("GITHUB_API_URL").as_deref().unwrap_or("https://api.github.com"),
            token,
        )?;
        let text = text_file::read(&self.file, MAX_BYTES)?;
        let comment = Comment {
            repository: &self.repository,
            pull_request: self.pull_request,
            key: &self.key,
            text: &text,
        };
        match comment.post(&api)? {
            Posted::Created => terminal::note("posted the comment"),
            Posted::Updated => terminal::note("updated the comment"),
            Posted::Forbidden(cause) => {
                let message = format!(
                    "The token cannot comment, so the report is only in the job's summary. That is so for every fork; \
                     otherwise give the job `pull-requests: write`. {cause}"
                );
                print(|out| {
                    Ok(writeln!(
                        out,
                        "{}",
                        job::command("notice", &[("title", "stillwatch".into())], &message)
                    )?)
                })?;
            }
        }
        Ok(Exit::Success)
    }
}

/// Accepts only a plain `OWNER/NAME`, because the value becomes part of a URL.
fn parse_repository(text: &str) -> Result<String, String> {
    let is_name = |name: &str| {
        !name.trim_matches('.').is_empty()
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    };
    let is_valid =
        text.split_once('/').is_some_and(|(owner, name)| is_name(owner) && is_name(name));
    is_valid.then(|| text.to_owned()).ok_or("write it as OWNER/NAME".to_owned())
}
