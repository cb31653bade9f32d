//! Which lanes of a tuple hold a value that is still needed.
//!
//! Only the virtual registers that some instruction touches by a part are followed. Any other is live
//! as a whole.

use std::collections::{BTreeSet, HashMap};

use index_vec::{IndexVec, index_vec};

use super::flow::Flow;
use super::function::{Arg, BlockId, Function, Instruction, Op, VReg};
use super::lanes::{Touch, positions};
use crate::target::Part;

/// Virtual registers, each with the position of one of its lanes.
pub type Lanes = BTreeSet<(VReg, usize)>;

pub struct LiveLanes<'a> {
    function: &'a Function,
    /// Of each followed virtual register as a whole, and of the parts that the code names.
    positions: HashMap<(VReg, Option<Part>), Vec<usize>>,
    pub at_exit: IndexVec<BlockId, Lanes>,
}

impl<'a> LiveLanes<'a> {
    pub fn of(function: &'a Function, flow: &Flow) -> Self {
        let at_exit = index_vec![Lanes::new(); function.blocks.len()];
        let mut lanes = LiveLanes { function, positions: HashMap::new(), at_exit };
        let has_parts =
            |it: &&Instruction| matches!(&it.op, Op::Machine(op) if !op.partial.is_empty());
        let touches = function.instructions().map(|it| it.1).filter(has_parts);
        for touch in touches.flat_map(|it| function.touches(it)).filter(|it| it.part.is_some()) {
            for key in
                touch.arg.vreg().into_iter().flat_map(|vreg| [(vreg, None), (vreg, touch.part)])
            {
                let class = function.virtual_registers[key.0].class;
                lanes
                    .positions
                    .entry(key)
                    .or_insert_with(|| positions(&function.target, class, key.1));
            }
        }
        let mut is_changed = !lanes.positions.is_empty();
        while std::mem::take(&mut is_changed) {
            flow.order.iter().rev().for_each(|&id| is_changed |= lanes.pass_back(id, flow));
        }
        lanes
    }

    /// Returns whether a predecessor has learnt anything.
    fn pass_back(&mut self, id: BlockId, flow: &Flow) -> bool {
        let (block, mut live) = (&self.function.blocks[id], self.at_exit[id].clone());
        block.code.iter().rev().for_each(|it| self.step_back(it, &mut live));
        live.retain(|lane| block.phis.iter().all(|it| it.result.vreg() != Some(lane.0)));
        let mut is_changed = false;
        for &from in &flow.predecessors[id] {
            let sources = block.phis.iter().flat_map(|it| &it.sources).filter(|it| it.0 == from);
            let passed = sources.filter_map(|it| it.1.vreg()).flat_map(|it| self.lanes(it, None));
            for lane in passed.chain(live.iter().copied()).collect::<Vec<_>>() {
                is_changed |= self.at_exit[from].insert(lane);
            }
        }
        is_changed
    }

    pub fn follows(&self, vreg: VReg) -> bool {
        !self.positions.is_empty() && self.positions.contains_key(&(vreg, None))
    }

    fn lanes(&self, vreg: VReg, part: Option<Part>) -> impl Iterator<Item = (VReg, usize)> + '_ {
        self.positions.get(&(vreg, part)).into_iter().flatten().map(move |&it| (vreg, it))
    }

    fn touched(&self, instruction: &Instruction, is_write: bool) -> Lanes {
        let touches =
            self.function.touches(instruction).into_iter().filter(|it| it.is_write == is_write);
        let lanes = |it: Touch| Some(self.lanes(it.arg.vreg()?, it.part));
        touches.filter_map(lanes).flatten().collect()
    }

    pub fn written(&self, instruction: &Instruction) -> Lanes {
        self.touched(instruction, true)
    }

    /// From just after the instruction to just before it.
    pub fn step_back(&self, instruction: &Instruction, live: &mut Lanes) {
        if !instruction.defined().chain(instruction.used()).any(|it| self.follows(it)) {
            return;
        }
        let written = self.written(instruction);
        let is_new = |vreg| {
            instruction.defined().any(|it| it == vreg)
                && !instruction.changes_in_place(Arg::VReg(vreg))
        };
        live.retain(|it| !written.contains(it) && !is_new(it.0));
        live.append(&mut self.touched(instruction, false));
    }
}
