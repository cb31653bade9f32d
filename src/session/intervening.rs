//! Making an intervention, which opens a branch of the history, and taking it back.

use super::history::{BranchId, Fork, Spot};
use super::{Branch, Error, Intervention, Session, needs_graph};
use crate::alloc::{Control, State};

impl Session {
    /// Opens a new branch at the current step, and moves to its start.
    pub fn intervene(
        &mut self,
        intervention: Intervention,
        control: &Control,
    ) -> Result<(), Error> {
        if intervention.is_automatic() {
            return Err(Error::Usage("the allocator rebuilds by itself; use `spill`".into()));
        }
        if let Intervention::Recolor(changes) = &intervention {
            self.branch().setup.has_graph().then_some(()).ok_or_else(needs_graph)?;
            return self.recolor(changes, control);
        }
        if matches!(intervention, Intervention::Avoid(_)) {
            self.plan(control)?;
            let end = self.end_of_viewed_run();
            self.visit(end);
        }
        if let Some(earlier) = self.same_search(&intervention) {
            self.enter(earlier);
            return Ok(());
        }
        let (setup, mut state) = match self.searched_setup(&intervention, control)? {
            Some(setup) => (setup.clone(), setup.start()),
            None => intervention.apply(&self.branch().setup, None)?,
        };
        let mut branch = Branch::new(setup, &state);
        let is_new_strategy = matches!(intervention, Intervention::SetStrategy(_));
        branch.carry_over(
            &mut state,
            self.branch(),
            self.state().step(),
            is_new_strategy,
            control,
        )?;
        self.enter_fork(intervention, branch, state);
        Ok(())
    }

    /// The timeline is led there, if it turns off before.
    pub(super) fn end_of_viewed_run(&mut self) -> Spot {
        let end = Spot { branch: self.viewed_id(), step: self.viewed().log.len() };
        if self.history.position(end).is_none() {
            self.history.choose(end.branch);
        }
        end
    }

    /// A search goes by the clock, so one that was made here before is not made again. In a
    /// recording, only that one has its assembly.
    fn same_search(&self, made: &Intervention) -> Option<BranchId> {
        self.history.lines().find(|&id| {
            let is_same = |it: &Fork| it.intervention == *made && it.from == self.playhead.spot();
            let branch = &self.history[id];
            branch.setup.search.is_some()
                && branch.priced().is_some()
                && self.history.origin(id).is_some_and(is_same)
        })
    }

    /// Returns the intervention that was taken back.
    pub fn undo(&mut self) -> Result<Intervention, Error> {
        let nothing = || Error::Refused("there is no intervention to undo".into());
        let (intervention, spot) = self.history.undo(self.playhead.spot()).ok_or_else(nothing)?;
        self.visit(spot);
        Ok(intervention)
    }

    pub fn redo(&mut self) -> Result<Intervention, Error> {
        let nothing = || Error::Refused("there is no intervention to redo".into());
        let (intervention, spot) = self.history.redo().ok_or_else(nothing)?;
        self.visit(spot);
        Ok(intervention)
    }

    pub(super) fn enter_fork(&mut self, intervention: Intervention, branch: Branch, state: State) {
        let step = branch.carried;
        let branch = self.history.fork(self.playhead.spot(), intervention, branch);
        self.playhead.park(branch, state);
        self.visit(Spot { branch, step });
    }
}
