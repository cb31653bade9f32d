//! Reads the input and the theme again when they are saved.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Answer, App, Mode};
use crate::alloc::Control;
use crate::input::catalog::Entry;
use crate::session::{Error, Reloaded, Session};
use crate::tui::jobs::Lane;
use crate::tui::theme::Theme;
use crate::tui::views::Picker;

/// Long enough for an editor to finish writing, and short against a reader's patience.
const SETTLE_TIME: Duration = Duration::from_millis(40);

/// Why the input is read again. Unless the user has asked, no change means no word.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    Asked,
    Saved,
    /// Our options have changed the code that is on screen.
    Unfaithful,
}

#[derive(Default)]
pub(super) struct Reloading {
    pub due: Option<Instant>,
    /// Until then, the file may still be written to.
    settled: Option<Instant>,
    /// The job that the last save started.
    in_hand: Option<Arc<Control>>,
}

fn is_large_graph(session: &Session) -> bool {
    session.graph().is_large() && session.input().graph().is_some()
}

impl App {
    /// A large graph is read while the file settles, and read anew if it does not.
    pub(super) fn notice_save(&mut self) {
        let is_outdated = |it: &Arc<Control>| {
            self.jobs.get(Lane::Session).is_some_and(|job| Arc::ptr_eq(&job.control, it))
        };
        if self.reloading.in_hand.as_ref().is_some_and(is_outdated) {
            self.jobs.abandon(Lane::Session);
        }
        let is_early = is_large_graph(&self.session);
        let now = Instant::now();
        self.reloading = Reloading {
            due: Some(now + if is_early { SETTLE_TIME / 10 } else { SETTLE_TIME }),
            settled: Some(now + SETTLE_TIME),
            in_hand: None,
        };
    }

    pub(super) fn reload_if_due(&mut self, now: Instant) {
        if self.reloading.due.take_if(|due| *due <= now).is_some() {
            self.reload_theme();
            self.enqueue(|app| app.reload(Occasion::Saved));
        }
    }

    fn reload_theme(&mut self) {
        let loaded = Theme::load(&self.theme.name, self.folders.config.as_deref());
        self.source.theme_problem = loaded.map(|theme| self.theme = theme).err().map(Error::File);
    }

    pub(super) fn reload(&mut self, occasion: Occasion) {
        let is_asked = occasion == Occasion::Asked;
        let (Some(entry), Some(_)) = (self.source.entry.clone(), self.source.input_path()) else {
            return if is_asked {
                self.complain(&self.source.has_no_file())
            };
        };
        if is_asked {
            self.watch();
        }
        let (session, settled) = (self.session.clone(), self.reloading.settled);
        let search = self.jobs.get(Lane::Optimum).map(|job| job.control.clone());
        let read = move |control: &Control| -> Result<_, Error> {
            let (entry, siblings) = entry.reread_with_siblings(control)?;
            // The old optimum is of no use once the input differs, and its search takes both cores.
            let stop_search = || search.iter().for_each(|it| it.stop());
            if is_large_graph(&session) && entry.text()? != session.input().text {
                stop_search();
            }
            let input = entry.with_names(control)?.load()?;
            if input.is_like(session.input()) {
                return Ok(None);
            }
            stop_search();
            let reloaded = Reloaded::of(&session, input, control)?;
            reloaded.session.work_out_figures();
            Ok(Some((reloaded, siblings)))
        };
        let work = move |control: &Control| {
            let reloaded = read(control);
            settled
                .iter()
                .for_each(|it| std::thread::sleep(it.saturating_duration_since(Instant::now())));
            reloaded
        };
        self.jobs.spawn(Lane::Session, work, move |app, reloaded| {
            app.source.input_problem = reloaded.as_ref().err().cloned();
            match reloaded {
                Ok(Some((Reloaded { session, story }, siblings))) => {
                    app.adopt(session);
                    app.autosave.moved();
                    let is_news = occasion != Occasion::Unfaithful || app.session.has_work();
                    app.answer = is_news.then(|| Answer::of(Ok(story)));
                    app.follow_build(siblings);
                }
                Ok(None) if is_asked => app.say("reload", "The file has not changed.".into()),
                _ => {}
            }
        });
        let job = self.jobs.get(Lane::Session).filter(|_| occasion == Occasion::Saved);
        self.reloading.in_hand = job.map(|it| it.control.clone());
    }

    /// A compiled file may now include other headers, and have other functions at other costs.
    fn follow_build(&mut self, entries: Vec<Entry>) {
        if self.session.input().compiled().is_none() && self.session.input().ira().is_none() {
            return;
        }
        self.watch();
        let is_of_file = |it: &Entry| it.path == entries[0].path;
        let is_listed = self.source.entries.len() > 1 && self.source.entries.iter().all(is_of_file);
        if is_listed && entries.len() > 1 && self.source.reading.function.is_none() {
            (self.source.entries, self.source.prices) = (entries, Vec::new());
            self.jobs.abandon(Lane::Prices);
            if let Mode::Picker(picker) = &mut self.mode {
                *picker = Picker::new(&self.source.entries);
            }
        }
    }
}
