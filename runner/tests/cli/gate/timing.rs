//! Paired timing keeps to the same plan as timing alone. Logs show what ran; no test asserts on speed.

use std::collections::BTreeSet;

use super::variations::{log_of, logged, run_logged};
use crate::project::{Project, Results};

#[test]
fn pairs_follow_iterations_and_repetitions_and_each_has_another_link() {
    let project = logged("paired-plan");
    let flags = "--budget 0s --threshold off --out head.json";
    run_logged(&project, &format!("same|repeated {flags} --iterations 7")).succeeds();
    assert_eq!(
        Vec::from_iter(log_of(&project, "same").iter().map(|[iterations, _]| *iterations)),
        [7; 10]
    );
    let repeated = log_of(&project, "repeated");
    assert_eq!(repeated.len(), 22);
    assert!(BTreeSet::from_iter(repeated.iter().map(|[_, distance]| distance)).len() >= 11);
    let head = Results::parse(&project.read("head.json"));
    assert_eq!(head.row("repeated")["repetitions"].as_array().unwrap().len(), 11);
    assert_eq!(head.row("repeated")["aggregates"][0]["name"], "mean");

    project.edit(
        "benches/suite.rs",
        "#[stillwatch::bench]\nfn same",
        "#[stillwatch::bench(max_time = \"1us\")]\nfn same",
    );
    let ran = run_logged(&project, "same --threshold 1000%").succeeds();
    assert_eq!(log_of(&project, "same").len(), 2);
    ran.prints("could have been missed");
}

fn with_command(run: &str, prepare: &str) -> Project {
    let project = Project::empty();
    project.write(
        "stillwatch.toml",
        format!("[[command]]\nname = 'job'\nrun = {run}\nprepare = {prepare}\n"),
    );
    project.commit("start");
    project
}

/// The prepare steps of one pair take longer than `--max-time`, which they must not use up.
#[test]
fn a_slower_command_is_found_behind_a_slow_prepare_step() {
    let project = with_command("['sleep', '0.2']", "['sleep', '1.5']");
    project.edit("stillwatch.toml", "0.2", "0.27");
    let ran = project.stillwatch("run --against HEAD --format json --max-time 2.9s").exits(3);
    assert!(ran.change("job")["variations"].as_u64() >= Some(5), "{}", ran.stdout);
    ran.prints("since it is a command");
}

#[test]
fn each_side_of_a_command_is_warmed_up_once() {
    let log = Project::empty();
    let path = log.path("log").display().to_string();
    let project = with_command(&format!("['sh', '-c', 'echo >> $0', '{path}']"), "[]");
    let runs = |flags: &str| {
        log.write("log", "");
        let flags = format!("--threshold off --min-time 1us --repetitions 6 {flags}");
        project.stillwatch(&format!("run --against HEAD {flags}")).succeeds();
        log.read("log").lines().count()
    };
    assert_eq!([runs(""), runs("--warm-up 0s")], [14, 12]);
}

#[test]
fn a_change_since_a_baseline_must_show_in_several_processes() {
    let project = Project::empty();
    let exec = |flags: &str, script: &str| {
        let mut runner = project
            .runner(&format!("exec --name it --iterations 1 --format json {flags} -- sh -c"));
        crate::project::run(runner.arg(script))
    };
    exec("--save-baseline main", "sleep 0.3").succeeds();
    exec("--baseline main", "mkdir once && sleep 1; sleep 0.3").succeeds();
    assert_eq!(exec("--baseline main", "sleep 1.3").exits(3).change("it")["variations"], 5);
}

#[test]
fn too_few_pairs_are_judged_at_the_user_s_threshold() {
    let project = with_command("['sleep', '1']", "[]");
    project.edit("stillwatch.toml", "'1'", "'1.4'");
    let against = |flags: &str| {
        project.stillwatch(&format!("run --against HEAD --max-time 1s --warm-up 0s {flags}"))
    };
    against("--threshold 10%").exits(3).prints("too few pairs");
    against("").succeeds().prints("could have been missed");
}

/// The base can run six times. At this threshold no number of pairs would settle the verdict.
#[test]
fn a_failure_in_an_extra_pair_keeps_the_pairs_before_it() {
    let project = with_command("['sh', 'job.sh']", "[]");
    let sleep = "sleep 0.$(($(wc -l < log) % 2 * 5 + 1))";
    project.write("job.sh", format!("echo >> log; {sleep}; test $(wc -l < log) -le 6"));
    project.commit("job");
    project.write("job.sh", "sleep 0.3");
    let ran = project
        .stillwatch("run --against HEAD --warm-up 0s --threshold 0% --format json --out head.json")
        .succeeds();
    assert_eq!(
        (ran.verdicts(), &ran.change("job")["variations"]),
        ("job unchanged".to_owned(), &6.into())
    );
    assert!(Results::parse(&project.read("head.json")).notes("job").contains("no more pairs"));
}
