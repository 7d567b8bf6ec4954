//! A project under git, and a small library with benchmarks to put in it.

use crate::project::{Project, run};

const LIBRARY: &str =
    concat!(include_str!("../fixtures/laps.rs"), include_str!("../fixtures/library.rs"));
const SUITE: &str = include_str!("../fixtures/library_suite.rs");

impl Project {
    /// What git prints for these arguments, which are split at spaces.
    #[track_caller]
    pub(super) fn git(&self, arguments: &str) -> String {
        let settings = [
            "user.name=test",
            "user.email=test@localhost",
            "commit.gpgsign=false",
            "protocol.file.allow=always",
        ];
        let mut git = self.command("git");
        git.args(settings.iter().flat_map(|setting| ["-c", setting]))
            .args(arguments.split_whitespace());
        run(&mut git).succeeds().stdout.trim().to_owned()
    }

    /// Commits everything, in a new repository if need be, and gives the commit's id.
    pub(crate) fn commit(&self, subject: &str) -> String {
        if !self.path(".git").exists() {
            self.git("init --quiet --initial-branch=main");
            self.write(".git/info/exclude", "target\n*.json\n");
        }
        self.git("add --all");
        self.git(&format!("commit --quiet --allow-empty --message={subject}"));
        self.git("rev-parse HEAD")
    }

    /// A committed package whose `parse` runs 5,000 laps of two instructions.
    pub(super) fn library(package: &str) -> Self {
        let project = Self::new(package, SUITE);
        project.write("src/lib.rs", LIBRARY);
        project.edit("Cargo.toml", "[[bench]]", "[lib]\nname = \"library\"\n\n[[bench]]");
        project.cargo("update --workspace --quiet").succeeds();
        project.commit("start");
        project
    }

    /// Makes `parse` 3% slower.
    pub(super) fn slow_down(&self) {
        self.edit("src/lib.rs", "laps(5000)", "laps(5150)");
    }
}
