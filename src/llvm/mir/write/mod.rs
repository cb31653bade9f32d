//! An allocated function as machine IR that llc finishes: physical registers, spill code, stack
//! slots, live-in lists, and a block for each edge that got code.

mod exclusive;
mod frame;
pub mod obstacles;
mod operands;

use std::collections::HashMap;
use std::fmt::Write;

use index_vec::IndexVec;
use itertools::Itertools;

use self::frame::Frame;
use self::operands::Rewriter;
use super::import::Imported;
use super::module::Body;
use super::registers::Registers;
use super::syntax::{block_number, leading_number, offset};
use super::yaml::{items, property, section};
use crate::formats::Fault;
use crate::program::flow::Flow;
use crate::program::function::{Arg, BlockId, Function, Instruction, Op, Origin};
use crate::program::liveness::{Live, Liveness};
use crate::program::machine::Kind;
use crate::target::Reg;

/// These name virtual registers, or count instructions, and llc does without them.
const STALE_KEYS: [&str; 5] = ["registers", "liveins", "callSites", "calledGlobals", "noVRegs"];

pub fn function(
    body: &Body,
    registers: &Registers,
    imported: &Imported,
    allocated: &Function,
) -> Result<String, Fault> {
    if let Some(fault) = obstacles::unsupported(body, registers.machine, &registers.features) {
        return Err(fault);
    }
    exclusive::check(body, registers.machine, allocated)?;
    let in_atoms = in_atoms(allocated, registers);
    let first_free = body.blocks.iter().map(|it| u64::from(it.number) + 1).max().unwrap_or(0);
    let edges = allocated
        .blocks
        .iter_enumerated()
        .filter(|it| it.0.index() >= imported.stretches.len() && it.1.code.len() > 1);
    let mut writer = Writer {
        body,
        registers,
        imported,
        allocated,
        liveness: Liveness::of(&in_atoms, &Flow::of(&in_atoms)),
        in_atoms,
        edge_numbers: edges.map(|it| it.0).zip(first_free..).collect(),
        rewriter: Rewriter::new(body, registers, &imported.function),
        frame: Frame::new(body, registers, allocated),
        text: String::new(),
    };
    writer.blocks()?;
    Ok(format!("{}body: |\n{}...\n", writer.head(), writer.text))
}

/// The same with the least parts that each instruction touches, so that liveness sees every overlap.
fn in_atoms(allocated: &Function, registers: &Registers) -> Function {
    let (mut function, target) = (allocated.clone(), &allocated.target);
    let atoms: IndexVec<Reg, Vec<Arg>> =
        target.registers().map(|it| registers.atoms(it).map(Arg::Reg).collect()).collect();
    for instruction in function.blocks.iter_mut().flat_map(|it| &mut it.code) {
        let touches = allocated.touches(instruction);
        (instruction.defs, instruction.uses) = (Vec::new(), Vec::new());
        for touch in touches {
            let Arg::Reg(reg) = touch.arg else { continue };
            let args = if touch.is_write { &mut instruction.defs } else { &mut instruction.uses };
            args.extend(&atoms[target.part_of(reg, touch.part).unwrap_or(reg)]);
        }
    }
    function
}

struct Writer<'a, 'b> {
    body: &'b Body<'a>,
    registers: &'b Registers<'a>,
    imported: &'b Imported,
    allocated: &'b Function,
    in_atoms: Function,
    liveness: Liveness,
    /// The number of each block that was made for an edge and has code.
    edge_numbers: HashMap<BlockId, u64>,
    rewriter: Rewriter<'a, 'b>,
    frame: Frame<'a, 'b>,
    text: String,
}

