//! Exact work in the background: the optimum, the verdict on a move, and the cuts.

use std::time::Duration;

use super::{Answer, App};
use crate::alloc::Control;
use crate::exact::ilp::cuts;
use crate::session::Setup;
use crate::session::explain::verdict::UNDECIDED;
use crate::session::explain::{self, Focus, GLANCE, Story};
use crate::session::optimum::Problems;
use crate::tui::jobs::Lane;

const REFINING: &str = "That is a first answer; still working on it…";

impl App {
    pub(super) fn seek_optimum(&mut self) {
        let Problems { current, free } = Problems::of(self.session.history());
        let is_open = |it: &Setup| it.has_graph() && self.session.optima().known(it).is_none();
        let wanted = [current, free].into_iter().find(is_open);
        let is_in_hand =
            self.sought.as_ref().zip(wanted.as_ref()).is_some_and(|(old, new)| old.is_like(new));
        if is_in_hand || self.jobs.get(Lane::Session).is_some() {
            return;
        }
        self.jobs.abandon(Lane::Optimum);
        self.sought = wanted.clone();
        if let Some(setup) = wanted {
            let optima = self.session.optima().clone();
            self.jobs.spawn(
                Lane::Optimum,
                move |control| optima.find(&setup, control),
                |app, _| app.sought = None,
            );
        }
    }

    /// Puts the verdict at the top of the answer to `why`, once it is known.
    pub(super) fn judge(&mut self, focus: Focus) {
        let Some(answer) = self.answer.as_mut().filter(|_| self.session.branch().has_lost(focus))
        else {
            return;
        };
        let facts = answer.story.clone();
        answer.story.lines.insert(0, UNDECIDED.into());
        self.judge_within(focus, facts, GLANCE);
    }

    /// What a glance leaves open is shown as far as it is known, and then gets all the time.
    fn judge_within(&mut self, focus: Focus, facts: Story, limit: Duration) {
        let (session, whole) = (self.session.clone(), self.session.branch().setup.time_limit);
        let work = move |control: &Control| {
            let ruling =
                explain::judge_within(&session, focus, limit.min(whole), control).ok()??;
            Some((limit < whole && !ruling.is_settled(), ruling.told(&session)))
        };
        self.jobs.spawn(Lane::Verdict, work, move |app, found| {
            let is_waiting = |it: &&mut Answer| {
                it.story.focus == Some(focus)
                    && it.story.lines.iter().any(|it| it == UNDECIDED || it == REFINING)
            };
            let Some((answer, (goes_on, mut verdict))) =
                app.answer.as_mut().filter(is_waiting).zip(found)
            else {
                return;
            };
            verdict.lines.extend(goes_on.then(|| REFINING.into()));
            app.session.offer_remedy(&verdict);
            answer.story = facts.clone();
            answer.story.lead_with(verdict);
            if goes_on {
                app.judge_within(focus, facts, whole);
            }
        });
    }

    /// The pressure in the compiler's function, and whether it is greedy-k-colorable, for the status line.
    pub(super) fn find_shape(&mut self) {
        let unknown = self
            .session
            .input()
            .compiled()
            .or(self.session.branch().traced())
            .cloned()
            .filter(|it| it.known_shape().is_none());
        if let Some(compiled) = unknown.filter(|_| self.jobs.get(Lane::Shape).is_none()) {
            self.jobs.spawn(
                Lane::Shape,
                move |_| (compiled.peaks().len(), compiled.shape()),
                |_, _| {},
            );
        }
    }

    pub(super) fn find_cuts(&mut self) {
        if self.browser.needs_cuts() && self.jobs.get(Lane::Cuts).is_none() {
            let graph = self.session.graph().clone();
            self.jobs.spawn(
                Lane::Cuts,
                move |_| (cuts::pool(&graph), graph),
                |app, (found, graph)| {
                    if std::sync::Arc::ptr_eq(&graph, app.session.graph()) {
                        app.browser.set_cuts(found, &app.session);
                    }
                },
            );
        }
    }
}
