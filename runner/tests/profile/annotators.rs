//! Costs by function agree with Valgrind's own `callgrind_annotate` and `cg_annotate`.

use std::collections::BTreeMap;
use std::path::Path;

use stillwatch_runner::profile::Profile;
use stillwatch_valgrind::parse;

use crate::program::{Program, SHAPES, run};

/// Instructions by function, from the annotator's rows of `count (percent) file:function [object]`.
fn annotated(program: &Program, tool: &str, out: &Path) -> BTreeMap<String, u64> {
    let options: &[&str] = match tool {
        "callgrind" => &["--threshold=100"],
        _ => &["--threshold=0"],
    };
    let mut annotate =
        program.command(if tool == "callgrind" { "callgrind_annotate" } else { "cg_annotate" });
    let text = run(annotate.args(options).args(["--show=Ir", "--sort=Ir", "--auto=no"]).arg(out));
    let mut functions = BTreeMap::new();
    // From 3.21, cg_annotate has a table by function whose rows read `> count (…) function:file`.
    let by_function = text.split_once("-- Function:file summary");
    let table = by_function.or(text.split_once("file:function")).unwrap().1;
    for row in table.lines().filter(|row| by_function.is_none() || row.starts_with('>')) {
        let Some((count, rest)) = row.trim_start_matches(['>', ' ']).split_once(" (") else {
            continue;
        };
        let Ok(count @ 1..) = count.trim().replace(',', "").parse::<u64>() else { continue };
        let place = rest.split_once("%)").unwrap().1.trim();
        let function = match by_function {
            Some(_) => place.rsplit_once(':').unwrap().0,
            None => place.split_once(':').unwrap().1,
        };
        let object = [" [/", " [???"].iter().find_map(|start| function.rfind(start));
        *functions.entry(function[..object.unwrap_or(function.len())].to_owned()).or_default() +=
            count;
    }
    functions
}

fn assert_agreement(program: &Program, flags: &[&str], function: &str) {
    let out = program.record(flags, "whole");
    let theirs = annotated(program, flags[0].trim_start_matches("--tool="), &out);
    let costs = parse::read(&out).unwrap();
    let mut ours = BTreeMap::<_, u64>::new();
    for cost in costs.self_costs().filter(|cost| cost.counts[0] > 0) {
        *ours.entry(costs.names().full_name(cost.site.context)).or_default() += cost.counts[0];
    }
    assert!(ours.len() > 50, "{ours:#?}");
    assert_eq!(ours, theirs);

    // In the profile, a function's cost is spread over the frames that were inlined into it.
    let profile = Profile::from_valgrind_file(&out, &program.symbolizer).unwrap();
    assert_eq!(profile.totals(), costs.totals());
    let view = profile.view(None).unwrap();
    for function in [function, "malloc"] {
        let within = view.stacks().filter(|(stack, _)| {
            stack.iter().rfind(|frame| !frame.inlined).is_some_and(|f| &*f.function == function)
        });
        let levels = theirs.iter().filter(|(name, _)| name.trim_end_matches("'2") == function);
        let expected: u64 = levels.map(|(_, cost)| cost).sum();
        assert!(expected > 0, "{function}");
        assert_eq!(within.map(|(_, cost)| cost).sum::<u64>(), expected, "{function}");
    }
}

const EVERYTHING: &[&str] = &[
    "--tool=callgrind",
    "--dump-instr=yes",
    "--collect-jumps=yes",
    "--cache-sim=yes",
    "--branch-sim=yes",
    "--collect-systime=yes",
];

#[test]
fn rust_under_callgrind() {
    assert_agreement(&SHAPES, EVERYTHING, "core::fmt::write");
}

#[test]
fn rust_under_cachegrind() {
    assert_agreement(&SHAPES, &["--tool=cachegrind", "--cache-sim=yes"], "shapes::outlined");
}

#[test]
#[ignore = "needs g++"]
fn cpp_under_both() {
    let program = Program::cpp(&["-gdwarf-4"]);
    let uncompressed = ["--tool=callgrind", "--compress-strings=no", "--compress-pos=no"];
    for flags in [EVERYTHING, &uncompressed, &["--tool=cachegrind", "--cache-sim=yes"]] {
        assert_agreement(&program, flags, "shapes::outlined(unsigned long)");
    }
}
