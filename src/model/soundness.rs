//! Whether a problem or an allocation that was read from a file names only what there is.
//!
//! That is all that the checker and the costs take for granted.

use super::{
    Action, Afterwards, Allocation, Block, Constraint, Instruction, Lane, Location, Problem, Step,
    Unit,
};
use crate::graph::Weight;

const MAX_UNITS: usize = 1 << 16;
/// So that no total overflows.
pub const MAX_FREQUENCY: Weight = 1 << 40;

impl Problem {
    pub fn is_sound(&self) -> bool {
        let is_register = |id: &_| self.registers.get::<super::RegisterId>(*id).is_some();
        let mut definitions = self.values.iter().filter_map(|it| it.definition);
        !self.blocks.is_empty()
            && self.registers.iter().all(|it| it.lanes.iter().all(|it| is_unit(it.0)))
            && self.classes.iter().all(|it| it.registers.iter().all(is_register))
            && self.callee_saved.iter().chain(self.banks.iter().flatten()).all(is_register)
            && self.parameters.iter().all(|it| is_unit(it.0) && it.1 < self.values.len())
            && definitions.all(|it| self.get(it).is_some())
            && self.blocks.iter().all(|it| self.is_block(it))
    }

    fn is_block(&self, block: &Block) -> bool {
        let mut sources = block.phis.iter().flat_map(|it| &it.sources);
        let mut frequencies = block.edges.iter().map(|it| it.frequency).chain([block.frequency]);
        let mut exits = block.edges.iter().filter_map(|it| it.leaves_after);
        block.edges.len() == block.successors.len()
            && frequencies.all(|it| it <= MAX_FREQUENCY)
            && exits.all(|it| it < block.instructions.len())
            && block.successors.iter().all(|&it| it != Problem::ENTRY && it < self.blocks.len())
            && block.phis.iter().all(|it| it.result < self.values.len())
            && sources.all(|it| it.0 < self.blocks.len() && self.is_lane(it.1))
            && block.instructions.iter().all(|it| self.is_instruction(it))
    }

    fn is_lane(&self, lane: Option<Lane>) -> bool {
        lane.is_none_or(|it| it.value < self.values.len())
    }

    fn is_instruction(&self, instruction: &Instruction) -> bool {
        let operands = &instruction.operands;
        let ties = operands.iter().filter_map(|it| it.tied_to);
        let is_constraint = |constraint| match constraint {
            Constraint::Fixed(id) => id < self.registers.len(),
            Constraint::Class(id) => id < self.classes.len(),
            Constraint::Any => true,
        };
        instruction.clobbers.iter().all(|it| is_unit(it.0))
            && ties.chain(instruction.commutable.concat()).all(|it| it < operands.len())
            && operands.iter().all(|it| is_constraint(it.constraint))
            && operands.iter().flat_map(|it| &it.lanes).all(|&it| self.is_lane(it))
    }

    pub fn has_location(&self, location: Location) -> bool {
        match location {
            Location::Register(id) => id < self.registers.len(),
            Location::Slot { lane, .. } => lane < MAX_UNITS,
            Location::Source => true,
        }
    }
}

fn is_unit(unit: Unit) -> bool {
    unit < MAX_UNITS
}

impl Allocation {
    pub fn is_sound(&self, problem: &Problem) -> bool {
        let is_step = |step: &Step| {
            let has_subject = match step.action {
                Action::Repeat { of, .. } => problem.get(of).is_some(),
                Action::Save(id) => id < problem.registers.len(),
                _ => true,
            };
            let count = step.action.locations().count();
            has_subject
                && step.action.locations().all(|it| problem.has_location(it))
                && step.commuted.into_iter().flatten().all(|it| it < count)
                && step.value.is_none_or(|it| it < problem.values.len())
                && !matches!(step.afterwards, Afterwards::SunkTo(it) if it >= problem.blocks.len())
        };
        let is_edge = |it: &super::SplitEdge| {
            problem.blocks.get(it.from).is_some_and(|from| it.edge < from.edges.len())
        };
        self.blocks.len() == problem.blocks.len()
            && self.edges.iter().all(is_edge)
            && self.sites().flat_map(|it| it.1).all(is_step)
    }
}
