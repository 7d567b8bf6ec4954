//! How long the HTML report keeps its reader waiting, in Chromium.

use anyhow::{Context, Result};
use serde_json::json;

use crate::project::{Project, harness};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --user-data-dir=chromium --dump-dom";

pub(crate) fn run() -> Result<()> {
    let project = Project::new("page", "fn main() {}", &harness())?;
    println!("| Benchmarks | Loading | Sorting | Filtering |\n| --- | --- | --- | --- |");
    for count in [1000, 10_000] {
        for (file, step) in [("base.json", 100), ("head.json", 103)] {
            let row = |at: u64| {
                let metrics = json!({ "instructions": 1000 + at * 7919 % count * step });
                json!({ "suite": "page", "name": format!("work/{at}"), "status": "ok", "metrics": metrics })
            };
            let rows = Vec::from_iter((0..count).map(row));
            let results =
                json!({ "format": 1, "context": { "mode": "simulation" }, "benchmarks": rows });
            project.write(file, &results.to_string())?;
        }
        project.run(&mut project.stillwatch("report head.json --baseline base.json --out site"))?;
        let script = format!("<script>{}</script></head>", include_str!("suites/page.js"));
        let page = std::fs::read_to_string(project.root.join("site/index.html"))?;
        project.write("site/timed.html", &page.replace("</head>", &script))?;

        let mut chromium = project.command("chromium", FLAGS);
        // SAFETY: `geteuid` takes nothing and cannot fail.
        chromium.args((unsafe { libc::geteuid() } == 0).then_some("--no-sandbox"));
        let dom = project
            .run(chromium.arg("site/timed.html"))
            .context("this section needs Chromium")?
            .output;
        let took = dom.split_once("<title>took ").and_then(|(_, rest)| rest.split_once('<'));
        let took = took.context("the page did not finish its steps")?.0;
        println!("| {count} | {} ms |", took.replace(' ', " ms | "));
    }
    Ok(())
}
