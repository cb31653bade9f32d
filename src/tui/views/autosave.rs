//! When to autosave, and the offer of a session that was left behind.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::formats::FileError;
use crate::session::Session;
use crate::session::autosave::AutosaveFile;
use crate::text::{counted, printable, shortened};
use crate::tui::paint::{Painter, Row};

/// Steps come in bursts, and are cheap to make again.
const DELAY_AFTER_STEP: Duration = Duration::from_millis(500);

pub struct Autosave {
    offer: Option<AutosaveFile>,
    /// The name of the offer's input, unless that is the open one.
    offer_input: Option<String>,
    due: Option<Instant>,
    problem: Option<FileError>,
    /// Whether interventions or notes have changed since the last save.
    is_unsaved: bool,
    folder: Option<PathBuf>,
    identity: String,
    own: Option<Arc<AutosaveFile>>,
}

impl Autosave {
    /// With the sample open, work on any input is offered.
    pub fn new(state_folder: Option<&Path>, identity: String, is_sample: bool) -> Autosave {
        let folder = state_folder.map(|it| it.join("autosave"));
        let wanted = (!is_sample).then_some(identity.as_str());
        let offer = folder.as_deref().and_then(|folder| AutosaveFile::left_behind(folder, wanted));
        let offer_input =
            offer.as_ref().filter(|it| !it.is_on(&identity)).map(AutosaveFile::input_name);
        Autosave {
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

    pub fn is_unsaved(&self) -> bool {
        self.is_unsaved
    }

    pub fn set_unsaved(&mut self, is_unsaved: bool) {
        self.is_unsaved = is_unsaved;
    }

    pub fn due(&self) -> Option<Instant> {
        self.due
    }

    /// Whether it is time to write; it then is not, until the next change.
    pub fn take_due(&mut self, now: Instant) -> bool {
        self.due.take_if(|due| *due <= now).is_some()
    }

    /// Takes note of how the last write went.
    pub fn report(&mut self, written: Result<(), FileError>) {
        self.problem = written.err();
    }

    pub fn file(&mut self) -> Result<Arc<AutosaveFile>, FileError> {
        if let Some(own) = &self.own {
            return Ok(own.clone());
        }
        let folder =
            self.folder.as_deref().ok_or(FileError::new("~", "there is no home folder"))?;
        Ok(self.own.insert(Arc::new(AutosaveFile::create(folder, &self.identity)?)).clone())
    }

    /// Whether the last write went well, and no other is due.
    pub fn is_written(&self) -> bool {
        self.own.is_some() && self.due.is_none() && self.problem.is_none()
    }

    /// Keeps the session if it has unsaved work, and says what became of that.
    pub fn put_away(&mut self, session: &Session, is_written: bool) -> Option<String> {
        let write = |file: Arc<AutosaveFile>| if is_written { Ok(()) } else { file.write(session) };
        let farewell = match self.is_unsaved && session.has_work() {
            true => Some(match self.file().and_then(write) {
                Ok(()) => "your unsaved work is kept, and is offered when you next open it".into(),
                Err(error) => format!("your unsaved work could not be kept: {error}"),
            }),
            false => {
                self.own.iter().for_each(|own| own.discard());
                None
            }
        };
        (self.own, self.offer) = (None, None);
        farewell
    }

    pub fn offer(&self) -> Option<&AutosaveFile> {
        self.offer.as_ref()
    }

    pub fn take_offer(&mut self) -> Option<AutosaveFile> {
        self.offer.take()
    }

    pub fn is_offer_on_this_input(&self) -> bool {
        self.offer.as_ref().is_some_and(|it| it.is_on(&self.identity))
    }

    /// Goes on in the file that the session was restored from.
    pub fn resume_in(&mut self, file: Option<AutosaveFile>) {
        (self.own, self.is_unsaved) = (file.map(Arc::new), true);
    }

    pub fn problem_banner(&self, painter: &Painter) -> Option<Row> {
        Some(painter.banner(&format!("✗ no autosave: {}", self.problem.as_ref()?)))
    }

    pub fn offer_banner(&self, painter: &Painter) -> Option<Row> {
        let offer = self.offer.as_ref()?;
        let age = match offer.age_in_seconds() / 60 {
            0 => counted(offer.age_in_seconds(), "second"),
            minutes @ ..120 => counted(minutes, "minute"),
            minutes @ ..2880 => counted(minutes / 60, "hour"),
            minutes => counted(minutes / 1440, "day"),
        };
        let text = match &self.offer_input {
            Some(name) => format!("Unsaved work on {}. ", shortened(&printable(name), 24)),
            None => format!("Unsaved work from {age} ago. "),
        };
        Some(
            [
                painter.banner(&text),
                painter.hint("restore", "restores it"),
                painter.hint("discard", "deletes it"),
            ]
            .concat(),
        )
    }
}
