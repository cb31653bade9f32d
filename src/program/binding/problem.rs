//! The problem that a function poses: its code with the copies taken out, and values in place of names.

use std::collections::HashMap;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::{Binding, BoundBlock, BoundInstruction, Place, Role, View, cause};
use crate::model::{
    self, Access, Bytes, ClassId, Constraint, Lane, Operand, Origin, Phi, Point, Problem, Register,
    RegisterId, Unit, Value, ValueFacts,
};
use crate::program::flow::Flow;
use crate::program::function::{Arg, BlockId, Function, Instruction, Mode, Op};
use crate::program::lanes::{Touch, lanes, positions};
use crate::program::liveness::Liveness;
use crate::program::lower::edge_frequency;
use crate::target::{Class, Part, Reg};

/// The operations whose operands may change places.
const SYMMETRIC: [&str; 7] = ["add", "mul", "and", "or", "xor", "eq", "ne"];

type Lanes = Vec<Option<Lane>>;
type Clobbers = Arc<[(Unit, Bytes)]>;

impl Binding {
    /// The problem has the function's blocks and registers, by the same numbers.
    pub fn of(function: &Function) -> Binding {
        let (flow, target) = (Flow::of(function), &function.target);
        let mut walk = Walk::new(function, &flow);
        let unbound = |block| BoundBlock { block, instructions: Vec::new() };
        let mut blocks: IndexVec<BlockId, _> = function.blocks.indices().map(unbound).collect();
        for &id in &flow.order {
            walk.enter(id, flow.predecessors[id].len());
            let indices = 0..function.blocks[id].code.len();
            blocks[id].instructions = indices.map(|index| walk.instruction(id, index)).collect();
            walk.leave(id);
        }
        let mut problem = walk.finish();
        problem.remove_needless_phis(&flow.order);
        problem
            .set_callee_saved(&target.callee_saved().iter().copied().map(register).collect_vec());
        let view =
            |part| target.registers().map(|it| target.part_of(it, part).map(register)).collect();
        let views: Vec<View> =
            [None].into_iter().chain(target.parts().map(Some)).map(view).collect();
        Binding { problem: Arc::new(problem), blocks, views, first_slot: 0 }
    }
}

fn register(reg: Reg) -> RegisterId {
    RegisterId::new(reg.index())
}

fn place(operand: usize, part: Option<Part>) -> Place {
    Place::Operand { index: operand, view: part.map_or(0, |it| it.index() + 1) }
}

fn whole(value: Value) -> Option<Lane> {
    Some(Lane { value, bytes: Bytes::MAX })
}

/// Each class of a virtual register, and each that it is a part of. Those that overlap are one bank.
fn banks(function: &Function) -> Vec<Vec<RegisterId>> {
    let target = &function.target;
    let used = function.virtual_registers.iter().map(|it| it.class).unique().collect_vec();
    let named = (1..=target.spec().classes.len()).map(Class::new);
    let wider = named.filter(|&it| used.iter().any(|&own| target.meet(own, it) == own));
    let classes = used.iter().copied().chain(wider).unique();
    classes.map(|it| target.members(it).map(register).collect()).collect()
}

/// With no code yet.
fn empty_problem(function: &Function) -> Problem {
    let target = &function.target;
    let register = |reg| Register {
        name: target.name(reg).into(),
        lanes: lanes(target, reg).into_iter().map(|it| (Unit::new(it), Bytes::MAX)).collect(),
        can_exchange: !function.traits.without_exchange.contains(&reg),
    };
    let blocks = function.blocks.iter().map(|block| {
        let edge = |index| model::Edge {
            frequency: edge_frequency(function, block, index),
            is_fixed: block.edges.get(index).is_some_and(|it| it.is_fixed),
            leaves_after: None,
        };
        model::Block {
            name: block.name.clone(),
            frequency: block.frequency,
            successors: block.successors.clone(),
            edges: (0..block.successors.len()).map(edge).collect(),
            ..model::Block::default()
        }
    });
    Problem {
        registers: target.registers().map(register).collect(),
        blocks: blocks.collect(),
        banks: banks(function),
        has_stated_freedoms: function.machine.is_none(),
        ..Problem::default()
    }
}

