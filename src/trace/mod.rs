//! How a compiler came to its allocation: its coalescer's joins, and then the decisions of a
//! priority allocator over live ranges.
//!
//! Everything is placed on the [`Line`]s of the code as the allocator left it. The [`State`] after
//! any number of steps follows from the events alone.

mod state;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use index_vec::IndexVec;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use self::state::{Obstacle, Standing, State};
use crate::model::{BlockId, Cause, Overlap, Problem};
use crate::target::Reg;

index_vec::define_index_type! {
    pub struct RangeId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    pub struct PlaceId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Trace {
    /// Whole registers, which do not overlap.
    pub registers: IndexVec<Reg, String>,
    pub places: IndexVec<PlaceId, Place>,
    pub classes: Vec<Class>,
    pub ranges: IndexVec<RangeId, LiveRange>,
    /// Each name that the coalescer joined away, with the one that it became.
    pub aliases: BTreeMap<String, String>,
    pub lines: Vec<Line>,
    /// Where the code itself occupies a register, as with a call's arguments.
    pub fixed: Vec<(Reg, Span)>,
    /// The first steps.
    pub copies: Vec<Copy>,
    /// The others.
    pub events: Vec<Event>,
    /// Its events are no decisions to step through. They only say where the ranges are.
    #[serde(default)]
    pub is_settled: bool,
}

/// What a range can be given: `eax` is one register, and `q0_q1` two.
#[derive(Debug, Deserialize, Serialize)]
pub struct Place {
    pub name: String,
    pub registers: Vec<Reg>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Class {
    pub name: String,
    pub places: Vec<PlaceId>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct LiveRange {
    pub name: String,
    /// What the source calls it.
    pub variable: Option<String>,
    pub class: usize,
    /// The range that it is a piece of, which has a lower number.
    pub parent: Option<RangeId>,
    /// In order.
    pub spans: Vec<Span>,
}

/// From the line that defines a value, or that it enters by, to the line that last needs it.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Span(pub usize, pub usize);

#[derive(Debug, Deserialize, Serialize)]
pub struct Line {
    pub block: BlockId,
    /// Set if it is on one of that block's edges.
    #[serde(default)]
    pub edge: Option<usize>,
    /// None for a block's label.
    pub words: Vec<Word>,
    pub source_line: Option<usize>,
    /// Its index among the block's steps in the allocation. A copy that came to nothing has none.
    pub step: Option<usize>,
    /// Whether the allocator put it there.
    pub is_added: bool,
    /// The range that it reads or writes in memory.
    pub in_memory: Option<RangeId>,
    /// The range that it is about, where its words name only registers.
    #[serde(default)]
    pub subject: Option<RangeId>,
    /// Of a call: the registers that outlast it.
    pub preserved: Option<Vec<Reg>>,
}

#[derive(Debug, Deserialize, Serialize)]
pub enum Word {
    Text(String),
    Range(RangeId),
    /// A register that the code itself names.
    Place(PlaceId),
}

/// A copy between virtual registers, as the coalescer found it.
#[derive(Debug, Deserialize, Serialize)]
pub struct Copy {
    pub to: String,
    pub from: String,
    pub cause: Cause,
    pub source_line: Option<usize>,
    /// Where it is or was.
    pub line: usize,
    pub fate: Fate,
    /// Set if the allocator's log gives its own reasons, of which there may be none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Debug, Deserialize, Serialize)]
pub enum Fate {
    /// Both ends are now this virtual register.
    Joined(String),
    /// Its source's definition stands in its place.
    Repeated,
    /// It is gone, though its ends stay apart.
    Removed,
    Left(Option<Overlap>),
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Event {
    pub range: RangeId,
    pub action: Action,
    /// As for a copy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Event {
    pub fn new(range: RangeId, action: Action) -> Event {
        Event { range, action, reason: None }
    }
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub enum Action {
    /// From the queue. With no weight, it cannot be spilled.
    Take {
        weight: Option<f32>,
        hints: Vec<PlaceId>,
    },
    Assign(PlaceId),
    /// It loses its register to the range in hand.
    Evict,
    /// Back to the queue, to be split in a later round.
    Defer,
    Split(Vec<RangeId>),
    /// With the short ranges that remain around its uses.
    Spill(Vec<RangeId>),
    /// A part of it comes loose, and the rest stays as it is.
    Detach(RangeId),
    /// It gives up its register, since it has changed.
    Requeue,
    Reassign(PlaceId),
    /// It has no use left.
    Drop,
}

/// One of a trace's steps.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    Copy(&'a Copy),
    Event(&'a Event),
}

impl Span {
    pub fn overlaps(self, other: Span) -> bool {
        self.0 < other.1 && other.0 < self.1
    }

    /// Whether the value is needed after this line.
    pub fn outlasts(self, line: usize) -> bool {
        (self.0..self.1).contains(&line)
    }
}

impl LiveRange {
    pub fn overlaps(&self, other: Span) -> bool {
        let first = self.spans.partition_point(|it| it.1 <= other.0);
        self.spans.get(first).is_some_and(|it| it.overlaps(other))
    }

    pub fn outlasts(&self, line: usize) -> bool {
        self.overlaps(Span(line, line + 1))
    }

    /// How many lines it outlasts.
    pub fn length(&self) -> usize {
        self.spans.iter().map(|it| it.1.saturating_sub(it.0)).sum()
    }

    pub fn first_line(&self) -> Option<usize> {
        self.spans.first().map(|it| it.0)
    }
}

impl Line {
    pub fn ranges(&self) -> impl Iterator<Item = RangeId> + '_ {
        self.words.iter().filter_map(|it| match *it {
            Word::Range(id) => Some(id),
            _ => None,
        })
    }

    pub fn places(&self) -> impl Iterator<Item = PlaceId> + '_ {
        self.words.iter().filter_map(|it| match *it {
            Word::Place(id) => Some(id),
            _ => None,
        })
    }
}

impl Action {
    pub fn pieces(&self) -> &[RangeId] {
        match self {
            Action::Split(pieces) | Action::Spill(pieces) => pieces,
            Action::Detach(piece) => std::slice::from_ref(piece),
            _ => &[],
        }
    }
}

impl Step<'_> {
    pub const KINDS: [&'static str; 12] = [
        "join", "refuse", "take", "assign", "evict", "defer", "split", "spill", "detach",
        "requeue", "reassign", "drop",
    ];

    /// One of [`Step::KINDS`].
    pub fn kind(self) -> &'static str {
        match self {
            Step::Copy(Copy { fate: Fate::Left(_), .. }) => "refuse",
            Step::Copy(_) => "join",
            Step::Event(event) => match event.action {
                Action::Take { .. } => "take",
                Action::Assign(_) => "assign",
                Action::Evict => "evict",
                Action::Defer => "defer",
                Action::Split(_) => "split",
                Action::Spill(_) => "spill",
                Action::Detach(_) => "detach",
                Action::Requeue => "requeue",
                Action::Reassign(_) => "reassign",
                Action::Drop => "drop",
            },
        }
    }
}

impl Trace {
    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        let events = self.events.iter().filter(|_| !self.is_settled);
        self.copies.iter().map(Step::Copy).chain(events.map(Step::Event))
    }

    pub fn step(&self, index: usize) -> Step<'_> {
        match index.checked_sub(self.copies.len()) {
            Some(event) => Step::Event(&self.events[event]),
            None => Step::Copy(&self.copies[index]),
        }
    }

    /// Whether the events are in the order in which the allocator made them.
    pub fn has_true_order(&self) -> bool {
        self.events.first().is_none_or(|it| matches!(it.action, Action::Take { .. }))
    }

    pub fn overlap(&self, a: PlaceId, b: PlaceId) -> bool {
        self.places[a].registers.iter().any(|it| self.places[b].registers.contains(it))
    }

    /// What a name became in the coalescer, which may be itself.
    pub fn survivor<'a>(&'a self, name: &'a str) -> &'a str {
        self.aliases.get(name).map_or(name, String::as_str)
    }

    /// By its name, one that was joined into it, or its number.
    pub fn find(&self, name: &str) -> Option<RangeId> {
        let full = format!("%{}", name.trim_start_matches(['%', 'v']));
        self.ranges.position(|it| it.name == self.survivor(&full) || it.name == self.survivor(name))
    }

    /// For each variable, the ranges that the allocator was given for it, the most used first.
    pub fn by_variable(&self, problem: &Problem) -> HashMap<&str, Vec<RangeId>> {
        let mut weights = index_vec::index_vec![0_u64; self.ranges.len()];
        for line in &self.lines {
            for range in
                line.ranges().chain(line.in_memory).chain(line.subject).map(|it| self.root(it))
            {
                weights[range] =
                    weights[range].saturating_add(problem.blocks[line.block].frequency);
            }
        }
        let given = self.ranges.indices().filter(|&it| self.ranges[it].parent.is_none());
        let ranked = given.sorted_by_key(|&it| Reverse(weights[it]));
        ranked.filter_map(|it| Some((self.ranges[it].variable.as_deref()?, it))).into_group_map()
    }

    /// The range itself, and then each that it is a piece of.
    pub fn lineage(&self, range: RangeId) -> impl Iterator<Item = RangeId> + Clone + '_ {
        std::iter::successors(Some(range), |&it| self.ranges[it].parent)
    }

    /// The range that the allocator was given, of which this is a piece.
    pub fn root(&self, range: RangeId) -> RangeId {
        self.lineage(range).last().unwrap_or(range)
    }

    /// The ranges that the allocator was given, and then spilled in whole or in part.
    pub fn spilled(&self) -> Vec<RangeId> {
        let spills = self.events.iter().filter(|it| matches!(it.action, Action::Spill(_)));
        spills.map(|it| self.root(it.range)).sorted().dedup().collect()
    }

    /// Whether every number in it names something, as one that was read from a file must.
    pub fn is_sound(&self, problem: &Problem) -> bool {
        let are_registers = |all: &[Reg]| all.iter().all(|it| *it < self.registers.len());
        let are_places = |all: &[PlaceId]| all.iter().all(|it| *it < self.places.len());
        let is_range = |id: RangeId| id < self.ranges.len();
        let is_span = |it: &Span| it.0 < self.lines.len() && it.1 <= self.lines.len();
        let is_live_range = |(id, it): (RangeId, &LiveRange)| {
            it.class < self.classes.len()
                && it.parent.is_none_or(|parent| parent < id)
                && it.spans.iter().all(is_span)
        };
        let is_line = |it: &Line| {
            problem
                .blocks
                .get(it.block)
                .is_some_and(|block| it.edge.is_none_or(|it| it < block.edges.len()))
                && it.ranges().chain(it.in_memory).chain(it.subject).all(is_range)
                && it.places().all(|it| are_places(&[it]))
                && it.preserved.as_deref().is_none_or(are_registers)
        };
        let is_event = |it: &Event| {
            let places = match &it.action {
                Action::Take { hints, .. } => hints,
                Action::Assign(place) | Action::Reassign(place) => std::slice::from_ref(place),
                _ => &[][..],
            };
            are_places(places) && it.action.pieces().iter().copied().chain([it.range]).all(is_range)
        };
        self.places.iter().all(|it| !it.registers.is_empty() && are_registers(&it.registers))
            && self.classes.iter().all(|it| are_places(&it.places))
            && self.ranges.iter_enumerated().all(is_live_range)
            && self.lines.iter().all(is_line)
            && self.fixed.iter().all(|it| are_registers(&[it.0]) && is_span(&it.1))
            && self.copies.iter().all(|it| it.line < self.lines.len())
            && self.events.iter().all(is_event)
    }
}
