//! The step of a compiler's run that each edit is there for.

use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};

use super::Narrator;
use crate::model::{Cause, Site};
use crate::session::EditReport;
use crate::target::Reg;
use crate::trace::{Action, Fate, RangeId, Span, Trace};

pub struct Causes<'a> {
    trace: &'a Trace,
    /// By site and step of the allocation.
    lines: HashMap<(Site, usize), usize>,
    /// By line: the step at which the coalescer left the copy there.
    refusals: HashMap<usize, usize>,
    /// The step that made each piece.
    births: IndexVec<RangeId, Option<usize>>,
    last_assignments: IndexVec<RangeId, Option<usize>>,
    /// By the range that the allocator was given: each step that spilled a piece of it.
    spills: HashMap<RangeId, Vec<(usize, RangeId)>>,
    /// The first step that gave each register to a range for good.
    first_uses: HashMap<Reg, usize>,
}

impl<'a> Narrator<'a> {
    pub fn causes(self) -> Causes<'a> {
        let trace = self.trace;
        let lines = trace.lines.iter().zip(0..);
        let left = trace.copies.iter().zip(0..).filter(|it| matches!(it.0.fate, Fate::Left(_)));
        let mut causes = Causes {
            trace,
            lines: lines
                .filter_map(|(it, line)| {
                    Some(((Site { block: it.block, edge: it.edge }, it.step?), line))
                })
                .collect(),
            refusals: left.map(|(it, step)| (it.line, step)).collect(),
            births: index_vec![None; trace.ranges.len()],
            last_assignments: index_vec![None; trace.ranges.len()],
            spills: HashMap::new(),
            first_uses: HashMap::new(),
        };
        let events = trace.events.iter().zip(trace.copies.len()..);
        for (event, step) in events.clone() {
            event.action.pieces().iter().for_each(|&it| causes.births[it] = Some(step));
            match event.action {
                Action::Assign(_) | Action::Reassign(_) => {
                    causes.last_assignments[event.range] = Some(step)
                }
                Action::Evict | Action::Requeue => causes.last_assignments[event.range] = None,
                Action::Spill(_) => {
                    let root = trace.root(event.range);
                    causes.spills.entry(root).or_default().push((step, event.range));
                }
                _ => {}
            }
        }
        for (event, step) in events.filter(|it| causes.last_assignments[it.0.range] == Some(it.1)) {
            if let Action::Assign(place) | Action::Reassign(place) = event.action {
                for &register in &trace.places[place].registers {
                    causes.first_uses.entry(register).or_insert(step);
                }
            }
        }
        causes
    }
}

impl Causes<'_> {
    pub fn line_of(&self, edit: &EditReport) -> Option<usize> {
        self.line_of_step((edit.id.site, edit.id.step))
    }

    pub fn line_of_step(&self, step: (Site, usize)) -> Option<usize> {
        self.lines.get(&step).copied()
    }

    /// The spill, the split or the coalescer's refusal that made it, or else the assignment that left
    /// its ends apart.
    pub fn of(&self, edit: &EditReport) -> Option<usize> {
        let index = self.line_of(edit).filter(|_| !self.trace.is_settled)?;
        let line = &self.trace.lines[index];
        let youngest = || line.ranges().filter_map(|it| self.births[it]).max();
        let assignment = || line.ranges().filter_map(|it| self.last_assignments[it]).max();
        match edit.origin? {
            Cause::Fold => self.spill_at(index),
            Cause::Spill | Cause::Remat => {
                let is_spill = |&step: &usize| self.trace.step(step).kind() == "spill";
                youngest().filter(is_spill).or_else(|| self.spill_at(index)).or_else(youngest)
            }
            Cause::Split => youngest().or_else(assignment),
            Cause::CalleeSaved => {
                let registers = line.places().flat_map(|it| &self.trace.places[it].registers);
                registers.filter_map(|it| self.first_uses.get(it)).min().copied()
            }
            _ if edit.overlap.is_some() => self.refusals.get(&index).copied().or_else(assignment),
            _ if self.trace.events.first().is_some_and(|it| it.reason.is_some()) => {
                self.refusals.get(&index).copied().or_else(youngest).or_else(assignment)
            }
            _ => assignment(),
        }
    }

    /// The spill of the piece that is in memory at a line.
    fn spill_at(&self, index: usize) -> Option<usize> {
        let line = &self.trace.lines[index];
        let own = line.in_memory.or_else(|| line.ranges().next().filter(|_| line.is_added))?;
        let spills = self.spills.get(&self.trace.root(own))?;
        let around = Span(index.saturating_sub(1), index + 1);
        let near = spills.iter().find(|it| self.trace.ranges[it.1].overlaps(around));
        near.or(spills.first()).map(|it| it.0)
    }
}