/// One lane of a virtual register or a slot, or a unit of the registers that the code names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Name {
    Lane(Arg, usize),
    Unit(Unit),
}

/// Every name that is live into a join starts as a phi.
struct Walk<'a> {
    function: &'a Function,
    problem: Problem,
    contents: HashMap<Name, Lane>,
    /// For each block: what holds a value as it begins, and what each predecessor puts there.
    entering: IndexVec<BlockId, Vec<Arg>>,
    arriving: IndexVec<BlockId, Vec<(BlockId, Lanes)>>,
    positions: HashMap<(Class, Option<Part>), Vec<usize>>,
    classes: HashMap<(Class, Option<Part>), ClassId>,
    clobbers: HashMap<&'a [Reg], Clobbers>,
    /// By the number, how many lanes it fills, and the lane.
    constants: HashMap<(Arg, usize, usize), Value>,
}

impl<'a> Walk<'a> {
    fn new(function: &'a Function, flow: &Flow) -> Self {
        let mut entering = Liveness::of(function, flow).live_in;
        for (args, block) in entering.iter_mut().zip(&function.blocks) {
            args.extend(block.phis.iter().map(|it| it.result));
            args.extend(function.slots.indices().map(Arg::Slot));
        }
        Walk {
            function,
            problem: empty_problem(function),
            contents: HashMap::new(),
            entering,
            arriving: index_vec![Vec::new(); function.blocks.len()],
            positions: HashMap::new(),
            classes: HashMap::new(),
            clobbers: HashMap::new(),
            constants: HashMap::new(),
        }
    }

    fn names(&mut self, arg: Arg, part: Option<Part>) -> Vec<Name> {
        let (target, registers) = (&self.function.target, &self.problem.registers);
        match arg {
            Arg::VReg(vreg) => {
                let class = self.function.virtual_registers[vreg].class;
                let own = self.positions.entry((class, part));
                let own = own.or_insert_with(|| positions(target, class, part));
                own.iter().map(|&lane| Name::Lane(arg, lane)).collect()
            }
            Arg::Reg(reg) => {
                let own = &registers[register(target.part_of(reg, part).unwrap_or(reg))];
                own.lanes.iter().map(|it| Name::Unit(it.0)).collect()
            }
            Arg::Slot(_) => {
                let most = registers.iter().map(|it| it.lanes.len()).max().unwrap_or(0);
                (0..most).map(|lane| Name::Lane(arg, lane)).collect()
            }
            Arg::Number(_) => Vec::new(),
        }
    }

    fn read(&mut self, arg: Arg, part: Option<Part>) -> Lanes {
        self.names(arg, part).iter().map(|it| self.contents.get(it).copied()).collect()
    }

    /// Takes as many of `lanes` as it has names.
    fn write(
        &mut self,
        arg: Arg,
        part: Option<Part>,
        lanes: &mut impl Iterator<Item = Option<Lane>>,
    ) {
        for name in self.names(arg, part) {
            let Some(lane) = lanes.next().flatten() else {
                self.contents.remove(&name);
                continue;
            };
            self.contents.insert(name, lane);
            // What arrives in a register goes by the first virtual register that it is copied to.
            let facts = &mut self.problem.values[lane.value];
            if arg.vreg().is_some() && self.function.target.find(&facts.name).is_some() {
                facts.name = self.function.arg_text(arg);
            }
        }
    }

    fn new_value(&mut self, arg: Arg, definition: Option<Point>) -> Value {
        let name = self.function.arg_text(arg);
        let is_the_sources = arg.vreg().is_some() && !self.function.traits.has_left_ssa;
        let variable = is_the_sources.then(|| name.clone());
        self.problem.values.push(ValueFacts { name, variable, definition, ..ValueFacts::default() })
    }

    fn enter(&mut self, id: BlockId, predecessors: usize) {
        self.contents.clear();
        let mut lanes = self.arriving[id].first().map(|it| it.1.clone()).unwrap_or_default();
        let args = self.entering[id].clone();
        if predecessors > 1 {
            lanes.clear();
            for &arg in &args {
                for _ in self.names(arg, None) {
                    let result = self.new_value(arg, None);
                    self.problem.blocks[id].phis.push(Phi { result, sources: Vec::new() });
                    lanes.push(whole(result));
                }
            }
        }
        let mut lanes = lanes.into_iter();
        for arg in args {
            let own = self.names(arg, None).into_iter().zip(&mut lanes);
            self.contents.extend(own.filter_map(|(name, lane)| Some((name, lane?))));
        }
    }

