//! Gives each instruction the words that Cranelift logs as it emits it.
//!
//! Those come in the order of the code, where the cold blocks stand last, and nothing says which those are.

use std::collections::HashMap;

use itertools::Itertools;

use super::machine::{Isa, Machine};
use super::results::{Block, Constraint, Operand, Place, Register, Results};
use super::sections::numbered;
use crate::program::machine::Piece;

pub struct Emitted<'a> {
    /// One for each instruction.
    pub texts: Vec<&'a str>,
    /// One for each block.
    pub is_cold: Vec<bool>,
    registers: HashMap<String, Register>,
    /// Its syntax has the result last.
    is_att: bool,
}

impl<'a> Emitted<'a> {
    /// `None` if the log has no such words, or they do not fit.
    pub fn of(results: &Results<'a>, machine: &Machine) -> Option<Self> {
        (results.emitted.len() == results.instructions.len()).then_some(())?;
        let names = |&own: &Register| machine.names(own).into_iter().map(move |it| (it, own));
        let mut emitted = Emitted {
            texts: results.emitted.clone(),
            is_cold: vec![true; results.blocks.len()],
            registers: machine.allocatable.iter().flat_map(names).collect(),
            is_att: machine.isa? == Isa::X86_64,
        };
        let mut rest = &results.emitted[..];
        for is_first_round in [true, false] {
            for (id, block) in results.blocks.iter().enumerate() {
                if !emitted.is_cold[id] {
                    continue;
                }
                match rest.split_at_checked(block.instructions.len()) {
                    Some((own, later)) if emitted.fits(results, block, own) => {
                        emitted.texts[block.instructions.clone()].copy_from_slice(own);
                        (emitted.is_cold[id], rest) = (!is_first_round, later);
                    }
                    _ if is_first_round => {}
                    _ => return None,
                }
            }
        }
        Some(emitted)
    }

    /// A branch names a successor, unless it has a table. Any other instruction that names registers has
    /// its own among them.
    fn fits(&self, results: &Results, block: &Block, texts: &[&str]) -> bool {
        results.instructions[block.instructions.clone()].iter().zip(texts).all(|(own, text)| {
            let named = words(text).filter_map(|it| self.register(it)).collect_vec();
            let chosen =
                own.operands.iter().filter(|it| !matches!(it.constraint, Constraint::Fixed(_)));
            let mut chosen = chosen.filter_map(|it| it.place.register()).peekable();
            let mut labels =
                numbered(text, "label").chain(numbered(text, "MachLabel(")).map(|it| it.0);
            match own.kind {
                "br" => {
                    block.successors.len() > 2 || labels.any(|it| block.successors.contains(&it))
                }
                _ => {
                    named.is_empty()
                        || chosen.peek().is_none()
                        || chosen.any(|it| named.contains(&it))
                }
            }
        })
    }

    fn register(&self, word: &str) -> Option<Register> {
        self.registers.get(word.trim_start_matches('%')).copied()
    }

    /// The text, with `operands` in place of their registers. Those that it does not name stand around it.
    pub fn pieces(&self, text: &str, operands: &[&Operand]) -> Vec<Piece> {
        let text = text
            .split_whitespace()
            .join(" ")
            .replace("MachLabel", "block")
            .replace("label", "block");
        let words = words(&text).collect_vec();
        let mut registers = words.iter().positions(|it| self.register(it).is_some());
        let result_at = if self.is_att { registers.next_back() } else { registers.next() };
        let (mut pieces, mut unnamed) = (Vec::new(), (0..operands.len()).collect_vec());
        for (position, &word) in words.iter().enumerate() {
            let place = self.register(word).map(Place::Register);
            let rank = |&at: &usize| {
                let is_result =
                    operands[at].is_def && !matches!(operands[at].constraint, Constraint::Reuse(_));
                (
                    !unnamed.contains(&at),
                    is_result != (Some(position) == result_at),
                    operands[at].is_def,
                )
            };
            let own = (0..operands.len())
                .filter(|&it| Some(operands[it].place) == place)
                .min_by_key(rank);
            unnamed.retain(|&it| Some(it) != own);
            pieces.push(
                own.map_or_else(
                    || Piece::Text(word.trim_start_matches('%').into()),
                    Piece::Operand,
                ),
            );
        }
        let (results, reads): (Vec<_>, Vec<_>) =
            unnamed.into_iter().partition(|&it| operands[it].is_def);
        [enclosed("", results, " = "), pieces, enclosed(" (", reads, ")")].concat()
    }
}

/// Names, and what stands between them.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_in_name = |it: char| it.is_alphanumeric() || "%_".contains(it);
    let mut rest = text;
    std::iter::from_fn(move || {
        let is_name = is_in_name(rest.chars().next()?);
        let word;
        (word, rest) =
            rest.split_at(rest.find(|it| is_in_name(it) != is_name).unwrap_or(rest.len()));
        Some(word)
    })
}

fn enclosed(before: &str, operands: Vec<usize>, after: &str) -> Vec<Piece> {
    if operands.is_empty() {
        return Vec::new();
    }
    let text = |it: &str| Piece::Text(it.into());
    let list = Itertools::intersperse(operands.into_iter().map(Piece::Operand), text(", "));
    [text(before)].into_iter().chain(list).chain([text(after)]).collect()
}
