//! The function of a pair, as our own strategies take it.
//!
//! That form says less of an operand than a pair can, and errs towards asking more. What a strategy makes of
//! it is checked against the problem, which says all.

use index_vec::IndexVec;
use itertools::Itertools;

use super::edges::Node;
use super::values::{Demand, Names};
use super::{Instruction, Kind, MAX_OPERANDS, Operand, Pair, Statement};
use crate::formats::Fault;
use crate::program::flow::Flow;
use crate::program::function::{
    self, Arg, Block, BlockId, Edge, Function, Mode, Op, Origin, Phi, Stage, VirtualRegister,
};
use crate::program::lower::edge_frequency;
use crate::program::machine::{self, MachineOp, Piece};
use crate::program::traits::Traits;
use crate::text::{excerpt, grouped};

impl Instruction {
    /// The indices of its operands as the function has them: a tied result and its read lead.
    pub(super) fn order(&self) -> Vec<usize> {
        let count = self.results.len();
        let tie = self.reads.iter().zip(count..).find_map(|(it, at)| Some([it.tied_to?, at]));
        let rank = |&at: &usize| (at >= count, tie.is_none_or(|it| !it.contains(&at)));
        (0..count + self.reads.len()).sorted_by_key(rank).collect()
    }

    /// With its operands in that order.
    pub(super) fn pieces(&self) -> Vec<Piece> {
        let order = self.order();
        let renumbered = |piece| match piece {
            Piece::Operand(at) => {
                Piece::Operand(order.iter().position(|&it| it == at).unwrap_or(at))
            }
            text => text,
        };
        self.text
            .clone()
            .unwrap_or_else(|| self.plain_pieces())
            .into_iter()
            .map(renumbered)
            .collect()
    }

    fn plain_pieces(&self) -> Vec<Piece> {
        let (count, text) = (self.results.len(), |it: &str| Piece::Text(it.into()));
        let results = Itertools::intersperse((0..count).map(Piece::Operand), text(", "));
        let argument =
            |it: Result<usize, &str>| it.map_or_else(text, |it| Piece::Operand(count + it));
        let arguments = self.arguments().zip(0..).flat_map(|(it, position)| {
            [text(if position == 0 { " " } else { ", " }), argument(it)]
        });
        let opcode = (count > 0).then(|| text(" = ")).into_iter().chain([text(&self.opcode)]);
        results.chain(opcode).chain(arguments).collect()
    }

    fn check(&self, names: &Names) -> Result<(), String> {
        let Instruction { results, reads, .. } = self;
        let ties = reads.iter().filter_map(|it| it.tied_to);
        let mut words =
            self.literals.iter().flat_map(|it| it.1.split([' ', ':', '(', ')', '[', ']', ',']));
        if let Some(value) = words.find(|it| names.is_value(it)) {
            return Err(format!(
                "{} has no location; write it as `value@register`",
                excerpt(value)
            ));
        }
        let broken = [
            (
                results.len() + reads.len() > MAX_OPERANDS,
                format!("more than the limit of {} operands", grouped(MAX_OPERANDS)),
            ),
            (
                !results.iter().map(|it| &it.value).all_unique(),
                "a value is defined twice at once".into(),
            ),
            (
                results.iter().any(|it| it.is_late || it.tied_to.is_some()),
                "only a read is `late` or `tied`".into(),
            ),
            (reads.iter().any(|it| it.is_early), "only a result is `early`".into()),
            (
                reads.iter().any(|it| it.is_late && it.tied_to.is_some()),
                "a tied read cannot be `late`".into(),
            ),
            (
                ties.clone().any(|it| it >= results.len()) || !ties.clone().all_unique(),
                "each tied read needs a result of its own".into(),
            ),
            (self.commutes && reads.len() < 2, "`commutes` needs two reads".into()),
            (
                self.is_cheap && (results.len(), reads.len(), self.clobbers.len()) != (1, 0, 0),
                "a cheap instruction has one result, and no reads or clobbers".into(),
            ),
            (
                !self.is_cheap && self.operands().any(|it| it.location.is_none()),
                "only a cheap instruction can be left out".into(),
            ),
        ];
        broken.into_iter().find(|it| it.0).map_or(Ok(()), |it| Err(it.1))
    }
}

