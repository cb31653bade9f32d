//! The final assembly, with the instructions that allocation is behind.
//!
//! `-dP` puts each instruction's RTL before it, and that has its number and the pseudos that its registers were.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::allocnos::Family;
use super::classes::Registers;
use super::rtl::{self, Instruction, Operand, Rtl};
use super::{Ira, Parts};
use crate::graph::{MoveId, Node, Weight};
use crate::model::EditKind;

#[derive(Debug, Default)]
pub struct Row {
    /// A label with its colon, or a mnemonic, one space and the operands.
    pub text: String,
    pub line: Option<usize>,
    pub frequency: Weight,
    /// What it writes, or else reads; with a mark, what that is about.
    pub node: Option<Node>,
    pub mark: Option<Mark>,
}

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub kind: EditKind,
    pub author: Author,
    /// The graph's move that it is left of.
    pub left_of: Option<MoveId>,
}

/// Who has put an instruction there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Author {
    /// It was there when IRA was done.
    Ira,
    Lra,
    /// A pass after LRA has made it, or rewritten another.
    Later,
}

pub struct Origins<'a> {
    pub family: &'a Family<'a>,
    pub rtl: &'a Rtl<'a>,
    pub registers: &'a Registers,
    pub scale: f64,
}

struct Lister<'a> {
    ira: &'a Ira,
    origins: Origins<'a>,
    /// By their numbers.
    before_lra: HashMap<usize, &'a Instruction<'a>>,
    after_lra: HashSet<usize>,
}

/// The comment that a line is, without its mark.
fn comment(line: &str) -> Option<&str> {
    ["#", "//", "@"].iter().find_map(|it| line.strip_prefix(it))
}

pub fn rows(parts: &Parts, ira: &Ira, origins: Origins) -> Vec<Row> {
    let lister = Lister {
        ira,
        before_lra: origins.rtl.instructions.iter().map(|it| (it.uid, it)).collect(),
        after_lra: parts
            .after_lra
            .into_iter()
            .flat_map(str::split_whitespace)
            .filter_map(|it| it.parse().ok())
            .collect(),
        origins,
    };
    let (mut rows, mut pattern, mut instructions) = (Vec::<Row>::new(), Vec::new(), Vec::new());
    let mut saves = Vec::new();
    for line in parts.assembly.into_iter().flat_map(str::lines) {
        let code = line
            .split("\t#")
            .next()
            .and_then(|it| it.split("\t//").next())
            .unwrap_or_default()
            .trim();
        if let Some(text) = comment(line) {
            pattern.push(text);
        } else if code.starts_with(".cfi_offset") {
            saves.extend(rows.len().checked_sub(1));
        } else if is_label(code) || code.starts_with(char::is_alphabetic) {
            rows.push(Row { text: code.split_whitespace().join(" "), ..Row::default() });
            instructions
                .push(rtl::instructions(pattern.drain(..)).last().filter(|_| !is_label(code)));
        }
    }
    for (index, block) in lister.blocks(&rows, &instructions).into_iter().enumerate() {
        rows[index].frequency =
            block.map_or(0, |it| lister.origins.rtl.frequency(it, lister.origins.scale));
        instructions[index].iter().for_each(|it| lister.describe(it, block, &mut rows[index]));
    }
    for index in saves
        .into_iter()
        .filter(|&it| ["push", "st", "sd", "mov"].iter().any(|own| rows[it].text.starts_with(own)))
        .collect_vec()
    {
        rows[index].mark =
            Some(Mark { kind: EditKind::Save, author: Author::Later, left_of: None });
    }
    rows
}

/// Those for debug information have letters in their names.
fn is_label(code: &str) -> bool {
    code.strip_prefix(".L")
        .and_then(|it| it.strip_suffix(':'))
        .is_some_and(|it| it.parse::<u32>().is_ok())
}

