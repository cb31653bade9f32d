//! An allocation as the search holds it: its edits by gap, and where each item is between them.
//!
//! The places are found backwards from the reads, so a draft holds nothing that is not needed, and an
//! edit that brings nothing needed is dropped.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::course::{Course, GapId, Next, Side};
use super::items::{Cell, Item, Part, Place};
use crate::model::{Access, Action, Allocation, Location, Point, Site, SplitEdge, Step};

pub type Holding = (Item, Place);

/// How an instruction is run.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub locations: Vec<Location>,
    pub commuted: Option<[usize; 2]>,
}

/// A transfer, a swap or a repeat.
#[derive(Clone)]
pub struct Hop {
    pub action: Action,
    /// What it brings that is needed.
    pub items: Vec<Item>,
    /// Its index among the steps of the site, in the allocation that the draft was made of.
    pub step: Option<usize>,
}

#[derive(Clone, Default)]
pub struct Stage {
    pub edits: Vec<Hop>,
    /// Of the instruction after the edits. `None` if there is none, or it is cheap and left out.
    pub choice: Option<Choice>,
    /// Both are in order. The first has the results that nothing reads, too.
    pub start: Vec<Holding>,
    pub end: Vec<Holding>,
}

#[derive(Clone, Default)]
pub struct Draft {
    pub stages: IndexVec<GapId, Stage>,
    /// A slot that it does not use, nor any after it.
    pub fresh_slot: u32,
}

impl Choice {
    /// The operand whose value stands at this position.
    pub fn operand_at(&self, position: usize) -> usize {
        match self.commuted {
            Some([own, other] | [other, own]) if own == position => other,
            _ => position,
        }
    }
}

impl Stage {
    pub fn at(&self, side: Side) -> &[Holding] {
        match side {
            Side::Start => &self.start,
            Side::End => &self.end,
        }
    }
}

/// The gap that each step of a site stands in. An instruction ends its gap.
pub fn gaps_of_steps(course: &Course, site: Site, steps: &[Step]) -> Vec<GapId> {
    let mut gap = course.first_gap(site);
    let own = |step: &Step| match step.action {
        Action::Run { index, .. } => {
            gap = course.gap_before(Point { block: site.block, index }) + 1;
            gap - 1
        }
        _ => gap,
    };
    steps.iter().map(own).collect()
}

impl Draft {
    /// `None` if the allocation does something that the search has no word for.
    pub fn of(course: &Course, allocation: &Allocation) -> Option<Draft> {
        let mut stages = index_vec![Stage::default(); course.gaps.len()];
        for (site, steps) in allocation.sites() {
            for ((position, step), gap) in
                steps.iter().enumerate().zip(gaps_of_steps(course, site, steps))
            {
                match &step.action {
                    Action::Run { locations, .. } => {
                        stages[gap].choice =
                            Some(Choice { locations: locations.clone(), commuted: step.commuted })
                    }
                    Action::Save(_) | Action::Jump => {}
                    _ if !course.gaps[gap].is_open => return None,
                    edit => stages[gap].edits.push(Hop {
                        action: edit.clone(),
                        items: Vec::new(),
                        step: Some(position),
                    }),
                }
            }
        }
        let mut draft = Draft { stages, fresh_slot: 0 };
        draft.settle(course)?;
        Some(draft)
    }

    /// Finds the places anew from the edits and choices, and drops what is not needed.
    pub fn settle(&mut self, course: &Course) -> Option<()> {
        let mut needed: IndexVec<GapId, Vec<Holding>> = index_vec![Vec::new(); self.stages.len()];
        let mut stale: BTreeSet<_> = course.problem.blocks.indices().collect();
        while let Some(block) = stale.pop_last() {
            let first = course.gap_before(Point { block, index: 0 });
            let known = needed[first].len();
            self.walk_back(course, Site::of(block), &mut needed, false)?;
            if needed[first].len() != known {
                let edges = course.gaps[first].neighbors.iter().map(|&it| &course.gaps[it]);
                let entering = edges.filter(|it| it.link.as_ref().is_some_and(|it| it.to == first));
                stale.extend(entering.map(|it| it.site.block));
            }
        }
        for block in course.problem.blocks.indices() {
            self.walk_back(course, Site::of(block), &mut needed, true)?;
        }
        self.fresh_slot = self.first_unused_slot(course);
        let parameters = course.parameters();
        needed[Course::ENTRY].iter().all(|it| parameters.contains(it)).then_some(())
    }

    /// Notes what is needed where the block and the edges out of it begin. `is_final` drops the rest.
    fn walk_back(
        &mut self,
        course: &Course,
        site: Site,
        needed: &mut IndexVec<GapId, Vec<Holding>>,
        is_final: bool,
    ) -> Option<()> {
        let edges = 0..course.problem.blocks[site.block].edges.len();
        let edges = edges.flat_map(|it| course.gaps_of(Site { edge: Some(it), ..site }));
        let mut leaving = Vec::new();
        for edge in edges {
            let link = course.gaps[edge].link.as_ref()?;
            let mut own = Vec::new();
            for &(item, place) in &needed[link.to] {
                let position = link.sources.binary_search_by_key(&item, |it| it.0).ok()?;
                for part in &link.sources[position].1 {
                    let cell = course.items.cell(place, part.at);
                    own.push((part.item, course.items.place_with(part.item, part.within, cell)?));
                }
            }
            self.stages[edge].walk_back(course, &mut own, is_final)?;
            leaving.push((link.from, own));
        }
        let mut own = Vec::new();
        for gap in course.gaps_of(site).rev() {
            let at =
                |side| leaving.iter().filter(move |it| it.0 == (gap, side)).flat_map(|it| &it.1);
            if let Some(next) = &course.gaps[gap].next {
                let choice = &mut self.stages[gap].choice;
                let written = step_back_over(course, next, choice, &mut own, is_final)?;
                if is_final {
                    let start = &mut self.stages[gap + 1].start;
                    start.extend(written);
                    normalize(start);
                }
            }
            own.extend(at(Side::End));
            self.stages[gap].walk_back(course, &mut own, is_final)?;
            if at(Side::Start).next().is_some() {
                own.extend(at(Side::Start));
                normalize(&mut own);
                self.stages[gap].start.clone_from(&own);
            }
        }
        needed[course.gap_before(Point { block: site.block, index: 0 })] = own;
        Some(())
    }

