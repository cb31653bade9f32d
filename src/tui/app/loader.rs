//! Opens a session on an entry, as the command line asks.

use std::path::Path;
use std::time::Duration;

use rayon::prelude::*;

use crate::alloc::Control;
use crate::formats::{Content, files};
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::session::command::Motion;
use crate::session::{Circumstances, Error, Options, Session};
use crate::strategy::Strategy;
use crate::tui::Launch;
use crate::tui::views::Price;

/// For each function in the picker.
const GLANCE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) struct Loader {
    options: Options,
    prefers_compiler: bool,
    circumstances: Circumstances,
}

impl Loader {
    pub(super) fn new(launch: &Launch) -> Loader {
        let Launch { options, costs, prefers_compiler, .. } = *launch;
        let tools = launch.reading.tools.clone();
        let circumstances = Circumstances { time_limit: options.time_limit, costs, tools };
        Loader { options, prefers_compiler, circumstances }
    }

    /// The compiler's run opens at its end, which is the code that the user came about.
    pub(super) fn load(&self, entry: &Entry) -> Result<Session, Error> {
        let strategy = match entry.content {
            Content::Recording => return self.recording(&entry.path, &entry.text()?),
            _ if entry.is_compiled() && self.prefers_compiler => Strategy::compiler(),
            Content::Input(_) => self.options.strategy,
        };
        let mut session = Session::new(entry.load()?, Options { strategy, ..self.options })?;
        if strategy.is_compiler() {
            session.go(Motion::END, &Control::default())?;
        }
        Ok(session)
    }

    pub(super) fn recording(&self, path: &Path, text: &str) -> Result<Session, Error> {
        Session::open_recording_with(&files::shown(path), text, &self.circumstances)
    }

    /// Empty unless the entries are several functions that one run of a compiler has allocated.
    pub(super) fn prices_of_one_file(
        &self,
        entries: &[Entry],
        control: &Control,
    ) -> Vec<Option<Price>> {
        let is_alike = |it: &Entry| it.is_compiled() && it.path == entries[0].path;
        if entries.len() < 2 || !entries.iter().all(is_alike) {
            return Vec::new();
        }
        entries.par_iter().map(|it| self.cost_of(it, control).map(Price::of)).collect()
    }

    /// After a short search: the least cost that was found, and whether that is proved.
    pub(super) fn best_of(&self, entry: &Entry, control: &Control) -> Option<(Weight, bool)> {
        let options = Options { strategy: Strategy::compiler(), ..self.options };
        let session = Session::new(entry.load().ok()?, options).ok()?;
        let best = session.find_best(options.time_limit.min(GLANCE), control).ok()?;
        Some((best.cost, best.is_optimal()))
    }

    /// What a machine function's code costs: the compiler's where that is at hand, and else `irc`'s.
    pub(super) fn cost_of(&self, entry: &Entry, control: &Control) -> Option<Weight> {
        control.proceed().ok().filter(|()| entry.has_symbol())?;
        let input = entry.load().ok()?;
        if let Some(ira) = input.ira() {
            return Some(ira.cost());
        }
        let strategy = input.compiled().map_or(Strategy::default(), |_| Strategy::compiler());
        let mut session = Session::new(input, Options { strategy, ..self.options }).ok()?;
        Some(session.plan(control).ok()?.priced.as_ref()?.cost)
    }
}
