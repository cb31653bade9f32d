//! An allocation of a problem, and the edits that it adds to the code.

use index_vec::IndexVec;
use itertools::Itertools;
use serde::Serialize;

use super::{Access, BlockId, Point, Problem, RegisterId, Value};

#[derive(Clone, Debug)]
pub struct Allocation {
    /// The code of each of the problem's blocks.
    pub blocks: IndexVec<BlockId, Vec<Step>>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: Action,
    /// As the compiler prints it.
    pub text: String,
    pub source_line: Option<usize>,
    /// What a transfer carries, if that is known.
    pub value: Option<Value>,
    /// Of a transfer or a repeat.
    pub origin: Option<Origin>,
    pub afterwards: Afterwards,
}

#[derive(Clone, Debug)]
pub enum Action {
    /// The block's instruction at this index, with a location for each operand.
    Run {
        index: usize,
        locations: Vec<Location>,
    },
    /// A cheap instruction once more.
    Repeat {
        of: Point,
        locations: Vec<Location>,
    },
    Transfer {
        to: Location,
        from: Location,
    },
    /// Of a callee-saved register, with its restore.
    Save(RegisterId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    Register(RegisterId),
    /// A stack slot, from one of its lanes on.
    Slot {
        number: u32,
        lane: usize,
    },
    /// The memory that a cheap instruction would load the value from.
    Source,
}

/// Why an edit is there.
#[derive(Clone, Debug)]
pub struct Origin {
    pub cause: Cause,
    /// Of a copy: what kept the coalescer from joining its two ends.
    pub overlap: Option<Overlap>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Phi,
    Tied,
    Argument,
    Result,
    /// An instruction other than a call or a return wants a certain register.
    Fixed,
    /// Any other copy that the coalescer left.
    Copy,
    Split,
    Spill,
    Fold,
    Remat,
    CalleeSaved,
}

/// One virtual register is written while the other is live.
#[derive(Clone, Debug, Serialize)]
pub struct Overlap {
    pub written: String,
    pub live: String,
    pub opcode: String,
    pub block: String,
    pub source_line: Option<usize>,
}

/// What the compiler's later passes do with a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Afterwards {
    Stays,
    Removed,
    SunkTo(BlockId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EditKind {
    Move,
    Store,
    Reload,
    Folded,
    Remat,
    Save,
}

pub struct Edit<'a> {
    pub kind: EditKind,
    pub block: BlockId,
    pub value: Option<Value>,
    pub cause: Option<Cause>,
    pub step: &'a Step,
}

impl Allocation {
    /// In the order of the code.
    pub fn edits<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = Edit<'a>> {
        let steps = self.blocks.iter_enumerated();
        let steps = steps.flat_map(|(block, steps)| steps.iter().map(move |it| (block, it)));
        steps.flat_map(|(block, step)| step.edits(problem, block))
    }
}

impl Step {
    pub fn new(action: Action, text: String, source_line: Option<usize>) -> Step {
        Step { action, text, source_line, value: None, origin: None, afterwards: Afterwards::Stays }
    }

    fn edits<'a>(&'a self, problem: &Problem, block: BlockId) -> Vec<Edit<'a>> {
        let edit = |kind, value, cause| Edit { kind, block, value, cause, step: self };
        let own_cause = self.origin.as_ref().map(|it| it.cause);
        // An instruction that names one place twice reads it once.
        let folded = |point, locations: &[Location]| {
            let pairs = problem.instruction(point).operands.iter().zip(locations);
            let in_memory = pairs.filter(|it| !matches!(it.1, Location::Register(_)));
            let accesses = in_memory.unique_by(|it| it.0.access == Access::Read);
            accesses.map(|it| edit(EditKind::Folded, it.0.value(), Some(Cause::Fold))).collect_vec()
        };
        match &self.action {
            &Action::Run { index, ref locations } => folded(Point { block, index }, locations),
            Action::Repeat { of, locations } => {
                let value = problem.instruction(*of).operands.first().and_then(|it| it.value());
                let repeat = edit(EditKind::Remat, value, own_cause);
                [repeat].into_iter().chain(folded(*of, locations)).collect()
            }
            Action::Transfer { to, from } => {
                let kind = match (to, from) {
                    (Location::Register(_), Location::Register(_)) => EditKind::Move,
                    (Location::Register(_), _) => EditKind::Reload,
                    _ => EditKind::Store,
                };
                vec![edit(kind, self.value, own_cause)]
            }
            Action::Save(_) => vec![edit(EditKind::Save, None, Some(Cause::CalleeSaved))],
        }
    }
}
