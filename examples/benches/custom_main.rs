//! A `main` of one's own: benchmarks registered at run time, extra context, and a reporter.

use std::process::ExitCode;

use stillwatch::results::metric;
use stillwatch::{Options, Suite};
use stillwatch_examples::access_log;

fn main() -> ExitCode {
    let mut suite = Suite::new();
    for (name, separator) in [("lines", '\n'), ("fields", ' ')] {
        suite.bench(format!("split/{name}"), Options::new(), move |state| {
            let log = access_log::log(100);
            state.iter(|| log.split(separator).count());
        });
    }
    suite.context("log", "100 lines, combined format");
    suite.reporter(|row| {
        if row.metrics.get(metric::TIME_NS).is_some_and(|time| time > 1e6) {
            eprintln!("{} took more than a millisecond", row.name);
        }
    });
    suite.main()
}
