//! The tree of branches that interventions open, and the timeline through it.
//!
//! The timeline leads from the root to one branch, the *leaf*: each ancestor's decisions up to
//! the fork, one step for the intervention, and so on. Undo chooses an earlier leaf.

use std::collections::BTreeMap;
use std::ops::Index;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::{Branch, Intervention, Rounds};
use crate::alloc::Decision;

index_vec::define_index_type! {
    pub struct BranchId = u32;
}

/// The state after `step` decisions of a branch's log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    pub branch: BranchId,
    pub step: usize,
}

#[derive(Clone, Debug)]
pub struct Fork {
    pub from: Spot,
    pub intervention: Intervention,
    /// Where undo returns to, which may lie beyond `from`.
    pub previous_leaf: BranchId,
}

#[derive(Clone, Debug)]
struct Entry {
    branch: Branch,
    /// `None` for the root.
    fork: Option<Fork>,
}

/// An intervention, and the position that it leads to.
pub struct Made<'a> {
    pub position: usize,
    pub intervention: &'a Intervention,
}

#[derive(Clone, Debug)]
pub struct History {
    branches: IndexVec<BranchId, Entry>,
    /// The user's, for first rounds.
    names: BTreeMap<BranchId, String>,
    leaf: BranchId,
    /// The leaves that undo left, each with the step where the user was.
    undone: Vec<(BranchId, Spot)>,
}

/// The stretch of the timeline that lies on one branch.
#[derive(Clone, Copy)]
pub struct Leg {
    pub branch: BranchId,
    pub first_step: usize,
    pub last_step: usize,
    pub first_position: usize,
}

impl Leg {
    pub fn position(&self, step: usize) -> Option<usize> {
        let is_inside = (self.first_step..=self.last_step).contains(&step);
        is_inside.then(|| self.first_position + step - self.first_step)
    }

    fn last_position(&self) -> usize {
        self.first_position + self.last_step - self.first_step
    }
}

/// What leads to a position.
pub enum Event<'a> {
    Start,
    Decision(&'a Decision, &'a Branch),
    Intervention(&'a Intervention),
}

impl History {
    pub fn new(root: Branch) -> Self {
        History {
            branches: index_vec![Entry { branch: root, fork: None }],
            names: BTreeMap::new(),
            leaf: BranchId::new(0),
            undone: Vec::new(),
        }
    }

    pub fn leaf_id(&self) -> BranchId {
        self.leaf
    }

    pub fn leaf(&self) -> &Branch {
        &self[self.leaf]
    }

    pub(super) fn leaf_mut(&mut self) -> &mut Branch {
        &mut self.branches[self.leaf].branch
    }

    /// The intervention that opened a branch, and where it was made.
    pub fn origin(&self, branch: BranchId) -> Option<&Fork> {
        self.branches[branch].fork.as_ref()
    }

    pub(super) fn fork(&mut self, from: Spot, intervention: Intervention, new: Branch) -> BranchId {
        let fork = Fork { from, intervention, previous_leaf: self.leaf };
        if !fork.intervention.is_automatic() {
            self.undone.clear();
        }
        self.leaf = self.branches.push(Entry { branch: new, fork: Some(fork) });
        self.leaf
    }

    pub(super) fn undo(&mut self, here: Spot) -> Option<(Intervention, Spot)> {
        let fork = self.origin(self.current_line())?.clone();
        self.undone.push((self.leaf, here));
        self.leaf = self.last_round_id(fork.previous_leaf);
        Some((fork.intervention, fork.from))
    }

    pub(super) fn redo(&mut self) -> Option<(Intervention, Spot)> {
        let (leaf, spot) = self.undone.pop()?;
        self.leaf = leaf;
        Some((self.origin(self.first_round(leaf))?.intervention.clone(), spot))
    }

    /// The branch from which Chaitin's rounds led to this one.
    pub fn first_round(&self, mut branch: BranchId) -> BranchId {
        while let Some(fork) = self.origin(branch).filter(|it| it.intervention.is_automatic()) {
            branch = fork.from.branch;
        }
        branch
    }

    /// The first round of the leaf: the branch that the user is on.
    pub fn current_line(&self) -> BranchId {
        self.first_round(self.leaf)
    }

    pub fn last_round(&self, branch: BranchId) -> &Branch {
        &self[self.last_round_id(branch)]
    }

    pub(super) fn last_round_id(&self, branch: BranchId) -> BranchId {
        let follows = |id: &BranchId| {
            self.origin(*id)
                .is_some_and(|it| it.intervention.is_automatic() && it.from.branch == branch)
        };
        self.ids().find(follows).map_or(branch, |next| self.last_round_id(next))
    }

