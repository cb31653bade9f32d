//! The instructions that follow a dump, or that `-dP` puts in the assembly, as far as registers go.

use std::collections::HashMap;

use itertools::Itertools;

use super::machine::Hard;
use crate::graph::Weight;
use crate::text::number_at;

/// Blocks 0 and 1 are the entry and the exit, and have no code.
pub const FIRST_BLOCK: usize = 2;

const KINDS: [&str; 4] = ["(insn", "(jump_insn", "(call_insn", "(debug_insn"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Register {
    /// `None` for a pseudo.
    pub hard: Option<Hard>,
    /// The pseudo that it is or was, before any renaming.
    pub pseudo: Option<usize>,
    pub mode: String,
    pub variable: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Register(Register),
    SpillSlot,
    Other,
}

#[derive(Debug, Default)]
pub struct Instruction<'a> {
    pub uid: usize,
    pub block: Option<usize>,
    pub is_call: bool,
    pub is_debug: bool,
    /// Its file and line.
    pub location: Option<(&'a str, usize)>,
    /// The destination and the source, if it is one plain `set`.
    pub set: Option<[Operand; 2]>,
    pub registers: Vec<Register>,
    pub has_spill_slot: bool,
    /// Of debug information: the variable that its one register holds.
    pub variable: Option<String>,
}

/// One function's.
pub struct Rtl<'a> {
    /// Without those for debug information.
    pub instructions: Vec<Instruction<'a>>,
    /// The names of pseudos.
    pub variables: HashMap<usize, String>,
    pub modes: HashMap<usize, String>,
    /// How often each block runs, if the dump was made with `-blocks-details`.
    pub counts: HashMap<usize, u64>,
    /// The same for the edges out of each.
    pub edges: HashMap<usize, Vec<(usize, u64)>>,
    file: Option<&'a str>,
}

impl<'a> Rtl<'a> {
    pub fn read(dump: &'a str) -> Rtl<'a> {
        let code = dump.split_once("Dataflow summary:").map_or(dump, |it| it.1);
        let (notes, instructions): (Vec<_>, Vec<_>) =
            instructions(code.lines()).partition(|it| it.is_debug);
        let registers = || instructions.iter().flat_map(|it| &it.registers);
        let noted = notes
            .iter()
            .filter_map(|it| Some((it.registers.first()?.pseudo?, it.variable.clone()?)));
        let arguments = instructions.iter().filter_map(|it| match it.set.as_ref()? {
            [Operand::Register(to), Operand::Register(from @ Register { hard: Some(_), .. })] => {
                Some((to.pseudo?, from.variable.clone()?))
            }
            _ => None,
        });
        let own = registers().filter_map(|it| Some((it.pseudo?, it.variable.clone()?)));
        let variables = noted.rev().chain(arguments).chain(own).collect();
        let modes = registers().filter_map(|it| Some((it.pseudo?, it.mode.clone()))).collect();
        let file = instructions.iter().find_map(|it| it.location).map(|it| it.0);
        let mut rtl = Rtl {
            instructions,
            variables,
            modes,
            counts: HashMap::new(),
            edges: HashMap::new(),
            file,
        };
        rtl.read_counts(code);
        rtl
    }

    fn read_counts(&mut self, code: &str) {
        let (mut block, mut is_in_successors) = (0, false);
        let count = |line: &str, mark| Some(number_at(line.split_once(mark)?.1)?.0 as u64);
        for line in code.lines() {
            let Some(line) = line.strip_prefix(";;").map(str::trim) else { continue };
            if let Some((number, _)) = line.strip_prefix("basic block ").and_then(number_at) {
                block = number;
                self.counts.extend(count(line, ", count ").map(|it| (block, it)));
            }
            let edge = line.strip_prefix("succ:").or(is_in_successors.then_some(line));
            let edge =
                edge.and_then(|it| Some((number_at(it.trim_start())?.0, count(line, "count:")?)));
            is_in_successors = line.starts_with("succ:") || edge.is_some();
            self.edges.entry(block).or_default().extend(edge);
        }
    }

    /// In IRA's units, of which there are `scale` to a count. 0 if that is not known.
    pub fn frequency(&self, block: usize, scale: f64) -> Weight {
        self.counts.get(&block).map_or(0, |&it| scaled(it, scale))
    }

    /// In the function's own file.
    pub fn line(&self, instruction: &Instruction) -> Option<usize> {
        instruction.location.filter(|it| Some(it.0) == self.file).map(|it| it.1)
    }
}

/// IRA's frequencies go from 1 to 1,000.
pub fn scaled(count: u64, scale: f64) -> Weight {
    ((count as f64 * scale) as Weight).clamp(1, 1000)
}

/// A line that begins with a space belongs to the instruction before it.
pub fn instructions<'a>(
    lines: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = Instruction<'a>> {
    lines.peekable().batching(|lines| {
        loop {
            let first = lines.find(|line| KINDS.iter().any(|it| line.starts_with(it)))?;
            let rest = lines.peeking_take_while(|it| it.starts_with([' ', '\t']));
            if let Some(own) = instruction(&[first].into_iter().chain(rest).collect_vec()) {
                return Some(own);
            }
        }
    })
}

