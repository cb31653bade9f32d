//! Writes the autosave beside the screen, and restores the one on offer.

use std::time::Instant;

use super::App;
use crate::alloc::Control;
use crate::formats::files;
use crate::session::{Error, Reloaded};
use crate::tui::jobs::Lane;

/// In lines of machine code.
const LONG_FUNCTION: usize = 1000;

impl App {
    /// A large session takes too long to write for its position alone.
    pub(super) fn keep_position(&mut self) {
        if !self.is_slow_to_write() {
            self.autosave.moved();
        }
    }

    fn is_slow_to_write(&self) -> bool {
        let lines = self.session.input().compiled().map_or(0, |it| it.trace.lines.len());
        self.session.graph().is_large() || lines >= LONG_FUNCTION
    }

    pub(super) fn autosave_if_due(&mut self, now: Instant) {
        if self.jobs.get(Lane::Autosave).is_some() || !self.autosave.take_due(now) {
            return;
        }
        let session = self.before_tour.as_ref().map_or(&self.session, |it| &it.session).clone();
        let file = self.autosave.file();
        let write = move |_: &Control| file?.write(&session);
        self.jobs.spawn(Lane::Autosave, write, |app, written| app.autosave.report(written));
    }

    /// Keeps the session if it has unsaved work, and says what became of that.
    pub fn put_away(&mut self) -> Option<String> {
        self.end_tour();
        self.jobs.join(Lane::Autosave);
        self.autosave.put_away(&self.session, false)
    }

    /// The screen goes on after this, so a large session is not written again for its position alone.
    pub(super) fn put_away_in_passing(&mut self) -> Option<String> {
        let is_written = self.jobs.get(Lane::Autosave).is_none() && self.autosave.is_written();
        if is_written && self.is_slow_to_write() && self.before_tour.is_none() {
            return self.autosave.put_away(&self.session, true);
        }
        self.put_away()
    }

    /// The offered session replaces this one, which is then on offer if it has unsaved work.
    pub(super) fn restore(&mut self) {
        let Some(offer) = self.autosave.offer() else { return self.complain(&nothing_on_offer()) };
        let (path, loader) = (offer.path().to_owned(), self.source.loader());
        let current = self.autosave.is_offer_on_this_input().then(|| self.session.input().clone());
        let work = move |control: &Control| {
            let session = loader.recording(&path, &files::read_text(&path)?)?;
            match current.filter(|input| !input.is_like(session.input())) {
                Some(input) => Ok(Reloaded::of(&session, input, control)?.session),
                None => Ok::<_, Error>(session),
            }
        };
        self.jobs.spawn(Lane::Session, work, |app, restored| match restored {
            Ok(session) => {
                let taken = app.autosave.take_offer();
                app.switch_to(session, app.source.entry.clone());
                app.autosave.resume_in(taken);
                app.say("restored", "This is the session as you left it.".into());
            }
            Err(error) => app.complain(&error),
        });
    }

    pub(super) fn discard_offer(&mut self) {
        match self.autosave.take_offer() {
            Some(offer) => offer.discard(),
            None => self.complain(&nothing_on_offer()),
        }
    }
}

fn nothing_on_offer() -> Error {
    Error::Refused("no unsaved session is on offer".into())
}