impl Writer<'_, '_> {
    /// For the edges out of a block that have code: the old target's number, and the new block.
    fn detours(&self, position: usize) -> Vec<(u32, BlockId)> {
        let stretches = &self.imported.stretches;
        let last = BlockId::new(stretches.raw.partition_point(|it| it.block <= position) - 1);
        let old = self.imported.function.blocks[last]
            .successors
            .iter()
            .map(|&it| self.body.blocks[stretches[it].block].number);
        old.zip(self.allocated.blocks[last].successors.iter().copied())
            .filter(|it| self.edge_numbers.contains_key(&it.1))
            .collect()
    }

    fn redirection(&self, position: usize) -> HashMap<u32, u64> {
        self.detours(position)
            .into_iter()
            .map(|(old, edge)| (old, self.edge_numbers[&edge]))
            .collect()
    }

    fn head(&self) -> String {
        let mut head = self.body.head.to_owned();
        let tables = self.body.jump_tables().into_iter().zip(&self.imported.table_owners);
        for ((table, _), owner) in tables.rev() {
            let redirection = owner.map(|it| self.redirection(it)).unwrap_or_default();
            let redirected = |word: &str| {
                block_number(word)
                    .and_then(|it| redirection.get(&it))
                    .map_or(word.to_owned(), |it| format!("%bb.{it}"))
            };
            let start = offset(self.body.head, table);
            head.replace_range(
                start..start + table.len(),
                &table.split('\'').map(redirected).join("'"),
            );
        }
        for key in STALE_KEYS.into_iter().chain(["stack"]) {
            if let Some(range) =
                section(&head, key).map(|it| offset(&head, it)..offset(&head, it) + it.len())
            {
                head.replace_range(range, "");
            }
        }
        // Without these, the prologue's save of an argument's register would count as its last use.
        let arguments =
            items(self.body.head, "liveins").into_iter().filter_map(|it| property(it, "reg"));
        let arguments = arguments.map(|it| format!("{{ reg: {it} }}")).join(", ");
        format!("{head}liveins: [{arguments}]\n{}", self.frame.stack())
    }

    fn blocks(&mut self) -> Result<(), Fault> {
        let mut deferred = Vec::new();
        for (id, stretch) in self.imported.stretches.iter_enumerated() {
            let (block, redirection) =
                (&self.body.blocks[stretch.block], self.redirection(stretch.block));
            if stretch.is_first {
                let successor = |&(number, probability): &(u32, Option<u32>)| {
                    let probability =
                        probability.map(|it| format!("({it:#010x})")).unwrap_or_default();
                    format!(
                        "%bb.{}{probability}",
                        redirection.get(&number).copied().unwrap_or(number.into())
                    )
                };
                self.begin(
                    block.label,
                    block.successors.iter().map(successor).join(", "),
                    id,
                    &block.live_ins,
                );
            }
            self.code(id, stretch.statements.clone(), &redirection)?;
            // Only the edge that the block falls into must follow it.
            let next = self.body.blocks.get(stretch.block + 1).map(|it| it.number);
            for (old, edge) in self.detours(stretch.block).into_iter().filter(|_| stretch.is_last) {
                if Some(old) == next { self.edge(old, edge)? } else { deferred.push((old, edge)) }
            }
        }
        deferred.into_iter().try_for_each(|(old, edge)| self.edge(old, edge))
    }

    fn begin(&mut self, label: &str, successors: String, id: BlockId, stated: &[&str]) {
        let live = self.liveness.live_in[id]
            .iter()
            .filter_map(|&it| if let Arg::Reg(reg) = it { Some(reg) } else { None });
        let live = live.map(|it| format!("${}", self.registers.widest_name(it)));
        let live_ins = stated.iter().map(|it| it.to_string()).chain(live).unique().join(", ");
        _ = writeln!(
            self.text,
            "  {label}\n    successors: {successors}\n    liveins: {live_ins}\n"
        );
    }