struct Lowering<'a> {
    names: &'a Names<'a>,
    virtual_registers: IndexVec<function::VReg, VirtualRegister>,
    /// How many instructions have been made.
    count: usize,
}

/// A block whose last instruction has results gets a bare one after it, so that a strategy can end its work there.
pub fn function(
    pair: &Pair,
    nodes: &IndexVec<BlockId, Node>,
    names: &Names,
) -> Result<Function, Fault> {
    let virtual_register = |(origin, it): (_, &(&str, _))| VirtualRegister {
        name: it.0.into(),
        class: names.class(origin),
        origin,
        stage: Stage::Whole,
    };
    let virtual_registers = names.values.iter_enumerated().map(virtual_register).collect();
    let mut lowering = Lowering { names, virtual_registers, count: 0 };
    let mut blocks: IndexVec<BlockId, Block> =
        nodes.iter().map(|it| lowering.block(it)).try_collect()?;
    for (from, node) in nodes.iter_enumerated() {
        let line = node.block.statements.last().map_or(node.block.line, |it| it.line);
        for way in node.ways.iter().unique_by(|it| it.to) {
            for (phi, argument) in blocks[way.to].phis.iter_mut().zip(way.arguments) {
                phi.sources.push((
                    from,
                    lowering.source_of(phi.result, argument).map_err(Fault::at(line))?,
                ));
            }
        }
    }
    let without_exchange = names.target.registers().filter(|_| pair.lacks_swaps).collect();
    let mut function = Function {
        name: pair.name.clone(),
        target: names.target.clone(),
        virtual_registers: lowering.virtual_registers,
        slots: IndexVec::new(),
        blocks,
        traits: Traits { lacks_memory_moves: true, without_exchange, ..Traits::default() },
        machine: None,
    };
    let flow = Flow::of(&function);
    add_edges(&mut function, nodes, &flow);
    match function.undefined_read(&flow) {
        Some(read) => Err(Fault::new(read.line, read.cause)),
        None => Ok(function),
    }
}

fn add_edges(function: &mut Function, nodes: &IndexVec<BlockId, Node>, flow: &Flow) {
    for (id, node) in nodes.iter_enumerated() {
        let edge = |(index, way): (usize, &super::edges::Way)| Edge {
            frequency: match way.through {
                Some((_, frequency)) => frequency,
                None if node.ways.len() == 1 => node.frequency,
                None if flow.predecessors[way.to].len() == 1 => nodes[way.to].frequency,
                None => edge_frequency(function, &function.blocks[id], index),
            },
            is_fixed: node.block.has_fixed_edges,
        };
        function.blocks[id].edges = node.ways.iter().enumerate().map(edge).collect();
    }
}

