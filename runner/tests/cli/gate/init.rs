//! `stillwatch init`

use crate::project::{Project, checkout};

const WORKFLOW: &str = ".github/workflows/stillwatch.yml";

#[test]
fn a_new_project_runs_after_it_and_a_second_time_changes_nothing() {
    let project = Project::empty();
    let manifest = "# A remark\r\n[package]\r\nname = 'initialised'\r\nversion = '0.1.0'\r\nedition = '2024'\r\n";
    project.write("Cargo.toml", manifest);
    project.write("src/lib.rs", "");
    project.write("benches/benchmarks.rs", "// the user's own");
    std::fs::copy(checkout().join("Cargo.lock"), project.path("Cargo.lock")).unwrap();
    project.stillwatch("init").succeeds().says("a path on this machine");
    let edited = project.read("Cargo.toml");
    assert!(edited.starts_with(manifest) && !edited.replace("\r\n", "").contains('\n'), "{edited}");
    assert_eq!(project.read("benches/benchmarks.rs"), "// the user's own");
    assert_eq!(project.simulate("").names(), ["sort/100", "sort/10000"]);

    project.write(WORKFLOW, "the user's own");
    project.stillwatch("init").succeeds().says("kept");
    assert_eq!((project.read("Cargo.toml"), &*project.read(WORKFLOW)), (edited, "the user's own"));
}

#[test]
fn a_workspace_needs_a_package_and_the_workflow_goes_to_the_top() {
    let project = Project::empty();
    project.stillwatch("init").exits(1).says("cargo init");
    project.write("Cargo.toml", "[workspace]\nmembers = ['a', 'b']\nresolver = '3'\n");
    for name in ["a", "b"] {
        project.write(
            &format!("{name}/Cargo.toml"),
            format!("[package]\nname = '{name}'\nedition = '2024'\n"),
        );
        project.write(&format!("{name}/src/lib.rs"), "");
    }
    project.stillwatch("init").exits(1).says("the workspace has a, b");
    project.stillwatch("init -p a --path b").exits(1).says("not a checkout of stillwatch");
    assert!(!project.path("a/benches").exists());

    project.stillwatch("init -p b --git file:///stillwatch --rev v1").succeeds();
    assert!(
        project
            .read("b/Cargo.toml")
            .contains("stillwatch = { git = \"file:///stillwatch\", rev = \"v1\" }")
    );
    assert!(project.read(WORKFLOW).contains("PROJECT: \"b\""));

    project.write("tools/harness/Cargo.toml", "[package]\nname = 'stillwatch'\n");
    project.stillwatch("init -p a --path tools").succeeds();
    assert!(project.read("a/Cargo.toml").contains("path = \"../tools/harness\""));
}
