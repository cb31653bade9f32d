//! A function's results as a [`Pair`].

use std::collections::HashMap;

use itertools::Itertools;

use super::emitted::Emitted;
use super::frequency::frequencies;
use super::machine::Machine;
use super::results::{self, CLASSES, Constraint, Move, Place, Register, Results};
use crate::formats::Fault;
use crate::pair::{
    Block, Instruction, Kind, Location, Operand, Pair, Parameter, STACK, Statement, Successor,
    is_name,
};
use crate::target::TargetSpec;

pub fn value(vreg: usize) -> String {
    format!("v{vreg}")
}

fn block_name(number: usize) -> String {
    format!("block{number}")
}

/// Of the registers of a class up to a number.
fn limited_class(class: usize, limit: usize) -> String {
    format!("{}-to-{limit}", CLASSES[class].1)
}

struct Pairing<'a> {
    results: &'a Results<'a>,
    machine: &'a Machine,
    emitted: Option<Emitted<'a>>,
    /// Of each block, in order.
    parameters: HashMap<usize, Vec<usize>>,
    /// By the block that gives it, and the parameter.
    arguments: HashMap<(usize, usize), usize>,
}

pub fn pair(name: &str, results: &Results, machine: &Machine) -> Result<Pair, Fault> {
    let parameters = results.passings.iter().map(|it| (it.to_block, it.parameter));
    let pairing = Pairing {
        results,
        machine,
        emitted: Emitted::of(results, machine),
        parameters: parameters.sorted().dedup().into_group_map(),
        arguments: results
            .passings
            .iter()
            .map(|it| ((it.from_block, it.parameter), it.argument))
            .collect(),
    };
    let is_cold =
        pairing.emitted.as_ref().map_or(vec![false; results.blocks.len()], |it| it.is_cold.clone());
    let blocks = frequencies(&results.blocks, &is_cold).into_iter().enumerate();
    let blocks = blocks
        .map(|(id, frequency)| Ok(Block { frequency: Some(frequency), ..pairing.block(id)? }));
    Ok(Pair {
        name: name.into(),
        line: results.line,
        registers: pairing.registers(),
        lacks_swaps: true,
        blocks: blocks.collect::<Result<_, Fault>>()?,
    })
}

impl Pairing<'_> {
    fn registers(&self) -> TargetSpec {
        let Machine { allocatable, callee_saved, .. } = self.machine;
        let names = |all: &mut dyn Iterator<Item = Register>| {
            all.map(|it| self.machine.name(it)).collect_vec()
        };
        let members = |class, limit| {
            names(
                &mut allocatable
                    .iter()
                    .copied()
                    .filter(|it| it.class == class && it.number <= limit),
            )
        };
        let whole =
            CLASSES.iter().enumerate().map(|(class, it)| (it.1.into(), members(class, usize::MAX)));
        let operands = self.results.instructions.iter().flat_map(|it| &it.operands);
        let limits = operands.filter_map(|it| match it.constraint {
            Constraint::Limit(limit) => Some((it.class, limit)),
            _ => None,
        });
        let limited = limits
            .unique()
            .map(|(class, limit)| (limited_class(class, limit), members(class, limit)));
        let reserved =
            names(&mut self.results.registers().filter(|it| !allocatable.contains(it)).unique());
        TargetSpec {
            registers: [names(&mut allocatable.iter().copied()), reserved.clone()].concat(),
            classes: whole.chain(limited).filter(|it| !it.1.is_empty()).collect(),
            callee_saved: names(&mut callee_saved.iter().copied()),
            reserved,
            ..TargetSpec::default()
        }
    }

    fn parameters(&self, block: usize) -> impl Iterator<Item = usize> + '_ {
        self.parameters.get(&block).into_iter().flatten().copied()
    }

    fn block(&self, id: usize) -> Result<Block, Fault> {
        let (own, moves) = (&self.results.blocks[id], &self.results.moves);
        let moves_at = |point| {
            let later = &moves[moves.partition_point(|it| it.point < point)..];
            later.iter().take_while(move |it| it.point == point).map(|it| self.of_move(it))
        };
        let mut statements = Vec::new();
        for index in own.instructions.clone() {
            statements.extend(moves_at(2 * index));
            let line = self.results.instructions[index].line;
            let instruction = self.instruction(index).map_err(Fault::at(line))?;
            statements.push(Statement { line, kind: Kind::Instruction(instruction) });
            statements.extend(moves_at(2 * index + 1));
        }
        let successor = |&to: &usize| {
            let argument = |parameter| {
                let missing =
                    || Fault::new(own.line, format!("nothing is passed to {}", value(parameter)));
                self.arguments.get(&(id, parameter)).map(|&it| value(it)).ok_or_else(missing)
            };
            let arguments = self.parameters(to).map(argument).try_collect()?;
            Ok(Successor { block: block_name(to), arguments })
        };
        Ok(Block {
            name: block_name(id),
            line: own.line,
            parameters: self
                .parameters(id)
                .map(|it| Parameter { value: value(it), class: None })
                .collect(),
            statements,
            successors: own.successors.iter().map(successor).collect::<Result<_, Fault>>()?,
            ..Block::default()
        })
    }

    fn location(&self, place: Place) -> Location {
        match place {
            Place::Register(own) => Location::Register(self.machine.name(own)),
            Place::Slot(number) => Location::Slot(number),
        }
    }

    fn of_move(&self, own: &Move) -> Statement {
        Statement {
            line: own.line,
            kind: Kind::Move { to: self.location(own.to), from: self.location(own.from) },
        }
    }

    fn instruction(&self, index: usize) -> Result<Instruction, String> {
        let own = &self.results.instructions[index];
        let (defs, uses): (Vec<_>, Vec<_>) = own.operands.iter().partition(|it| it.is_def);
        let mut reads = uses.iter().map(|it| self.operand(it)).collect_vec();
        for (position, def) in defs.iter().enumerate() {
            if let Constraint::Reuse(reused) = def.constraint {
                let read = uses.iter().position(|it| it.index == reused);
                reads[read.ok_or("a result reuses an operand that is not read")?].tied_to =
                    Some(position);
            }
        }
        let emitted = self.emitted.as_ref().map(|it| (it, it.texts[index]));
        let mnemonic =
            emitted.and_then(|it| it.1.split_whitespace().next()).filter(|it| is_name(it));
        let text = emitted.filter(|_| mnemonic != Some("args"));
        let clobbers = own.clobbers.iter().filter(|it| self.machine.allocatable.contains(it));
        Ok(Instruction {
            opcode: mnemonic.unwrap_or(own.kind).into(),
            results: defs.iter().map(|it| self.operand(it)).collect(),
            reads,
            text: text.map(|(emitted, text)| emitted.pieces(text, &[defs, uses].concat())),
            clobbers: clobbers.map(|&it| self.machine.name(it)).collect(),
            ..Instruction::default()
        })
    }

    fn operand(&self, own: &results::Operand) -> Operand {
        Operand {
            value: value(own.vreg),
            constraint: match own.constraint {
                Constraint::Fixed(register) => Some(self.machine.name(register)),
                Constraint::Limit(limit) => Some(limited_class(own.class, limit)),
                Constraint::Stack => Some(STACK.into()),
                _ => (own.is_def && own.class > 0).then(|| CLASSES[own.class].1.into()),
            },
            location: Some(self.location(own.place)),
            tied_to: None,
            is_early: own.is_def && !own.is_late,
            is_late: !own.is_def && own.is_late,
            may_fold: own.constraint == Constraint::Any,
        }
    }
}
