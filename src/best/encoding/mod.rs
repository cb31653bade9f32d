//! A window of a function as weighted MaxSAT.
//!
//! At the start and the end of each gap, a literal says that an item is in a place. Within a gap, a
//! place that it newly has is an *arrival*, which costs a move, or a reload, a repeat or a store. An
//! instruction chooses a location for each operand, and a place holds one item.
//!
//! An exact encoding has real registers and slots, and takes the rest of the function as a draft has
//! it. A relaxed one has pools, and lets the rest be whatever suits it. It admits every allocation at
//! no more than its cost, so what it proves holds for all.

mod arrivals;
mod cycles;
mod edges;
mod formula;
mod frame;
mod instructions;
mod limits;
mod minimize;
mod states;

use std::collections::{BTreeMap, HashMap, HashSet};

use fixedbitset::FixedBitSet;

use self::formula::{FALSE, Formula, TRUE};
use self::instructions::Options;
pub use self::minimize::{Effort, Solution};
use self::states::State;
use super::course::{Course, GapId};
use super::draft::{Draft, Holding};
use super::items::Item;
use super::plan::Frame;
use super::pools::Pools;
use super::rules::Rules;
use crate::exact::Budget;
use crate::exact::maxsat::{Lit, Objective};
use crate::graph::Weight;
use crate::model::{EditKind, RegisterId};

/// The items that are free, and the gaps in which they are.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Window {
    pub gaps: FixedBitSet,
    pub items: FixedBitSet,
    /// The atoms that they may go to, apart from those that they are in.
    pub atoms: FixedBitSet,
}

impl Window {
    pub fn empty(course: &Course) -> Window {
        Window {
            gaps: FixedBitSet::with_capacity(course.gaps.len()),
            items: FixedBitSet::with_capacity(course.items.all.len()),
            atoms: (0..course.atoms.units.len()).collect(),
        }
    }

    /// With every item that is ours to place.
    pub fn of_gaps(course: &Course, gaps: impl IntoIterator<Item = GapId>) -> Window {
        let mut window = Window::empty(course);
        window.gaps.extend(gaps.into_iter().map(GapId::index));
        let ours = course.items.all.iter_enumerated().filter(|it| !it.1.is_frozen);
        window.items.extend(ours.map(|it| it.0.index()));
        window
    }

    pub fn whole(course: &Course) -> Window {
        Window::of_gaps(course, course.gaps.indices())
    }

    pub fn has(&self, gap: GapId) -> bool {
        self.gaps.contains(gap.index())
    }

    pub fn frees(&self, item: Item) -> bool {
        self.items.contains(item.index())
    }

    pub fn gaps(&self) -> impl DoubleEndedIterator<Item = GapId> + '_ {
        self.gaps.ones().map(GapId::new)
    }
}

#[derive(Clone, Copy)]
pub enum Mode<'a> {
    Exact(Exact<'a>),
    /// Saves are the whole function's, so only one of several windows may count them.
    Relaxed {
        counts_saves: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Exact<'a> {
    pub draft: &'a Draft,
    /// If it is given, its saves and its prologue stay, and only further saves are counted.
    pub frame: Option<&'a Frame>,
    /// If it is given, each item keeps to the pools that this relaxed solution has it in.
    pub guide: Option<(&'a Pools, &'a Solution)>,
    /// Frequencies are rounded to multiples of this.
    pub grain: Weight,
}

/// Something that costs `weight` if its literal is true.
#[derive(Clone, Copy)]
struct Charge {
    literal: Lit,
    weight: Weight,
    gap: GapId,
    item: Option<Item>,
    /// Any arrival in a register is charged as a move. A reload or a repeat is the surcharge on that.
    /// `None` for what is no edit of its own.
    kind: Option<EditKind>,
}

pub struct Encoding<'a> {
    course: &'a Course,
    pools: &'a Pools,
    rules: &'a Rules,
    window: Window,
    mode: Mode<'a>,
    formula: Formula,
    /// Of each gap in the window, and of those that it borders on.
    states: HashMap<GapId, [State; 2]>,
    /// For each instruction whose operands are chosen anew.
    options: Vec<(GapId, Options)>,
    /// For each callee-saved register, whether it is saved.
    saved: Vec<(RegisterId, Lit)>,
    /// Whether each site uses the frame, by its first gap.
    framed: HashMap<GapId, Lit>,
    /// The slots that each web may use.
    slots: HashMap<Item, Vec<u32>>,
    /// A slot that no item may use, nor any after it.
    pub spare_slot: u32,
    /// How many copies of an item in one pool can be of use, where that is more than one.
    copies: HashMap<Item, usize>,
    charges: Vec<Charge>,
    /// The cycles of moves that are charged for.
    cycles: HashSet<(GapId, Vec<Holding>)>,
    objective: Objective,
    /// Only the literals that weigh so much are assumed so far.
    threshold: Weight,
}

