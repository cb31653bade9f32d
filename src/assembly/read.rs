//! Cuts one function out of the assembly that a compiler printed for a file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::OnceLock;

use itertools::Itertools;

use super::statement::words;
use super::{Assembly, Line, Syntax};

/// Only x86's AT&T syntax has any of these.
const ATT_MARKS: [&str; 8] = ["%rsp", "%esp", "%rip", "%rax", "%eax", "%xmm", "retq", "retl"];
const ENDS: [&str; 4] = [".Lfunc_end", "Lfunc_end", ".cfi_endproc", ".seh_endproc"];

#[derive(Debug, Default)]
pub struct AssemblyFile {
    text: String,
    index: OnceLock<Index>,
}

#[derive(Debug, Default)]
struct Index {
    /// By symbol, from its label to its end.
    functions: HashMap<String, Range<usize>>,
    is_intel: bool,
    has_comments: bool,
}

impl AssemblyFile {
    pub fn new(bytes: Vec<u8>) -> AssemblyFile {
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into_owned());
        AssemblyFile { text, index: OnceLock::new() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        self.index().functions.keys().map(String::as_str)
    }

    pub fn function(&self, symbol: &str) -> Option<Assembly> {
        let index = self.index();
        // Mach-O and 32-bit Windows put an underscore first.
        let range = index.functions.get(symbol).or(index.functions.get(&format!("_{symbol}")))?;
        let lines = lines_of(&self.text[range.clone()], index.has_comments);
        let is_att = lines.iter().any(|line| ATT_MARKS.iter().any(|it| line.text.contains(it)));
        let syntax = match (index.is_intel, is_att) {
            (true, _) => Syntax::Intel,
            (_, true) => Syntax::Att,
            _ => Syntax::Sole,
        };
        Some(Assembly { syntax, lines })
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let mut index = Index::default();
            let (mut open, mut end) = (None, 0);
            for line in self.text.split_inclusive('\n') {
                let (start, own) = (end, line.trim_start());
                end += line.len();
                index.is_intel |= own.starts_with(".intel_syntax") && index.functions.is_empty();
                if ENDS.iter().any(|it| own.starts_with(it)) {
                    let ended = open.take().map(|(name, from)| (String::from(name), from..start));
                    index.functions.extend(ended);
                } else if let Some(symbol) = symbol_defined_by(line) {
                    index.has_comments |= !split_comment(line).1.is_empty();
                    let has_code = |&(_, from): &(_, usize)| has_code(&self.text[from..start]);
                    open = open.filter(has_code).or(Some((symbol, end)));
                }
            }
            index
        })
    }
}

fn has_code(text: &str) -> bool {
    text.lines().map(|it| split_comment(it).0).any(is_instruction)
}

fn is_instruction(code: &str) -> bool {
    code.starts_with(char::is_alphabetic) && !code.ends_with(':') && !code.contains(" = ")
}

/// Labels that stay out of the symbol table are none.
fn symbol_defined_by(line: &str) -> Option<&str> {
    let label = Some(line).filter(|it| !it.starts_with(['\t', ' ', '.']))?;
    let label = split_comment(label).0.strip_suffix(':')?;
    let is_local =
        ["LBB", "Ltmp", "Lfunc_", "Lloh", "LCPI", "LJTI"].map(|it| label.starts_with(it));
    (!is_local.contains(&true)).then(|| label.trim_matches('"'))
}

/// The code and the comment. `#` also marks Arm's immediates, and `@` a relocation.
fn split_comment(line: &str) -> (&str, &str) {
    let line = line.trim();
    let begins_comment = |&(at, mark): &(usize, &str)| {
        let (before, after) = (&line[..at], &line[at + 1..]);
        let stands_apart = before.ends_with([' ', '\t']) && after.starts_with([' ', '#', '/']);
        (at == 0 || stands_apart) && (mark != "/" || after.starts_with('/'))
    };
    let start = line.match_indices(['#', '@', ';', '/']).find(begins_comment);
    let (code, comment) = line.split_at(start.map_or(line.len(), |it| it.0));
    (code.trim_end(), comment)
}

fn lines_of(text: &str, has_comments: bool) -> Vec<Line> {
    let (mut lines, mut own_file, mut source_line) = (Vec::new(), None, None);
    let mut starts_block = true;
    for (code, comment) in text.lines().map(split_comment) {
        starts_block |= code.is_empty() && comment.contains(" %bb.");
        if let Some((".loc", file, line)) = code.split_whitespace().next_tuple() {
            let is_own = *own_file.get_or_insert(file) == file;
            source_line = line.parse().ok().filter(|&it| is_own && it > 0);
        } else if code.ends_with(':') && !code.contains(' ') {
            let starts_block = code.contains("LBB");
            lines.push(Line { text: code.into(), starts_block, ..Line::default() });
        } else if is_instruction(code) {
            let is_spill_code = ["Spill", "Reload"].iter().any(|it| comment.contains(it));
            lines.push(Line {
                text: code.split_whitespace().join(" "),
                source_line,
                starts_block,
                is_spill_code: has_comments.then_some(is_spill_code),
            });
            starts_block = code.contains("LBB");
        }
    }
    without_idle_labels(lines)
}

/// Debug information needs most labels. An instruction after a block's label starts no other block.
fn without_idle_labels(mut lines: Vec<Line>) -> Vec<Line> {
    let operands = lines.iter().flat_map(|it| words(it.operands()));
    let used: HashSet<String> = operands.filter(|it| it.contains('L')).map(String::from).collect();
    lines.retain(|it| {
        !it.is_label() || it.starts_block || used.contains(it.text.trim_end_matches(':'))
    });
    for index in 1..lines.len() {
        lines[index].starts_block &= lines[index].is_label() || !lines[index - 1].is_label();
    }
    lines
}
