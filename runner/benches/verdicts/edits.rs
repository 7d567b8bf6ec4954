//! Edits to the inventory project that none of its benchmarks runs.
//!
//! The linker drops what nothing refers to, so most add a command or a benchmark that uses the new
//! code or data. That moves the addresses of the rest.

use anyhow::Result;

use crate::sources::Sources;

const SUITE: &str = "benches/service/main.rs";
const LIBRARY: &str = "src/lib.rs";
const COMMANDS: &str = "src/commands.rs";

type Edit = (&'static str, fn(&mut Sources) -> Result<()>);

/// Walltime takes the first five, so those are of five different kinds.
pub(crate) const EDITS: [Edit; 20] = [
    ("a benchmark at the start", |sources| {
        let text = benchmark("a_log_write", "log::write(black_box(&movements))");
        sources.insert_before(SUITE, "#[stillwatch::bench", &text)
    }),
    ("a long string constant", |sources| {
        let terms = "Goods remain ours until they are paid for. ".repeat(120);
        sources.append(COMMANDS, &format!("const TERMS: &str = {terms:?};\n"));
        add_command(sources, "TERMS.to_owned()")
    }),
    ("a public function", |sources| {
        sources.append(
            "src/movement.rs",
            "pub fn largest(movements: &[Movement]) -> Option<&Movement> {
                movements.iter().max_by(|a, b| a.unit_price.total_cmp(&b.unit_price))
            }",
        );
        add_command(sources, r#"format!("{:?}", crate::movement::largest(movements))"#)
    }),
    ("a static counter", |sources| {
        sources.append(
            COMMANDS,
            "use std::sync::atomic::{AtomicU64, Ordering};
            static TICKET: AtomicU64 = AtomicU64::new(1000);",
        );
        add_command(sources, "TICKET.fetch_add(1, Ordering::Relaxed).to_string()")
    }),
    ("a module for CSV", |sources| {
        sources.append(LIBRARY, "pub mod csv;\n");
        sources.append(
            "src/csv.rs",
            r#"pub fn write(movements: &[crate::movement::Movement]) -> String {
                let lines = movements.iter().map(|movement| {
                    let site = movement.site.replace('"', "\"\"");
                    format!("{},\"{site}\",{:.2}", movement.order, movement.unit_price)
                });
                lines.collect::<Vec<_>>().join("\r\n")
            }"#,
        );
        add_command(sources, "crate::csv::write(movements)")
    }),
    ("a benchmark at the end", |sources| {
        let text = benchmark("upper_case", "black_box(&movements)[0].site.to_uppercase()");
        sources.insert_before(SUITE, "stillwatch::main!", &text)
    }),
    ("an unused module", |sources| {
        sources.append(LIBRARY, "pub mod pallets;\n");
        sources.append(
            "src/pallets.rs",
            "pub fn needed(weights: &[u32]) -> u32 { weights.iter().sum::<u32>().div_ceil(800) }",
        );
        Ok(())
    }),
    ("comment lines", |sources| {
        let comment = "// Articles are borrowed from the movements.\n".repeat(7);
        sources.insert_before("src/index.rs", "use std::cmp", &comment)?;
        sources.insert_before(SUITE, "mod measure;", &comment)
    }),
    ("a slightly longer message", |sources| {
        sources.replace(COMMANDS, "inventory COMMAND", "inventory COMMAND [SITE]")
    }),
    ("a table of constants", |sources| {
        let rates = Vec::from_iter((0..700_u32).map(|weight| 450 + weight * weight / 90));
        sources.append(COMMANDS, &format!("static POSTAGE: [u32; 700] = {rates:?};\n"));
        add_command(sources, "POSTAGE[movements.len() % 700].to_string()")
    }),
    ("a large zeroed static", |sources| {
        sources.append(
            COMMANDS,
            "static SHELVES: std::sync::Mutex<[u8; 70_000]> = std::sync::Mutex::new([0; 70_000]);",
        );
        add_command(sources, "SHELVES.lock().unwrap()[movements.len()].to_string()")
    }),
    ("a thread-local", |sources| {
        sources.append(
            COMMANDS,
            "thread_local!(static LAST: std::cell::RefCell<String> = Default::default());",
        );
        add_command(sources, "LAST.replace(command.to_owned())")
    }),
    ("a benchmark with a long name, among the others", |sources| {
        let name = "json_write_one_movement_with_indentation_for_the_operator_to_read";
        let text = benchmark(name, "serde_json::to_string_pretty(black_box(&movements[0]))");
        sources.insert_before(SUITE, "#[stillwatch::bench]\nfn json_write", &text)
    }),
    ("more sizes of a benchmark", |sources| {
        sources.replace(SUITE, "args = [20, 1000]", "args = [10, 20, 1000]")
    }),
    ("another use of hashbrown", |sources| {
        let sites = "movements.iter().map(|movement| &movement.site)";
        add_command(
            sources,
            &format!("hashbrown::HashSet::<_>::from_iter({sites}).len().to_string()"),
        )
    }),
    ("another use of regex", |sources| {
        add_command(
            sources,
            r#"regex::RegexSet::new(["^[A-Z]+$", "stock"]).unwrap().is_match(manual::TEXT).to_string()"#,
        )
    }),
    ("another use of serde_json", |sources| {
        add_command(sources, "serde_json::to_value(movements).unwrap().to_string()")
    }),
    ("an error type", |sources| {
        sources.append(
            COMMANDS,
            r#"#[derive(Debug)]
            struct Empty;
            impl std::error::Error for Empty {}
            impl std::fmt::Display for Empty {
                fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                    f.write_str("there are no movements")
                }
            }
            fn first(movements: &[Movement]) -> Result<&Movement, Box<dyn std::error::Error>> {
                Ok(movements.first().ok_or(Empty)?)
            }"#,
        );
        add_command(sources, r#"format!("{:?}", first(movements))"#)
    }),
    ("a command removed", |sources| {
        sources.replace(COMMANDS, r#""count" => movements.len().to_string(),"#, "")?;
        sources.replace(COMMANDS, "movements: &", "_movements: &")
    }),
    ("a setting read on first use", |sources| {
        sources.append(
            COMMANDS,
            r#"static SITE: std::sync::LazyLock<String> =
                std::sync::LazyLock::new(|| std::env::var("SITE").unwrap_or_default());"#,
        );
        add_command(sources, "SITE.clone()")
    }),
];

/// Adds a command whose output is `expression`.
fn add_command(sources: &mut Sources, expression: &str) -> Result<()> {
    sources.insert_before(COMMANDS, "_ => USAGE", &format!("\"report\" => {expression},"))
}

/// A benchmark of `expression`, which may use `movements`.
fn benchmark(name: &str, expression: &str) -> String {
    format!(
        "#[stillwatch::bench]
        fn {name}(state: &mut State) {{
            let movements = samples(50);
            state.iter(|| {expression});
        }}"
    )
}
