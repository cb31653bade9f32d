//! When to autosave, and the offer of a session that was left behind.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{App, Source};
use crate::alloc::Control;
use crate::formats::{FileError, files};
use crate::session::autosave::Autosave;
use crate::session::{Error, Reloaded};
use crate::tui::jobs::Lane;

/// Steps come in bursts, and are cheap to make again.
const DELAY_AFTER_STEP: Duration = Duration::from_millis(500);

pub struct Keeper {
    pub offer: Option<Autosave>,
    /// The name of the offer's input, unless that is the open one.
    pub offer_input: Option<String>,
    pub due: Option<Instant>,
    pub problem: Option<FileError>,
    /// Whether interventions or notes have changed since the last save.
    pub is_unsaved: bool,
    folder: Option<PathBuf>,
    identity: String,
    own: Option<Arc<Autosave>>,
}

impl Keeper {
    /// With the sample open, work on any input is offered.
    pub fn new(state_folder: Option<&Path>, source: &Source) -> Keeper {
        let (folder, identity) = (state_folder.map(|it| it.join("autosave")), source.identity());
        let wanted = source.entry.is_some().then_some(identity.as_str());
        let offer = folder.as_deref().and_then(|folder| Autosave::left_behind(folder, wanted));
        let offer_input =
            offer.as_ref().filter(|it| !it.is_on(&identity)).map(Autosave::input_name);
        Keeper {
            offer,
            offer_input,
            due: None,
            problem: None,
            is_unsaved: false,
            folder,
            identity,
            own: None,
        }
    }

    pub fn moved(&mut self) {
        self.due.get_or_insert(Instant::now() + DELAY_AFTER_STEP);
    }

    pub fn changed(&mut self) {
        (self.is_unsaved, self.due) = (true, Some(Instant::now()));
    }

    pub fn saved(&mut self) {
        self.is_unsaved = false;
    }

    fn file(&mut self) -> Result<Arc<Autosave>, FileError> {
        if let Some(own) = &self.own {
            return Ok(own.clone());
        }
        let folder =
            self.folder.as_deref().ok_or(FileError::new("~", "there is no home folder"))?;
        Ok(self.own.insert(Arc::new(Autosave::create(folder, &self.identity)?)).clone())
    }
}

impl App {
    /// A large session takes too long to write for its position alone.
    pub(super) fn keep_position(&mut self) {
        if !self.session.graph().is_large() {
            self.keeper.moved();
        }
    }

    pub(super) fn autosave_if_due(&mut self, now: Instant) {
        if self.jobs.get(Lane::Autosave).is_some()
            || self.keeper.due.take_if(|due| *due <= now).is_none()
        {
            return;
        }
        let session = self.before_tour.as_ref().map_or(&self.session, |it| &it.session).clone();
        let file = self.keeper.file();
        let write = move |_: &Control| file?.write(&session);
        self.jobs.spawn(Lane::Autosave, write, |app, written| app.keeper.problem = written.err());
    }

    /// Keeps the session if it has unsaved work, and says what became of that.
    pub fn put_away(&mut self) -> Option<String> {
        self.end_tour();
        self.jobs.join(Lane::Autosave);
        let farewell = match self.keeper.is_unsaved && self.session.has_work() {
            true => Some(match self.keeper.file().and_then(|file| file.write(&self.session)) {
                Ok(()) => "your unsaved work is kept, and is offered when you next open it".into(),
                Err(error) => format!("your unsaved work could not be kept: {error}"),
            }),
            false => {
                self.keeper.own.iter().for_each(|own| own.discard());
                None
            }
        };
        (self.keeper.own, self.keeper.offer) = (None, None);
        farewell
    }

    /// The offered session replaces this one, which is then on offer if it has unsaved work.
    pub(super) fn restore(&mut self) {
        let Some(offer) = &self.keeper.offer else { return self.complain(&nothing_on_offer()) };
        let (path, loader) = (offer.path().to_owned(), self.source.loader());
        let current = offer.is_on(&self.keeper.identity).then(|| self.session.input().clone());
        let work = move |control: &Control| {
            let session = loader.recording(&path, &files::read_text(&path)?)?;
            match current.filter(|input| !input.is_like(session.input())) {
                Some(input) => Ok(Reloaded::of(&session, input, control)?.session),
                None => Ok::<_, Error>(session),
            }
        };
        self.jobs.spawn(Lane::Session, work, |app, restored| match restored {
            Ok(session) => {
                let taken = app.keeper.offer.take().map(Arc::new);
                app.switch_to(session, app.source.entry.clone());
                (app.keeper.own, app.keeper.is_unsaved) = (taken, true);
                app.say("restored", "This is the session as you left it.".into());
            }
            Err(error) => app.complain(&error),
        });
    }

    pub(super) fn discard_offer(&mut self) {
        match self.keeper.offer.take() {
            Some(offer) => offer.discard(),
            None => self.complain(&nothing_on_offer()),
        }
    }
}

fn nothing_on_offer() -> Error {
    Error::Refused("no unsaved session is on offer".into())
}
