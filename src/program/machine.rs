//! An instruction of a real machine, as far as allocation needs to know it.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::binding::Binding;
use crate::target::Part;
use crate::text::printable;

/// A virtual register among both its defs and its uses is changed in place.
#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub struct MachineOp {
    /// The statements of the machine IR that it stands for. A block's terminators count as one.
    pub statements: Range<usize>,
    pub text: Vec<Piece>,
    pub kind: Kind,
    /// The operands of which it touches only some parts.
    pub partial: Vec<Partial>,
    /// It calls, or names a stack object.
    pub needs_frame: bool,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub struct Partial {
    /// By its index among the defs, then the uses.
    pub operand: usize,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Piece {
    Text(String),
    /// By its index among the defs, then the uses.
    Operand(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Kind {
    Plain,
    /// It gives its one def the same value wherever it runs.
    Constant,
    /// A copy that no choice of registers removes, such as one between banks.
    Move,
    /// A copy that is free if one operand is that part of another.
    PartMove {
        small: usize,
        whole: usize,
        part: Part,
    },
}

/// What is known of a function that came from machine IR.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct MachineFacts {
    /// Each name that the compiler's coalescer joined away, with the one that it became.
    pub aliases: Arc<BTreeMap<String, String>>,
    /// Set if it is the function that a compiler's allocator received, to the problem that it solved.
    pub binding: Option<Arc<Binding>>,
    /// In order: a line of the machine IR, and where the source has it.
    pub sources: Vec<(usize, SourceLine)>,
    /// In place of those: the user wrote the function, and knows its own lines.
    #[serde(default)]
    pub has_own_lines: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct SourceLine {
    pub file: String,
    pub number: usize,
    /// Empty if the file was not at hand.
    pub text: String,
}

impl MachineFacts {
    /// Of that line, or of the nearest one before it that has any.
    pub fn source_of(&self, line: usize) -> Option<&SourceLine> {
        Some(&self.sources[..self.sources.partition_point(|it| it.0 <= line)].last()?.1)
    }
}

/// Safe to print.
impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let SourceLine { file, number, text } = self;
        f.write_str(&printable(&if text.is_empty() {
            format!("{file}:{number}")
        } else {
            format!("{number}: {}", text.replace('\t', " "))
        }))
    }
}
