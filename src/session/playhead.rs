//! A place in the history: the allocator's state there, and the figures that follow from it.

use std::sync::{Arc, OnceLock};

use super::history::{BranchId, Spot};
use super::{Branch, History};
use crate::alloc::tally::Tally;
use crate::alloc::{Control, Decision, State, Stopped};
use crate::graph::greedy::Colorability;

/// How many states of other branches are kept, to step across an intervention without a rebuild.
const PARKED_STATES: usize = 2;

/// How many decisions, or changes in one, fit in a frame.
const NEAR: usize = 2000;

/// Whether the decision is too much for a frame by itself.
fn is_sweeping(decision: &Decision) -> bool {
    match decision {
        Decision::Fold(moves) => moves.len() > NEAR,
        Decision::Recolor(_, changes) => changes.len() > NEAR,
        Decision::Split(.., part) => part.len() > NEAR,
        _ => false,
    }
}

/// The figures of the status lines, each of which takes a pass over the whole graph.
pub struct Overview {
    tally: Tally,
    colorability: Colorability,
}

impl Overview {
    pub fn of(state: &State) -> Overview {
        Overview { tally: Tally::of(state), colorability: Colorability::of(state.graph()) }
    }
}

/// An [`Overview`] whose parts are worked out when first asked for.
#[derive(Clone, Default)]
pub(super) struct Figures {
    tally: OnceLock<Tally>,
    colorability: Arc<OnceLock<Colorability>>,
    /// Whether they are of an earlier step.
    is_behind: bool,
}

#[derive(Clone)]
pub struct Playhead {
    branch: BranchId,
    state: Arc<State>,
    parked: Vec<(BranchId, Arc<State>)>,
    figures: Figures,
}

impl Playhead {
    pub(super) fn new(branch: BranchId, state: State) -> Playhead {
        Playhead { branch, state: Arc::new(state), parked: Vec::new(), figures: Figures::default() }
    }

    pub fn spot(&self) -> Spot {
        Spot { branch: self.branch, step: self.state.step() }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn colorability(&self) -> &Colorability {
        self.figures.colorability.get_or_init(|| Colorability::of(self.state.graph()))
    }

    pub fn tally(&self) -> &Tally {
        self.figures.tally.get_or_init(|| Tally::of(&self.state))
    }

    /// Whether the figures are of an earlier step.
    pub fn is_behind(&self) -> bool {
        self.figures.is_behind
    }

    pub fn catch_up(&mut self, Overview { tally, colorability }: Overview) {
        self.figures = Figures {
            tally: tally.into(),
            colorability: Arc::new(colorability.into()),
            is_behind: false,
        };
    }

    /// Drops figures that are behind, so that they are worked out when next asked for.
    pub fn forget_old_figures(&mut self) {
        if self.is_behind() {
            self.figures = Figures::default();
        }
    }

    pub(super) fn figures(&self) -> Figures {
        self.figures.clone()
    }

    /// Shows an earlier step's figures, until [`Playhead::catch_up`] or the next move.
    pub(super) fn fall_behind(&mut self, earlier: Figures) {
        self.figures = Figures { is_behind: true, ..earlier };
    }

    /// Whether a move there fits in a frame.
    pub(super) fn is_near(&self, history: &History, spot: Spot) -> bool {
        let (from, to) = (spot.step.min(self.state.step()), spot.step.max(self.state.step()));
        let branch = &history[self.branch];
        let touched = || &branch.log[from.saturating_sub(1)..to];
        spot.branch == self.branch
            && to - from <= NEAR
            && !(branch.setup.graph.is_large() && touched().iter().any(is_sweeping))
    }

    /// Plans its own branch on this state, which saves making the decisions a second time.
    /// If that is stopped, it stays where it was.
    pub(super) fn follow_strategy(
        &mut self,
        branch: &mut Branch,
        control: &Control,
    ) -> Result<(), Stopped> {
        self.figures = Figures::default();
        let (step, state) = (self.state.step(), Arc::make_mut(&mut self.state));
        branch.plan_from(state, control).map(drop).inspect_err(|_| state.seek(&branch.log, step))
    }

    /// Keeps a state of another branch, for the next move there.
    pub(super) fn park(&mut self, branch: BranchId, state: State) {
        self.parked.push((branch, Arc::new(state)));
    }

    /// If a decision leads to `spot`, `look` is shown it, with the state before it.
    pub(super) fn move_to<T>(
        &mut self,
        history: &History,
        spot: Spot,
        look: impl FnOnce(&mut State, &Decision) -> T,
    ) -> Option<T> {
        self.forget_old_figures();
        if spot.branch != self.branch {
            self.switch_to(history, spot.branch);
        }
        let (branch, state) = (&history[spot.branch], Arc::make_mut(&mut self.state));
        let crossed = &branch.log[spot.step.min(state.step())..spot.step.max(state.step())];
        if crossed.iter().any(Decision::regroups) {
            self.figures.colorability = Arc::default();
        }
        self.figures.tally = OnceLock::new();
        let seen = (spot.step > branch.carried).then(|| {
            state.seek(&branch.log, spot.step - 1);
            look(state, &branch.log[spot.step - 1])
        });
        state.seek(&branch.log, spot.step);
        seen
    }

    fn switch_to(&mut self, history: &History, branch: BranchId) {
        let state = match self.parked.iter().position(|&(parked, _)| parked == branch) {
            Some(index) => self.parked.remove(index).1,
            None => Arc::new(history[branch].setup.start()),
        };
        self.parked.push((self.branch, std::mem::replace(&mut self.state, state)));
        self.parked.drain(..self.parked.len().saturating_sub(PARKED_STATES));
        (self.branch, self.figures) = (branch, Figures::default());
    }
}
