//! Turns the output of `perf script` into a profile.

use std::fmt::Write;
use std::io::BufRead;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use indexmap::IndexSet;
use inferno::collapse::Collapse;
use inferno::collapse::perf::{Folder, Options};
use stillwatch_valgrind::costs::Events;

use crate::profile::model::{Profile, Stacks};
use crate::profile::stacks::resolve::{inlined_frames, plain_frame};
use crate::profile::stacks::tree::{Cursor, Scope, Tree};
use crate::profile::symbols::Symbolizer;
use crate::profile::symbols::demangle::{UNKNOWN, demangle};
use crate::profile::symbols::origin::ObjectKind;
use crate::profile::text::printable;

/// Replaces consecutive kernel frames, since a benchmark's author cannot change that code.
const KERNEL: &str = "0 [kernel] ([kernel])";

/// As [`read`](super::read), from the output of
/// `perf script --ns --no-inline --no-demangle --fields time,ip,sym,symoff,dso`.
pub fn from_script(
    script: impl BufRead,
    measured: &[Range<u64>],
    name: &str,
    symbolizer: &Symbolizer,
) -> Result<Profile> {
    let (samples, distinct) = measured_samples(script, measured)?;
    let mut folded = Vec::new();
    let mut options = Options::default();
    options.event_filter = Some("sample".into());
    Folder::from(options).collapse(samples.as_bytes(), &mut folded)?;

    let mut tree = Tree::new(name, Events::new(["samples"]), Scope::Benchmark);
    let chains = distinct.iter().map(|frame| {
        frames(frame, symbolizer, &mut tree)
            .with_context(|| format!("`perf script` printed a frame as `{}`", printable(frame)))
    });
    let chains = chains.collect::<Result<Vec<_>>>()?;
    for line in String::from_utf8(folded)?.lines() {
        let (stack, count) =
            line.rsplit_once(' ').context("inferno folded a stack without a count")?;
        let mut cursor = Cursor::ROOT;
        for index in stack.split(';').filter_map(|frame| frame.strip_prefix('p')) {
            cursor = tree.descend(cursor, &chains[index.parse::<usize>()?]);
        }
        tree.charge(cursor, &[count.parse()?]);
    }
    Ok(tree.finish(Stacks::Sampled))
}

/// The samples within `measured`, as text for inferno, and the distinct frames in them.
/// Inferno would keep only a frame's symbol, so each is named by its index instead: `p7`.
fn measured_samples(
    script: impl BufRead,
    measured: &[Range<u64>],
) -> Result<(String, IndexSet<String>)> {
    let mut intervals = measured.to_vec();
    intervals.sort_by_key(|interval| interval.start);
    for next in 1..intervals.len() {
        // The intervals of different threads overlap. Making the ends non-decreasing too lets one
        // binary search decide whether a time is covered.
        intervals[next].end = intervals[next].end.max(intervals[next - 1].end);
    }
    let is_measured = |time: u64| {
        let started = intervals.partition_point(|interval| interval.start <= time);
        intervals[..started].last().is_some_and(|interval| time < interval.end)
    };

    let (mut samples, mut distinct) = (String::new(), IndexSet::new());
    let (mut keep, mut in_kernel) = (false, false);
    for line in script.split(b'\n') {
        let line = line.context("cannot read the output of `perf script`")?;
        let line = String::from_utf8_lossy(&line);
        if line.trim().is_empty() || line.starts_with('#') {
            continue;
        }
        if !line.starts_with('\t') {
            let time = timestamp(&line).with_context(|| {
                format!("`perf script` printed a sample as `{}`", printable(&line))
            })?;
            (keep, in_kernel) = (is_measured(time), false);
            if keep {
                // The dummy frame `leaf` makes inferno count a sample even if it has no stack.
                samples.push_str("\nbenchmark 1 0.0: 1 sample:\n\t0 leaf (none)\n");
            }
        } else if keep {
            let frame = line.trim();
            let is_kernel = frame.split_once(' ').is_some_and(|(ip, _)| {
                ip.len() == 16 && ip.starts_with("ffff") && ip != "ffffffffffffffff"
            });
            if !(std::mem::replace(&mut in_kernel, is_kernel) && is_kernel) {
                let frame = if is_kernel { KERNEL } else { frame };
                writeln!(samples, "\t0 p{} (none)", distinct.insert_full(frame.to_owned()).0)?;
            }
        }
    }
    Ok((samples + "\n", distinct))
}

/// `  756.672508644: ` in nanoseconds.
fn timestamp(line: &str) -> Option<u64> {
    let (seconds, fraction) = line.split_once(':')?.0.trim().split_once('.')?;
    let nanoseconds = fraction.parse::<u64>().ok().filter(|_| fraction.len() == 9)?;
    seconds.parse::<u64>().ok()?.checked_mul(1_000_000_000)?.checked_add(nanoseconds)
}

/// The frames of `1292b symbol+0x1b (/path/to/object)`, outermost first.
fn frames(frame: &str, symbolizer: &Symbolizer, tree: &mut Tree) -> Option<Vec<u32>> {
    let (ip, rest) = frame.split_once(' ')?;
    let ip = u64::from_str_radix(ip, 16).ok()?;
    let (symbol, path) = rest.strip_suffix(')')?.split_once(" (")?;
    let (symbol, offset) = match symbol.rsplit_once("+0x") {
        Some((symbol, offset)) => (symbol, u64::from_str_radix(offset, 16).ok()),
        None => (symbol, None),
    };
    // Perf ends a stack that it cannot unwind further with an address of all ones.
    if symbol.ends_with("@plt") || (path == UNKNOWN && ip == u64::MAX) {
        return Some(Vec::new());
    }
    let named = (symbol != UNKNOWN).then(|| Arc::<str>::from(demangle(symbol)));
    if !path.starts_with('/') {
        return Some(vec![plain_frame(
            named.unwrap_or(path.into()),
            None,
            ObjectKind::System,
            tree,
        )]);
    }

    // Depending on its version, perf prints a file offset or an address. The right reading is the
    // one that agrees with the printed `symbol+offset`.
    let object = symbolizer.object(Path::new(path));
    let fits = |&address: &u64| {
        object.symbol(address).is_some_and(|(start, _)| Some(address - start) == offset)
    };
    let loaded = object.address_of(ip);
    let address = loaded.into_iter().chain([ip]).find(fits).or(loaded).unwrap_or(ip);
    let named = named.or_else(|| Some(demangle(object.symbol(address)?.1).into()));
    inlined_frames(&object, address, || named.clone(), symbolizer, tree).or_else(|| {
        let function = named.unwrap_or_else(|| object.offset_name(address).into());
        Some(vec![plain_frame(function, None, object.kind, tree)])
    })
}
