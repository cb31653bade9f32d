//! A function in the text form that [`crate::formats`] reads.

use std::fmt::{self, Write};

use itertools::Itertools;

use super::function::{Arg, Block, BlockId, Function, Instruction, Mode, Op, Origin, Phi};
use super::machine::Piece;
use crate::text::printable;

impl Op {
    /// What a sentence calls it.
    pub fn word(&self) -> String {
        match self {
            Op::Parameters => "entry".into(),
            Op::Copy | Op::Extract(_) => "copy".into(),
            Op::Swap => "swap".into(),
            Op::Pair => "pair".into(),
            Op::Compute(name) => name.to_string(),
            Op::Call(_) => "call".into(),
            Op::Opaque => "statement".into(),
            Op::Jump => "jump".into(),
            Op::Branch => "branch".into(),
            Op::Return => "return".into(),
            Op::Machine(op) => {
                let texts = op.text.iter().filter_map(|it| match it {
                    Piece::Text(text) => Some(text),
                    Piece::Operand(_) => None,
                });
                let words = texts.flat_map(|it| it.split([' ', ',']));
                let words = words.filter(|it| it.starts_with(char::is_alphabetic));
                let opcode = words.find_or_first(|it| it.contains(char::is_uppercase));
                opcode.unwrap_or("instruction").into()
            }
        }
    }
}

impl Function {
    pub fn arg_text(&self, arg: Arg) -> String {
        match arg {
            Arg::VReg(vreg) => self.virtual_registers[vreg].name.clone(),
            Arg::Reg(reg) => self.target.name(reg).to_owned(),
            Arg::Slot(slot) => format!("[{}]", self.slots[slot]),
            Arg::Number(number) => number.to_string(),
        }
    }

    /// `name` puts each operand into words.
    pub fn instruction_text(
        &self,
        block: &Block,
        instruction: &Instruction,
        name: &dyn Fn(Arg) -> String,
    ) -> String {
        let operand = |(index, &arg): (usize, &Arg)| match instruction
            .fixed
            .iter()
            .find(|it| it.0 == index)
        {
            Some(&(_, reg)) => format!("{}@{}", name(arg), self.target.name(reg)),
            None => name(arg),
        };
        let mut defs =
            instruction.defs.iter().chain(&instruction.uses).enumerate().map(operand).collect_vec();
        let mut uses = defs.split_off(instruction.defs.len());
        let word = match &instruction.op {
            Op::Parameters => return format!("function {}({})", self.name, defs.join(", ")),
            Op::Swap => return format!("swap {}", defs.join(", ")),
            Op::Machine(op) => {
                defs.append(&mut uses);
                let text = |piece: &Piece| match *piece {
                    Piece::Text(ref text) => printable(text),
                    Piece::Operand(index) => defs[index].clone(),
                };
                return op.text.iter().map(text).collect();
            }
            Op::Copy => "copy".into(),
            Op::Extract(part) => {
                uses[0] += &format!(".{}", self.target.part_name(*part));
                "copy".into()
            }
            Op::Pair => "pair".into(),
            Op::Compute(name) => name.to_string(),
            Op::Call(callee) => format!("call {callee}"),
            Op::Opaque => String::new(),
            Op::Return => "return".into(),
            Op::Jump | Op::Branch => {
                uses.extend(
                    block
                        .successors
                        .iter()
                        .map(|&it| self.blocks[self.past_empty_edge(it)].name.clone()),
                );
                if instruction.op == Op::Jump { "jump" } else { "branch" }.into()
            }
        };
        let mode = match instruction.mode {
            Mode::Plain => "",
            Mode::Tied => "tied",
            Mode::Early => "early",
        };
        let equals = if defs.is_empty() && instruction.op != Op::Opaque { "" } else { "=" };
        let is_usual = matches!(instruction.op, Op::Call(_))
            && instruction.clobbers == self.target.call_clobbered();
        let clobbers = instruction
            .clobbers
            .iter()
            .filter(|_| !is_usual)
            .map(|&it| self.target.name(it))
            .join(", ");
        let keyword = if clobbers.is_empty() { "" } else { "clobbers" };
        [&defs.join(", "), equals, mode, &word, &uses.join(", "), keyword, &clobbers]
            .into_iter()
            .filter(|it| !it.is_empty())
            .join(" ")
    }

    pub fn phi_text(&self, phi: &Phi, name: &dyn Fn(Arg) -> String) -> String {
        let sources = phi
            .sources
            .iter()
            .map(|&(from, arg)| format!("{}: {}", self.blocks[from].name, name(arg)));
        format!("{} = phi {}", name(phi.result), sources.format(", "))
    }

    /// A block that was made for an edge and got no code is left out.
    fn past_empty_edge(&self, id: BlockId) -> BlockId {
        let block = &self.blocks[id];
        if block.code[0].origin == Origin::Edge { block.successors[0] } else { id }
    }
}

/// For an allocated function, which has no classes to declare and no phis.
impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = self.blocks.iter_enumerated().filter(|it| self.past_empty_edge(it.0) == it.0);
        for (id, block) in shown.sorted_by_key(|it| it.1.line) {
            let mut lines = block.code.iter().filter(|it| !self.is_void(it));
            let text = |it| self.instruction_text(block, it, &|arg| self.arg_text(arg));
            if id == Function::ENTRY {
                writeln!(f, "{} {{", lines.next().map(text).unwrap_or_default())?;
            }
            writeln!(f, "{}: frequency {}", block.name, block.frequency)?;
            lines.try_for_each(|it| writeln!(f, "    {}", text(it)))?;
        }
        f.write_char('}')
    }
}