impl<'a> Encoding<'a> {
    /// `None` if the budget ran out.
    pub fn new(
        course: &'a Course,
        pools: &'a Pools,
        rules: &'a Rules,
        window: Window,
        mode: Mode<'a>,
        budget: &Budget,
    ) -> Option<Self> {
        let mut encoding = Encoding {
            course,
            pools,
            rules,
            window,
            mode,
            formula: Formula::new(budget),
            states: HashMap::new(),
            options: Vec::new(),
            saved: Vec::new(),
            framed: HashMap::new(),
            slots: HashMap::new(),
            spare_slot: 0,
            copies: HashMap::new(),
            charges: Vec::new(),
            cycles: HashSet::new(),
            objective: Objective::default(),
            threshold: 0,
        };
        encoding.prepare_places();
        encoding.prepare_saves();
        let gaps: Vec<GapId> = encoding.window.gaps().collect();
        for &gap in &gaps {
            if budget.is_spent() {
                return None;
            }
            encoding.add_gap(gap);
        }
        encoding.add_instructions(&gaps);
        encoding.add_edges(&gaps);
        encoding.add_prologue();
        encoding.add_rules();
        encoding.weigh();
        Some(encoding)
    }

    fn is_relaxed(&self) -> bool {
        matches!(self.mode, Mode::Relaxed { .. })
    }

    fn draft(&self) -> Option<&'a Draft> {
        match self.mode {
            Mode::Exact(exact) => Some(exact.draft),
            Mode::Relaxed { .. } => None,
        }
    }

    fn price(&self, kind: EditKind, gap: GapId) -> Weight {
        let grain = if let Mode::Exact(exact) = self.mode { exact.grain } else { 1 };
        self.course.rounded_price(kind, gap, grain)
    }

    fn charge(
        &mut self,
        literal: Lit,
        weight: Weight,
        gap: GapId,
        item: Option<Item>,
        kind: Option<EditKind>,
    ) {
        if literal != FALSE {
            self.charges.push(Charge { literal, weight, gap, item, kind });
        }
    }

    /// What one item pays at one price in one site is counted together, since a move can slide.
    fn weigh(&mut self) {
        let mut groups = BTreeMap::<_, Vec<Lit>>::new();
        for Charge { literal, weight, gap, item, .. } in self.charges.iter().copied() {
            match literal {
                TRUE => self.objective.lower += weight,
                _ if weight == 0 => {}
                _ => groups
                    .entry((self.course.gaps[gap].site, item, weight))
                    .or_default()
                    .push(literal),
            }
        }
        for ((_, item, weight), literals) in groups {
            match item {
                Some(_) => self.objective.charge_each(&mut self.formula.sat, literals, weight),
                None => literals.into_iter().for_each(|it| self.objective.wish(!it, weight)),
            }
        }
        self.threshold = self.objective.heaviest_below(Weight::MAX).unwrap_or(1);
    }
}
