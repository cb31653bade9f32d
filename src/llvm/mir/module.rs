//! A machine IR file: the LLVM IR at its top, and then a YAML document for each function.

use std::collections::HashMap;

use itertools::Itertools;

use super::syntax::{Statement, block_number, leading_number, list, offset, without_comment};
use super::yaml::{field, items, property, section, unquoted};
use crate::formats::Fault;
use crate::llvm::options::triple_of_run_line;

pub struct Module<'a> {
    pub text: &'a str,
    /// The comments at the top, where a test has its `RUN` lines.
    pub preamble: &'a str,
    pub ir: &'a str,
    pub functions: Vec<Document<'a>>,
}

#[derive(Clone, Copy)]
pub struct Document<'a> {
    /// Without its quotes, but with its escapes.
    pub name: &'a str,
    /// The line of its `---`.
    pub line: usize,
    pub text: &'a str,
}

pub struct Body<'a> {
    /// The document up to the first block.
    pub head: &'a str,
    pub blocks: Vec<Block<'a>>,
    pub statements: Vec<Statement<'a>>,
}

#[derive(Clone, Default)]
pub struct Block<'a> {
    pub number: u32,
    pub line: usize,
    pub label: &'a str,
    /// Each with its probability, in parts of 2^31.
    pub successors: Vec<(u32, Option<u32>)>,
    /// What follows `successors:`, if that line is there.
    pub stated_successors: Option<&'a str>,
    pub live_ins: Vec<&'a str>,
    pub statements: std::ops::Range<usize>,
}

impl<'a> Module<'a> {
    pub fn new(text: &'a str) -> Self {
        let rest = text.lines().find(|it| it.starts_with("---"));
        let rest = rest.map_or("", |it| &text[offset(text, it)..]);
        let starts = text.lines().zip(1..).filter(|it| it.0.starts_with("---"));
        let starts =
            starts.map(|(start, line)| (offset(text, start), line)).chain([(text.len(), 0)]);
        let mut module = Module {
            text,
            preamble: &text[..text.len() - rest.len()],
            ir: "",
            functions: Vec::new(),
        };
        for ((from, line), (to, _)) in starts.tuple_windows() {
            let text = &text[from..to];
            if text.starts_with("--- |") {
                module.ir = text;
            } else if let Some(name) = field(text, "name") {
                module.functions.push(Document {
                    name: name.trim_matches(['\'', '"']),
                    line,
                    text,
                });
            }
        }
        module
    }

    fn ir_lines(&self) -> impl DoubleEndedIterator<Item = &'a str> {
        self.ir.lines().map(str::trim)
    }

    pub fn triple(&self) -> Option<&'a str> {
        self.ir_lines()
            .find_map(|it| it.strip_prefix("target triple = "))
            .map(|it| it.trim_matches('"'))
            .or_else(|| triple_of_run_line(self.preamble))
    }

    /// The keywords of the function's `define` line, and its attribute group.
    pub fn attributes(&self, function: Document) -> impl Iterator<Item = &'a str> {
        let symbol = function.symbol();
        let is_it = |line: &&str| {
            let name = line.strip_prefix("define ").and_then(|it| it.split_once('@'));
            name.is_some_and(|it| leading_name(it.1) == symbol)
        };
        let words = self.ir_lines().find(is_it).unwrap_or_default().split(' ');
        let start =
            words.clone().rfind(|it| it.starts_with('#')).map(|it| format!("attributes {it} "));
        let group = start.and_then(|start| self.ir_lines().rfind(|it| it.starts_with(&start)));
        words.filter(|it| !it.starts_with(['@', '%'])).chain(group)
    }

    /// If the module sets its own.
    pub fn stack_alignment(&self) -> Option<usize> {
        let (_, rest) = self.ir.split_once("!\"override-stack-alignment\", i32 ")?;
        leading_number(rest).map(|it| it as usize).filter(|it| it.is_power_of_two())
    }

    /// The file, with other texts for its functions.
    pub fn with(&self, functions: impl Iterator<Item = impl AsRef<str>>) -> String {
        functions.fold(format!("{}{}", self.preamble, self.ir), |text, it| text + it.as_ref())
    }

    /// The LLVM IR as a file of its own.
    pub fn ir_text(&self) -> String {
        self.ir.lines().filter(|it| it.starts_with(' ')).join("\n")
    }

    /// The metadata nodes, by `!N`.
    pub fn metadata(&self) -> HashMap<&'a str, &'a str> {
        self.ir_lines()
            .filter(|it| it.starts_with('!'))
            .filter_map(|it| it.split_once(" = "))
            .collect()
    }
}

/// The name that a text begins with, which LLVM IR may quote and escape.
pub fn leading_name(text: &str) -> String {
    let Some(quoted) = text.strip_prefix('"') else {
        return text.split(['(', '\'']).next().unwrap_or_default().into();
    };
    let (mut rest, mut bytes) = (quoted.split('"').next().unwrap_or_default(), Vec::new());
    while let Some((before, escape)) = rest.split_once('\\') {
        let byte = escape.get(..2).and_then(|it| u8::from_str_radix(it, 16).ok());
        bytes.extend(before.bytes().chain([byte.unwrap_or(b'\\')]));
        rest = escape.get(if byte.is_some() { 2 } else { 1 }..).unwrap_or_default();
    }
    bytes.extend(rest.bytes());
    String::from_utf8_lossy(&bytes).into_owned()
}