    /// With no texts and no origins.
    pub fn allocation(&self, course: &Course) -> Allocation {
        let blocks = index_vec![Vec::new(); course.problem.blocks.len()];
        let mut allocation = Allocation { blocks, edges: Vec::new() };
        let step = |action| Step::new(action, String::new(), None);
        for (gap, stage) in course.gaps.iter().zip(&self.stages) {
            let (Site { block, edge }, edits) =
                (gap.site, stage.edits.iter().map(|it| step(it.action.clone())));
            if let Some(edge) = edge.filter(|_| !stage.edits.is_empty()) {
                let steps = edits.chain([step(Action::Jump)]).collect();
                allocation.edges.push(SplitEdge { from: block, edge, steps });
                continue;
            }
            let run = gap.next.as_ref().zip(stage.choice.clone()).map(|(next, choice)| {
                let action = Action::Run { index: next.point.index, locations: choice.locations };
                Step { commuted: choice.commuted, ..step(action) }
            });
            allocation.blocks[block].extend(edits.chain(run));
        }
        allocation.add_saves(&course.problem);
        allocation
    }

    fn first_unused_slot(&self, course: &Course) -> u32 {
        let edits =
            self.stages.iter().flat_map(|it| &it.edits).flat_map(|it| it.action.locations());
        let operands = self.stages.iter().flat_map(|it| &it.choice).flat_map(|it| &it.locations);
        let after = edits.chain(operands.copied()).filter_map(|it| Some(it.slot_number()? + 1));
        after.fold(course.first_slot, u32::max)
    }
}

fn normalize(holdings: &mut Vec<Holding>) {
    holdings.sort_unstable();
    holdings.dedup();
}

impl Stage {
    /// Turns what is `needed` at its end into what is needed at its start.
    fn walk_back(
        &mut self,
        course: &Course,
        needed: &mut Vec<Holding>,
        is_final: bool,
    ) -> Option<()> {
        normalize(needed);
        if is_final {
            self.end.clone_from(needed);
        }
        for position in (0..self.edits.len()).rev() {
            self.edits[position].items = undo(course, &self.edits[position].action, needed)?;
        }
        if is_final {
            self.edits.retain(|it| !it.items.is_empty());
        }
        normalize(needed);
        if is_final {
            self.start.clone_from(needed);
        }
        Some(())
    }
}

/// Where an operand's items are if it is at the location.
fn holdings(
    course: &Course,
    next: &Next,
    position: usize,
    location: Location,
) -> Option<Vec<Holding>> {
    let holding =
        |&it: &Part| Some((it.item, course.items.place_in(&course.problem, it, location)?));
    next.parts[position].iter().map(holding).collect()
}

/// Returns what the edit brings of that which is needed.
fn undo(course: &Course, edit: &Action, needed: &mut Vec<Holding>) -> Option<Vec<Item>> {
    let (problem, items) = (&*course.problem, &course.items);
    let moves = match *edit {
        Action::Transfer { to, from } => vec![(to, from)],
        Action::Swap(a, b) => vec![(a, b), (b, a)],
        Action::Repeat { of, ref locations } => {
            let next = course.gaps[course.gap_before(of)].next.as_ref()?;
            let written = holdings(course, next, 0, locations.iter().copied().exactly_one().ok()?)?;
            return Some(needed.extract_if(.., |it| written.contains(it)).map(|it| it.0).collect());
        }
        _ => return None,
    };
    let mut brought = Vec::new();
    for (item, place) in needed {
        let origin = |&(to, from): &(Location, Location)| {
            let mut lanes = items.cells(*item, *place).enumerate();
            lanes.find_map(|(within, cell)| {
                Some((within, Cell::of(problem, from, cell.lane_in(problem, to)?)?))
            })
        };
        if let Some((within, cell)) = moves.iter().find_map(origin) {
            *place = items.place_with(*item, within, cell)?;
            brought.push(*item);
        }
    }
    Some(brought)
}

/// Returns what the instruction writes. If it is cheap and none of that is needed, it is left out.
fn step_back_over(
    course: &Course,
    next: &Next,
    choice: &mut Option<Choice>,
    needed: &mut Vec<Holding>,
    is_final: bool,
) -> Option<Vec<Holding>> {
    let (instruction, mut written, mut read) = (course.instruction(next), Vec::new(), Vec::new());
    let Some(own) = choice else { return Some(written) };
    for (position, (operand, &location)) in
        instruction.operands.iter().zip(&own.locations).enumerate()
    {
        match operand.access {
            Access::Read if location == Location::Source => {}
            Access::Read => {
                read.extend(holdings(course, next, own.operand_at(position), location)?)
            }
            _ => written.extend(holdings(course, next, position, location)?),
        }
    }
    let is_needed = needed.extract_if(.., |it| written.contains(it)).count() > 0;
    if !is_needed && instruction.is_cheap && instruction.operands.len() == 1 && !written.is_empty()
    {
        choice.take_if(|_| is_final);
        return Some(Vec::new());
    }
    needed.extend(read);
    Some(written)
}
