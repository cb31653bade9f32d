//! An allocation's edits in words: what each is, and where it comes from.

use itertools::Itertools;

use super::Story;
use super::traced::Narrator;
use crate::model::{Cause, EditKind, Overlap, Problem};
use crate::session::{Branch, EditName, EditReport, Error, Priced, Session};
use crate::symbols::with_demangled;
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

/// A compiler's block has only a number, which the assembly does not keep.
pub fn is_machine_block(name: &str) -> bool {
    name.starts_with("bb.")
}

pub fn place(block: &str, line: Option<usize>) -> String {
    match line {
        Some(line) if is_machine_block(block) => format!("at line {line}"),
        Some(line) => format!("at line {line} in {block}"),
        None => format!("in {block}"),
    }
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

/// The same in the source's terms.
fn plain_overlap_clause(problem: &Problem, overlap: &Overlap) -> String {
    let Overlap { written, live, opcode, block, source_line } = overlap;
    let mut all = problem.instructions();
    let found = all.find(|it| it.1.opcode == *opcode && it.1.source_line == *source_line);
    let word = found.map_or("copy".into(), |it| problem.describe(it.0).word);
    let writer = format!("the {word} {}", place(block, *source_line));
    match [written, live].map(|it| problem.label_of_name(it)) {
        [written, live] if written == live => {
            format!("{writer} writes the next {written} while the present one is live")
        }
        [written, live] if written.starts_with("the ") => {
            format!("{live} is still live after {writer}")
        }
        [written, live] => format!("{writer} writes {written} while {live} is live"),
    }
}

impl EditReport {
    /// A variable, a description, a register, or nothing.
    pub fn subject(&self) -> String {
        printable(self.name.as_deref().unwrap_or_default())
    }

    pub fn is_in_machine_block(&self) -> bool {
        is_machine_block(&self.block)
    }

    /// As assembly if that is known, and else as the allocator left it.
    pub fn code(&self) -> String {
        printable(&self.assembly.as_deref().map_or(self.instruction.clone(), with_demangled))
    }

    pub fn title(&self) -> String {
        let (subject, place) = (self.subject(), place(&self.block, self.source_line));
        let of = if subject.is_empty() { "" } else { " of " };
        let place = match self.kind {
            EditKind::Save if self.is_in_machine_block() => String::new(),
            _ if subject.starts_with("the ") && subject.ends_with(&place) => String::new(),
            _ if subject.starts_with("the ") => format!(", {place}"),
            _ => format!(" {place}"),
        };
        printable(&format!("{}{of}{subject}{place}", kind_word(self.kind)))
    }

    /// `allocator` is who made it, as a sentence begins.
    pub fn reason(&self, problem: &Problem, allocator: &str) -> String {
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
        let overlap =
            self.overlap.as_ref().map(|it| format!("; {}", plain_overlap_clause(problem, it)));
        let later = match &self.sunk_to {
            Some(_) => " A later pass moves it to the block that needs it.".into(),
            None if self.removed_later => " A later pass removes it.".into(),
            None => String::new(),
        };
        printable(&format!("{cause}{}.{later}", overlap.unwrap_or_default()))
    }
}

/// Who made a branch's edits, as a sentence begins.
pub fn allocator(branch: &Branch) -> &'static str {
    branch.setup.compiler.as_ref().map_or("The allocator", |it| it.code.format.allocator())
}

fn final_code(session: &Session) -> Result<&Priced, Error> {
    session.viewed().priced().ok_or(Error::Refused("this run has no code yet".into()))
}

/// The number in `line 14`.
pub fn line_named(names: &[String]) -> Option<usize> {
    let [word, number] = names else { return None };
    number.parse().ok().filter(|_| word == "line")
}

/// The rank of `edit 3`, of the heaviest edit at `line 14`, or of `reload of sum at line 14`.
/// `None` if the words name no edit.
pub fn edit_named(session: &Session, names: &[String]) -> Option<Result<usize, Error>> {
    let is_node = |word: &String| session.graph().find(word).is_some();
    match names {
        [word, _] if is_node(word) => None,
        [word, number] if word == "edit" => {
            let first = || Error::Usage(format!("the heaviest edit is 1, not {}", excerpt(number)));
            Some(number.parse::<usize>().ok()?.checked_sub(1).ok_or_else(first))
        }
        _ if let Some(line) = line_named(names) => Some(final_code(session).and_then(|priced| {
            let none = || Error::Refused(format!("allocation adds nothing at line {line}"));
            priced.edits().iter().position(|it| it.source_line == Some(line)).ok_or_else(none)
        })),
        [_, _, _, ..] => Some(
            EditName::parse(names)
                .map_err(Error::Usage)
                .and_then(|it| final_code(session)?.rank_of(&it)),
        ),
        _ => None,
    }
}

/// Of the run in view.
pub fn edit_story(session: &Session, index: usize) -> Result<Story, Error> {
    let run = session.viewed();
    let priced = final_code(session)?;
    let edit = priced.edit(index)?;
    let narrator = Narrator::of(run);
    let lines = [edit.reason(&priced.problem, allocator(run))];
    let mut story = Story { edit: Some(index), ..Story::new(edit.title(), lines) };
    if let Some(narrator) = narrator {
        narrator.add_cause_of(edit, session.history(), &mut story);
    }
    let source =
        edit.source_line.and_then(|it| Some((it, session.input().code()?.source_line(it)?)));
    story.lines.extend(
        source.map(|(line, text)| printable(&format!("{line}: {}", text.replace('\t', " ")))),
    );
    Ok(story)
}
