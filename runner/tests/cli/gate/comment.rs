//! `stillwatch comment`, against a stand-in for GitHub.

use serde_json::json;

use super::github::{GitHub, Response, TOKEN, refusal};
use crate::project::{Project, Ran, run};

fn post(github: &GitHub, text: &str, flags: &str) -> Ran {
    let project = Project::empty();
    project.write("comment.md", text);
    let mut runner = project.runner(&format!("comment comment.md --pull-request 7 {flags}"));
    let ran = run(runner.envs([
        ("GITHUB_API_URL", &*github.url),
        ("GITHUB_TOKEN", TOKEN),
        ("GITHUB_REPOSITORY", "owner/name"),
    ]));
    assert!(!ran.stdout.contains(TOKEN) && !ran.stderr.contains(TOKEN), "{ran}");
    ran
}

fn failing(faults: impl IntoIterator<Item = Response>) -> GitHub {
    let github = GitHub::start();
    github.state().faults.extend(faults.into_iter().map(|fault| (fault, false)));
    github
}

#[test]
fn one_comment_for_each_key_is_kept_up_to_date_on_any_page() {
    let github = GitHub::start();
    let person = |id| json!({ "id": id, "body": "a remark", "user": { "login": "someone", "type": "User" } });
    github.state().comments.extend((0..250).map(person));
    post(&github, "first", "").succeeds().says("posted");
    let pasted = github.bodies()[250].clone();
    github.state().comments[3]["body"] = pasted.clone().into();
    post(&github, "other", "--key other").succeeds().says("posted");
    post(&github, "second", "").succeeds().says("updated");
    let bodies = github.bodies();
    assert_eq!((bodies.len(), &bodies[3]), (252, &pasted));
    assert!(bodies[250].ends_with("-->\nsecond") && bodies[251].ends_with("-->\nother"));
}

#[test]
fn a_file_that_is_too_long_is_cut_to_fit() {
    let github = GitHub::start();
    post(&github, &"a line of 関数\n".repeat(10_000), "").succeeds();
    assert!(github.bodies()[0].ends_with("関数\n\n… cut short; the job's summary has more."));
}

#[test]
fn a_read_only_token_leaves_it_to_the_summary() {
    let github = failing([refusal(403, "", "Resource not accessible by integration")]);
    post(&github, "text", "").succeeds().prints("::notice ").prints("job's summary");
    assert_eq!(github.state().log.len(), 2);
}

#[test]
fn what_cannot_pass_is_not_tried_again() {
    let invalid = (
        422,
        String::new(),
        json!({ "message": "Validation Failed", "errors": [{ "message": format!("spam from {TOKEN}") }] }),
    );
    let exhausted = refusal(
        403,
        "x-ratelimit-remaining: 0\r\nx-ratelimit-reset: 99999999999\r\n",
        "API rate limit exceeded",
    );
    let moved = refusal(307, "Location: /elsewhere\r\n", "Moved");
    for (fault, cause) in [
        (invalid, "Validation Failed; spam from ***"),
        (exhausted, "rate limit lasts"),
        (moved, "307"),
    ] {
        let github = failing([fault]);
        post(&github, "text", "").exits(1).says(cause);
        assert_eq!(github.state().log.len(), 2);
    }
}

#[test]
fn rate_limits_and_server_errors_are_waited_out_without_a_second_comment() {
    let github = failing([
        refusal(403, "Retry-After: 1\r\n", "You have exceeded a secondary rate limit"),
        refusal(
            429,
            "x-ratelimit-remaining: 0\r\nx-ratelimit-reset: 1\r\n",
            "API rate limit exceeded",
        ),
    ]);
    post(&github, "text", "").succeeds().says("trying again in 1.0 s");

    let github = GitHub::start();
    github.state().faults.push_back((refusal(502, "", "Server Error"), true));
    post(&github, "text", "").succeeds();
    assert_eq!(github.bodies().len(), 1);

    post(&failing(vec![refusal(503, "Retry-After: 0\r\n", "Unavailable"); 9]), "text", "")
        .exits(1)
        .says("in 4 attempts");
}

#[test]
fn mistakes_are_named_before_any_request() {
    let github = GitHub::start();
    post(&github, "text", "--repository ../name").exits(2).says("OWNER/NAME");
    let mut runner =
        Project::empty().runner("comment comment.md --pull-request 7 --repository owner/name");
    run(runner.current_dir("/").env("GITHUB_API_URL", &github.url))
        .exits(1)
        .says("GITHUB_TOKEN is not set");
    assert!(github.state().log.is_empty());
}
