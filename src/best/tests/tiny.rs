//! Random problems of a few instructions on two or three registers, with every kind of constraint.

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{
    Access, Block, BlockId, Bytes, Class, ClassId, Constraint, Edge, Instruction, Lane, Operand,
    Phi, Point, Problem, Register, RegisterId, Unit, Value, ValueFacts,
};

struct Maker {
    rng: Rng,
    problem: Problem,
    constant: Option<Value>,
}

fn lane(value: Value) -> Option<Lane> {
    Some(Lane { value, bytes: Bytes::MAX })
}

/// One block, a branch around a block, or a loop.
pub fn problem(seed: u64) -> Problem {
    let mut maker =
        Maker { rng: Rng::with_seed(seed), problem: Problem::default(), constant: None };
    let shape = maker.rng.u8(..3);
    maker.add_registers(if shape < 2 && seed.is_multiple_of(2) { 3 } else { 2 });
    let mut units = (0..maker.problem.registers.len()).map(Unit::new).collect_vec();
    units.truncate(units.len() - maker.problem.callee_saved.len());
    maker.rng.shuffle(&mut units);
    let mut known = Vec::new();
    for unit in units.into_iter().take(maker.rng.usize(1..3)) {
        known.push(maker.value(None));
        maker.problem.parameters.push((unit, known[known.len() - 1]));
    }
    match shape {
        0 => {
            let only = maker.block(10, &[]);
            maker.code(only, &mut known, 3..6);
        }
        1 => maker.branch(known),
        _ => maker.repetition(known),
    }
    maker.problem
}

impl Maker {
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn add_registers(&mut self, count: usize) {
        let can_exchange = self.chance(40);
        let register = |it| Register {
            name: format!("r{it}"),
            lanes: vec![(Unit::new(it), Bytes::MAX)],
            can_exchange,
        };
        self.problem.registers = (0..count).map(register).collect();
        let all = self.problem.registers.indices().collect_vec();
        let class = |name: &str, registers: &[RegisterId]| Class {
            name: name.into(),
            registers: registers.into(),
        };
        self.problem.classes =
            [class("all", &all), class("upper", &all[1..])].into_iter().collect();
        self.problem.callee_saved = Vec::from_iter(self.chance(50).then_some(all[count - 1]));
        (self.problem.banks, self.problem.has_stated_freedoms) = (vec![all], true);
    }

    fn value(&mut self, definition: Option<Point>) -> Value {
        let name = format!("v{}", self.problem.values.len());
        self.problem.values.push(ValueFacts { name, definition, ..ValueFacts::default() })
    }

    fn block(&mut self, frequency: u64, edges: &[(usize, u64)]) -> BlockId {
        let edges = edges.iter().map(|&(to, frequency)| {
            (BlockId::new(to), Edge { frequency, is_fixed: self.chance(10), leaves_after: None })
        });
        let (successors, edges) = edges.unzip();
        let (name, has_indirect_access) =
            (format!("b{}", self.problem.blocks.len()), self.chance(15));
        self.problem.blocks.push(Block {
            name,
            frequency,
            successors,
            edges,
            has_indirect_access,
            ..Block::default()
        })
    }

    fn branch(&mut self, mut known: Vec<Value>) {
        let rare = self.rng.u64(1..9);
        let [entry, taken, join] = [
            self.block(10, &[(1, rare), (2, 10 - rare)]),
            self.block(rare, &[(2, rare)]),
            self.block(10, &[]),
        ];
        self.code(entry, &mut known, 0..2);
        self.terminator(entry, &known);
        let mut inner = known.clone();
        self.code(taken, &mut inner, 1..3);
        let skipping = self.pick(&known).filter(|_| !self.chance(10));
        let sources =
            vec![(entry, skipping.and_then(lane)), (taken, inner.last().copied().and_then(lane))];
        if inner.len() > known.len() {
            let result = self.value(None);
            self.problem.blocks[join].phis.push(Phi { result, sources });
            known.push(result);
        }
        self.code(join, &mut known, 1..3);
    }

    fn repetition(&mut self, mut known: Vec<Value>) {
        let parameters = known.clone();
        let rounds = self.rng.u64(11..90);
        let [entry, body, exit] = [
            self.block(10, &[(1, 10)]),
            self.block(rounds, &[(1, rounds - 10), (2, 10)]),
            self.block(10, &[]),
        ];
        self.code(entry, &mut known, 0..2);
        let (first, result) = (self.pick(&known), self.value(None));
        known.push(result);
        let before = known.len();
        self.code(body, &mut known, 1..4);
        self.terminator(body, &known);
        let next = self.pick(&known[before..]).filter(|&it| Some(it) != first);
        // A phi that only passes one value on is no phi.
        if next.is_none() {
            return self.repetition_afresh(parameters);
        }
        let sources = vec![
            (entry, first.filter(|_| !self.chance(5)).and_then(lane)),
            (body, next.and_then(lane)),
        ];
        self.problem.blocks[body].phis.push(Phi { result, sources });
        self.code(exit, &mut known, 1..2);
    }