impl Lister<'_> {
    /// IRA's block of each row. One that IRA did not see goes with the next that it did, before any jump or label.
    fn blocks(&self, rows: &[Row], instructions: &[Option<Instruction>]) -> Vec<Option<usize>> {
        let known = |it: &Option<Instruction>| self.before_lra.get(&it.as_ref()?.uid)?.block;
        let mut blocks = instructions.iter().map(known).collect_vec();
        let is_joined =
            |index: usize| !is_label(&rows[index + 1].text) && !rows[index].text.contains(" .L");
        for index in (0..rows.len().saturating_sub(1)).rev().filter(|&it| is_joined(it)) {
            blocks[index] = blocks[index].or(blocks[index + 1]);
        }
        for index in (0..rows.len().saturating_sub(1)).filter(|&it| is_joined(it)) {
            blocks[index + 1] = blocks[index + 1].or(blocks[index]);
        }
        blocks
    }

    fn describe(&self, instruction: &Instruction, block: Option<usize>, row: &mut Row) {
        let earlier = self.before_lra.get(&instruction.uid);
        let author = match earlier {
            Some(_) => Author::Ira,
            None if self.after_lra.contains(&instruction.uid) => Author::Lra,
            None => Author::Later,
        };
        let kind = match &instruction.set {
            Some([Operand::Register(_), Operand::Register(_)]) => Some(EditKind::Move),
            Some([Operand::SpillSlot, Operand::Register(_)]) => Some(EditKind::Store),
            Some([Operand::Register(_), Operand::SpillSlot]) => Some(EditKind::Reload),
            _ if instruction.has_spill_slot => Some(EditKind::Folded),
            _ => (author == Author::Lra).then_some(EditKind::Remat),
        };
        let registers =
            instruction.registers.iter().chain(earlier.into_iter().flat_map(|it| &it.registers));
        let nodes =
            registers.filter_map(|it| self.origins.family.at(it.pseudo?, block)).collect_vec();
        let in_memory = nodes.iter().find(|&&it| self.ira.assignment[it].is_none());
        let left_of = self
            .move_of(instruction, &nodes)
            .filter(|_| kind.is_some_and(|it| it != EditKind::Folded));
        let spilled_end = left_of.and_then(|id| {
            self.ira.graph.moves()[id]
                .ends
                .into_iter()
                .find(|&it| self.ira.assignment.get(it) == Some(&None))
        });
        row.node = spilled_end
            .or(in_memory.filter(|_| instruction.has_spill_slot).or(nodes.first()).copied());
        row.line = self.origins.rtl.line(instruction);
        // A move of the stack pointer is none of allocation's.
        row.mark = kind.filter(|&it| it != EditKind::Move || row.node.is_some()).map(|kind| Mark {
            kind,
            author,
            left_of,
        });
    }

    /// The one that has its number; or else, since later passes renumber, one whose ends are where its own are.
    fn move_of(&self, instruction: &Instruction, nodes: &[Node]) -> Option<MoveId> {
        let (Ira { graph, moves, assignment, .. }, Origins { family, registers, .. }) =
            (self.ira, &self.origins);
        let place = |it: &Operand| if let Operand::Register(own) = it { own.hard } else { None };
        let places = instruction.set.as_ref()?.each_ref().map(place);
        let kin = nodes.iter().flat_map(|&it| family.all_of(family.pseudo(it)));
        let rank = |&id: &MoveId| {
            let register = |end: Node| graph.as_register(end).or_else(|| assignment[end]);
            let [a, b] =
                graph.moves()[id].ends.map(|it| register(it).map(|it| registers.first_hard(it)));
            let is_near = graph.moves()[id].ends.iter().any(|it| nodes.contains(it));
            (
                moves[id].uids.contains(&instruction.uid),
                a != b && (places == [a, b] || places == [b, a]),
                is_near,
            )
        };
        kin.flat_map(|&it| graph.moves_of(it))
            .copied()
            .max_by_key(rank)
            .filter(|it| rank(it).0 || rank(it).1)
    }
}
