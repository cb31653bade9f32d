//! One function's final assembly, and which of its lines each step of an allocation has become.

mod diff;
mod placement;
mod read;
mod statement;
mod stretches;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use self::diff::{Difference, compare};
pub use self::read::AssemblyFile;
use crate::model::{Allocation, Problem, Site, Step};

/// Recordings hold these, so a new field needs a default.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Assembly {
    pub syntax: Syntax,
    /// Its instructions, and the labels that they refer to.
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub enum Syntax {
    /// The only one of a target other than x86.
    #[default]
    Sole,
    Att,
    Intel,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Line {
    /// A label with its colon, or a mnemonic, one space and the operands.
    pub text: String,
    /// In the function's own file.
    pub source_line: Option<usize>,
    pub starts_block: bool,
    /// Whether it accesses a spill slot. `None` if the compiler writes no comments.
    pub is_spill_code: Option<bool>,
}

/// A step of an allocation, by its site and its index there.
pub type StepId = (Site, usize);

/// Assembly, beside the allocation that it was made of.
#[derive(Debug)]
pub struct Placed {
    pub assembly: Assembly,
    /// For each line. One instruction may store or reload several registers.
    pub steps: Vec<Vec<StepId>>,
    /// For each line, the block or the edge that it comes from.
    pub sites: Vec<Option<Site>>,
    first_lines: HashMap<StepId, usize>,
}

/// An allocation's assembly in each syntax that has been asked for, or why there is none.
#[derive(Debug, Default)]
pub struct Assemblies {
    by_syntax: [OnceLock<Result<Arc<Placed>, String>>; 3],
    first: OnceLock<Arc<Placed>>,
}

impl Syntax {
    pub fn other(self) -> Option<Syntax> {
        match self {
            Syntax::Sole => None,
            Syntax::Att => Some(Syntax::Intel),
            Syntax::Intel => Some(Syntax::Att),
        }
    }
}

impl Line {
    pub fn is_label(&self) -> bool {
        self.text.ends_with(':')
    }

    pub fn mnemonic(&self) -> &str {
        self.text.split(' ').next().unwrap_or_default()
    }

    pub fn operands(&self) -> &str {
        self.text.split_once(' ').map_or("", |it| it.1)
    }
}

impl Placed {
    pub fn new(assembly: Assembly, problem: &Problem, allocation: &Allocation) -> Placed {
        let (steps, sites) = placement::place(&assembly, problem, allocation);
        let lines = steps.iter().enumerate().rev();
        let first_lines = lines.flat_map(|(line, own)| own.iter().map(move |&it| (it, line)));
        Placed { first_lines: first_lines.collect(), assembly, steps, sites }
    }

    /// The first, if a later pass has duplicated it. `None` if one has removed it.
    pub fn line_of(&self, step: StepId) -> Option<usize> {
        self.first_lines.get(&step).copied()
    }

    pub fn steps_at<'a>(
        &'a self,
        line: usize,
        allocation: &'a Allocation,
    ) -> impl Iterator<Item = (Site, &'a Step)> {
        self.steps[line].iter().map(|&(site, index)| (site, &allocation.steps(site)[index]))
    }

    /// Gives the problem's instructions the mnemonics that they have here.
    pub fn name_instructions(&self, problem: &mut Problem, allocation: &Allocation) {
        for (index, line) in self.assembly.lines.iter().enumerate() {
            let steps = self.steps_at(index, allocation);
            for point in steps.filter_map(|(site, it)| it.action.instruction(site.block)) {
                let own = &mut problem.blocks[point.block].instructions[point.index];
                // x86's opcodes begin as their mnemonics do, so any other pairing is in doubt.
                let starts_alike = own.opcode.to_lowercase().get(..2) == line.mnemonic().get(..2);
                if self.assembly.syntax == Syntax::Sole
                    || starts_alike
                    || line.operands().is_empty()
                {
                    own.name_after(line.mnemonic());
                }
            }
        }
    }
}

impl Assemblies {
    pub fn get(&self, syntax: Syntax) -> Option<&Result<Arc<Placed>, String>> {
        self.by_syntax[syntax as usize].get()
    }

    pub fn set(&self, syntax: Syntax, result: Result<Placed, String>) {
        let result = result.map(Arc::new);
        result.iter().for_each(|it| _ = self.first.set(it.clone()));
        _ = self.by_syntax[syntax as usize].set(result);
    }

    pub fn add(&self, placed: Placed) {
        self.set(placed.assembly.syntax, Ok(placed));
    }

    /// Of a compiler's allocation, the one of the user's own build.
    pub fn first(&self) -> Option<&Arc<Placed>> {
        self.first.get()
    }

    /// In the order in which they were made.
    pub fn made(&self) -> impl Iterator<Item = &Arc<Placed>> {
        let all = self.by_syntax.iter().filter_map(|it| it.get()?.as_ref().ok());
        self.first().into_iter().chain(all).unique_by(|it| Arc::as_ptr(it))
    }
}

#[cfg(test)]
mod tests;