    /// The first and the last of the leaf's.
    pub fn rounds(&self) -> Rounds {
        Rounds { first: self[self.current_line()].clone(), last: self.leaf().clone() }
    }

    pub fn ids(&self) -> impl Iterator<Item = BranchId> + use<> {
        (0..self.branches.len()).map(BranchId::new)
    }

    /// The branches that the user knows as such: the root, and those that interventions opened.
    pub fn lines(&self) -> impl Iterator<Item = BranchId> + '_ {
        self.ids().filter(|&id| self.first_round(id) == id)
    }

    pub fn name(&self, branch: BranchId) -> Option<&str> {
        self.names.get(&branch).map(String::as_str)
    }

    pub(super) fn set_name(&mut self, branch: BranchId, name: &str) {
        self.names.insert(branch, name.to_owned());
    }

    /// Leads the timeline through this branch, to its last round.
    pub(super) fn choose(&mut self, branch: BranchId) {
        self.set_leaf(self.last_round_id(branch));
        self.undone.clear();
    }

    pub(super) fn set_leaf(&mut self, leaf: BranchId) {
        self.leaf = leaf;
    }

    /// From the root to the leaf.
    pub fn legs(&self) -> Vec<Leg> {
        let end = Spot { branch: self.leaf, step: self.leaf().log.len() };
        let ends: Vec<Spot> =
            std::iter::successors(Some(end), |end| Some(self.origin(end.branch)?.from)).collect();
        let mut first_position = 0;
        let leg = |&Spot { branch, step }: &Spot| {
            let leg =
                Leg { branch, first_step: self[branch].carried, last_step: step, first_position };
            first_position = leg.last_position() + 1;
            leg
        };
        ends.iter().rev().map(leg).collect()
    }

    /// The last position that is known so far.
    pub fn len(&self) -> usize {
        self.legs().last().map_or(0, Leg::last_position)
    }

    /// `None` for a spot that is not on the timeline.
    pub fn position(&self, spot: Spot) -> Option<usize> {
        self.legs().iter().find(|leg| leg.branch == spot.branch)?.position(spot.step)
    }

    /// The position just after the decision at this index of the leaf's log.
    pub fn position_after(&self, decision: usize) -> Option<usize> {
        self.position(Spot { branch: self.leaf, step: decision + 1 })
    }

    pub fn spot_at(&self, position: usize) -> Spot {
        let leg = self.legs().into_iter().rfind(|leg| leg.first_position <= position);
        let leg = leg.expect("the first leg starts at 0");
        let step = leg.first_step + (position - leg.first_position);
        Spot { branch: leg.branch, step: step.min(leg.last_step) }
    }

    pub fn event_at(&self, position: usize) -> Event<'_> {
        let Spot { branch: id, step } = self.spot_at(position);
        let branch = &self[id];
        match self.origin(id) {
            _ if step > branch.carried => Event::Decision(&branch.log[step - 1], branch),
            Some(fork) => Event::Intervention(&fork.intervention),
            None => Event::Start,
        }
    }

    /// The user's, on the timeline.
    pub fn interventions(&self) -> Vec<Made<'_>> {
        let opening = |leg: &Leg| {
            let intervention = &self.origin(leg.branch)?.intervention;
            Some(Made { position: leg.first_position, intervention })
        };
        self.legs()
            .iter()
            .filter_map(opening)
            .filter(|it| !it.intervention.is_automatic())
            .collect()
    }

    /// The positions just before a phase first occurs, and just after each intervention.
    pub fn phase_boundaries(&self) -> Vec<usize> {
        let mut boundaries = Vec::new();
        for leg in self.legs() {
            boundaries.push(leg.first_position);
            let phases = self[leg.branch].outcome.iter().flat_map(|outcome| &outcome.phases);
            boundaries.extend(phases.filter_map(|&(_, step)| leg.position(step)));
        }
        boundaries
    }

    /// A solution lists colours by position, so it means nothing on another graph.
    pub fn solution_caveat(&self) -> Option<&'static str> {
        let [first, last] = [&self[BranchId::new(0)], self.leaf()].map(|it| &it.setup);
        (last.program.is_some() && !Arc::ptr_eq(&first.graph, &last.graph)).then_some(
            "The solution is for the rebuilt graph, which `export` writes at the end of the run.",
        )
    }
}

impl Index<BranchId> for History {
    type Output = Branch;

    fn index(&self, id: BranchId) -> &Branch {
        &self.branches[id].branch
    }
}
