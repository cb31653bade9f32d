//! One function's results, as regalloc2 prints them.

use std::collections::HashMap;

use itertools::Itertools;

use super::sections::{Message, message};
use crate::formats::Fault;
use crate::text::{excerpt, number_at};

const OUT_OF_ORDER: &str = "this is out of order: lines are missing, or the logs of several functions are \
                            interleaved; give wasmtime `-C parallel-compilation=n`";

/// The letters of regalloc2's classes, with their names.
pub const CLASSES: [(char, &str); 3] = [('i', "int"), ('f', "float"), ('v', "vector")];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register {
    /// In [`CLASSES`].
    pub class: usize,
    pub number: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Register(Register),
    Slot(u32),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Constraint {
    Any,
    Register,
    Stack,
    Fixed(Register),
    /// The index of the operand whose register it takes.
    Reuse(usize),
    /// The highest number that its register may have.
    Limit(usize),
}

pub struct Operand {
    /// Among the instruction's, of which those in reserved registers are left out.
    pub index: usize,
    pub vreg: usize,
    pub class: usize,
    pub is_def: bool,
    pub is_late: bool,
    pub constraint: Constraint,
    pub place: Place,
}

#[derive(Default)]
pub struct Instruction<'a> {
    pub line: usize,
    /// `op`, `br` or `ret`.
    pub kind: &'a str,
    pub operands: Vec<Operand>,
    pub clobbers: Vec<Register>,
}

pub struct Move {
    pub line: usize,
    pub point: Point,
    pub from: Place,
    pub to: Place,
}

/// Twice an instruction's number is before it, and one more is after it.
pub type Point = usize;

#[derive(Default)]
pub struct Block {
    pub line: usize,
    pub instructions: std::ops::Range<usize>,
    pub successors: Vec<usize>,
}

/// One block's virtual register becomes a parameter of the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Passing {
    pub to_block: usize,
    pub parameter: usize,
    pub from_block: usize,
    pub argument: usize,
}

/// A stretch of a virtual register's life, in one place.
pub struct Piece {
    pub place: Place,
    pub bundle: usize,
    pub points: std::ops::Range<Point>,
}

#[derive(Default)]
pub struct Results<'a> {
    pub line: usize,
    pub blocks: Vec<Block>,
    pub instructions: Vec<Instruction<'a>>,
    /// In order.
    pub moves: Vec<Move>,
    pub passings: Vec<Passing>,
    pub pieces: Vec<Piece>,
    /// Cranelift's words for the instructions, in the order that it emits them.
    pub emitted: Vec<&'a str>,
    /// Where each live range began, until its end is read.
    starts: HashMap<usize, Point>,
}

impl<'a> Results<'a> {
    pub fn read(text: &'a str) -> Result<Self, Fault> {
        let mut results = Results::default();
        for (own, line) in text.lines().map(message).zip(1..) {
            own.map_or(Ok(()), |it| results.add(it, line)).map_err(Fault::at(line))?;
        }
        let is_cut_off = |it: &&Block| {
            let last = results.instructions[it.instructions.clone()].last();
            last.is_none_or(|it| it.kind == "op")
                || it.successors.iter().any(|&it| it >= results.blocks.len())
        };
        match results.blocks.iter().rfind(is_cut_off).map(|it| it.line) {
            None if !results.blocks.is_empty() => Ok(results),
            line => Err(Fault::new(
                line.unwrap_or(results.line.max(1)),
                "the log is cut off in this function",
            )),
        }
    }

    fn add(&mut self, message: Message<'a>, line: usize) -> Result<(), String> {
        let count = self.instructions.len();
        match message {
            Message::Header => self.line = line,
            // An earlier function's, where a log was cut at its start.
            _ if self.line == 0 => {}
            Message::Block(number, list) if number == self.blocks.len() => {
                let words = list.split(',').map(str::trim).filter(|it| !it.is_empty());
                let successors = words
                    .map(|it| it.parse().map_err(|_| expected("a block", it)))
                    .try_collect()?;
                self.blocks.push(Block { line, instructions: count..count, successors });
            }
            Message::Instruction(number, text) if number == count => {
                self.blocks.last_mut().ok_or(OUT_OF_ORDER)?.instructions.end += 1;
                self.instructions.push(instruction(text, line)?);
            }
            Message::Note { instruction, is_after, text }
                if count.checked_sub(is_after.into()) == Some(instruction) =>
            {
                let point = 2 * instruction + usize::from(is_after);
                self.add_note(text, point, line)
                    .ok_or_else(|| format!("cannot read {}", excerpt(text)))?;
            }
            Message::Emitted(text) => self.emitted.push(text),
            Message::Compiled(_) => {}
            _ => return Err(OUT_OF_ORDER.into()),
        }
        Ok(())
    }

