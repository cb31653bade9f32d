//! Spilling, both ways: ahead of colouring, or after a colouring has failed.

mod belady;
mod everywhere;
pub mod join;
mod next_use;
mod pressure;
mod stores;

pub use everywhere::spill_everywhere;
pub use pressure::Pressure;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Step;
use super::function::{Arg, BlockId, Function, Instruction, Op, Origin, Slot, VReg};

/// What the decoupled spiller decided. A recording keeps it, so that it outlives the heuristic.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Plan {
    /// Virtual registers that first give up their names, each with the one that it joins.
    pub joins: Vec<(VReg, VReg)>,
    pub edits: Vec<Edit>,
    pub evictions: Vec<Step>,
}

#[derive(Default)]
pub struct Planned {
    pub plan: Plan,
    /// One for each of its evictions.
    pub reasons: Vec<Reason>,
}

/// Why the spiller chose a virtual register to evict. Where a rival's next use is further off, it
/// names that one, as a virtual register of the source.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Reason {
    Furthest,
    /// Nothing reads it again.
    Unused,
    /// It is a constant, and cheaper to bring back than the rival.
    Constant(VReg),
    /// The user keeps the rival in a register.
    Kept(VReg),
    /// The instruction needs the rival in a register.
    Needed(VReg),
}

/// A change at an instruction of the lowered function.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Edit {
    pub block: BlockId,
    pub index: usize,
    pub action: Action,
    pub vreg: VReg,
}

/// In the order that they take effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Action {
    Store,
    Reload,
    /// The instruction is a copy, and reads the virtual register from its slot.
    ReadSlot,
    WriteSlot,
}

/// Each virtual register's one definition, if that is a constant.
pub fn constants(function: &Function) -> IndexVec<VReg, Option<Instruction>> {
    let (counts, mut found) =
        (function.definition_counts(), index_vec![None; function.virtual_registers.len()]);
    for (_, instruction) in function.instructions().filter(|it| it.1.is_constant()) {
        for vreg in instruction.defined().filter(|&it| counts[it] == 1) {
            found[vreg] = Some(Instruction { origin: Origin::Remat, ..instruction.clone() });
        }
    }
    found
}

/// The virtual registers in `kept` leave their registers only when no other can.
pub fn plan(function: &Function, kept: &[VReg]) -> Planned {
    if !Pressure::new(function).is_ever_too_high() {
        return Default::default();
    }
    let can_join = function.traits.has_left_ssa && !function.traits.returns_twice;
    let graph = can_join.then(|| super::build::build(function, true).ok()).flatten();
    let joins = graph.map(|graph| join::joins(function, &graph)).unwrap_or_default();
    let (mut joined, plan) = (function.clone(), Plan { joins, ..Plan::default() });
    join::apply(&mut joined, &plan.joins);
    let Planned { plan: found, reasons } =
        belady::plan(&joined, &kept.iter().map(|&it| plan.leader_of(it)).collect_vec());
    Planned { plan: Plan { joins: plan.joins, ..found }, reasons }
}

impl Plan {
    pub fn leader_of(&self, vreg: VReg) -> VReg {
        self.joins.iter().find(|it| it.0 == vreg).map_or(vreg, |it| it.1)
    }

    /// Joins the function's virtual registers. `None` if it names something that the function does
    /// not have.
    pub fn checked(self, function: &mut Function) -> Option<Plan> {
        let count = function.virtual_registers.len();
        self.joins
            .iter()
            .all(|it| it.0.max(it.1).index() < count)
            .then(|| join::apply(function, &self.joins))?;
        let exists = |vreg: VReg| vreg.index() < count;
        let fits = |edit: &Edit| {
            let instruction =
                function.blocks.get(edit.block).and_then(|block| block.code.get(edit.index));
            exists(edit.vreg)
                && instruction.is_some_and(|it| edit.action <= Action::Reload || it.op == Op::Copy)
        };
        let is_sound = self.edits.iter().all(fits)
            && self
                .evictions
                .iter()
                .all(|it| matches!(*it, Step::Evict { vreg, .. } if exists(vreg)));
        is_sound.then_some(self)
    }

    pub fn apply(&self, function: &mut Function) {
        let constants = constants(function);
        let is_stored: fixedbitset::FixedBitSet = self
            .edits
            .iter()
            .filter(|it| it.action == Action::Store)
            .map(|it| it.vreg.index())
            .collect();
        let mut slots: IndexVec<VReg, Option<Slot>> =
            index_vec![None; function.virtual_registers.len()];
        let mut edits =
            self.edits.iter().sorted_by_key(|it| (it.block, it.index, it.action)).peekable();
        for (id, block) in function.blocks.iter_mut_enumerated() {
            for (index, mut instruction) in std::mem::take(&mut block.code).into_iter().enumerate()
            {
                for edit in edits.peeking_take_while(|it| (it.block, it.index) == (id, index)) {
                    let mut slot = || {
                        Arg::Slot(*slots[edit.vreg].get_or_insert_with(|| {
                            function.slots.push(function.virtual_registers[edit.vreg].name.clone())
                        }))
                    };
                    let (own, line) = (Arg::VReg(edit.vreg), instruction.line);
                    let replace = |args: &mut [Arg], slot: Arg| {
                        args.iter_mut().filter(|it| **it == own).for_each(|it| *it = slot)
                    };
                    match (edit.action, &constants[edit.vreg]) {
                        (Action::Store, _) => {
                            block.code.push(Instruction::copy([(slot(), own)], line, Origin::Spill))
                        }
                        (Action::Reload, Some(constant))
                            if !is_stored.contains(edit.vreg.index()) =>
                        {
                            block.code.push(Instruction { line, ..constant.clone() });
                        }
                        (Action::Reload, _) => {
                            block.code.push(Instruction::copy([(own, slot())], line, Origin::Spill))
                        }
                        (Action::ReadSlot, _) => replace(&mut instruction.uses, slot()),
                        (Action::WriteSlot, _) => replace(&mut instruction.defs, slot()),
                    }
                }
                block.code.push(instruction);
            }
        }
    }
}
