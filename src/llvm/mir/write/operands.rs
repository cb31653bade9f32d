//! The source's statements, with physical registers in place of virtual ones.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use crate::llvm::machine::RegisterName;
use crate::llvm::mir::module::Body;
use crate::llvm::mir::registers::Registers;
use crate::llvm::mir::syntax::{Operand, Register, Statement, block_number};
use crate::program::function::{Arg, Function, Instruction, Op, Origin};
use crate::program::machine::MachineOp;
use crate::target::Reg;
use crate::text::excerpt;

pub struct Rewriter<'a, 'b> {
    body: &'b Body<'a>,
    registers: &'b Registers<'a>,
    source: &'b Function,
    /// The source's instruction that begins at each statement.
    originals: HashMap<usize, &'b Instruction>,
    /// The virtual registers whose upper bits a SUBREG_TO_REG counts on.
    widened: HashSet<&'a str>,
}

impl<'a, 'b> Rewriter<'a, 'b> {
    pub fn new(body: &'b Body<'a>, registers: &'b Registers<'a>, source: &'b Function) -> Self {
        let start = |it: &'b Instruction| {
            if let Op::Machine(op) = &it.op { Some((op.statements.start, it)) } else { None }
        };
        let originals = source.instructions().filter_map(|it| start(it.1)).collect();
        let copies = body
            .statements
            .iter()
            .filter_map(|it| Some((it.opcode(), it.as_copy()?.map(|it| it.name))));
        let sources = copies.clone().map(|(_, [to, from])| (to, from)).into_group_map();
        let mut stack = copies.filter(|it| it.0 == "SUBREG_TO_REG").map(|it| it.1[1]).collect_vec();
        let mut widened = HashSet::new();
        while let Some(name) = stack.pop() {
            stack.extend(
                sources.get(name).filter(|_| !widened.contains(name)).into_iter().flatten(),
            );
            widened.insert(name);
        }
        Rewriter { body, registers, source, originals, widened }
    }

    /// A debug statement loses the place of a virtual register.
    pub fn debug(&self, index: usize) -> Option<String> {
        let statement = Some(&self.body.statements[index]).filter(|it| it.is_debug())?;
        if statement.opcode() == "DBG_PHI" && statement.registers().any(Register::is_virtual) {
            return None;
        }
        let operand = |it: &Operand| match it {
            Operand::Register(it) if it.is_virtual() => "$noreg".into(),
            Operand::Register(it) => it.name.into(),
            Operand::Other(text) => text.to_string(),
        };
        Some(assemble(
            statement,
            statement.head,
            statement.operands.iter().map(operand).collect(),
            true,
        ))
    }

    pub fn statements(
        &self,
        op: &MachineOp,
        allocated: &Instruction,
        redirection: &HashMap<u32, u64>,
    ) -> Result<Vec<String>, String> {
        let original =
            self.originals.get(&op.statements.start).ok_or("the source has no such instruction")?;
        let places = original.defs.iter().zip(&allocated.defs).map(|it| (true, it));
        let places = places.chain(original.uses.iter().zip(&allocated.uses).map(|it| (false, it)));
        let entry = |(is_def, pair): (bool, (&Arg, &Arg))| match pair {
            (&Arg::VReg(vreg), &Arg::Reg(reg)) => {
                Some(((is_def, &*self.source.virtual_registers[vreg].name), reg))
            }
            _ => None,
        };
        let places: HashMap<(bool, &str), Reg> = places.filter_map(entry).collect();
        let place = |it: &Register| {
            let known = places.get(&(it.is_def, it.name)).or(places.get(&(true, it.name))).copied();
            known
                .or_else(|| self.any_register(it, &allocated.defs))
                .ok_or(format!("{} has no register", excerpt(it.name)))
        };
        let partly_written =
            op.partial.iter().filter_map(|it| original.defs.get(it.operand)?.vreg());
        let partly_written =
            partly_written.map(|it| &*self.source.virtual_registers[it].name).collect_vec();
        let is_repeat = allocated.origin == Origin::Remat;
        let own = self.body.statements[op.statements.clone()].iter().filter(|it| !it.is_debug());
        own.map(|it| self.statement(it, place, &partly_written, redirection, is_repeat)).collect()
    }

    /// For an `undef` use, which must keep clear of an early clobber.
    fn any_register(&self, register: &Register, defs: &[Arg]) -> Option<Reg> {
        let target = &self.registers.target;
        let is_clear = |&reg: &Reg| {
            !defs.iter().any(|&it| matches!(it, Arg::Reg(def) if target.conflict(def, reg)))
        };
        target
            .members(target.find_class(self.registers.classes.get(register.name)?)?)
            .find_or_first(is_clear)
    }

    fn statement(
        &self,
        statement: &Statement,
        place: impl Fn(&Register) -> Result<Reg, String>,
        partly_written: &[&str],
        redirection: &HashMap<u32, u64>,
        is_repeat: bool,
    ) -> Result<String, String> {
        let (mut operands, mut implied) = (Vec::new(), Vec::new());
        for operand in &statement.operands {
            operands.push(match operand {
                Operand::Other(text) => block_number(text)
                    .and_then(|it| redirection.get(&it))
                    .map_or(text.to_string(), |it| format!("%bb.{it}")),
                // The rest of such a tuple may hold something else, so llc is not told of it.
                Operand::Register(it) if partly_written.contains(&it.name) => {
                    self.physical(it, place(it)?, &mut Vec::new())?
                }
                Operand::Register(it) if it.is_virtual() => {
                    self.physical(it, place(it)?, &mut implied)?
                }
                // Another virtual register may share the register, and outlive this use.
                Operand::Register(it) if self.registers.find(it.name).is_some() => {
                    format!("{}{}{}", without(it.flags, &["killed"]), it.name, it.suffix)
                }
                Operand::Register(it) => format!("{}{}{}", it.flags, it.name, it.suffix),
            });
        }
        let flagless =
            self.registers.machine.file.flagless.get(statement.opcode()).filter(|_| is_repeat);
        let head = match flagless.map(|it| it.split_once(' ').unwrap_or((it, ""))) {
            Some((opcode, operand)) => {
                operands
                    .splice(statement.results.., (!operand.is_empty()).then(|| operand.to_owned()));
                opcode
            }
            None => statement.head,
        };
        operands.extend(implied.into_iter().unique());
        Ok(assemble(statement, head, operands, !is_repeat))
    }

    /// `implied` gets the operands that tell llc of the rest of the register.
    fn physical(
        &self,
        register: &Register,
        reg: Reg,
        implied: &mut Vec<String>,
    ) -> Result<String, String> {
        let (machine, family) = (self.registers.machine, self.registers.family(reg));
        let row = self.registers.example(register).map_or(0, |it| it.row);
        let narrow = register
            .subregister
            .map_or(Some(RegisterName { family, row }), |it| machine.narrowed(family, it));
        let name = narrow.and_then(|it| machine.name(it.family, it.row));
        let name =
            name.ok_or(format!("{} has no such subregister", self.registers.target.name(reg)))?;
        let whole = match register.subregister {
            _ if !register.is_def => None,
            Some(_) => machine.name(family, row),
            None => self.widened.contains(register.name).then(|| self.registers.widest_name(reg)),
        };
        if let Some(whole) = whole.filter(|&it| it != name) {
            implied.extend(register.is_read().then(|| format!("implicit ${whole}")));
            implied.push(format!("implicit-def ${whole}"));
        }
        let stale: &[&str] = if register.is_def { &["dead", "undef"] } else { &["killed"] };
        Ok(format!("{}{}{}", without(register.flags, stale), assigned(name), register.suffix))
    }
}

/// A register that we chose, marked as LLVM marks those that it chose. llc's verifier refuses the
/// mark on a reserved register, so it checks our idea of those against its own.
pub fn assigned(name: &str) -> String {
    format!("renamable ${name}")
}

fn without(flags: &str, stale: &[&str]) -> String {
    flags.split_inclusive(' ').filter(|it| !stale.contains(&it.trim_end())).collect()
}

/// Only one instruction may have a `debug-instr-number`.
fn assemble(statement: &Statement, head: &str, operands: Vec<String>, is_original: bool) -> String {
    let (results, others) = operands.split_at(statement.results.min(operands.len()));
    let annotations =
        statement.annotations.iter().filter(|it| is_original || it.starts_with("debug-location"));
    let others = others.iter().map(String::as_str).chain(annotations.copied()).join(", ");
    let equals = if results.is_empty() { "" } else { " = " };
    let colons = if statement.memory.is_empty() { "" } else { " :: " };
    format!("{}{equals}{head} {others}{colons}{}", results.join(", "), statement.memory)
        .trim_end()
        .to_owned()
}
