//! Times the parser against `callgrind_annotate` on files of 100 MB, and weighs its memory.
//!
//! `cargo bench -p stillwatch-valgrind --features tools [-- FILE]`
//!
//! Without a file it records `ls` under callgrind, with and without caller contexts, and repeats
//! each profile under new function names until it is large enough.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use stillwatch_valgrind::parse;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIZE: usize = 100_000_000;

/// Has this program parse one file, in a process whose peak memory is the parser's alone.
const PARSE: &str = "--parse";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [PARSE, file] => parse_once(Path::new(file)),
        [file, "--bench"] => compare(file, Path::new(file)),
        ["--bench"] => {
            let directory = tempfile::tempdir()?;
            for callers in ["--separate-callers=0", "--separate-callers=64"] {
                let (small, large) =
                    (directory.path().join("small"), directory.path().join("large"));
                record(callers, &small)?;
                enlarge(&fs::read_to_string(&small)?, &large)?;
                compare(callers, &large)?;
            }
            Ok(())
        }
        // `cargo test --benches` passes no `--bench`, and wants nothing timed.
        _ => Ok(()),
    }
}

fn record(callers: &str, out: &Path) -> Result<()> {
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["-q", "--tool=callgrind", "--dump-instr=yes", "--cache-sim=yes", callers]);
    valgrind.arg(format!("--callgrind-out-file={}", out.display())).args(["ls", "-l", "/"]);
    succeed(valgrind.stdout(Stdio::null()).stderr(Stdio::null())).map(drop)
}

fn enlarge(profile: &str, out: &Path) -> Result<()> {
    let (header, rest) = profile.split_once("\nsummary:").ok_or("no summary")?;
    let (body, totals) = rest
        .split_once('\n')
        .and_then(|(_, rest)| rest.split_once("totals:"))
        .ok_or("no totals")?;
    let copies = SIZE.div_ceil(body.len());
    let mut out = BufWriter::new(File::create(out)?);
    writeln!(out, "{header}")?;
    for copy in 0..copies {
        for line in body.lines() {
            let Some((key, (id, name))) =
                line.split_once("fn=(").and_then(|(key, rest)| Some((key, rest.split_once(')')?)))
            else {
                writeln!(out, "{line}")?;
                continue;
            };
            let id = id.parse::<usize>()? * copies + copy;
            match name.strip_prefix(' ') {
                Some(name) => writeln!(out, "{key}fn=({id}) c{copy}_{name}")?,
                None => writeln!(out, "{key}fn=({id})")?,
            }
        }
    }
    write!(out, "totals:")?;
    for total in totals.split_whitespace() {
        write!(out, " {}", total.parse::<usize>()? * copies)?;
    }
    writeln!(out)?;
    Ok(out.flush()?)
}

fn parse_once(file: &Path) -> Result<()> {
    std::hint::black_box(parse::read(file)?);
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    print!("{}", peak.trim().trim_end_matches(" kB"));
    Ok(())
}

fn compare(label: &str, file: &Path) -> Result<()> {
    let megabytes = file.metadata()?.len() as f64 / 1e6;
    // A run is short enough for a busy moment to spoil it, so the median of several is taken.
    let mut runs = Vec::new();
    for _ in 0..5 {
        runs.push(succeed(Command::new(std::env::current_exe()?).arg(PARSE).arg(file))?);
    }
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (ours, peak) = runs.swap_remove(runs.len() / 2);
    let (theirs, _) = succeed(Command::new("callgrind_annotate").arg("--auto=no").arg(file))?;
    let peak = peak.parse::<f64>()? * 1024.0 / 1e6;
    println!("{label}: {megabytes:.0} MB");
    println!("  speed   {:.0} MB/s ({ours:.2} s)", megabytes / ours);
    println!("  ratio   {:.0} times callgrind_annotate ({theirs:.1} s)", theirs / ours);
    println!("  memory  {:.2} of the file's size ({peak:.0} MB)", peak / megabytes);
    Ok(())
}

/// The seconds that a command took, and its output.
fn succeed(command: &mut Command) -> Result<(f64, String)> {
    let start = Instant::now();
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok((start.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stdout).into_owned()))
}
