//! An allocation's edits in words: what each is, and where it comes from.

use itertools::Itertools;

use super::Story;
use super::traced::Narrator;
use crate::model::{Cause, EditKind, Overlap};
use crate::session::{Branch, EditReport, Error, Priced, Session};
use crate::text::{excerpt, grouped, printable};

pub fn kind_word(kind: EditKind) -> &'static str {
    match kind {
        EditKind::Move => "move",
        EditKind::Swap => "swap",
        EditKind::Store => "store",
        EditKind::Reload => "reload",
        EditKind::Folded => "folded access",
        EditKind::Remat => "rematerialisation",
        EditKind::Save => "save",
        EditKind::Jump => "jump",
    }
}

pub fn place(block: &str, line: Option<usize>) -> String {
    line.map_or(format!("in {block}"), |it| format!("at line {it} in {block}"))
}

/// `20,000 in moves and 4,000 in saves`.
pub fn breakdown(priced: &Priced) -> String {
    let part = |(kind, cost)| {
        let ending = if kind == EditKind::Folded { "es" } else { "s" };
        format!("{} in {}{ending}", grouped(cost), kind_word(kind))
    };
    let mut parts = priced.by_kind().into_iter().map(part).collect_vec();
    match (parts.pop(), parts.join(", ")) {
        (None, _) => "nothing".into(),
        (Some(only), others) if others.is_empty() => only,
        (Some(last), others) => format!("{others} and {last}"),
    }
}

pub fn overlap_clause(overlap: &Overlap) -> String {
    let Overlap { written, live, opcode, block, source_line } = overlap;
    format!("the {opcode} {} writes {written} while {live} is live", place(block, *source_line))
}

impl EditReport {
    /// `sum (%5)`, or `%5`, or nothing.
    pub fn subject(&self) -> String {
        printable(&match (&self.variable, &self.value) {
            (Some(variable), Some(value)) if variable != value => format!("{variable} ({value})"),
            (_, value) => value.clone().unwrap_or_default(),
        })
    }

    pub fn title(&self) -> String {
        let (subject, place) = (self.subject(), place(&self.block, self.source_line));
        let of = if subject.is_empty() { "" } else { " of " };
        printable(&format!("{}{of}{subject} {place}", kind_word(self.kind)))
    }

    /// `allocator` is who made it, as a sentence begins.
    pub fn reason(&self, allocator: &str) -> String {
        let cause = match self.origin {
            Some(Cause::Edge) => "Code on this edge needs a block of its own".into(),
            Some(Cause::Phi) => "A phi joins it with another value".into(),
            Some(Cause::Tied) => {
                "An instruction overwrites its operand, so that is copied first".into()
            }
            Some(Cause::Argument) => {
                "It is an argument, whose register the calling convention fixes".into()
            }
            Some(Cause::Result) => {
                "It is a result, whose register the calling convention fixes".into()
            }
            Some(Cause::Fixed) => "An instruction wants it in a certain register".into(),
            Some(Cause::Copy) => "Coalescing left this copy".into(),
            Some(Cause::Split) => {
                format!("{allocator} split its live range, and the pieces got different registers")
            }
            Some(Cause::Spill) => format!("{allocator} spilled it"),
            Some(Cause::Fold) => {
                format!("{allocator} left it in memory, and the instruction works on it there")
            }
            Some(Cause::Remat) => format!("{allocator} computes it again, in place of keeping it"),
            Some(Cause::CalleeSaved) => "The function uses this callee-saved register".into(),
            None => "Its origin is not known".into(),
        };
        let overlap = self.overlap.as_ref().map(|it| format!("; {}", overlap_clause(it)));
        let later = match &self.sunk_to {
            Some(block) => format!(" A later pass moves it to {block}."),
            None if self.removed_later => " A later pass removes it.".into(),
            None => String::new(),
        };
        printable(&format!("{cause}{}.{later}", overlap.unwrap_or_default()))
    }
}

/// Who made a branch's edits, as a sentence begins.
pub fn allocator(branch: &Branch) -> &'static str {
    if branch.setup.compiler.is_some() { "Greedy" } else { "The allocator" }
}

/// For `why edit N`: the edit's index among the heaviest.
pub fn edit_named(names: &[String]) -> Option<Result<usize, Error>> {
    let [word, number] = names else { return None };
    let index = number.parse::<usize>().ok()?.checked_sub(1);
    let first = || Error::Usage(format!("the heaviest edit is 1, not {}", excerpt(number)));
    (word == "edit").then(|| index.ok_or_else(first))
}

/// Of the allocation that the timeline ends in.
pub fn edit_story(session: &Session, index: usize) -> Result<Story, Error> {
    let leaf = session.history().leaf();
    let edit = leaf
        .priced()
        .ok_or_else(|| Error::Refused("this run has no code yet".into()))?
        .edit(index)?;
    let narrator = Narrator::of(leaf);
    let source = edit.source_line.and_then(|it| session.input().code()?.source_line(it));
    let mut lines = Vec::from_iter(source.map(|it| printable(&it.replace('\t', " "))));
    lines.push(edit.reason(allocator(leaf)));
    let mut story = Story { edit: Some(index), ..Story::new(edit.title(), lines) };
    if let Some(narrator) = narrator {
        narrator.add_cause_of(edit, session.history(), &mut story);
    }
    Ok(story)
}
