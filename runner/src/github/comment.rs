//! Keeps one comment on a pull request up to date.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde_json::{Value, json};
use ureq::http::Method;

use super::api::{Api, ApiError};
use crate::process::interrupt;
use crate::store::file_stem;
use crate::terminal;

const MOST_CHARACTERS: usize = 65_535;
const ATTEMPTS: u32 = 4;
/// The longest rate limit to wait out. The job's summary has the same text as the comment, so a
/// longer wait is not worth the CI time.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const MOST_PAGES: u32 = 100;

pub(crate) struct Comment<'a> {
    /// `owner/name`
    pub(crate) repository: &'a str,
    pub(crate) pull_request: u64,
    /// Tells this job's comment from those of other jobs.
    pub(crate) key: &'a str,
    pub(crate) text: &'a str,
}

pub(crate) enum Posted {
    Created,
    Updated,
    /// With GitHub's reason.
    Forbidden(String),
}

impl Comment<'_> {
    pub(crate) fn post(&self, api: &Api) -> Result<Posted> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            // A failed request may still have created the comment, so each attempt searches for it
            // again.
            let (wait, cause) = match self.create_or_update(api) {
                Ok(posted) => return Ok(posted),
                Err(ApiError::Forbidden(cause)) => return Ok(Posted::Forbidden(cause)),
                Err(ApiError::Permanent(cause)) => bail!("GitHub refused the comment: {cause}"),
                Err(ApiError::Transient(wait, cause)) => {
                    (wait.unwrap_or(Duration::from_millis(250 << attempt)), cause)
                }
            };
            if wait > LONGEST_WAIT {
                bail!(
                    "GitHub's rate limit lasts for {} more minutes; run the job again then: {cause}",
                    wait.as_secs() / 60
                );
            } else if attempt == ATTEMPTS {
                bail!("the comment was not posted in {ATTEMPTS} attempts: {cause}");
            }
            terminal::note(&format!("trying again in {:.1} s: {cause}", wait.as_secs_f64()));
            let start = Instant::now();
            while start.elapsed() < wait {
                interrupt::check()?;
                std::thread::sleep(Duration::from_millis(50));
            }
        }
    }

    fn create_or_update(&self, api: &Api) -> Result<Posted, ApiError> {
        let body = json!({ "body": self.body() });
        let issues = format!("/repos/{}/issues", self.repository);
        let comments = format!("{issues}/{}/comments", self.pull_request);
        match self.find(api, &comments)? {
            Some(id) => api
                .send(Method::PATCH, &format!("{issues}/comments/{id}"), Some(&body))
                .map(|_| Posted::Updated),
            None => api.send(Method::POST, &comments, Some(&body)).map(|_| Posted::Created),
        }
    }

    /// The id of our earlier comment. Pages are requested by number instead of following the `link`
    /// header, so that the token is never sent to a URL taken from a response.
    fn find(&self, api: &Api, comments: &str) -> Result<Option<u64>, ApiError> {
        let marker = self.marker();
        for page in 1..=MOST_PAGES {
            let response =
                api.send(Method::GET, &format!("{comments}?per_page=100&page={page}"), None)?;
            let is_marked = |comment: &&Value| {
                comment["body"].as_str().is_some_and(|body| body.starts_with(&marker))
            };
            for comment in response.body.as_array().into_iter().flatten().filter(is_marked) {
                if is_ours(api, &comment["user"])? {
                    return Ok(comment["id"].as_u64());
                }
            }
            if !response.has_next_page {
                break;
            }
        }
        Ok(None)
    }

    fn marker(&self) -> String {
        format!("<!-- stillwatch {} -->", file_stem("", self.key))
    }

    /// The marker and the text, cut between lines if it is too long.
    fn body(&self) -> String {
        const CUT: &str = "\n\n… cut short; the job's summary has more.";
        let body = format!("{}\n{}", self.marker(), self.text);
        if body.chars().count() <= MOST_CHARACTERS {
            return body;
        }
        let start: String = body.chars().take(MOST_CHARACTERS - CUT.len()).collect();
        format!("{}{CUT}", start.rsplit_once('\n').map_or(&*start, |(lines, _)| lines))
    }
}

/// Whether `author` is a bot or the token's own user. Anyone can paste our marker into a comment,
/// and theirs must not be overwritten.
fn is_ours(api: &Api, author: &Value) -> Result<bool, ApiError> {
    if author["type"] == "Bot" {
        return Ok(true);
    }
    match api.send(Method::GET, "/user", None) {
        Ok(response) => Ok(response.body["login"] == author["login"]),
        // A workflow's own token belongs to no user.
        Err(ApiError::Forbidden(_)) => Ok(false),
        Err(other) => Err(other),
    }
}