impl Lowering<'_> {
    fn block(&mut self, node: &Node) -> Result<Block, Fault> {
        let Node { block, frequency, ways } = node;
        if !block.parameters.iter().map(|it| &it.value).all_unique() {
            return Err(Fault::new(block.line, "two parameters have one name"));
        }
        let phi = |name: &str| {
            let result = Arg::VReg(self.names.value(name).map_err(Fault::at(block.line))?);
            Ok(Phi { result, sources: Vec::new(), line: block.line })
        };
        let phis =
            block.parameters.iter().map(|it| phi(&it.value)).collect::<Result<_, Fault>>()?;
        let mut code = Vec::new();
        for statement in &block.statements {
            let lowered = self.statement(statement, Origin::Source(code.len()));
            code.extend(lowered.map_err(Fault::at(statement.line))?);
        }
        if let Some(last) = code.last().filter(|it| !it.defs.is_empty()) {
            let op = if ways.is_empty() { Op::Return } else { Op::Jump };
            let origin = Origin::Source(code.len());
            code.push(function::Instruction::new(op, Vec::new(), Vec::new(), last.line, origin));
        }
        let (name, successors) = (block.name.clone(), ways.iter().map(|it| it.to).collect());
        Ok(Block {
            name,
            line: block.line,
            frequency: *frequency,
            phis,
            code,
            successors,
            edges: Vec::new(),
        })
    }

    /// Of a copy or a phi.
    fn source_of(&self, result: Arg, name: &str) -> Result<Arg, String> {
        let (names, source) = (self.names, self.names.value(name)?);
        let width = |it| names.width(names.class(it));
        match result.vreg().map(width) == Some(width(source)) {
            true => Ok(Arg::VReg(source)),
            false => Err(format!("{} is passed to a value of another width", excerpt(name))),
        }
    }

    fn statement(
        &mut self,
        statement: &Statement,
        origin: Origin,
    ) -> Result<Option<function::Instruction>, String> {
        Ok(match &statement.kind {
            Kind::Instruction(own) => Some(self.instruction(own, statement.line, origin)?),
            Kind::Copy { to, from } => {
                let to = Arg::VReg(self.names.value(to)?);
                Some(function::Instruction::copy(
                    [(to, self.source_of(to, from)?)],
                    statement.line,
                    origin,
                ))
            }
            _ => None,
        })
    }

    fn instruction(
        &mut self,
        own: &Instruction,
        line: usize,
        origin: Origin,
    ) -> Result<function::Instruction, String> {
        own.check(self.names)?;
        let all = own.operands().collect_vec();
        let (mut defs, mut fixed) = (Vec::new(), Vec::new());
        for (position, operand) in own.order().into_iter().map(|it| all[it]).enumerate() {
            let (value, demand) = (self.names.value(&operand.value)?, self.names.demand(operand)?);
            match demand {
                Demand::Fixed(reg) => fixed.push((position, reg)),
                Demand::Class(class) => self.narrow(value, class),
                Demand::Stack => {}
            }
            defs.push(Arg::VReg(value));
        }
        let uses = defs.split_off(own.results.len());
        let mode = match () {
            _ if own.reads.iter().any(|it| it.tied_to.is_some()) => Mode::Tied,
            _ if own.operands().any(|it: &Operand| it.is_early || it.is_late)
                && !defs.is_empty() =>
            {
                Mode::Early
            }
            _ => Mode::Plain,
        };
        let takes_arguments =
            self.count == 0 && !own.is_cheap && uses.is_empty() && own.clobbers.is_empty();
        let op = match takes_arguments && !defs.is_empty() && fixed.len() == defs.len() {
            true => Op::Parameters,
            false => Op::Machine(self.machine_op(own).into()),
        };
        self.count += 1;
        let mut clobbers: Vec<_> =
            own.clobbers.iter().map(|it| self.names.register(it)).try_collect()?;
        // A call does not preserve the registers of its results either.
        if clobbers.len() > 1 {
            let results = fixed.iter().filter(|it| it.0 < defs.len()).map(|it| it.1);
            clobbers = clobbers.into_iter().chain(results).unique().collect();
        }
        Ok(function::Instruction { op, defs, uses, mode, fixed, clobbers, line, origin })
    }

    fn machine_op(&self, own: &Instruction) -> MachineOp {
        MachineOp {
            statements: self.count..self.count + 1,
            text: own.pieces(),
            kind: if own.is_cheap { machine::Kind::Constant } else { machine::Kind::Plain },
            partial: Vec::new(),
            needs_frame: false,
        }
    }

    /// A virtual register has one class for all its operands.
    fn narrow(&mut self, value: function::VReg, class: crate::target::Class) {
        let (target, own) = (&self.names.target, &mut self.virtual_registers[value].class);
        *own = Some(target.meet(*own, class)).filter(|&it| target.size(it) > 0).unwrap_or(*own);
    }
}
