//! A compiler's run in words: each of its steps, and the answers to `why`.

mod causes;
mod obstacles;
mod stated;
mod steps;
mod tension;
mod why;

use super::edits::place;
use crate::input::Compiled;
use crate::session::{Branch, Priced};
use crate::text::printable;
use crate::trace::{PlaceId, RangeId, Trace};

#[derive(Clone, Copy)]
pub struct Narrator<'a> {
    pub compiled: &'a Compiled,
    pub trace: &'a Trace,
    pub priced: &'a Priced,
    pub branch: &'a Branch,
}

impl<'a> Narrator<'a> {
    /// `None` unless the branch is a compiler's, or a search's that has ended.
    pub fn of(branch: &'a Branch) -> Option<Self> {
        let compiled = &**branch.traced()?;
        Some(Narrator { compiled, trace: &compiled.trace, priced: branch.priced()?, branch })
    }

    pub fn name(self, range: RangeId) -> String {
        printable(&self.trace.ranges[range].name)
    }

    /// As the source has it: `sum`, or `the xor at line 14`.
    pub fn label(self, range: RangeId) -> String {
        let root = &self.trace.ranges[self.trace.root(range)];
        printable(
            root.variable.as_deref().unwrap_or(self.compiled.problem.label_of_name(&root.name)),
        )
    }

    /// With the name that machine IR has too: `sum (%5)`.
    pub fn full_name(self, range: RangeId) -> String {
        match (self.label(range), self.name(range)) {
            (label, name) if label.starts_with('%') || label == name => name,
            (label, name) => format!("{label} ({name})"),
        }
    }

    /// `sum`, or `%5`.
    pub fn short_name(self, range: RangeId) -> String {
        let own = &self.trace.ranges[range];
        printable(own.variable.as_ref().unwrap_or(&own.name))
    }

    pub fn register(self, place: PlaceId) -> String {
        printable(self.compiled.problem.assembly_name(&self.trace.places[place].name))
    }

    fn allocator(self) -> &'static str {
        super::edits::allocator(self.branch)
    }

    /// `at line 7`.
    fn whereabouts(self, line: usize) -> String {
        let line = &self.trace.lines[line];
        printable(&place(&self.compiled.problem.blocks[line.block].name, line.source_line))
    }
}
