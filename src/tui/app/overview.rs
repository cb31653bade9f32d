//! On a large graph, the status lines are worked out beside the screen and follow a step late.

use std::sync::Arc;

use super::App;
use crate::alloc::{Control, Decision, State};
use crate::session::Overview;
use crate::tui::jobs::Lane;

/// A second state, which follows the session's along this log. Sharing the session's own would
/// make the next step copy it.
pub struct Shadow {
    log: Arc<Vec<Decision>>,
    state: State,
}

impl App {
    pub(super) fn catch_up(&mut self) {
        if !self.session.playhead.is_behind() || self.jobs.get(Lane::Overview).is_some() {
            return;
        }
        let (branch, step) = (self.session.branch().clone(), self.session.state().step());
        let shadow = self.shadow.take();
        let work = move |_: &Control| {
            let fitting = shadow.filter(|it| Arc::ptr_eq(&it.log, &branch.log));
            let mut state = fitting.map_or_else(|| branch.setup.start(), |it| it.state);
            state.seek(&branch.log, step);
            (Overview::of(&state), Shadow { log: branch.log, state })
        };
        self.jobs.spawn(Lane::Overview, work, move |app, (overview, shadow)| {
            if Arc::ptr_eq(&shadow.log, &app.session.branch().log)
                && app.session.state().step() == step
            {
                app.session.playhead.catch_up(overview);
            }
            app.shadow = Some(shadow);
        });
    }
}
