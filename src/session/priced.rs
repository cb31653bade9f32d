//! An allocation with its one cost, and its edits as the user reads them.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use serde::Serialize;

use super::judging::Verdicts;
use super::{EditName, Error};
use crate::assembly::Assemblies;
use crate::best::EditId;
use crate::graph::Weight;
use crate::input::Compiled;
use crate::model::{
    Access, Action, Afterwards, Allocation, Cause, Costs, Edit, EditKind, Overlap, Problem, Step,
};
use crate::text::{counted, printable};

#[derive(Debug)]
pub struct Priced {
    pub problem: Arc<Problem>,
    pub allocation: Arc<Allocation>,
    pub cost: Weight,
    costs: Costs,
    edits: OnceLock<Vec<EditReport>>,
    pub verdicts: Verdicts,
    pub assemblies: Arc<Assemblies>,
}

#[derive(Clone, Debug, Serialize)]
pub struct EditReport {
    pub kind: EditKind,
    /// A virtual register, or the register that is saved.
    pub value: Option<String>,
    pub variable: Option<String>,
    /// What the screen and the commands call it.
    pub name: Option<String>,
    pub block: String,
    pub source_line: Option<usize>,
    pub frequency: Weight,
    pub cost: Weight,
    pub origin: Option<Cause>,
    pub overlap: Option<Overlap>,
    pub removed_later: bool,
    pub sunk_to: Option<String>,
    pub instruction: String,
    /// What it has become in the compiler's output, and how many instructions come before that.
    pub assembly: Option<String>,
    pub assembly_index: Option<usize>,
    #[serde(skip)]
    pub id: EditId,
}

/// How often the edits of each kind run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Overhead {
    pub moves: Weight,
    pub swaps: Weight,
    pub stores: Weight,
    pub reloads: Weight,
    pub rematerialized: Weight,
}

impl Overhead {
    /// Copies and spill code. A swap counts as the three moves that it takes without an exchange.
    pub fn total(self) -> Weight {
        let parts = [self.moves, self.swaps.saturating_mul(3), self.stores, self.reloads];
        parts.into_iter().fold(0, Weight::saturating_add)
    }
}

impl Priced {
    pub fn new(problem: Arc<Problem>, allocation: Arc<Allocation>, costs: Costs) -> Priced {
        let cost = costs.total(&problem, &allocation);
        Priced {
            problem,
            allocation,
            cost,
            costs,
            edits: OnceLock::new(),
            verdicts: Verdicts::default(),
            assemblies: Arc::default(),
        }
    }

    pub fn of_compiled(compiled: &Compiled, costs: Costs) -> Priced {
        let Compiled { problem, allocation, assemblies, .. } = compiled;
        Priced {
            assemblies: assemblies.clone(),
            ..Priced::new(problem.clone(), allocation.clone(), costs)
        }
    }

    /// The heaviest first.
    pub fn edits(&self) -> &[EditReport] {
        self.edits.get_or_init(|| {
            let edits = self.allocation.edits(&self.problem).map(|it| self.report(&it));
            edits.sorted_by_key(|it| Reverse(it.cost)).collect()
        })
    }

    pub fn edit(&self, rank: usize) -> Result<&EditReport, Error> {
        let missing = || {
            Error::Refused(format!("this allocation has {}", counted(self.edits().len(), "edit")))
        };
        self.edits().get(rank).ok_or_else(missing)
    }

    pub fn name_of(&self, rank: usize) -> EditName {
        let (earlier, own) = (&self.edits()[..rank], &self.edits()[rank]);
        let name = EditName::of(own);
        EditName { ordinal: earlier.iter().filter(|it| name.is_like(it)).count(), ..name }
    }

    pub fn rank_of(&self, name: &EditName) -> Result<usize, Error> {
        let missing = || Error::Refused(printable(&format!("this allocation has no {name}")));
        self.edits().iter().positions(|it| name.is_like(it)).nth(name.ordinal).ok_or_else(missing)
    }

    /// What each kind of edit costs in all, for the kinds that there are.
    pub fn by_kind(&self) -> Vec<(EditKind, Weight)> {
        let costs = self.edits().iter().map(|it| (it.kind, it.cost)).into_grouping_map();
        costs.reduce(|a, _, b| a.saturating_add(b)).into_iter().sorted().collect()
    }

    /// An operand in a slot counts as a store or a reload.
    pub fn overhead(&self) -> Overhead {
        let mut total = Overhead::default();
        for edit in self.allocation.edits(&self.problem) {
            let count = match (edit.kind, edit.slot_access) {
                (EditKind::Move, _) => &mut total.moves,
                (EditKind::Swap, _) => &mut total.swaps,
                (EditKind::Remat, _) => &mut total.rematerialized,
                (EditKind::Reload, _) | (_, Some(Access::Read)) => &mut total.reloads,
                (EditKind::Store, _) | (_, Some(_)) => &mut total.stores,
                _ => continue,
            };
            *count = count.saturating_add(edit.frequency);
        }
        total
    }

    fn report(&self, edit: &Edit) -> EditReport {
        let (problem, step) = (&*self.problem, edit.step);
        let facts = edit.value.map(|it| &problem.values[it]);
        let saved = match step.action {
            Action::Save(id) => Some(id),
            _ => None,
        };
        let steps = self.allocation.steps(edit.site);
        let index = steps.element_offset(step).expect("an edit is in its site");
        let beside =
            || problem.line_beside(edit.site.block).filter(|_| edit.kind != EditKind::Save);
        let placed = self.assemblies.first();
        let lines =
            placed.and_then(|it| Some(&it.assembly.lines[..=it.line_of((edit.site, index))?]));
        EditReport {
            kind: edit.kind,
            value: facts
                .map(|it| &it.name)
                .or(saved.map(|it| &problem.registers[it].name))
                .cloned(),
            variable: facts.and_then(|it| it.variable.clone()),
            name: facts
                .map(|it| it.label())
                .or(saved.map(|it| problem.register_label(it)))
                .map(String::from),
            block: edit.block_name(problem),
            source_line: step
                .source_line
                .or_else(|| nearby_line(steps, index, edit.kind))
                .or_else(beside),
            frequency: edit.frequency,
            cost: self.costs.of_edit(edit),
            origin: edit.cause,
            overlap: step.origin.as_ref().and_then(|it| it.overlap.clone()),
            removed_later: step.afterwards == Afterwards::Removed,
            sunk_to: match step.afterwards {
                Afterwards::SunkTo(block) => Some(problem.blocks[block].name.clone()),
                _ => None,
            },
            instruction: step.brief_text(),
            assembly: lines.and_then(|it| Some(it.last()?.text.clone())),
            assembly_index: lines.map(|it| it.iter().filter(|it| !it.is_label()).count() - 1),
            id: EditId { site: edit.site, step: index, kind: edit.kind },
        }
    }
}

/// Code that the allocator adds has no line of its own. A store follows what it is for, and the
/// others come before it.
fn nearby_line(steps: &[Step], index: usize, kind: EditKind) -> Option<usize> {
    let earlier = || steps[..index].iter().rev().find_map(|it| it.source_line);
    let later = || steps[index..].iter().find_map(|it| it.source_line);
    match kind {
        EditKind::Save => None,
        EditKind::Store => earlier().or_else(later),
        _ => later().or_else(earlier),
    }
}