/// `(insn 2 76 77 2 (set …) "a.c":4:77 80 {*movdi_internal} (notes…))`.
fn instruction<'a>(lines: &[&'a str]) -> Option<Instruction<'a>> {
    let text = lines.iter().map(|it| it.trim()).join(" ");
    let (head, body) = text.split_at(1 + text.get(1..)?.find('(')?);
    let numbers = head.split_whitespace().skip(1).map(str::parse::<usize>).collect_vec();
    let pattern = expressions(body).next()?;
    let set =
        pattern.strip_prefix("(set ").and_then(|it| expressions(it).map(operand).collect_array());
    let noted = pattern.strip_prefix("(var_location").and_then(|it| {
        let (name, value) = it.split_once(' ')?.1.split_once(' ')?;
        Some(name).filter(|it| value.starts_with("(reg") && is_variable(it))
    });
    Some(Instruction {
        uid: numbers.first()?.clone().ok()?,
        block: numbers.get(3).and_then(|it| it.clone().ok()),
        is_call: head.starts_with("(call_insn"),
        is_debug: head.starts_with("(debug_insn"),
        location: lines.iter().find_map(|it| location(it)),
        set,
        registers: pattern
            .match_indices("(reg")
            .filter_map(|it| register(&pattern[it.0..]))
            .collect(),
        has_spill_slot: pattern.contains("%sfp"),
        variable: noted.map(String::from),
    })
}

fn location(line: &str) -> Option<(&str, usize)> {
    let (before, after) = line.rsplit_once("\":")?;
    Some((before.rsplit_once('"')?.1, number_at(after)?.0))
}

/// The bracketed expressions of a text, up to a bracket that it has not opened.
fn expressions(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        text.starts_with('(').then_some(())?;
        let mut depth = 0_i64;
        let closes = |it: char| {
            depth += i64::from(it == '(') - i64::from(it == ')');
            depth == 0
        };
        let own;
        (own, text) = text.split_at(text.find(closes)? + 1);
        Some(own)
    })
}

fn operand(text: &str) -> Operand {
    let inner =
        text.strip_prefix("(subreg").and_then(|it| it.split_once(' ')).map_or(text, |it| it.1);
    match register(inner) {
        Some(own) => Operand::Register(own),
        None if text.starts_with("(mem") && text.contains("%sfp") => Operand::SpillSlot,
        None => Operand::Other,
    }
}

/// `(reg/v:DI 92 [ count ])`, `(reg:DI 5 di [ keys ])` or `(reg:DI 0 ax [orig:92 count ] [92])`.
fn register(text: &str) -> Option<Register> {
    let text = text.strip_prefix("(reg")?;
    let (head, notes) =
        text[..text.find(')')?].split_once('[').unwrap_or((&text[..text.find(')')?], ""));
    let mut words = head.split_whitespace();
    let (mode, number) = (words.next()?.split_once(':')?.1, words.next()?.parse().ok()?);
    let is_hard = words.next().is_some();
    let mut notes = notes.split([' ', '[', ']']).filter(|it| !it.is_empty());
    let original = notes.clone().find_map(|it| it.trim_start_matches("orig:").parse().ok());
    let variable = notes.find(|it| !it.starts_with("orig:")).filter(|it| is_variable(it));
    Some(Register {
        hard: is_hard.then_some(number),
        pseudo: original.or((!is_hard).then_some(number)),
        mode: mode.into(),
        variable: variable.map(String::from),
    })
}

/// GCC's own temporaries are such as `_10`, `ivtmp.24`, `D#3` and `MEM`.
fn is_variable(name: &str) -> bool {
    let is_temporary =
        name.strip_prefix('_').is_some_and(|it| it.starts_with(char::is_numeric)) || name == "MEM";
    name.chars().all(|it| it.is_alphanumeric() || it == '_')
        && !name.starts_with(char::is_numeric)
        && !is_temporary
}

/// Of the instructions in a dump, without reading those.
pub fn numbers(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter(|line| KINDS.iter().any(|it| line.starts_with(it)))
        .filter_map(|it| it.split(' ').nth(1))
}
