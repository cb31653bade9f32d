//! The lines of one function, as a [`Function`].

use std::collections::HashMap;
use std::sync::Arc;

use super::tokens::{Cursor, Line, is_word};
use super::validate;
use crate::formats::Fault;
use crate::program::flow::Flow;
use crate::program::function::*;
use crate::target::{Class, Part, Reg, Target};
use crate::text::{counted, excerpt, suggestion};

const MAX_FREQUENCY: u64 = 1_000_000_000;
const LOOP_FACTOR: u64 = 10;
const MAX_LOOP_DEPTH: u32 = 6;

pub fn parse(lines: &[Line], target: Arc<Target>) -> Result<Function, Fault> {
    let first_line = lines.first().ok_or(Fault::new(1, "there is no code here"))?;
    let function = Function {
        name: "main".into(),
        target,
        virtual_registers: Default::default(),
        slots: Default::default(),
        blocks: Default::default(),
        traits: Default::default(),
        machine: None,
    };
    let mut parser = Parser {
        function,
        names: HashMap::new(),
        labels: HashMap::new(),
        has_class: Vec::new(),
        current: Function::ENTRY,
        is_open: true,
    };
    let body = parser.begin(first_line, lines)?;
    parser.declare_blocks(body)?;
    for line in body {
        let mut cursor = Cursor { line, at: 0 };
        if label_of(line).is_some() {
            parser.label(&mut cursor)?
        } else {
            parser.statement(&mut cursor)?
        }
        cursor.finish()?;
    }
    parser.close(Op::Return, lines[lines.len() - 1].number);

    let mut function = parser.function;
    let flow = Flow::of(&function);
    validate::validate(&function, &flow, lines)?;
    for (block, depth) in
        function.blocks.iter_mut().zip(flow.loop_depths()).filter(|it| it.0.frequency == 0)
    {
        block.frequency = LOOP_FACTOR.pow(depth.min(MAX_LOOP_DEPTH));
    }
    Ok(function)
}

fn label_of<'a>(line: &Line<'a>) -> Option<&'a str> {
    if let [name, ":", ..] = line.tokens[..] { Some(name) } else { None }
}

struct Parser<'a> {
    function: Function,
    /// Variables, and slots with their bracket.
    names: HashMap<(bool, &'a str), Arg>,
    labels: HashMap<&'a str, BlockId>,
    /// Whether each variable's class has been stated.
    has_class: Vec<bool>,
    current: BlockId,
    /// Whether the current block still lacks its terminator.
    is_open: bool,
}

struct Operand {
    arg: Arg,
    fixed: Option<Reg>,
    part: Option<Part>,
}

