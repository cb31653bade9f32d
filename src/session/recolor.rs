//! The intervention that sets registers outright: a remedy, the optimum, or someone's solution.

use std::sync::Arc;

use super::command::Motion;
use super::history::Spot;
use super::intervention::{find_register, find_virtual_register};
use super::{Branch, Error, Intervention, Session};
use crate::alloc::{Control, Decision, Method};
use crate::check::check;

impl Session {
    /// Changes the run's final colouring; or at the very start, if it names every node, gives one.
    pub(super) fn recolor(
        &mut self,
        changes: &Arc<[(String, Option<String>)]>,
        control: &Control,
    ) -> Result<(), Error> {
        let mut session = self.clone();
        if session.state().step() > 0 || changes.len() < session.graph().virtual_register_count() {
            session.plan(control)?;
            let own_end = session.history.position(Spot {
                branch: session.playhead.spot().branch,
                step: session.branch().log.len(),
            });
            session.go(own_end.map_or(Motion::END, Motion::To), control)?;
        }
        let (graph, mut state) = (session.graph(), session.state().clone());
        let mut assignment = state.graph().assignment();
        let mut resolved = Vec::new();
        for (name, register) in changes.iter() {
            let (node, reg) = (
                find_virtual_register(graph, name)?,
                register.as_ref().map(|it| find_register(graph, it)).transpose()?,
            );
            assignment[node] = reg;
            resolved.push((node, reg));
        }
        let refusal = |cause: String| Error::Refused(format!("cannot recolour: {cause}"));
        let is_iras = session.branch().setup.followed_ira().is_some();
        let constrained = if is_iras { graph } else { state.graph().input() }.clone();
        check(&constrained, &assignment)
            .map_err(|found| refusal(found[0].describe(&constrained)))?;
        let decision = Decision::Recolor(Method::User, resolved.into());
        state.apply(&decision).map_err(|cause| refusal(cause.into()))?;
        if !state.is_finished() {
            return Err(refusal("it leaves some nodes undecided".into()));
        }

        let log = [&session.branch().log[..state.step() - 1], &[decision]].concat();
        let mut branch =
            Branch { carried: log.len(), log: Arc::new(log), ..session.branch().clone() };
        branch.setup.change_given_spills(&Intervention::Recolor(changes.clone()));
        branch.conclude(&state, 0.0, Default::default());
        session.enter_fork(Intervention::Recolor(changes.clone()), branch, state);
        *self = session;
        Ok(())
    }
}
