//! A profile: a tree of frames, with a count for every event at each node.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use stillwatch_valgrind::costs::Events;

/// Whose code something is, from the nearest to the user to the farthest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// Code under one of the user's source roots.
    User,
    /// A crate or library that the user's code depends on.
    Dependency,
    /// The standard library of Rust or C++.
    Std,
    /// The C library, other shared objects of the system, and the kernel.
    System,
}

impl Origin {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::User => "your code",
            Self::Dependency => "dependency",
            Self::Std => "standard library",
            Self::System => "system",
        }
    }
}

/// A source file, named so that it reads the same from any checkout.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SourceFile {
    /// Relative to the source root for the user's files, and to the crate's parent for others'.
    pub path: String,
    /// Whose file it is.
    pub origin: Origin,
    /// The CRC-32 of a file of the user's when the profile was made, to notice later edits.
    pub checksum: Option<u32>,
}

/// One function on a stack, at the line that it had reached.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Frame {
    /// The demangled name, without hashes.
    pub function: Arc<str>,
    /// The file of `line`.
    pub file: Option<Arc<SourceFile>>,
    /// The line that was running or calling, or 0 where the compiler recorded none.
    pub line: u32,
    /// Whether the function is user code, a dependency, the standard library or the system.
    pub origin: Origin,
    /// Whether the compiler inlined it into the frame above.
    pub inlined: bool,
}

impl Frame {
    /// A frame with no source, such as the root.
    pub(super) fn named(function: &str, origin: Origin) -> Self {
        Self { function: function.into(), file: None, line: 0, origin, inlined: false }
    }

    pub(super) fn in_users_file(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.origin == Origin::User)
    }
}

/// How far a profile's stacks can be trusted. Counted totals are exact in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stacks {
    /// Callgrind recorded every chain of callers.
    Exact,
    /// Some stacks were deeper than this many callers, which is all that callgrind recorded.
    Truncated(usize),
    /// Only caller-to-callee totals were recorded, so shared callees are split in proportion.
    Estimated,
    /// No calls were recorded.
    Flat,
    /// Perf sampled them.
    Sampled,
}

impl Stacks {
    /// What a reader should be told, unless the stacks are exact.
    pub fn caveat(self) -> Option<String> {
        Some(match self {
            Self::Exact => return None,
            Self::Truncated(callers) => format!("stacks deeper than {callers} calls are estimated"),
            Self::Estimated => "stacks are estimated: the file has no caller contexts".into(),
            Self::Flat => "flat profile: no calls were recorded".into(),
            Self::Sampled => "stacks are sampled".into(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node {
    /// The root is its own parent.
    pub parent: usize,
    pub frame: usize,
}

/// A symbolised call tree, rooted at a benchmark. It can be used without the binary that it came
/// from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    pub(super) stacks: Stacks,
    pub(super) events: Events,
    pub(super) frames: Vec<Frame>,
    /// In pre-order, from the root.
    pub(super) nodes: Vec<Node>,
    /// A row of self costs for each node. Every column's sum fits in 64 bits.
    pub(super) counts: Vec<u64>,
}

impl Profile {
    /// The benchmark's name, which is the root frame.
    pub fn name(&self) -> &str {
        &self.frame(0).function
    }

    /// How far the stacks can be trusted.
    pub fn stacks(&self) -> Stacks {
        self.stacks
    }

    /// The events that were counted.
    pub fn events(&self) -> &Events {
        &self.events
    }

    /// The sum over all stacks, for each event.
    pub fn totals(&self) -> Vec<u64> {
        let column_sum = |column| (0..self.nodes.len()).map(|node| self.row(node)[column]).sum();
        (0..self.events.names().len()).map(column_sum).collect()
    }

    /// Divides a profile that is the sum of `runs` runs into their mean. Remainders are carried
    /// from node to node, so each event's total is off by less than 1.
    pub(crate) fn mean_of(mut self, runs: u64) -> Self {
        let mut remainders = vec![0; self.events.names().len()];
        for row in self.counts.chunks_mut(remainders.len().max(1)) {
            for (count, remainder) in row.iter_mut().zip(&mut remainders) {
                let sum = *count + *remainder;
                (*count, *remainder) = (sum / runs, sum % runs);
            }
        }
        self
    }

    pub(super) fn frame(&self, node: usize) -> &Frame {
        &self.frames[self.nodes[node].frame]
    }

    pub(super) fn row(&self, node: usize) -> &[u64] {
        let width = self.events.names().len();
        &self.counts[node * width..][..width]
    }

    /// `node`, then each of its callers up to but not including the root.
    pub(super) fn ancestry(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent))
            .take_while(|&node| node != 0)
    }

    /// For each node, the nearest frame from itself upwards that `wanted` accepts. Never the root.
    pub(super) fn nearest(&self, wanted: impl Fn(&Frame) -> bool) -> Vec<Option<usize>> {
        let mut nearest = vec![None; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().skip(1) {
            nearest[index] = wanted(self.frame(index)).then_some(index).or(nearest[node.parent]);
        }
        nearest
    }
}
