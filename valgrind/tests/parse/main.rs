//! The parser and the cost model, on text written for the purpose.

mod editing;
mod formats;
mod generated;
mod malformed;

use std::path::Path;

use stillwatch_valgrind::costs::{Costs, Site};
use stillwatch_valgrind::parse::{self, ParseError};

fn try_parse(text: impl AsRef<[u8]>) -> Result<Costs, ParseError> {
    parse::read_from(text.as_ref(), Path::new("a.out"), |_| true).map(|parsed| parsed.costs)
}

fn costs_of(text: impl AsRef<[u8]>) -> Costs {
    try_parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn place(costs: &Costs, site: &Site) -> String {
    let names = costs.names();
    let file = site.file.map_or("?", |file| names.file(file));
    let address = site.address.map_or(String::new(), |address| format!("@{address:#x}"));
    format!("{}{address} {file}:{}", names.full_name(site.context), site.line)
}

fn self_costs(costs: &Costs) -> Vec<String> {
    costs
        .self_costs()
        .map(|cost| format!("{} {:?}", place(costs, &cost.site), cost.counts))
        .collect()
}

fn calls(costs: &Costs) -> Vec<String> {
    let calls = costs.calls().map(|call| {
        let callee = costs.names().full_name(call.callee);
        format!("{} -> {callee} x{} {:?}", place(costs, &call.site), call.calls, call.counts)
    });
    calls.collect()
}
