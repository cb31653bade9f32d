//! Statements as instructions: what they read, write and clobber.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::import::Stated;
use super::registers::{Registers, unknown};
use super::syntax::{Operand, Register, Statement, plain};
use crate::formats::Fault;
use crate::program::function::{Arg, Instruction, Mode, Op, Origin, Stage, VReg, VirtualRegister};
use crate::program::machine::{Kind, MachineOp, Partial, Piece};
use crate::target::{Part, Reg};
use crate::text::excerpt;

/// These are gone by the stages that can be read.
pub const TOO_EARLY: [&str; 4] = ["PHI", "INSERT_SUBREG", "EXTRACT_SUBREG", "REG_SEQUENCE"];

pub struct Translator<'a, 'b> {
    pub registers: &'b Registers<'a>,
    pub statements: &'b [Statement<'a>],
    stated: &'b Stated<'a>,
    pub virtual_registers: IndexVec<VReg, VirtualRegister>,
    pub by_name: HashMap<&'a str, VReg>,
    /// The name under which each register was last written, until it is read.
    unread: HashMap<Reg, &'a str>,
    masks: HashMap<&'a str, Vec<Reg>>,
}

impl<'a, 'b> Translator<'a, 'b> {
    /// Virtual registers are numbered as the code first names them.
    pub fn new(
        registers: &'b Registers<'a>,
        statements: &'b [Statement<'a>],
        stated: &'b Stated<'a>,
    ) -> Result<Self, Fault> {
        let (mut virtual_registers, mut by_name) = (IndexVec::new(), HashMap::new());
        for statement in statements.iter().filter(|it| !it.is_debug()) {
            for register in
                statement.registers().filter(|it| it.is_virtual() && (it.is_def || it.is_read()))
            {
                if !by_name.contains_key(register.name) {
                    let (name, target) = (registers.classes[register.name], &registers.target);
                    let class = target.find_class(name).filter(|&it| target.size(it) > 0);
                    let empty = || {
                        Fault::new(
                            statement.line,
                            format!("all of {} is reserved here", excerpt(name)),
                        )
                    };
                    let origin = virtual_registers.next_idx();
                    virtual_registers.push(VirtualRegister {
                        name: register.name.into(),
                        class: class.ok_or_else(empty)?,
                        origin,
                        stage: Stage::Whole,
                    });
                    by_name.insert(register.name, origin);
                }
            }
        }
        Ok(Translator {
            registers,
            statements,
            stated,
            virtual_registers,
            by_name,
            unread: HashMap::new(),
            masks: HashMap::new(),
        })
    }

    fn arg(&self, register: &Register) -> Option<Arg> {
        let virtual_register = self.by_name.get(register.name).map(|&it| Arg::VReg(it));
        virtual_register.or_else(|| self.registers.find(register.name).map(Arg::Reg))
    }

    pub fn begin_block(&mut self) {
        self.unread.clear();
    }

    /// `arriving` are the registers that hold a value when the statements begin, though no
    /// statement has written them.
    pub fn instruction(
        &mut self,
        range: Range<usize>,
        arriving: &[Reg],
        index: usize,
    ) -> Result<Instruction, Fault> {
        let own = self.statements[range.clone()].iter().filter(|it| !it.is_debug()).collect_vec();
        let defs = arriving.iter().map(|&it| Arg::Reg(it)).collect();
        let mut instruction =
            Instruction::new(Op::Copy, defs, Vec::new(), own[0].line, Origin::Source(index));
        for statement in &own {
            self.add_effects(statement, &mut instruction).map_err(Fault::at(statement.line))?;
        }
        let kind = match own[..] {
            [only] if arriving.is_empty() => self.kind(only, &instruction),
            _ => Some(Kind::Plain),
        };
        if let Some(kind) = kind {
            let text = own.iter().map(|it| self.text(it, &instruction));
            let text = Itertools::intersperse_with(text, || vec![Piece::Text("; ".into())])
                .flatten()
                .collect();
            instruction.op = Op::Machine(Arc::new(MachineOp {
                statements: range,
                text,
                kind,
                partial: self.partial(&own, &instruction),
                needs_frame: own.iter().any(|it| it.needs_frame()),
            }));
        }
        Ok(instruction)
    }

    fn add_effects(
        &mut self,
        statement: &Statement<'a>,
        instruction: &mut Instruction,
    ) -> Result<(), String> {
        if TOO_EARLY.contains(&statement.opcode()) {
            return Err(format!(
                "{} is of SSA form, which only llc can leave: install it, and open this file by itself",
                statement.opcode()
            ));
        }
        let add = |args: &mut Vec<Arg>, arg| args.extend((!args.contains(&arg)).then_some(arg));
        let mut written = Vec::new();
        for register in statement.registers() {
            if let Some(name) =
                register.subregister.filter(|it| !self.registers.machine.has_subregister(it))
            {
                return Err(unknown("subregister", name, "subregisters"));
            }
            let Some(arg) = self.arg(register) else { continue };
            let mut is_read = register.is_read();
            if let Arg::Reg(reg) = arg {
                // Writing `$al` keeps an `$ah` that is still to be read.
                is_read |=
                    register.is_def && self.unread.get(&reg).is_some_and(|&it| it != register.name);
                self.unread.remove(&reg);
                written.extend(
                    (register.is_def && !register.has("dead")).then_some((reg, register.name)),
                );
            }
            if is_read {
                add(&mut instruction.uses, arg);
            }
            if register.is_def {
                add(&mut instruction.defs, arg);
            }
            if register.has("early-clobber") {
                instruction.mode = Mode::Early;
            }
        }
        if let Some(mask) = statement.mask() {
            if !self.masks.contains_key(mask) {
                self.masks.insert(mask, self.registers.clobbered_by(mask)?);
            }
            instruction.clobbers.extend(&self.masks[mask]);
            self.unread.clear();
        }
        self.unread.extend(written);
        Ok(())
    }

    /// The virtual registers that the statements write, or read, only by their parts. The first release
    /// took every one as a whole.
    fn partial(&self, statements: &[&Statement], instruction: &Instruction) -> Vec<Partial> {
        let registers = statements.iter().flat_map(|it| it.registers());
        if self.registers.machine.is_first_version()
            || registers.clone().all(|it| it.subregister.is_none())
        {
            return Vec::new();
        }
        let target = &self.registers.target;
        let of_operand = |(operand, arg): (usize, &Arg)| {
            let virtual_register = &self.virtual_registers[arg.vreg()?];
            let is_in_all = |&part: &Part| {
                target
                    .members(virtual_register.class)
                    .all(|it| target.part_of(it, Some(part)).is_some())
            };
            let (is_def, mut parts) = (operand < instruction.defs.len(), Vec::new());
            let own = registers.clone().filter(|it| it.name == virtual_register.name);
            for register in own.filter(|it| if is_def { it.is_def } else { it.is_read() }) {
                let part = self.shape(register).0.filter(is_in_all)?;
                parts.extend((register.is_def == is_def && !parts.contains(&part)).then_some(part));
            }
            Some(Partial { operand, parts })
        };
        instruction
            .defs
            .iter()
            .chain(&instruction.uses)
            .enumerate()
            .filter_map(of_operand)
            .collect()
    }

    /// `None` for a plain copy.
    fn kind(&self, statement: &Statement, instruction: &Instruction) -> Option<Kind> {
        let Some([to, from]) = statement.as_copy() else {
            return Some(if self.is_constant(statement, instruction) {
                Kind::Constant
            } else {
                Kind::Plain
            });
        };
        let [(to_part, to_bank), (from_part, from_bank)] = [to, from].map(|it| self.shape(it));
        let position =
            |args: &[Arg], register| args.iter().position(|&it| Some(it) == self.arg(register));
        let read = position(&instruction.uses, from).map(|it| instruction.defs.len() + it);
        Some(match (position(&instruction.defs, to).zip(read), to_part, from_part) {
            (None, ..) if self.is_constant(statement, instruction) => Kind::Constant,
            (Some(_), None, None)
                if to_bank.is_some()
                    && to_bank == from_bank
                    && instruction.uses.len() == 1
                    && !to.is_read() =>
            {
                return None;
            }
            (Some((whole, small)), Some(part), None) | (Some((small, whole)), None, Some(part)) => {
                Kind::PartMove { small, whole, part }
            }
            _ => Kind::Move,
        })
    }

    /// The part that an operand names, and its bank if it starts at the register's lowest bit.
    fn shape(&self, register: &Register) -> (Option<Part>, Option<usize>) {
        let machine = self.registers.machine;
        let Some(whole) = self.registers.example(register) else { return (None, None) };
        let narrowed = register.subregister.and_then(|it| machine.subregister_of(whole.family, it));
        let (narrowed, rows) =
            (narrowed.unwrap_or_default(), &machine.file.banks[whole.family.bank]);
        let is_offset = rows[whole.row].offset
            || rows.iter().any(|it| it.offset && Some(&*it.name) == narrowed.row);
        (narrowed.part.map(Part::new), (!is_offset).then_some(whole.family.bank))
    }

    fn is_constant(&self, statement: &Statement, instruction: &Instruction) -> bool {
        let (file, opcode) = (&self.registers.machine.file, statement.opcode());
        let is_harmless = |it: &Register| match it.is_def {
            _ if it.is_virtual() => it.is_def,
            true => it.has("dead") && file.flagless.contains_key(opcode),
            false => file.steady.has(&it.name[1..]),
        };
        let is_listed = (opcode == "IMPLICIT_DEF" || file.constants.has(opcode))
            && statement.registers().all(is_harmless);
        (is_listed || self.stated.constant_lines.contains(&statement.line))
            && matches!((&instruction.defs[..], &instruction.uses[..]), ([Arg::VReg(_)], []))
    }

    /// The statement without its flags, and with only those implicit operands that are allocated.
    fn text(&self, statement: &Statement, instruction: &Instruction) -> Vec<Piece> {
        let (mut pieces, mut count) = (Vec::new(), 0);
        let text = |text: &str| Piece::Text(text.to_owned());
        let opening =
            |results| format!("{}{}", if results > 0 { " = " } else { "" }, statement.opcode());
        for (index, operand) in statement.operands.iter().enumerate() {
            if index == statement.results {
                pieces.push(Piece::Text(opening(index)));
                count = 0;
            }
            let shown = match operand {
                Operand::Other(word) if Some(*word) == statement.mask() => continue,
                Operand::Other("$noreg") => vec![text("_")],
                Operand::Other(word) => vec![text(plain(word))],
                Operand::Register(it) => {
                    let (args, first) = if it.is_def {
                        (&instruction.defs, 0)
                    } else {
                        (&instruction.uses, instruction.defs.len())
                    };
                    let name = match args.iter().position(|&arg| Some(arg) == self.arg(it)) {
                        Some(position) => Piece::Operand(first + position),
                        None if it.is_implicit() => continue,
                        None => text(if it.is_virtual() { "undef" } else { &it.name[1..] }),
                    };
                    let role = it
                        .is_implicit()
                        .then(|| text(if it.is_def { "writes " } else { "reads " }));
                    role.into_iter()
                        .chain([name])
                        .chain(it.subregister.map(|it| Piece::Text(format!(".{it}"))))
                        .collect()
                }
            };
            pieces.extend(
                [
                    (count > 0).then(|| text(", ")),
                    (count == 0 && index >= statement.results).then(|| text(" ")),
                ]
                .into_iter()
                .flatten(),
            );
            pieces.extend(shown);
            count += 1;
        }
        pieces.extend(
            (statement.operands.len() == statement.results)
                .then(|| Piece::Text(opening(statement.results))),
        );
        pieces
    }
}
