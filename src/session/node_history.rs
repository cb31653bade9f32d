//! The history of a node or a move: every decision that touched it.

use super::explain::{Choice, Focus, Narrator, Story, find_focus};
use super::{Branch, Error, Event, History, Session};
use crate::alloc::{Control, Decision, State, Stopped};
use crate::graph::Node;
use crate::program::Step;
use crate::program::function::VReg;
use crate::text::{counted, printable};

impl Branch {
    /// The source's virtual register that a step takes out of its register.
    pub(super) fn evicted_at(&self, decision: &Decision) -> Option<VReg> {
        let &Decision::Program(crate::alloc::Phase::Evict, index) = decision else { return None };
        match *self.setup.program.as_ref()?.prepared.steps.get(index as usize)? {
            Step::Evict { vreg, .. } | Step::Spill(vreg) => Some(vreg),
            _ => None,
        }
    }

    /// Makes the next decision, and returns whether it was about the focus or changed it.
    fn touches(&self, state: &mut State, focus: Focus) -> bool {
        let (decision, graph) = (&self.log[state.step()], &self.setup.graph);
        let origin = |node: Node| {
            Some(self.setup.program.as_ref()?.prepared.function.virtual_registers.get(node)?.origin)
        };
        let is_named = match (focus, decision) {
            (Focus::Move(own), _) => decision.subject_move() == Some(own),
            (Focus::Node(node), &Decision::Freeze(group)) => state.graph().group(node) == group,
            (Focus::Node(node), Decision::Program(..)) => {
                self.evicted_at(decision).is_some_and(|it| origin(node) == Some(it))
            }
            (Focus::Node(node), _) => {
                decision.subject_move().is_some_and(|id| graph.moves()[id].ends.contains(&node))
            }
        };
        let standing = |state: &State| match (focus, state.graph()) {
            (Focus::Move(id), _) => (Some((state.fate(id), state.move_state(id))), None),
            (Focus::Node(node), merged) => {
                let group = merged.group(node);
                let size = if merged.is_register(group) { 0 } else { merged.members(group).len() };
                (None, Some((group, merged.place(group), size)))
            }
        };
        let before = standing(state);
        state.seek(&self.log, state.step() + 1);
        is_named || standing(state) != before
    }
}

impl History {
    /// The positions just after each decision or intervention that touched what `names` name.
    pub(super) fn touching(
        &self,
        names: &[String],
        control: &Control,
    ) -> Result<Vec<usize>, Stopped> {
        let mut positions = Vec::new();
        for leg in self.legs() {
            let branch = &self[leg.branch];
            if let Some(narrator) = Narrator::of(branch) {
                let ranges: Result<Vec<_>, _> = names.iter().map(|it| narrator.find(it)).collect();
                let steps = ranges.into_iter().flat_map(|it| narrator.touching(&it));
                positions.extend(steps.filter_map(|it| leg.position(it + 1)));
                continue;
            }
            let Ok(focus) = find_focus(&branch.setup.graph, names) else { continue };
            let find = |name: &str| branch.setup.graph.find(name);
            let named: Vec<_> = self
                .origin(leg.branch)
                .into_iter()
                .flat_map(|it| it.intervention.nodes())
                .map(find)
                .collect();
            positions.extend(
                names.iter().all(|it| named.contains(&find(it))).then_some(leg.first_position),
            );
            let mut state = branch.setup.start();
            state.seek(&branch.log, leg.first_step);
            for step in leg.first_step..leg.last_step {
                control.proceed()?;
                if branch.touches(&mut state, focus) {
                    positions.extend(leg.position(step + 1));
                }
            }
        }
        Ok(positions)
    }

    /// What leads to a position, in a few words.
    pub fn step_text(&self, position: usize) -> String {
        match self.event_at(position) {
            Event::Start => "start".into(),
            Event::Decision(decision, branch) => branch.headline(decision),
            Event::Intervention(made) if made.is_automatic() => printable(&format!("{made:#}")),
            Event::Intervention(made) => printable(&format!("you: {made:#}")),
        }
    }
}

impl Session {
    /// Refuses names that mean nothing at this step. In the compiler's run they have no focus.
    pub fn find_named(&self, names: &[String]) -> Result<Option<Focus>, Error> {
        match self.narrator() {
            Some(narrator) if !names.is_empty() => {
                names.iter().try_for_each(|it| narrator.find(it).map(drop)).map(|()| None)
            }
            _ => find_focus(self.graph(), names).map(Some),
        }
    }
}

pub fn story(session: &mut Session, names: &[String], control: &Control) -> Result<Story, Error> {
    let focus = session.find_named(names)?;
    session.plan(control)?;
    let menu: Vec<_> = session
        .history
        .touching(names, control)?
        .into_iter()
        .map(|it| Choice::jump(it, &session.history.step_text(it)))
        .collect();
    let line = format!("{} touched it. Choose one to go there.", counted(menu.len(), "step"));
    Ok(Story {
        menu,
        focus,
        ..Story::new(printable(&format!("history of {}", names.join(" ⇄ "))), [line])
    })
}
