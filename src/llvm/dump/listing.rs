//! The text that `-print-before` and `-print-after` give: a function's code at one pass.

use std::borrow::Cow;
use std::path::PathBuf;

use itertools::Itertools;

use crate::formats::Fault;
use crate::llvm::mir::module::Body;
use crate::llvm::mir::syntax::{
    Operand, Register, Statement, leading_number, offset, without_comment,
};

const HEADER: &str = "# *** IR Dump ";
const START: &str = "# Machine code for function ";
const END: &str = "# End machine code";
/// Stands for an operand that an earlier run of greedy has seen to.
pub const ASSIGNED: &str = "assigned";

pub fn is_dump(text: &str) -> bool {
    text.contains(START)
}

pub fn has_greedy(text: &str) -> bool {
    text.contains(" (greedy) ***") || text.contains(" (regscope) ***")
}

/// Without what a terminal or a web page adds: colours, and spaces that do not break.
pub fn cleaned(text: &str) -> Cow<'_, str> {
    let plain = uncoloured(text);
    if plain.contains('\u{a0}') { plain.replace('\u{a0}', " ").into() } else { plain }
}

fn uncoloured(text: &str) -> Cow<'_, str> {
    let Some((first, rest)) = text.split_once("\x1b[") else { return text.into() };
    let after_code = |it| str::trim_start_matches(it, |c: char| c.is_ascii_digit() || c == ';');
    let pieces = rest.split("\x1b[").map(|it| after_code(it).get(1..).unwrap_or_default());
    pieces.fold(first.to_owned(), |text, it| text + it).into()
}

/// One dump, not yet read.
#[derive(Clone, Copy)]
pub struct Snapshot<'a> {
    pub function: &'a str,
    /// As `-print-after` names it.
    pub pass: &'a str,
    pub is_after: bool,
    pub line: usize,
    /// From its header to the next one.
    pub text: &'a str,
}

pub fn snapshots(text: &str) -> Vec<Snapshot<'_>> {
    let lines = text.lines().zip(1..);
    let headers = lines.filter_map(|(it, line)| Some((offset(text, it) + it.find(HEADER)?, line)));
    let snapshot = |((start, line), (end, _)): ((usize, usize), (usize, usize))| {
        let (header, rest) = text[start..end].split_once('\n')?;
        Some(Snapshot {
            function: rest.split_once(START)?.1.lines().next()?.rsplit_once(':')?.0,
            pass: header.rsplit_once('(')?.1.split(')').next()?,
            is_after: header[HEADER.len()..].starts_with("After"),
            line,
            text: &text[start..end],
        })
    };
    headers.chain([(text.len(), 0)]).tuple_windows().filter_map(snapshot).collect()
}

pub struct Listing<'a> {
    pub body: Body<'a>,
    /// One for each of the body's statements.
    pub margins: Vec<Margin<'a>>,
    /// How many stack objects there are, besides the fixed ones.
    pub stack_objects: u32,
}

/// What stands around a statement.
#[derive(Clone, Copy)]
pub struct Margin<'a> {
    /// Its slot index, which it keeps while no pass runs short of numbers.
    pub index: Option<u32>,
    pub text: &'a str,
    pub source_line: Option<usize>,
    /// Empty if there is no such line.
    pub source_file: &'a str,
    pub is_inlined: bool,
}

impl<'a> Snapshot<'a> {
    /// Lines that a compiler printed in between are passed over.
    pub fn read(&self) -> Result<Listing<'a>, Fault> {
        let body = Body { head: "", blocks: Vec::new(), statements: Vec::new() };
        let mut listing = Listing { body, margins: Vec::new(), stack_objects: 0 };
        for (text, line) in self.text.lines().zip(self.line..) {
            if text.starts_with(END) && !listing.body.blocks.is_empty() {
                return Ok(listing);
            }
            if listing.body.blocks.is_empty() {
                listing.body.head = &self.text[..offset(self.text, text)];
            }
            listing.add(text, line).map_err(Fault::at(line))?;
        }
        Err(Fault::new(self.line, format!("this dump is cut off: it has no `{END}`")))
    }
}

impl<'a> Listing<'a> {
    fn add(&mut self, text: &'a str, line: usize) -> Result<(), String> {
        let indexed = text.split_once('B').and_then(|(it, rest)| Some((it.parse().ok()?, rest)));
        let (index, rest) = indexed.map_or((None, text), |it| (Some(it.0), it.1));
        let code = without_comment(rest);
        let own = code.trim().trim_end_matches(" {");
        let is_label = own.starts_with("bb.");
        if self.body.blocks.is_empty() && !is_label {
            let object = own.strip_prefix("fi#").and_then(leading_number);
            self.stack_objects = object.map_or(self.stack_objects, |it| it.saturating_add(1));
        } else if is_label || rest.starts_with([' ', '\t']) && !is_no_statement(own) {
            let count = self.body.statements.len();
            self.body.add(own, line)?;
            if self.body.statements.len() > count {
                let (file, source_line) = source_place(&rest[code.len()..]).unzip();
                let source_file = file.unwrap_or_default();
                let is_inlined = rest[code.len()..].contains("@[");
                self.margins.push(Margin {
                    index,
                    text: own,
                    source_line,
                    source_file,
                    is_inlined,
                });
            }
        }
        Ok(())
    }