    fn add_note(&mut self, text: &str, point: Point, line: usize) -> Option<()> {
        let words = text.split([' ', ':', '(', ')']).filter(|it| !it.is_empty()).collect_vec();
        let number = |word: &str, prefix| word.strip_prefix(prefix)?.parse::<usize>().ok();
        match words[..] {
            ["move", from, "->", to, ..] => {
                self.moves.push(Move { line, point, from: place(from)?, to: place(to)? })
            }
            ["blockparam-out", from, "to", to, argument, "to", parameter, ..] => {
                self.passings.push(Passing {
                    from_block: number(from, "block")?,
                    to_block: number(to, "block")?,
                    argument: number(argument, "v")?,
                    parameter: number(parameter, "v")?,
                })
            }
            ["<<<", "start", _, "in", _, range, ..] => {
                _ = self.starts.insert(number(range, "range")?, point)
            }
            ["end", _, "in", own, range, bundle, ..] => {
                let start = self.starts.remove(&number(range, "range")?).unwrap_or(point);
                let bundle = number(bundle, "bundle")?;
                self.pieces.push(Piece { place: place(own)?, bundle, points: start..point });
            }
            ["move" | "blockparam-out", ..] => return None,
            _ => {}
        }
        Some(())
    }

    /// Those that allocation has chosen.
    pub fn chosen_registers(&self) -> impl Iterator<Item = Register> + '_ {
        let operands = self.instructions.iter().flat_map(|it| &it.operands);
        let free = operands.filter(|it| !matches!(it.constraint, Constraint::Fixed(_)));
        free.map(|it| it.place)
            .chain(self.pieces.iter().map(|it| it.place))
            .filter_map(Place::register)
    }

    /// With those that operands are fixed to.
    pub fn registers(&self) -> impl Iterator<Item = Register> + '_ {
        let operands = self.instructions.iter().flat_map(|it| &it.operands);
        let fixed = operands.clone().filter_map(|it| match it.constraint {
            Constraint::Fixed(register) => Some(register),
            _ => None,
        });
        let places =
            operands.map(|it| it.place).chain(self.moves.iter().flat_map(|it| [it.from, it.to]));
        places.filter_map(Place::register).chain(fixed).chain(self.chosen_registers())
    }
}

impl Place {
    pub fn register(self) -> Option<Register> {
        if let Place::Register(own) = self { Some(own) } else { None }
    }
}

fn expected(what: &str, found: &str) -> String {
    format!("expected {what}, found {}", excerpt(found))
}

/// `192i`, as a number and a class.
fn with_class(word: &str) -> Option<(usize, usize)> {
    let (number, letter) = number_at(word)?;
    Some((number, CLASSES.iter().position(|it| letter.chars().eq([it.0]))?))
}

/// `p7i`.
pub fn register(word: &str) -> Option<Register> {
    let (number, class) = with_class(word.trim().strip_prefix('p')?)?;
    (number < 256).then_some(Register { class, number })
}

fn place(word: &str) -> Option<Place> {
    let slot = || word.strip_prefix("stack")?.parse().ok().map(Place::Slot);
    register(word).map(Place::Register).or_else(slot)
}

/// `op Def: v1i reg [p0i], Use: v0i fixed(p7i) [p7i] [clobber: p1i, p2i]`.
fn instruction(text: &str, line: usize) -> Result<Instruction<'_>, String> {
    let (text, clobbers) = text.split_once("[clobber: ").unwrap_or((text, "]"));
    let (kind, operands) = text.split_once(' ').unwrap_or((text, ""));
    let clobbers = clobbers.strip_suffix(']').ok_or("the list of clobbers is cut off")?;
    let items = |list| str::split(list, ',').map(str::trim).filter(|it| !it.is_empty());
    let operands = items(operands).enumerate().filter(|it| !it.1.starts_with("Fixed: "));
    let operands =
        operands.map(|(index, it)| operand(index, it).ok_or_else(|| expected("an operand", it)));
    let clobbers = items(clobbers).map(|it| register(it).ok_or_else(|| expected("a register", it)));
    Ok(Instruction {
        line,
        kind,
        operands: operands.try_collect()?,
        clobbers: clobbers.try_collect()?,
    })
}

fn operand(index: usize, text: &str) -> Option<Operand> {
    let (role, vreg, constraint, allocation) = text.split_whitespace().collect_tuple()?;
    let (is_def, is_late) = match role {
        "Def:" | "Def@Late:" => (true, true),
        "Def@Early:" => (true, false),
        "Use:" | "Use@Early:" => (false, false),
        "Use@Late:" => (false, true),
        _ => return None,
    };
    let constraint =
        match constraint.trim_end_matches(')').split_once('(').unwrap_or((constraint, "")) {
            ("any", _) => Constraint::Any,
            ("reg", _) => Constraint::Register,
            ("stack", _) => Constraint::Stack,
            ("fixed", own) => Constraint::Fixed(register(own)?),
            ("reuse", index) => Constraint::Reuse(index.parse().ok()?),
            ("limit", range) => Constraint::Limit(range.strip_prefix("0..=")?.parse().ok()?),
            _ => return None,
        };
    let (vreg, class) = with_class(vreg.strip_prefix('v')?)?;
    let place = place(allocation.strip_prefix('[')?.strip_suffix(']')?)?;
    Some(Operand { index, vreg, class, is_def, is_late, constraint, place })
}
