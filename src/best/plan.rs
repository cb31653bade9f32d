//! A draft that the checker has passed, with its cost.

use super::course::Course;
use super::draft::Draft;
use super::ledger::Entry;
use super::sequence::sequence;
use crate::check::allocation::verify;
use crate::graph::Weight;
use crate::model::{Action, Afterwards, Allocation, EditKind, RegisterId, Site, Step};

#[derive(Clone)]
pub struct Plan {
    pub draft: Draft,
    /// With no texts.
    pub allocation: Allocation,
    pub cost: Weight,
    pub frame: Frame,
}

/// What an allocation saves, and where.
#[derive(Clone, Default, PartialEq)]
pub struct Frame {
    pub saved: Vec<RegisterId>,
    /// `None` if it saves nothing.
    pub prologue: Option<Site>,
}

impl Frame {
    pub fn of(allocation: &Allocation) -> Frame {
        let mut frame = Frame::default();
        for (site, steps) in allocation.sites() {
            for step in steps {
                if let Action::Save(id) = step.action {
                    frame.saved.push(id);
                    frame.prologue = Some(site);
                }
            }
        }
        frame
    }

    pub fn entries(&self, course: &Course) -> impl Iterator<Item = Entry> + use<> {
        let entry = |gap| Entry {
            gap,
            kind: EditKind::Save,
            items: Vec::new(),
            cost: course.price(EditKind::Save, gap),
        };
        let one = self.prologue.map(|it| entry(course.first_gap(it)));
        std::iter::repeat_n(one, self.saved.len()).flatten()
    }
}

/// Each move stands where a later pass of the compiler puts it, which may be what lets the prologue come late.
fn with_moves_sunk(allocation: &Allocation) -> Option<Allocation> {
    let is_sunk = |it: &Step| matches!(it.afterwards, Afterwards::SunkTo(_));
    allocation.blocks.iter().flatten().find(|it| is_sunk(it))?;
    let mut changed = allocation.clone();
    for block in allocation.blocks.indices() {
        let sunk: Vec<Step> = changed.blocks[block].extract_if(.., |it| is_sunk(it)).collect();
        for step in sunk.into_iter().rev() {
            let Afterwards::SunkTo(to) = step.afterwards else { continue };
            changed.blocks[to].insert(0, Step { afterwards: Afterwards::Stays, ..step });
        }
    }
    Some(changed)
}

impl Plan {
    /// The same places, with every transfer as the search would make it, so that they fit together.
    pub fn of(course: &Course, allocation: &Allocation) -> Option<Plan> {
        let sunk = with_moves_sunk(allocation).and_then(|it| Plan::as_it_stands(course, &it));
        sunk.into_iter().chain(Plan::as_it_stands(course, allocation)).min_by_key(|it| it.cost)
    }

    fn as_it_stands(course: &Course, allocation: &Allocation) -> Option<Plan> {
        let mut draft = Draft::of(course, allocation)?;
        let spare = draft.fresh_slot;
        for (gap, stage) in draft.stages.iter_mut_enumerated().filter(|it| !it.1.edits.is_empty()) {
            // The search cannot make them all, such as the store of a pair whose halves are one value.
            if let Some(edits) = sequence(course, gap, [&stage.start, &stage.end], spare) {
                stage.edits = edits;
            }
        }
        Plan::checked(course, draft, Weight::MAX)
    }

    /// `None` if it costs `limit` or more, or the checker rejects it.
    pub fn checked(course: &Course, mut draft: Draft, limit: Weight) -> Option<Plan> {
        draft.settle(course)?;
        let allocation = draft.allocation(course);
        let frame = Frame::of(&allocation);
        let costs = draft.entries(course).chain(frame.entries(course)).map(|it| it.cost);
        let cost = costs.fold(0, Weight::saturating_add);
        if cost >= limit {
            return None;
        }
        verify(&course.problem, &allocation).ok()?;
        Some(Plan { draft, allocation, cost, frame })
    }

    pub fn entries<'a>(&'a self, course: &'a Course) -> impl Iterator<Item = Entry> + 'a {
        self.draft.entries(course).chain(self.frame.entries(course))
    }
}
