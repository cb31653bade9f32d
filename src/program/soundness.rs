//! Whether a function that was read from a recording is one that a reader could have made.

use super::binding::{Binding, BoundInstruction, Place, Role};
use super::flow::Flow;
use super::function::{Arg, Block, BlockId, Function, Instruction, Mode, Op, Origin};
use super::liveness::Liveness;
use super::machine::{Kind, MachineOp, Piece};
use crate::model::MAX_FREQUENCY;
use crate::target::Part;

impl Function {
    /// Its virtual registers are pieces of the first `origins` of some function.
    pub(super) fn is_sound(&self, origins: usize) -> bool {
        let target = &self.target;
        let is_virtual_register = |it: &super::function::VirtualRegister| {
            it.origin < origins && target.has_class(it.class) && target.size(it.class) > 0
        };
        !self.blocks.is_empty()
            && self.virtual_registers.iter().all(is_virtual_register)
            && self.traits.registers().all(|it| it < target.register_count())
            && self.blocks.iter().all(|it| self.is_block(it))
            && self.has_sound_flow()
    }

    /// Every block can be reached, and every virtual register is defined before it is read.
    fn has_sound_flow(&self) -> bool {
        let flow = Flow::of(self);
        let is_fed = |(id, block): (BlockId, &Block)| {
            let mut phis = block.phis.iter();
            let from = &flow.predecessors[id];
            phis.all(|phi| from.iter().all(|&from| phi.sources.iter().any(|it| it.0 == from)))
        };
        flow.order.len() == self.blocks.len()
            && flow.predecessors[Function::ENTRY].is_empty()
            && self.blocks.iter_enumerated().all(is_fed)
            && Liveness::of(self, &flow).live_in[Function::ENTRY]
                .iter()
                .all(|it| it.vreg().is_none())
    }

    fn is_block(&self, block: &Block) -> bool {
        let sources = || block.phis.iter().flat_map(|it| &it.sources);
        let results = block.phis.iter().map(|it| it.result);
        let mut frequencies = block.edges.iter().map(|it| it.frequency).chain([block.frequency]);
        !block.code.is_empty()
            && [0, block.successors.len()].contains(&block.edges.len())
            && frequencies.all(|it| it <= MAX_FREQUENCY)
            && sources().map(|it| &it.0).chain(&block.successors).all(|&it| it < self.blocks.len())
            && results.chain(sources().map(|it| it.1)).all(|it| self.is_arg(it))
            && block.code.iter().all(|it| self.is_instruction(it))
            && block.code.iter().all(|it| it.origin != Origin::Edge || block.successors.len() == 1)
    }

    fn is_arg(&self, arg: Arg) -> bool {
        match arg {
            Arg::VReg(vreg) => vreg < self.virtual_registers.len(),
            Arg::Reg(reg) => reg < self.target.register_count(),
            Arg::Slot(slot) => slot < self.slots.len(),
            Arg::Number(_) => true,
        }
    }

    fn is_part(&self, part: Part) -> bool {
        self.target.parts().any(|it| it == part)
    }

    fn is_instruction(&self, instruction: &Instruction) -> bool {
        let Instruction { defs, uses, fixed, clobbers, .. } = instruction;
        let (shape, count) = ((defs.len(), uses.len()), defs.len() + uses.len());
        let fits = match &instruction.op {
            Op::Copy => shape.0 == shape.1,
            Op::Swap => false,
            Op::Extract(part) => shape == (1, 1) && self.is_part(*part),
            Op::Pair => shape == (1, 2),
            Op::Machine(op) => self.is_machine_op(op, count),
            _ => true,
        };
        let registers = fixed.iter().map(|it| it.1).chain(clobbers.iter().copied()).map(Arg::Reg);
        fits && (instruction.mode != Mode::Tied || shape.0.min(shape.1) > 0)
            && fixed.iter().all(|it| it.0 < count)
            && defs.iter().chain(uses).copied().chain(registers).all(|it| self.is_arg(it))
    }

    fn is_machine_op(&self, op: &MachineOp, operands: usize) -> bool {
        let is_piece = |it: &Piece| !matches!(*it, Piece::Operand(index) if index >= operands);
        let is_kind = match op.kind {
            Kind::PartMove { small, whole, part } => {
                small.max(whole) < operands && self.is_part(part)
            }
            Kind::Constant => operands == 1,
            Kind::Plain | Kind::Move => true,
        };
        is_kind
            && op.text.iter().all(is_piece)
            && op.partial.iter().all(|it| it.operand < operands)
            && op.partial.iter().flat_map(|it| &it.parts).all(|&it| self.is_part(it))
    }
}

impl Binding {
    pub fn is_sound(&self, function: &Function) -> bool {
        let is_block = |(bound, block): (&super::binding::BoundBlock, &Block)| {
            bound.block < self.problem.blocks.len()
                && bound.instructions.len() == block.code.len()
                && bound.instructions.iter().zip(&block.code).all(|(bound_one, it)| {
                    self.is_instruction(bound.block, bound_one, it.defs.len() + it.uses.len())
                })
        };
        let mut registers = self.views.iter().flatten().flatten();
        !self.views.is_empty()
            && self.views.iter().all(|it| it.len() == function.target.register_count())
            && registers.all(|&it| it < self.problem.registers.len())
            && self.blocks.len() == function.blocks.len()
            && self.blocks.iter().zip(&function.blocks).all(is_block)
    }

    fn is_instruction(&self, block: BlockId, bound: &BoundInstruction, operands: usize) -> bool {
        let is_place = |place: &Place| match *place {
            Place::Fixed(location) => self.problem.has_location(location),
            Place::Operand { index, view } => index < operands && view < self.views.len(),
        };
        bound.roles.iter().all(|role| match role {
            Role::Instruction { index, places } => {
                *index < self.problem.blocks[block].instructions.len()
                    && places.iter().all(is_place)
            }
            Role::Copy { to, from } => is_place(to) && is_place(from),
        })
    }
}
