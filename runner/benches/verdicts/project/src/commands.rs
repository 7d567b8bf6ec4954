//! The operator's commands. They are linked into the benchmarks, but no measured one runs them.

use crate::manual;
use crate::movement::Movement;

const USAGE: &str = "usage: inventory COMMAND";

pub fn run(command: &str, movements: &[Movement]) -> String {
    match command {
        "count" => movements.len().to_string(),
        "help" => manual::TEXT.to_owned(),
        _ => USAGE.to_owned(),
    }
}