    fn leave(&mut self, id: BlockId) {
        for &next in self.function.blocks[id].successors.iter().unique() {
            let phis = self.function.blocks[next].phis.iter();
            let sources =
                phis.filter_map(|it| Some((it.result, it.sources.iter().find(|it| it.0 == id)?.1)));
            let sources: HashMap<Arg, Arg> = sources.collect();
            let mut lanes = Vec::new();
            for arg in self.entering[next].clone() {
                let mut own = self.read(sources.get(&arg).copied().unwrap_or(arg), None);
                own.resize(self.names(arg, None).len(), None);
                lanes.append(&mut own);
            }
            self.arriving[next].push((id, lanes));
        }
    }

    fn finish(mut self) -> Problem {
        for (block, arriving) in self.problem.blocks.iter_mut().zip(self.arriving) {
            for (position, phi) in block.phis.iter_mut().enumerate() {
                phi.sources =
                    arriving.iter().map(|(from, lanes)| (*from, lanes[position])).collect();
            }
        }
        self.problem
    }

    fn instruction(&mut self, id: BlockId, index: usize) -> BoundInstruction {
        let block = &self.function.blocks[id];
        let instruction = &block.code[index];
        let touches = self.function.touches(instruction);
        let Some(pairs) = self.copied(instruction, &touches) else {
            return BoundInstruction {
                roles: vec![self.run(id, instruction, &touches)],
                origin: None,
            };
        };
        let carried = pairs.iter().map(|[_, from]| self.read(from.arg, from.part)).collect_vec();
        self.drop_rest(instruction);
        for ([to, _], lanes) in pairs.iter().zip(carried) {
            self.write(to.arg, to.part, &mut lanes.into_iter());
        }
        let role = |[to, from]: &[Touch; 2]| Role::Copy {
            to: place(to.operand, to.part),
            from: place(from.operand, from.part),
        };
        let is_plain = matches!(instruction.op, Op::Copy | Op::Swap);
        BoundInstruction {
            roles: pairs.iter().filter(|_| !is_plain).map(role).collect(),
            origin: Some(Origin { cause: cause::of_copy(block, index), overlap: None }),
        }
    }

    /// Each destination with its source, if all that the instruction does is to copy. A copy between
    /// banks is an instruction like any other.
    fn copied(&self, instruction: &Instruction, touches: &[Touch]) -> Option<Vec<[Touch; 2]>> {
        let (writes, reads) = touches.split_at(touches.partition_point(|it| it.is_write));
        match (&instruction.op, writes, reads) {
            (Op::Copy | Op::Swap | Op::Extract(_), ..) => {
                Some(writes.iter().zip(reads).map(|(&to, &from)| [to, from]).collect())
            }
            (Op::Pair, &[to], _) => {
                let half = |name| Touch { part: self.function.target.find_part(name), ..to };
                Some(
                    reads
                        .iter()
                        .zip(["lo", "hi"])
                        .map(|(&from, name)| [half(name), from])
                        .collect(),
                )
            }
            (_, &[to], &[from]) if cause::is_copy(instruction) => {
                to.part.or(from.part).map(|_| vec![[to, from]])
            }
            _ => None,
        }
    }

    /// The parts of a virtual register that a new definition does not write hold nothing.
    fn drop_rest(&mut self, instruction: &Instruction) {
        for arg in
            instruction.defined().map(Arg::VReg).filter(|&it| !instruction.changes_in_place(it))
        {
            self.write(arg, None, &mut std::iter::empty());
        }
    }

