//! A draft's edits, each with its gap and its items.

use itertools::Itertools;

use super::course::{Course, GapId};
use super::draft::Draft;
use super::items::Item;
use crate::graph::Weight;
use crate::model::{Access, Action, EditKind};

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Of a folded operand, the gap before its instruction.
    pub gap: GapId,
    pub kind: EditKind,
    /// None for a save or a jump.
    pub items: Vec<Item>,
    pub cost: Weight,
}

impl Draft {
    /// The edits in a gap, and the folded operands of the instruction after it.
    pub fn entries_at(&self, course: &Course, gap: GapId) -> Vec<Entry> {
        let (stage, own) = (&self.stages[gap], &course.gaps[gap]);
        let entry = |kind, items| Entry { gap, kind, items, cost: course.price(kind, gap) };
        let mut entries = Vec::new();
        for hop in &stage.edits {
            let is_folded = matches!(&hop.action, Action::Repeat { locations, .. } if locations[0].register().is_none());
            let kinds =
                hop.action.kinds().iter().copied().chain(is_folded.then_some(EditKind::Folded));
            entries.extend(kinds.map(|it| entry(it, hop.items.clone())));
        }
        if own.site.edge.is_some() && !entries.is_empty() {
            entries.push(entry(EditKind::Jump, Vec::new()));
        }
        entries.extend(self.folds_after(course, gap));
        entries
    }

    pub fn folds_after(&self, course: &Course, gap: GapId) -> Vec<Entry> {
        let Some((next, choice)) =
            course.gaps[gap].next.as_ref().zip(self.stages[gap].choice.as_ref())
        else {
            return Vec::new();
        };
        let (operands, kind) = (&course.instruction(next).operands, EditKind::Folded);
        let in_memory = choice.locations.iter().positions(|it| it.register().is_none());
        let accesses = in_memory
            .map(|it| choice.operand_at(it))
            .unique_by(|&it| operands[it].access == Access::Read);
        let items = |operand: usize| next.parts[operand].iter().map(|it| it.item).collect();
        accesses
            .map(|it| Entry { gap, kind, items: items(it), cost: course.price(kind, gap) })
            .collect()
    }

    /// All but the saves.
    pub fn entries<'a>(&'a self, course: &'a Course) -> impl Iterator<Item = Entry> + 'a {
        self.stages.indices().flat_map(|it| self.entries_at(course, it))
    }
}
