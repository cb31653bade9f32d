//! An allocation of a problem, and the edits that it adds to the code.

use index_vec::IndexVec;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Access, BlockId, Operand, Point, Problem, RegisterId, Value};
use crate::graph::Weight;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Allocation {
    /// The code of each of the problem's blocks.
    pub blocks: IndexVec<BlockId, Vec<Step>>,
    pub edges: Vec<SplitEdge>,
}

/// A block that allocation adds, for code that only one edge runs.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct SplitEdge {
    pub from: BlockId,
    /// Its index among that block's successors.
    pub edge: usize,
    /// The last is its jump.
    pub steps: Vec<Step>,
}

/// Where code stands: in a block, or on one of the edges out of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub block: BlockId,
    pub edge: Option<usize>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Step {
    pub action: Action,
    /// As the compiler prints it.
    pub text: String,
    pub source_line: Option<usize>,
    /// Its line in the function that one of our strategies was given.
    pub line: Option<usize>,
    /// Each of these operands takes the other's value, and keeps its own constraint and tie.
    pub commuted: Option<[usize; 2]>,
    /// What a transfer carries, if that is known.
    pub value: Option<Value>,
    /// Of a transfer or a repeat.
    pub origin: Option<Origin>,
    pub afterwards: Afterwards,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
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
    Swap(Location, Location),
    /// From a split edge to the block that it leads to.
    Jump,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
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
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Origin {
    pub cause: Cause,
    /// Of a copy: what kept the coalescer from joining its two ends.
    pub overlap: Option<Overlap>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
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
    /// An edge got code, and so a block of its own.
    Edge,
}

/// One virtual register is written while the other is live.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Overlap {
    pub written: String,
    pub live: String,
    pub opcode: String,
    pub block: String,
    pub source_line: Option<usize>,
}

/// What the compiler's later passes do with a move.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Afterwards {
    Stays,
    Removed,
    SunkTo(BlockId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EditKind {
    Move,
    Store,
    Reload,
    Folded,
    Remat,
    Save,
    Swap,
    Jump,
}

impl EditKind {
    pub const ALL: [EditKind; 8] = {
        use EditKind::*;
        [Move, Store, Reload, Folded, Remat, Save, Swap, Jump]
    };

    pub fn is_word(word: &str) -> bool {
        EditKind::ALL.iter().any(|it| it.name() == word)
    }

    /// As commands and JSON have it.
    pub fn name(self) -> &'static str {
        ["move", "store", "reload", "folded", "remat", "save", "swap", "jump"][self as usize]
    }
}

pub struct Edit<'a> {
    pub kind: EditKind,
    pub site: Site,
    pub frequency: Weight,
    pub value: Option<Value>,
    pub cause: Option<Cause>,
    /// Of a folded operand that is in a stack slot.
    pub slot_access: Option<Access>,
    pub step: &'a Step,
}

impl Edit<'_> {
    pub fn block_name(&self, problem: &Problem) -> String {
        self.site.name(problem)
    }
}

impl Site {
    pub fn of(block: BlockId) -> Site {
        Site { block, edge: None }
    }

    /// The second edge out of `loop` is `loop.2`.
    pub fn name(self, problem: &Problem) -> String {
        let name = &problem.blocks[self.block].name;
        self.edge.map_or_else(|| name.clone(), |it| format!("{name}.{}", it + 1))
    }

    pub fn frequency(self, problem: &Problem) -> Weight {
        let block = &problem.blocks[self.block];
        self.edge.map_or(block.frequency, |it| block.edges[it].frequency)
    }
}

impl SplitEdge {
    fn site(&self) -> Site {
        Site { block: self.from, edge: Some(self.edge) }
    }
}

impl Allocation {
    /// The blocks in order, and then the split edges.
    pub fn sites(&self) -> impl Iterator<Item = (Site, &[Step])> {
        let blocks = self.blocks.iter_enumerated().map(|(id, steps)| (Site::of(id), &steps[..]));
        blocks.chain(self.edges.iter().map(|it| (it.site(), &it.steps[..])))
    }

    /// An edge that is not split has none.
    pub fn steps(&self, site: Site) -> &[Step] {
        match site.edge {
            None => &self.blocks[site.block],
            Some(_) => self.edges.iter().find(|it| it.site() == site).map_or(&[], |it| &it.steps),
        }
    }

    /// An edge is split if it is not yet.
    pub fn steps_mut(&mut self, site: Site) -> &mut Vec<Step> {
        let Some(edge) = site.edge else { return &mut self.blocks[site.block] };
        let position = self.edges.iter().position(|it| it.site() == site).unwrap_or_else(|| {
            self.edges.push(SplitEdge { from: site.block, edge, steps: Vec::new() });
            self.edges.len() - 1
        });
        &mut self.edges[position].steps
    }

    /// Each operand that is run or repeated, by its instruction and its position.
    pub fn placed_operands<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = ((Point, usize), &'a Operand, Location)> {
        let steps = self.sites().flat_map(|(site, steps)| steps.iter().map(move |it| (site, it)));
        let runs = steps.filter_map(|(site, it)| Some((it.action.instruction(site.block)?, it)));
        runs.flat_map(|(point, step)| {
            let placed = problem.instruction(point).operands.iter().zip(step.action.locations());
            placed
                .enumerate()
                .map(move |(at, (operand, location))| ((point, at), operand, location))
        })
    }

    /// In the order of the sites.
    pub fn edits<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = Edit<'a>> {
        let steps = self.sites().flat_map(|(site, steps)| steps.iter().map(move |it| (site, it)));
        steps.flat_map(|(site, step)| step.edits(problem, site))
    }
}