impl<'a> Parser<'a> {
    /// Reads the heading, if there is one, and returns the body.
    fn begin<'l>(
        &mut self,
        first: &'l Line<'a>,
        lines: &'l [Line<'a>],
    ) -> Result<&'l [Line<'a>], Fault> {
        self.function.blocks.push(Block {
            name: "entry".into(),
            line: first.number,
            ..Block::default()
        });
        let (mut parameters, mut body) = (Vec::new(), lines);
        if let Some(name) = first.function_name() {
            let mut cursor = Cursor { line: first, at: 3 };
            (self.function.name, parameters) = (name.into(), self.operands(&mut cursor, &[")"])?);
            [")", "{"].into_iter().try_for_each(|mark| cursor.expect(mark))?;
            cursor.finish()?;
            let last = &lines[lines.len() - 1];
            if last.tokens != ["}"] {
                return Err(last
                    .fault(usize::MAX, "expected `}` on a line of its own, to end the function"));
            }
            body = &lines[1..lines.len() - 1];
        }
        self.push(Op::Parameters, parameters, Vec::new(), first.number);
        Ok(body)
    }

    /// A first label names the entry, unless something jumps back to it.
    fn declare_blocks(&mut self, body: &[Line<'a>]) -> Result<(), Fault> {
        let is_jumped_to = |name| {
            body.iter().any(|it| {
                matches!(it.tokens[0], "jump" | "branch") && it.tokens[1..].contains(&name)
            })
        };
        for (index, (line, name)) in
            body.iter().enumerate().filter_map(|(index, it)| Some((index, (it, label_of(it)?))))
        {
            let id = match index == 0 && !is_jumped_to(name) {
                true => Function::ENTRY,
                false => self.function.blocks.push(Block { line: line.number, ..Block::default() }),
            };
            self.function.blocks[id].name = name.into();
            if !is_word(name) || self.labels.insert(name, id).is_some() {
                return Err(line.fault(0, "each block needs a name of its own"));
            }
        }
        if !self.labels.values().any(|&it| it == Function::ENTRY) {
            let name = ["entry", "entry.0", "entry.00"]
                .into_iter()
                .find(|it| !self.labels.contains_key(it))
                .unwrap_or("entry");
            self.labels.entry(name).or_insert(Function::ENTRY);
            self.function.blocks[Function::ENTRY].name = name.into();
        }
        Ok(())
    }

    fn label(&mut self, cursor: &mut Cursor<'_, 'a>) -> Result<(), Fault> {
        let id = self.block(cursor)?;
        cursor.expect(":")?;
        if cursor.accept("frequency") {
            let frequency =
                cursor.word("a number")?.parse().ok().filter(|it| (1..=MAX_FREQUENCY).contains(it));
            self.function.blocks[id].frequency = frequency
                .ok_or_else(|| cursor.fault("a frequency is a whole number from 1 to a billion"))?;
        }
        if id != self.current {
            if self.is_open {
                self.function.blocks[self.current].successors.push(id);
            }
            self.close(Op::Jump, cursor.line.number);
            (self.current, self.is_open) = (id, true);
        }
        Ok(())
    }

    fn close(&mut self, op: Op, line: usize) {
        if std::mem::take(&mut self.is_open) {
            self.push(op, Vec::new(), Vec::new(), line);
        }
    }

    fn statement(&mut self, cursor: &mut Cursor<'_, 'a>) -> Result<(), Fault> {
        let line = cursor.line;
        if !self.is_open {
            return Err(line.fault(0, "nothing leads here; a new block needs a label"));
        }
        let has_equals = line.tokens.contains(&"=");
        let mut defs = if has_equals { self.operands(cursor, &["="])? } else { Vec::new() };
        if has_equals && cursor.expect("=").map(|()| defs.is_empty() || cursor.peek(0).is_none())? {
            let uses = self.operands(cursor, &[])?;
            self.push(Op::Opaque, defs, uses, line.number);
            return Ok(());
        }
        let mode = [("tied", Mode::Tied), ("early", Mode::Early)]
            .into_iter()
            .find(|it| cursor.accept(it.0))
            .map_or(Mode::Plain, |it| it.1);
        let (at, name) = (cursor.at, cursor.word("an operation")?);
        if name == "phi" {
            return self.phi(cursor, defs);
        }
        let callee = if name == "call" { cursor.word("the function's name")? } else { "" };
        let mut uses = match name {
            "jump" => Vec::new(),
            "branch" => vec![self.operand(cursor)?],
            _ => self.operands(cursor, &["clobbers"])?,
        };
        let (op, results, operands) = match (name, OPERATIONS.iter().find(|it| it.0 == name)) {
            (_, Some(&(name, results, operands))) => (Op::Compute(name), results, operands),
            ("copy", _) => match uses.first_mut().and_then(|it| it.part.take()) {
                Some(part) => (Op::Extract(part), 1, 1),
                None => (Op::Copy, uses.len().max(1), uses.len().max(1)),
            },
            ("swap", _) => (Op::Swap, 0, 2),
            ("pair", _) => (Op::Pair, 1, 2),
            ("call", _) => (Op::Call(callee.into()), defs.len(), uses.len()),
            ("jump", _) => (Op::Jump, 0, 0),
            ("branch", _) => (Op::Branch, 0, 1),
            ("return", _) => (Op::Return, 0, uses.len()),
            _ => {
                let known = OPERATIONS
                    .iter()
                    .map(|it| it.0)
                    .chain(["copy", "phi", "call", "jump", "branch", "return"]);
                return Err(line.fault(
                    at,
                    format!("{} is not an operation{}", excerpt(name), suggestion(name, known)),
                ));
            }
        };
        if (defs.len(), uses.len()) != (results, operands)
            || defs.iter().chain(&uses).any(|it| it.part.is_some())
        {
            let shape = format!(
                "{} and {}, and only a single copy reads a part",
                counted(results, "result"),
                counted(operands, "operand")
            );
            return Err(line.fault(at, format!("`{name}` takes {shape}")));
        }
        for index in
            0..[Op::Jump, Op::Branch].iter().position(|it| *it == op).map_or(0, |it| it + 1)
        {
            _ = (op == Op::Branch || index > 0).then(|| cursor.expect(",")).transpose()?;
            let successor = self.block(cursor)?;
            self.function.blocks[self.current].successors.push(successor);
        }
        let mut clobbers = if name == "call" {
            self.function.target.call_clobbered().to_vec()
        } else {
            Vec::new()
        };
        if cursor.accept("clobbers") {
            clobbers = vec![self.register(cursor)?];
            while cursor.accept(",") {
                clobbers.push(self.register(cursor)?);
            }
        }
        if op == Op::Swap {
            defs = uses
                .iter()
                .rev()
                .map(|it| Operand { arg: it.arg, fixed: None, part: None })
                .collect();
        }
        self.is_open = !matches!(op, Op::Jump | Op::Branch | Op::Return);
        let op = if op == Op::Swap { Op::Copy } else { op };
        let instruction = self.push(op, defs, uses, line.number);
        (instruction.mode, instruction.clobbers) = (mode, clobbers);
        Ok(())
    }

    fn phi(&mut self, cursor: &mut Cursor<'_, 'a>, defs: Vec<Operand>) -> Result<(), Fault> {
        let [Operand { arg: result @ Arg::VReg(_), fixed: None, part: None }] = defs[..] else {
            return Err(cursor.fault("a phi defines one plain variable"));
        };
        if !self.function.blocks[self.current].code.is_empty() {
            return Err(
                cursor.fault("a phi stands at the start of a block that something leads to")
            );
        }
        let mut sources = Vec::new();
        while sources.is_empty() || cursor.accept(",") {
            let from = self.block(cursor)?;
            cursor.expect(":")?;
            let Operand { arg: source @ Arg::VReg(_), fixed: None, part: None } =
                self.operand(cursor)?
            else {
                return Err(
                    cursor.fault("a phi takes plain variables; give a number a name with `const`")
                );
            };
            sources.push((from, source));
        }
        self.function.blocks[self.current].phis.push(Phi {
            result,
            sources,
            line: cursor.line.number,
        });
        Ok(())
    }

    fn push(
        &mut self,
        op: Op,
        defs: Vec<Operand>,
        uses: Vec<Operand>,
        line: usize,
    ) -> &mut Instruction {
        let code = &mut self.function.blocks[self.current].code;
        let args = |operands: &[Operand]| operands.iter().map(|it| it.arg).collect();
        let fixed = defs
            .iter()
            .chain(&uses)
            .enumerate()
            .filter_map(|(index, it)| Some((index, it.fixed?)))
            .collect();
        code.push(Instruction {
            fixed,
            ..Instruction::new(op, args(&defs), args(&uses), line, Origin::Source(code.len()))
        });
        code.last_mut().expect("just pushed")
    }

    fn block(&mut self, cursor: &mut Cursor<'_, 'a>) -> Result<BlockId, Fault> {
        let name = cursor.word("a block's name")?;
        self.labels
            .get(name)
            .copied()
            .ok_or_else(|| cursor.fault(format!("there is no block {}", excerpt(name))))
    }

    fn register(&self, cursor: &mut Cursor<'_, 'a>) -> Result<Reg, Fault> {
        let (name, target) = (cursor.word("a register")?, &self.function.target);
        target.find(name).ok_or_else(|| {
            cursor.fault(format!(
                "the target, with k={}, has no register {}",
                target.nominal_k(),
                excerpt(name)
            ))
        })
    }

    fn operands(
        &mut self,
        cursor: &mut Cursor<'_, 'a>,
        ends: &[&str],
    ) -> Result<Vec<Operand>, Fault> {
        let mut operands = Vec::new();
        while if operands.is_empty() {
            cursor.peek(0).is_some_and(|it| !ends.contains(&it))
        } else {
            cursor.accept(",")
        } {
            operands.push(self.operand(cursor)?);
        }
        Ok(operands)
    }

    /// A number, a `[slot]`, a register, or `CLASS name.PART@REG`.
    fn operand(&mut self, cursor: &mut Cursor<'_, 'a>) -> Result<Operand, Fault> {
        let plain = |arg| Ok(Operand { arg, fixed: None, part: None });
        if let Some(digits) =
            cursor.peek(0).filter(|it| it.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
        {
            cursor.at += 1;
            let number = digits.strip_prefix("0x").map_or_else(
                || digits.parse(),
                |hex| u64::from_str_radix(hex, 16).map(u64::cast_signed),
            );
            return plain(Arg::Number(number.map_err(|_| {
                cursor.fault(format!("{} is not a 64-bit number", excerpt(digits)))
            })?));
        }
        if cursor.accept("[") {
            let name = cursor.word("a slot's name")?;
            cursor.expect("]")?;
            return plain(
                *self
                    .names
                    .entry((true, name))
                    .or_insert_with(|| Arg::Slot(self.function.slots.push(name.into()))),
            );
        }
        let class = self.class(cursor)?;
        let word = cursor.word("an operand")?;
        let (name, part) =
            word.split_once('.').map_or((word, None), |(name, part)| (name, Some(part)));
        let find_part = |part| {
            self.function
                .target
                .find_part(part)
                .ok_or_else(|| cursor.fault(format!("the target has no part {}", excerpt(part))))
        };
        let part = part.map(find_part).transpose()?;
        let arg = match self.function.target.find(name) {
            Some(reg) => Arg::Reg(reg),
            None => self.virtual_register(name, class).ok_or_else(|| {
                cursor.fault(format!("{} has another class already", excerpt(name)))
            })?,
        };
        Ok(Operand {
            arg,
            part,
            fixed: cursor.accept("@").then(|| self.register(cursor)).transpose()?,
        })
    }

    fn class(&self, cursor: &mut Cursor<'_, 'a>) -> Result<Option<Class>, Fault> {
        if !cursor.peek(1).is_some_and(|it| is_word(it) && it != "clobbers") {
            return Ok(None);
        }
        let name = cursor.word("a class")?;
        let unknown = || {
            cursor.fault(format!("the target has no class {}; is a comma missing?", excerpt(name)))
        };
        self.function.target.find_class(name).map(Some).ok_or_else(unknown)
    }

    /// `None` if `class` contradicts an earlier one.
    fn virtual_register(&mut self, name: &'a str, class: Option<Class>) -> Option<Arg> {
        let (virtual_registers, default) =
            (&mut self.function.virtual_registers, self.function.target.default_class());
        let new = || {
            Arg::VReg(virtual_registers.push(VirtualRegister {
                name: name.into(),
                class: default,
                origin: virtual_registers.next_idx(),
                stage: Stage::Whole,
            }))
        };
        let vreg = self.names.entry((false, name)).or_insert_with(new).vreg()?;
        self.has_class.resize(virtual_registers.len(), false);
        if let Some(class) = class {
            let was_stated = std::mem::replace(&mut self.has_class[vreg.index()], true);
            (std::mem::replace(&mut virtual_registers[vreg].class, class) == class || !was_stated)
                .then_some(())?;
        }
        Some(Arg::VReg(vreg))
    }
}