impl<'a> Document<'a> {
    /// The function's name as LLVM holds it.
    pub fn symbol(&self) -> String {
        unquoted(field(self.text, "name").unwrap_or_default())
    }

    /// Whether it has the keys that llc always prints and people leave out.
    pub fn is_printed_by_llc(&self) -> bool {
        ["exposesReturnsTwice", "failedISel", "stackSize"]
            .iter()
            .all(|it| field(self.text, it).is_some())
    }

    /// A function of this name that does nothing, at the place in the source where this one begins.
    pub fn stub(&self) -> String {
        let code = self.text.lines().filter(|it| !it.contains("DBG_"));
        let mut locations = code.filter_map(|it| list(it.split_once(" debug-location ")?.1).next());
        let location = locations.next().and_then(|it| it.split(" :: ").next());
        format!(
            "---\nname: {}\ntracksRegLiveness: true\nbody: |\n  bb.0:\n    INLINEASM &\"\", 1{}\n...\n",
            field(self.text, "name").unwrap_or_default(),
            location.map(|it| format!(", debug-location {it}")).unwrap_or_default()
        )
    }

    pub fn body(&self) -> Result<Body<'a>, Fault> {
        let mut lines =
            self.text.lines().zip(self.line..).skip_while(|it| !it.0.starts_with("body:"));
        let (start, _) =
            lines.next().ok_or(Fault::new(self.line, "this function has no `body`"))?;
        let head = &self.text[..offset(self.text, start)];
        let mut body = Body { head, blocks: Vec::new(), statements: Vec::new() };
        let mut is_ended = !self.is_printed_by_llc();
        for (text, line) in lines {
            match without_comment(text).trim() {
                "..." => {
                    is_ended = true;
                    break;
                }
                text if text.is_empty() || text.starts_with('#') => {}
                text => body.add(text, line).map_err(Fault::at(line))?,
            }
        }
        let last = self.line + self.text.lines().count() - 1;
        if !is_ended {
            return Err(Fault::new(last, "the function is cut off: it does not end with `...`"));
        }
        if body.blocks.is_empty() {
            return Err(Fault::new(last, "expected a block, such as `bb.0:`"));
        }
        Ok(body)
    }
}

impl<'a> Body<'a> {
    pub fn add(&mut self, text: &'a str, line: usize) -> Result<(), String> {
        if let Some(rest) = text.strip_prefix("bb.") {
            let number = leading_number(rest).ok_or("a block needs a number")?;
            let statements = self.statements.len()..self.statements.len();
            self.blocks.push(Block { number, line, label: text, statements, ..Block::default() });
            return Ok(());
        }
        let block = self.blocks.last_mut().ok_or("expected a block, such as `bb.0:`")?;
        if let Some(rest) = text.strip_prefix("successors:") {
            block.stated_successors = Some(rest);
            for item in list(rest) {
                let digits = item.split_once("(0x").map(|it| it.1.trim_end_matches(')'));
                let probability = digits.and_then(|it| u32::from_str_radix(it, 16).ok());
                block
                    .successors
                    .push((block_number(item).ok_or("a successor is a block")?, probability));
            }
        } else if let Some(rest) = text.strip_prefix("liveins:") {
            block.live_ins.extend(list(rest));
        } else {
            self.statements.push(Statement::parse(text, line)?);
            block.statements.end += 1;
        }
        Ok(())
    }

    /// Each virtual register's class, by its name without the `%`.
    pub fn classes(&self) -> HashMap<&'a str, &'a str> {
        let declared = items(self.head, "registers").into_iter();
        let declared =
            declared.filter_map(|it| Some((property(it, "id")?, property(it, "class")?)));
        let code = self.statements.iter().filter(|it| !it.is_debug());
        let stated = code.flat_map(|it| it.registers()).filter(|it| it.is_virtual());
        declared.chain(stated.filter_map(|it| Some((&it.name[1..], it.class?)))).collect()
    }

    /// Whether no virtual register has two definitions.
    pub fn looks_like_ssa(&self) -> bool {
        let registers = self.statements.iter().flat_map(|it| it.registers());
        let defined = registers.filter(|it| it.is_def && it.is_virtual());
        field(self.head, "isSSA") != Some("false") && defined.map(|it| it.name).all_unique()
    }

    /// The blocks of each jump table, with the text that lists them.
    pub fn jump_tables(&self) -> Vec<(&'a str, Vec<u32>)> {
        let entries =
            section(self.head, "jumpTable").into_iter().flat_map(|it| it.split("- id:").skip(1));
        let in_dump = self.head.lines().filter_map(|it| it.strip_prefix("%jump-table."));
        let blocks = |text: &str| text.split(['\'', ' ']).filter_map(block_number).collect();
        entries.chain(in_dump).map(|it| (it, blocks(it))).collect()
    }
}

impl Block<'_> {
    pub fn is_landing_pad(&self) -> bool {
        self.label.contains("landing-pad")
    }

    /// The probability of each successor; they add up to 1.
    pub fn probabilities(&self) -> Vec<f64> {
        let weights =
            self.successors.iter().map(|it| f64::from(it.1.unwrap_or(1).max(1))).collect_vec();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|it| it / total).collect()
    }
}