    fn run(&mut self, block: BlockId, instruction: &'a Instruction, touches: &[Touch]) -> Role {
        let point = Point { block, index: self.problem.blocks[block].instructions.len() };
        let mut operands =
            touches.iter().map(|&it| self.operand(instruction, it, touches)).collect_vec();
        let target = &self.function.target;
        let clobbers = self.clobbers.entry(&instruction.clobbers).or_insert_with(|| {
            let units = instruction.clobbers.iter().flat_map(|&it| target.units(it));
            units.map(|&it| (Unit::new(it), 0)).collect()
        });
        let clobbers = clobbers.clone();
        // Code that counts on its registers is wrong if it reads one of these, and that must show.
        if !self.function.traits.fills_fixed_registers {
            clobbers.iter().for_each(|it| _ = self.contents.remove(&Name::Unit(it.0)));
        }
        self.drop_rest(instruction);
        for (operand, touch) in operands.iter_mut().zip(touches).filter(|it| it.1.is_write) {
            let lanes = 0..self.names(touch.arg, touch.part).len();
            operand.lanes =
                lanes.map(|it| whole(self.result(instruction, touch.arg, it, point))).collect();
            self.write(touch.arg, touch.part, &mut operand.lanes.iter().copied());
        }
        let own = &self.function.blocks[block];
        let is_symmetric = matches!(instruction.op, Op::Compute(name) if SYMMETRIC.contains(&name));
        let reads = touches.iter().positions(|it| !it.is_write);
        self.problem.blocks[block].instructions.push(model::Instruction {
            opcode: instruction.op.word(),
            mnemonic: String::new(),
            reads_memory: false,
            literal: None,
            source_line: self.function.source_line(instruction.line),
            operands,
            text: Vec::new(),
            clobbers,
            is_cheap: instruction.is_constant(),
            needs_frame: matches!(&instruction.op, Op::Machine(op) if op.needs_frame),
            is_terminator: own.code.last().is_some_and(|it| std::ptr::eq(it, instruction)),
            commutable: Vec::from_iter(reads.collect_array().filter(|_| is_symmetric)),
        });
        let places = touches.iter().map(|it| place(it.operand, it.part)).collect();
        Role::Instruction { index: point.index, places }
    }

    fn result(&mut self, instruction: &Instruction, arg: Arg, lane: usize, point: Point) -> Value {
        let number = instruction.uses.first().filter(|_| instruction.is_constant());
        let key = number.map(|&it| (it, self.names(arg, None).len(), lane));
        if let Some(&known) = key.and_then(|it| self.constants.get(&it)) {
            return known;
        }
        let value = self.new_value(arg, Some(point));
        self.problem.values[value].is_constant = instruction.is_constant();
        self.constants.extend(key.map(|it| (it, value)));
        value
    }

    /// A result's lanes are left for later.
    fn operand(&mut self, instruction: &Instruction, touch: Touch, all: &[Touch]) -> Operand {
        let Touch { operand, arg, part, is_write } = touch;
        let fixed = instruction.fixed.iter().find(|it| it.0 == operand).map(|it| Arg::Reg(it.1));
        let is_its_result = |it: &Touch| match instruction.mode {
            Mode::Tied => operand == instruction.defs.len() && it.operand == 0,
            _ => {
                instruction.changes_in_place(arg) && it.is_write && (it.arg, it.part) == (arg, part)
            }
        };
        Operand {
            access: match (is_write, instruction.mode) {
                (false, _) => Access::Read,
                (true, Mode::Early) => Access::EarlyWrite,
                (true, _) => Access::Write,
            },
            lanes: if is_write { Vec::new() } else { self.read(arg, part) },
            constraint: match fixed.unwrap_or(arg) {
                Arg::Reg(reg) => Constraint::Fixed(register(reg)),
                Arg::VReg(vreg) => {
                    Constraint::Class(self.class(self.function.virtual_registers[vreg].class, part))
                }
                _ => Constraint::Any,
            },
            tied_to: all.iter().position(is_its_result).filter(|_| !is_write),
            may_fold: false,
            is_late: false,
        }
    }

    fn class(&mut self, class: Class, part: Option<Part>) -> ClassId {
        let target = &self.function.target;
        *self.classes.entry((class, part)).or_insert_with(|| {
            let words =
                [target.class_name(class).or(Some("any")), part.map(|it| target.part_name(it))];
            let members = target.members(class).filter_map(|it| target.part_of(it, part));
            self.problem.classes.push(model::Class {
                name: words.into_iter().flatten().join("."),
                registers: members.map(register).unique().collect(),
            })
        })
    }
}