    fn edge(&mut self, target: u32, id: BlockId) -> Result<(), Fault> {
        let block = self.body.blocks.iter().find(|it| it.number == target);
        let stated = block.map_or(&[][..], |it| &it.live_ins);
        // Between the setting up of a call and the call, llc wants to know the size of its frame.
        let size = block.and_then(|it| leading_number(it.label.split_once("call-frame-size ")?.1));
        let size = size.map(|it| format!(" (call-frame-size {it})")).unwrap_or_default();
        let label = format!("bb.{}{size}:", self.edge_numbers[&id]);
        self.begin(&label, format!("%bb.{target}"), id, stated);
        self.code(id, 0..0, &HashMap::new())?;
        _ = writeln!(
            self.text,
            "    {}\n",
            self.registers.machine.file.jump.replace("{block}", &format!("%bb.{target}"))
        );
        Ok(())
    }

    /// Debug statements keep their place before the next of the source's.
    fn code(
        &mut self,
        id: BlockId,
        mut pending: std::ops::Range<usize>,
        redirection: &HashMap<u32, u64>,
    ) -> Result<(), Fault> {
        let mut live_after = Vec::new();
        self.liveness.walk(&self.in_atoms, id, |_, _, live| live_after.push(live.clone()));
        let mut lines = Vec::new();
        let code = self.allocated.blocks[id].code.iter().enumerate();
        for ((index, instruction), live) in code.zip(live_after.iter().rev()) {
            if let (Op::Machine(op), Origin::Source(_)) = (&instruction.op, instruction.origin) {
                lines.extend(
                    (pending.start..op.statements.start).filter_map(|it| self.rewriter.debug(it)),
                );
                pending.start = op.statements.end;
            }
            lines.extend(
                self.instruction(instruction, live, redirection)
                    .map_err(Fault::at(instruction.line))?,
            );
            lines.extend(self.lost_lanes(&self.in_atoms.blocks[id].code[index], live));
        }
        lines.extend(pending.filter_map(|it| self.rewriter.debug(it)));
        lines.iter().for_each(|line| _ = writeln!(self.text, "    {line}"));
        self.text.push('\n');
        Ok(())
    }

    /// A tuple is moved as a whole, also with lanes that hold nothing. llc wants those defined again
    /// once a call has clobbered them.
    fn lost_lanes(&self, call: &Instruction, live: &Live) -> Vec<String> {
        let is_lost =
            |&&reg: &&Reg| live.contains(Arg::Reg(reg)) && !call.defs.contains(&Arg::Reg(reg));
        call.clobbers.iter().filter(is_lost).map(|&it| self.undefined(it)).collect()
    }

    fn undefined(&self, reg: Reg) -> String {
        format!("${} = IMPLICIT_DEF", self.registers.widest_name(reg))
    }

    fn instruction(
        &mut self,
        instruction: &Instruction,
        live: &Live,
        redirection: &HashMap<u32, u64>,
    ) -> Result<Vec<String>, String> {
        let is_live = |arg: &Arg| matches!(*arg, Arg::Reg(reg) if self.registers.atoms(reg).any(|it| live.contains(Arg::Reg(it))));
        match &instruction.op {
            Op::Machine(op)
                if op.kind == Kind::Constant
                    && instruction.origin != Origin::Remat
                    && !instruction.defs.iter().any(is_live) =>
            {
                Ok(Vec::new())
            }
            Op::Machine(op) => self.rewriter.statements(op, instruction, redirection),
            Op::Copy => self.frame.transfer(instruction.defs[0], instruction.uses[0], live),
            Op::Swap => self.frame.swap(instruction.defs[0], instruction.defs[1], live),
            Op::Parameters => {
                let declared = &self.imported.function.blocks[Function::ENTRY].code[0].defs;
                let undefined =
                    declared.iter().zip(&instruction.defs).filter(|it| it.0.vreg().is_some());
                let registers = undefined
                    .filter_map(|it| if let Arg::Reg(reg) = *it.1 { Some(reg) } else { None });
                Ok(registers.map(|it| self.undefined(it)).collect())
            }
            _ => Ok(Vec::new()),
        }
    }
}