    /// The statements of a block that are code, each with its index in the body.
    pub fn code(
        &self,
        block: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, &Statement<'a>)> + Clone {
        let all =
            self.body.blocks[block].statements.clone().map(|it| (it, &self.body.statements[it]));
        all.filter(|it| !it.1.is_debug())
    }

    /// The unwinder leaves the exception in a landing pad's live-in registers, so its label is made to
    /// write them.
    pub fn with_arrivals(mut self) -> Self {
        for block in self.body.blocks.iter().filter(|it| it.is_landing_pad()) {
            let own = &mut self.body.statements[block.statements.clone()];
            let Some(label) = own.iter_mut().find(|it| it.opcode() == "EH_LABEL") else { continue };
            let names = block.live_ins.iter().filter_map(|it| it.split(':').next());
            label.operands.extend(names.filter(|it| it.starts_with('$')).map(|name| {
                let (subregister, class, flags, suffix) = (None, None, "implicit-def ", "");
                Operand::Register(Register {
                    name,
                    subregister,
                    class,
                    flags,
                    suffix,
                    is_def: true,
                })
            }));
        }
        self
    }

    /// Hides the registers of these classes, and these physical ones, from allocation.
    pub fn without(mut self, classes: &[&str], physical: &[&str]) -> Self {
        let is_hidden = |it: &Register| match it.is_virtual() {
            true => it.class.is_some_and(|it| classes.contains(&it)),
            false => physical.contains(&&it.name[1..]),
        };
        for operand in self.body.statements.iter_mut().flat_map(|it| &mut it.operands) {
            if matches!(operand, Operand::Register(it) if is_hidden(it)) {
                *operand = Operand::Other(ASSIGNED);
            }
        }
        self
    }

    /// Whether the two differ only in debug information.
    pub fn has_code_of(&self, other: &Listing<'a>) -> bool {
        let essence = |listing: &Listing<'a>| {
            let all = listing.body.statements.iter().zip(&listing.margins);
            let names = |it: &Statement<'a>| it.registers().map(|it| it.name).collect_vec();
            let code = all.filter(|it| !it.0.is_debug());
            code.map(|(it, margin)| (margin.index, it.opcode(), names(it))).collect_vec()
        };
        self.stack_objects == other.stack_objects && essence(self) == essence(other)
    }

    pub fn block_numbers(&self) -> Vec<u32> {
        self.body.blocks.iter().map(|it| it.number).collect()
    }
}

/// A bundle's members stand on lines of their own.
fn is_no_statement(text: &str) -> bool {
    matches!(text, "" | "}") || text.starts_with("BUNDLE")
}

/// The file that the first statement with a place comes from.
pub fn source_path(text: &str) -> Option<PathBuf> {
    let placed = text.lines().filter(|it| it.contains("debug-location") && !it.contains("DBG_"));
    let mut comments = placed.map(|it| &it[without_comment(it).len()..]);
    comments.find_map(|it| Some(places(it).last()?.0.into()))
}

/// Code inlined from another file goes by the line that called it.
fn source_place(comment: &str) -> Option<(&str, usize)> {
    let places = places(comment);
    let main = places.last()?.0;
    places.iter().find(|it| it.0 == main && it.1 > 0).copied()
}

/// The files and lines of `; a.h:3:2 @[ b.c:10:5 ]`.
fn places(comment: &str) -> Vec<(&str, usize)> {
    let place = |text| {
        let text = str::trim_matches(text, [' ', ';', ']']);
        let (rest, last) = text.rsplit_once(':')?;
        let with_column = rest.rsplit_once(':').and_then(|it| Some((it.0, it.1.parse().ok()?)));
        with_column.or_else(|| Some((rest, last.parse().ok()?)))
    };
    comment.split("@[").filter_map(place).collect()
}

#[test]
fn a_place_in_a_header_goes_by_its_caller() {
    assert_eq!(
        source_place("; /s/a.h:3:2 @[ /s/b.c:10:5 @[ /s/b.c:20:1 ] ]"),
        Some(("/s/b.c", 10))
    );
    assert_eq!(source_place("; C:\\s\\b.c:7"), Some(("C:\\s\\b.c", 7)));
    assert_eq!(source_place("; b.c:0"), None);
    assert_eq!(cleaned("\x1b[1;35mwarning\x1b[0m:\u{a0}\x1b[Kx"), "warning: x");
}