impl Location {
    pub fn slot_number(self) -> Option<u32> {
        if let Location::Slot { number, .. } = self { Some(number) } else { None }
    }

    pub fn register(self) -> Option<RegisterId> {
        if let Location::Register(id) = self { Some(id) } else { None }
    }
}

impl Action {
    /// The instruction that it runs or repeats, where it stands in this block.
    pub fn instruction(&self, block: BlockId) -> Option<Point> {
        match *self {
            Action::Run { index, .. } => Some(Point { block, index }),
            Action::Repeat { of, .. } => Some(of),
            _ => None,
        }
    }

    /// The edits that it is, apart from its folded operands.
    pub fn kinds(&self) -> &'static [EditKind] {
        use EditKind::*;
        match *self {
            Action::Run { .. } => &[],
            Action::Repeat { .. } => &[Remat],
            Action::Transfer { to, from } => match (to.register(), from.register()) {
                (Some(_), Some(_)) => &[Move],
                (Some(_), None) => &[Reload],
                (None, Some(_)) => &[Store],
                (None, None) => &[Reload, Store],
            },
            Action::Swap(a, b) => match (a.register(), b.register()) {
                (Some(_), Some(_)) => &[Swap],
                (None, None) => &[Reload, Reload, Store, Store],
                _ => &[Reload, Store, Move],
            },
            Action::Save(_) => &[Save],
            Action::Jump => &[Jump],
        }
    }

    /// All that it reads or writes.
    pub fn locations(&self) -> impl Iterator<Item = Location> + '_ {
        let (operands, ends) = match *self {
            Action::Run { ref locations, .. } | Action::Repeat { ref locations, .. } => {
                (&locations[..], None)
            }
            Action::Transfer { to: a, from: b } | Action::Swap(a, b) => (&[][..], Some([a, b])),
            Action::Save(_) | Action::Jump => (&[][..], None),
        };
        operands.iter().copied().chain(ends.into_iter().flatten())
    }
}

impl Step {
    pub fn new(action: Action, text: String, source_line: Option<usize>) -> Step {
        Step {
            action,
            text,
            source_line,
            line: None,
            commuted: None,
            value: None,
            origin: None,
            afterwards: Afterwards::Stays,
        }
    }

    /// Without the flags and notes that only LLVM needs.
    pub fn brief_text(&self) -> String {
        let code = self.text.split(" :: ").next().unwrap_or_default();
        // A place in the source has commas of its own.
        let code = code.split(" debug-location").next().unwrap_or_default().trim_end_matches(',');
        let is_note =
            |it: &&str| ["implicit", "debug-", "<regmask"].iter().any(|note| it.starts_with(note));
        let code = code.split(", ").filter(|it| !is_note(it)).join(", ");
        let words = code.split(' ').take_while(|it| !is_note(it));
        let code =
            words.filter(|it| !["renamable", "killed", "frame-setup"].contains(it)).join(" ");
        without_empty_address(&code)
    }

    /// The operand whose value stands at this position.
    pub fn operand_at(&self, position: usize) -> usize {
        match self.commuted {
            Some([own, other] | [other, own]) if own == position => other,
            _ => position,
        }
    }

    fn edits<'a>(&'a self, problem: &Problem, site: Site) -> Vec<Edit<'a>> {
        let frequency = site.frequency(problem);
        let edit = |kind, value, cause| Edit {
            kind,
            site,
            frequency,
            value,
            cause,
            slot_access: None,
            step: self,
        };
        let own_cause = self.origin.as_ref().map(|it| it.cause);
        // An instruction that names one place twice reads it once.
        let folded = |point| {
            let in_memory = self.action.locations().positions(|it| it.register().is_none());
            let operands =
                in_memory.filter_map(|it| problem.get(point)?.operands.get(self.operand_at(it)));
            let accesses = operands.unique_by(|it| it.access == Access::Read);
            let is_slot = self.action.locations().any(|it| matches!(it, Location::Slot { .. }));
            let access = |it: &Operand| Edit {
                slot_access: is_slot.then_some(it.access),
                ..edit(EditKind::Folded, it.value(), Some(Cause::Fold))
            };
            accesses.map(access).collect_vec()
        };
        use EditKind::*;
        match self.action {
            Action::Run { index, .. } => folded(Point { block: site.block, index }),
            Action::Repeat { of, .. } => {
                let value = problem.get(of).and_then(|it| it.operands.first()?.value());
                [edit(Remat, value, own_cause)].into_iter().chain(folded(of)).collect()
            }
            Action::Transfer { .. } | Action::Swap(..) => {
                self.action.kinds().iter().map(|&it| edit(it, self.value, own_cause)).collect()
            }
            Action::Save(_) => vec![edit(Save, None, Some(Cause::CalleeSaved))],
            Action::Jump => vec![edit(Jump, None, Some(Cause::Edge))],
        }
    }
}

/// x86 spells out the scale, index, offset and segment that a stack slot does not have.
pub fn without_empty_address(code: &str) -> String {
    let Some((before, slot)) = code.split_once("stack.") else { return code.into() };
    let (name, rest) = slot.split_at(slot.find(',').unwrap_or(slot.len()));
    let empty = [", 1, $noreg, 0, $noreg", ", 1, _, 0, _"];
    let rest = empty.iter().find_map(|it| rest.strip_prefix(it)).unwrap_or(rest);
    format!("{before}stack.{name}{rest}")
}
