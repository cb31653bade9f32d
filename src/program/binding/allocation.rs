//! Allocated code as an allocation of the problem that its source is bound to.

use std::collections::HashMap;

use index_vec::index_vec;
use itertools::Itertools;

use super::{Binding, Place, Role, cause};
use crate::model::{
    self, Action, Allocation, Cause, Location, Point, Problem, RegisterId, SplitEdge, Step,
};
use crate::program::function::{Arg, BlockId, Function, Instruction, Op, Origin};

impl Binding {
    /// What cannot be said of the problem is left out, and so the checker misses it.
    pub fn allocation(&self, source: &Function, allocated: &Function) -> Allocation {
        let reader = Reader { binding: self, source, allocated, constants: constants(source) };
        let blocks = index_vec![Vec::new(); self.problem.blocks.len()];
        let mut allocation = Allocation { blocks, edges: Vec::new() };
        for (id, block) in source.blocks.iter_enumerated() {
            let from = self.blocks[id].block;
            allocation.blocks[from].extend(reader.steps(id));
            let edges = block.successors.iter().zip(&allocated.blocks[id].successors).enumerate();
            for (index, (&to, &holder)) in edges.filter(|it| it.1.1.index() >= source.blocks.len())
            {
                let (steps, own) = (reader.steps(holder), &self.problem.blocks[from].successors);
                let is_it = |&it: &usize| own.get(it) == Some(&self.blocks[to].block);
                let edge = [index].into_iter().chain(0..own.len()).find(is_it);
                let has_code = steps.iter().any(|it| !matches!(it.action, Action::Jump));
                let edge = edge.filter(|_| has_code);
                allocation.edges.extend(edge.map(|edge| SplitEdge { from, edge, steps }));
            }
        }
        allocation.add_saves(&self.problem);
        allocation
    }
}

/// What tells one constant from another.
#[derive(PartialEq, Eq, Hash)]
enum Constant {
    Statement(usize),
    Number(Arg),
}

fn constant(instruction: &Instruction) -> Option<Constant> {
    match &instruction.op {
        _ if !instruction.is_constant() => None,
        Op::Machine(op) => Some(Constant::Statement(op.statements.start)),
        _ => instruction.uses.first().copied().map(Constant::Number),
    }
}

/// The source's instructions that give each.
fn constants(source: &Function) -> HashMap<Constant, Vec<Point>> {
    let all = source.blocks.iter_enumerated().flat_map(|(block, it)| {
        let entry = move |(index, it)| Some((constant(it)?, Point { block, index }));
        it.code.iter().enumerate().filter_map(entry)
    });
    all.into_group_map()
}

struct Reader<'a> {
    binding: &'a Binding,
    source: &'a Function,
    allocated: &'a Function,
    constants: HashMap<Constant, Vec<Point>>,
}