    fn repetition_afresh(&mut self, parameters: Vec<Value>) {
        self.problem.blocks.clear();
        self.problem.values.truncate(parameters.len());
        self.constant = None;
        self.repetition(parameters)
    }

    /// Mostly one of the latest, so that few are live at once.
    fn pick(&mut self, known: &[Value]) -> Option<Value> {
        self.rng.choice(known.iter().rev().take(3).collect_vec()).copied()
    }

    fn operand(&mut self, access: Access, value: Value) -> Operand {
        let unsaved = self.problem.registers.len() - self.problem.callee_saved.len();
        let constraint = match self.rng.u8(..10) {
            0..3 => Constraint::Fixed(RegisterId::new(self.rng.usize(..unsaved))),
            3 => Constraint::Class(ClassId::new(1)),
            _ => Constraint::Class(ClassId::new(0)),
        };
        let may_fold = matches!(constraint, Constraint::Class(_)) && self.chance(25);
        let lanes = vec![lane(value)];
        Operand { access, lanes, constraint, tied_to: None, may_fold, is_late: false }
    }

    fn terminator(&mut self, block: BlockId, known: &[Value]) {
        let read = self.pick(known).filter(|_| self.chance(50));
        let operands = Vec::from_iter(read.map(|it| self.operand(Access::Read, it)));
        let branch = Instruction {
            opcode: "branch".into(),
            operands,
            is_terminator: true,
            ..Instruction::default()
        };
        self.problem.blocks[block].instructions.push(branch);
    }

    fn code(&mut self, block: BlockId, known: &mut Vec<Value>, count: std::ops::Range<usize>) {
        for _ in 0..self.rng.usize(count) {
            let point = Point { block, index: self.problem.blocks[block].instructions.len() };
            let instruction =
                if self.chance(15) { self.cheap(point) } else { self.instruction(point, known) };
            let written = instruction.operands.iter().filter(|it| it.access != Access::Read);
            known.extend(
                written.filter_map(Operand::value).filter(|it| !known.contains(it)).collect_vec(),
            );
            self.problem.blocks[block].instructions.push(instruction);
        }
    }

    fn cheap(&mut self, point: Point) -> Instruction {
        let value = self.constant.unwrap_or_else(|| self.value(Some(point)));
        (self.constant, self.problem.values[value].is_constant) = (Some(value), true);
        let constraint = Constraint::Class(ClassId::new(0));
        let result = Operand { constraint, ..self.operand(Access::Write, value) };
        Instruction {
            opcode: "const".into(),
            operands: vec![result],
            is_cheap: true,
            ..Instruction::default()
        }
    }

    fn instruction(&mut self, point: Point, known: &[Value]) -> Instruction {
        let mut own = Instruction { opcode: "op".into(), ..Instruction::default() };
        if self.chance(80) {
            let (access, value) = (
                if self.chance(12) { Access::EarlyWrite } else { Access::Write },
                self.value(Some(point)),
            );
            own.operands.push(self.operand(access, value));
        }
        let first = own.operands.len();
        let reads =
            (0..self.rng.usize(1..3)).filter_map(|_| self.pick(known)).dedup().collect_vec();
        own.operands
            .extend(reads.into_iter().map(|it| self.operand(Access::Read, it)).collect_vec());
        if first == 1 && self.chance(40) {
            let Operand { constraint, may_fold, .. } = own.operands[0];
            own.operands[1] =
                Operand { constraint, may_fold, tied_to: Some(0), ..own.operands[1].clone() };
        } else if self.chance(30) {
            let unsaved = self.problem.registers.len() - self.problem.callee_saved.len();
            (own.clobbers, own.needs_frame) =
                ((0..unsaved).map(|it| (Unit::new(it), 0)).collect(), true);
        }
        if own.operands.len() == first + 2 && self.chance(50) {
            own.commutable.push([first, first + 1]);
        }
        let last = own.operands.last_mut().filter(|it| it.access == Access::Read);
        if let Some(read) = last.filter(|it| it.tied_to.is_none()) {
            read.is_late = self.chance(15);
        }
        own
    }
}
