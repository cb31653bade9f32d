//! Why a value is not simply left in the register that a call or an instruction wants it in.

use super::Narrator;
use super::causes::Causes;
use crate::model::{Cause, Problem};
use crate::session::EditReport;
use crate::text::{capitalized, printable};
use crate::trace::{Line, Obstacle, PlaceId, RangeId, State, Word};

impl Narrator<'_> {
    /// For a move between a live range and a fixed register.
    pub fn tension(self, edit: &EditReport, causes: &Causes) -> Option<String> {
        edit.origin.filter(|it| matches!(it, Cause::Argument | Cause::Result | Cause::Fixed))?;
        let (range, wanted) = ends(&self.trace.lines[causes.line_of(edit)?])?;
        let (end, own) = (State::at_end(self.trace), &self.trace.ranges[range]);
        let overlap = |a, b| self.trace.overlap(a, b);
        let obstacle =
            end.obstacles(range).into_iter().find(|it| overlap(it.0, wanted)).and_then(|it| it.1);
        let (register, given) = (self.register(wanted), end.place(range)?);
        let is_for_given = |&line: &usize| {
            ends(&self.trace.lines[line]).is_some_and(|it| it.0 == range && overlap(it.1, given))
        };
        let mut lines = own.spans.iter().flat_map(|it| it.0..=it.1.min(self.trace.lines.len() - 1));
        match (obstacle, lines.find(is_for_given).and_then(|it| self.partner(it))) {
            (Some(Obstacle::Call(line)), _) => Some(format!(
                "It must outlast the call {}, which clobbers {register}.",
                self.whereabouts(line)
            )),
            (_, Some(partner)) => Some(format!("{partner} has it in {}.", self.register(given))),
            (Some(Obstacle::Fixed(line)), _) => Some(format!(
                "It is live {}, where the code needs {register}.",
                self.whereabouts(line)
            )),
            (Some(Obstacle::Held(others)), _) => {
                Some(format!("It overlaps {}, which has {register}.", self.label(others[0])))
            }
            (None, None) => None,
        }
    }

    /// The instruction that reads what a copy puts in a fixed register, or that wrote what it takes.
    fn partner(self, copy: usize) -> Option<String> {
        let (lines, block) = (&self.trace.lines, self.trace.lines[copy].block);
        let register = format!("${}", self.trace.places[ends(&lines[copy])?.1].name);
        let steps = &self.compiled.allocation.blocks[block];
        let is_in_block = |it: &usize| lines[*it].block == block;
        let names_it = |it: &usize| {
            let step = lines[*it].step.and_then(|it| steps.get(it));
            step.is_some_and(|it| it.text.split([' ', ',', '(']).any(|word| word == register))
        };
        let index = match lines[copy].words[0] {
            Word::Place(_) => (copy + 1..lines.len()).take_while(is_in_block).find(names_it)?,
            _ => match (0..copy).rev().take_while(is_in_block).find(names_it) {
                None if block == Problem::ENTRY => return Some("The caller".into()),
                found => found?,
            },
        };
        let point = steps.get(lines[index].step?)?.action.instruction(block)?;
        Some(printable(&capitalized(&self.compiled.problem.describe(point).to_string())))
    }
}

/// Of a copy between a live range and a fixed register, either way.
fn ends(line: &Line) -> Option<(RangeId, PlaceId)> {
    let is_copy =
        line.words.iter().any(|it| matches!(it, Word::Text(text) if text.contains("COPY")));
    line.ranges().next().zip(line.places().next()).filter(|_| is_copy)
}