impl Reader<'_> {
    fn problem(&self) -> &Problem {
        &self.binding.problem
    }

    fn steps(&self, id: BlockId) -> Vec<Step> {
        let (block, mut steps) = (&self.allocated.blocks[id], Vec::new());
        for (position, instruction) in block.code.iter().enumerate() {
            let actions = self.actions(id, instruction);
            if actions.is_empty() {
                continue;
            }
            let name = |arg| self.allocated.arg_text(arg);
            let text = self.allocated.instruction_text(block, instruction, &name);
            let texts = itertools::repeat_n(text, actions.len());
            for (action, text) in actions.into_iter().zip(texts) {
                let origin = self.origin(id, position, &action);
                let step = Step::new(action, text, self.source.source_line(instruction.line));
                steps.push(Step { origin, line: Some(instruction.line), ..step });
            }
        }
        steps
    }

    fn actions(&self, id: BlockId, instruction: &Instruction) -> Vec<Action> {
        let whole = |index| self.locate(instruction, Place::Operand { index, view: 0 });
        let ends = || whole(0).zip(whole(1));
        match (&instruction.op, instruction.origin) {
            (_, Origin::Remat) => self.repeat(instruction).into_iter().collect(),
            (Op::Copy, _) => {
                ends().map(|(to, from)| Action::Transfer { to, from }).into_iter().collect()
            }
            (Op::Swap, _) => ends().map(|(a, b)| self.swap(a, b)).unwrap_or_default(),
            (_, Origin::Edge) => vec![Action::Jump],
            (_, Origin::Source(index)) => self.original(Point { block: id, index }, instruction),
            _ => Vec::new(),
        }
    }

    fn roles(&self, point: Point) -> &[Role] {
        let bound =
            self.binding.blocks.get(point.block).and_then(|it| it.instructions.get(point.index));
        bound.map_or(&[], |it| &it.roles)
    }

    fn original(&self, point: Point, instruction: &Instruction) -> Vec<Action> {
        let (mut actions, mut copies) = (Vec::new(), Vec::new());
        for role in self.roles(point) {
            match *role {
                Role::Instruction { index, ref places } => actions
                    .push(Action::Run { index, locations: self.locations(instruction, places) }),
                Role::Copy { to, from } => {
                    copies.extend(self.locate(instruction, to).zip(self.locate(instruction, from)))
                }
            }
        }
        copies.retain(|&(to, from)| !self.is_in_place(to, from));
        // The two halves of a pair are copied at once.
        match copies[..] {
            [(a, b), second] if second == (b, a) => return self.swap(a, b),
            [(to, _), (_, from)] if to == from => copies.reverse(),
            _ => {}
        }
        actions.extend(copies.into_iter().map(|(to, from)| Action::Transfer { to, from }));
        actions
    }

    fn is_in_place(&self, to: Location, from: Location) -> bool {
        let units = |id: RegisterId| self.problem().registers[id].lanes.iter().map(|it| it.0);
        let registers = to.register().zip(from.register());
        registers.is_some_and(|(to, from)| units(to).zip(units(from)).all(|(a, b)| a == b))
    }

    /// Of the instructions that give this constant, one whose class has the register.
    fn repeat(&self, instruction: &Instruction) -> Option<Action> {
        let originals = self.constants.get(&constant(instruction)?)?;
        let fits = |point: &&Point| {
            let original = &self.source.blocks[point.block].code[point.index];
            match (&original.defs[..], &instruction.defs[..]) {
                (&[Arg::VReg(vreg)], &[Arg::Reg(reg)]) => {
                    self.source.target.contains(self.source.virtual_registers[vreg].class, reg)
                        && original.fixed.is_empty()
                }
                _ => false,
            }
        };
        let point = *originals.iter().find_or_first(fits)?;
        let [Role::Instruction { index, places }] = self.roles(point) else { return None };
        let of = Point { block: self.binding.blocks[point.block].block, index: *index };
        Some(Action::Repeat { of, locations: self.locations(instruction, places) })
    }

    /// Without an instruction for it, a swap goes through a slot.
    fn swap(&self, a: Location, b: Location) -> Vec<Action> {
        let can_exchange = |it: Location| match it.register() {
            Some(id) => self.problem().registers[id].can_exchange,
            None => !self.source.traits.lacks_memory_moves,
        };
        if can_exchange(a) && can_exchange(b) {
            return vec![Action::Swap(a, b)];
        }
        let spare = self.slot(self.allocated.slots.len());
        [(spare, a), (a, b), (b, spare)].map(|(to, from)| Action::Transfer { to, from }).into()
    }

    fn slot(&self, index: usize) -> Location {
        Location::Slot { number: self.binding.first_slot.saturating_add(index as u32), lane: 0 }
    }

    fn locations(&self, instruction: &Instruction, places: &[Place]) -> Vec<Location> {
        places.iter().filter_map(|&it| self.locate(instruction, it)).collect()
    }

    fn locate(&self, instruction: &Instruction, place: Place) -> Option<Location> {
        match place {
            Place::Fixed(location) => Some(location),
            Place::Operand { index, view } => {
                match *instruction.defs.iter().chain(&instruction.uses).nth(index)? {
                    Arg::Reg(reg) => self.binding.views[view][reg].map(Location::Register),
                    Arg::Slot(slot) => Some(self.slot(slot.index())),
                    _ => None,
                }
            }
        }
    }

    fn origin(&self, id: BlockId, position: usize, action: &Action) -> Option<model::Origin> {
        let instruction = &self.allocated.blocks[id].code[position];
        let cause = match (action, instruction.origin) {
            (Action::Run { .. }, _) => return None,
            (_, Origin::Remat) => Cause::Remat,
            (_, Origin::Edge) => Cause::Edge,
            _ if instruction.defs.iter().chain(&instruction.uses).any(|it| it.is_slot()) => {
                Cause::Spill
            }
            (_, Origin::Source(index)) => {
                return self.binding.blocks.get(id)?.instructions.get(index)?.origin.clone();
            }
            (_, Origin::Phi) => Cause::Phi,
            (_, Origin::Split) => Cause::Split,
            (_, Origin::Spill) => Cause::Spill,
            (_, Origin::Constraint) => self.cause_of_constraint(id, position)?,
        };
        Some(model::Origin { cause, overlap: None })
    }

    /// Such a move has the line of the instruction that it serves.
    fn cause_of_constraint(&self, id: BlockId, position: usize) -> Option<Cause> {
        let (block, code) = (self.source.blocks.get(id)?, &self.allocated.blocks[id].code);
        let index = |it: &Instruction| match it.origin {
            Origin::Source(index) if index < block.code.len() => Some(index),
            _ => None,
        };
        let earlier = code[..position].iter().rev().find_map(index).map(|it| &block.code[it]);
        match earlier.filter(|it| it.line == code[position].line) {
            Some(writer) => Some(cause::of_emptying(writer)),
            None => code[position..].iter().find_map(index).map(|it| cause::of_filling(block, it)),
        }
    }
}
