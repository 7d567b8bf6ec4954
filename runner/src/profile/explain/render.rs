//! An explanation as text.

use std::fmt::Write;

use super::{Cause, Explanation, FunctionChange, LineChange, Presence};
use crate::profile::text::{grouped, location, printable, signed, transition};

impl Explanation {
    /// A line for each of the first `rows` causes, to print under a regression: the change, the
    /// function, and the line and callee where most of it arose. Empty if nothing changed.
    pub fn summary(&self, rows: usize) -> String {
        let width = self.width();
        // Causes below 1% of the first are left out, as likely noise from the optimiser.
        let floor = self.causes.first().map_or(0, |first| size(&first.change) / 100);
        let shown = self.causes.iter().take(rows).take_while(|cause| size(&cause.change) > floor);
        let mut text = String::new();
        for Cause { change, lines, callees } in shown {
            let _ = write!(text, "{:>width$}  {}", signed(change.base, change.head), name(change));
            if let Some(line) = lines.first() {
                let _ = write!(text, "  {}", line_location(line));
            }
            if let Some(callee) = callees.first().filter(|callee| size(callee) > size(change) / 4) {
                let _ = write!(text, ", in {}", name(callee));
            }
            text.push('\n');
        }
        text
    }

    /// The totals, then up to `rows` causes with their lines and callees, and `rows` functions.
    pub fn details(&self, rows: usize) -> String {
        /// How many lines, and how many callees, are listed under each cause.
        const PARTS: usize = 4;
        let width = self.width();
        let mut lines = vec![transition(self.base, self.head, &self.metric)];
        lines.extend(self.stacks.caveat().map(|caveat| format!("note: {caveat}")));
        let row = |base, head, indent: &str, what: String| {
            let counts = format!("{} → {}", grouped(base), grouped(head));
            format!("  {:>width$}  {indent}{what}  ({counts})", signed(base, head))
        };
        let more = |all: usize| (all > rows).then(|| format!("  … and {} more", all - rows));

        if !self.causes.is_empty() {
            lines.push("\nFunctions, with the library code and the new calls that they run".into());
        }
        for cause in self.causes.iter().take(rows) {
            lines.push(row(cause.change.base, cause.change.head, "", name(&cause.change)));
            for line in cause.lines.iter().take(PARTS) {
                lines.push(row(line.base, line.head, "  at ", line_location(line)));
            }
            for callee in cause.callees.iter().take(PARTS) {
                lines.push(row(callee.base, callee.head, "  in ", name(callee)));
            }
        }
        lines.extend(more(self.causes.len()));
        if !self.functions.is_empty() {
            lines.push("\nFunctions by self cost".into());
        }
        for change in self.functions.iter().take(rows) {
            lines.push(row(change.base, change.head, "", name(change)));
        }
        lines.extend(more(self.functions.len()));
        lines.join("\n") + "\n"
    }

    fn width(&self) -> usize {
        let changes = self.causes.iter().map(|cause| &cause.change).chain(&self.functions);
        grouped(changes.map(size).max().unwrap_or(0)).len() + "+".len()
    }
}

fn size(change: &FunctionChange) -> u64 {
    change.base.abs_diff(change.head)
}

fn name(change: &FunctionChange) -> String {
    let presence = match change.presence {
        Presence::Both => "",
        Presence::Appeared => " [new]",
        Presence::Vanished => " [gone]",
    };
    format!("{}{presence}", printable(&change.function))
}

fn line_location(line: &LineChange) -> String {
    match (line.head_line, line.base_line) {
        (Some(number), _) => location(&line.file, number),
        (None, number) => format!("{} of the base", location(&line.file, number.unwrap_or(0))),
    }
}
