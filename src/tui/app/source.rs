//! Where the session's input comes from: opening it, watching it, and leaving it for another.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::time::SystemTime;

use itertools::Itertools;
use rayon::prelude::*;

use super::commands::discard;
use super::loader::Loader;
use super::reloading::Occasion;
use super::{App, Autosave, Mode};
use crate::alloc::Control;
use crate::formats::{Content, FileError, files};
use crate::input::catalog::{self, Entry, Reading};
use crate::session::{Artifact, Error, Session};
use crate::tui::jobs::Lane;
use crate::tui::samples::GRAPH_SAMPLE;
use crate::tui::views::{Browser, Picker, Price};
use crate::tui::watch::Watch;
use crate::tui::{Event, Launch};

/// Changes when a file is written.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: SystemTime,
    length: u64,
}

fn stamp(path: &Path) -> Option<(PathBuf, Stamp)> {
    let file = path.metadata().ok().filter(|it| it.is_file())?;
    Some((path.canonicalize().ok()?, Stamp { modified: file.modified().ok()?, length: file.len() }))
}

fn costliest(prices: &[Option<Price>]) -> Option<usize> {
    (0..prices.len()).rev().max_by_key(|&it| prices[it].map(|it| it.cost))
}

pub struct Source {
    /// What the picker offers.
    pub entries: Vec<Entry>,
    /// `None` for the built-in sample.
    pub entry: Option<Entry>,
    pub saved_to: Option<PathBuf>,
    /// Why the screen shows an older input than the file's.
    pub input_problem: Option<Error>,
    pub theme_problem: Option<Error>,
    /// What each entry costs, if they are machine functions and it is known yet.
    pub prices: Vec<Option<Price>>,
    /// The files that this debugger has read or written, as they were then.
    stamps: HashMap<PathBuf, (Stamp, Artifact)>,
    /// The machine functions that were left with interventions, which `emit` still writes.
    tuned: Vec<(Entry, Session)>,
    pub(super) reading: Reading,
    loader: Loader,
    events: Sender<Event>,
    watch: Option<Watch>,
}

impl Source {
    /// Of a compiler's functions, the costliest opens. Of other entries, the first that loads stands
    /// behind the picker.
    pub(super) fn open(launch: Launch, events: Sender<Event>) -> Result<(Source, Session), Error> {
        let loader = Loader::new(&launch);
        let Launch { entries, session, reading, options, .. } = launch;
        let control = &Control::default();
        let prices = loader.prices_of_one_file(&entries, control);
        let open = |entry: &Entry| {
            let entry = entry.clone().with_names(control)?;
            Ok((Some(entry.clone()), loader.load(&entry)?))
        };
        let attempts =
            costliest(&prices).map(|it| &entries[it]).into_iter().chain(&entries).map(open);
        let opened: Option<Result<_, Error>> = match session {
            Some(session) => Some(Ok((entries.first().cloned(), session))),
            None => attempts.find_or_first(Result::is_ok),
        };
        let (entry, session) = opened.unwrap_or_else(|| Ok((None, GRAPH_SAMPLE.open(options)?)))?;
        let mut source = Source {
            stamps: HashMap::new(),
            tuned: Vec::new(),
            entries,
            entry,
            saved_to: None,
            input_problem: None,
            theme_problem: None,
            prices,
            reading,
            loader,
            events,
            watch: None,
        };
        source.claim_own_recording();
        Ok((source, session))
    }

    /// The file that can be edited and read again, if there is one.
    pub fn input_path(&self) -> Option<&Path> {
        let entry = self.entry.as_ref().filter(|entry| entry.content != Content::Recording)?;
        (!files::is_standard_stream(&entry.path) && !entry.is_pipe()).then_some(&entry.path)
    }

    /// Text that is the same whenever this input is opened.
    pub fn identity(&self) -> String {
        self.entry.as_ref().map_or(GRAPH_SAMPLE.name.into(), Entry::identity)
    }

    pub(super) fn autosave(&self, state_folder: Option<&Path>) -> Autosave {
        Autosave::new(state_folder, self.identity(), self.entry.is_none())
    }

    /// Refuses, once, to write over a file that holds anything but this debugger's last of the kind.
    pub(super) fn claim(&mut self, path: &Path, artifact: Artifact) -> Result<(), Error> {
        // Tuning is added to what a file has.
        let Some((file, now)) = stamp(path).filter(|_| artifact != Artifact::Tuning) else {
            return Ok(());
        };
        let state = match self.stamps.insert(file, (now, artifact)) {
            Some(known) if known == (now, artifact) => return Ok(()),
            Some((known, _)) if known != now => "has been changed by something else",
            _ => "is there already",
        };
        let advice = "choose another name, or repeat the command to replace it";
        Err(Error::Refused(format!("{} {state}; {advice}", path.display())))
    }

    fn claim_own_recording(&mut self) {
        if let Some(entry) = self.entry.clone().filter(|it| it.content == Content::Recording) {
            _ = self.claim(&entry.path, Artifact::Recording);
        }
    }

    /// Gives those of the open file's other functions, as the file has them by then.
    pub(super) fn tuned(&self) -> impl FnOnce(&Control) -> Result<Vec<Session>, Error> + use<> {
        let is_sibling = |it: &Entry| {
            self.entry.as_ref().is_some_and(|own| own.path == it.path && own.part != it.part)
        };
        let tuned: Vec<_> = self.tuned.iter().filter(|it| is_sibling(&it.0)).cloned().collect();
        move |control| {
            let renewed = |(entry, session): &(Entry, Session)| {
                let input = entry.is_stale().then(|| entry.reread(control)?.load()).transpose()?;
                session.planned_on(input, control)
            };
            tuned.par_iter().map(renewed).collect()
        }
    }

    fn remember(&mut self, entry: Entry, session: Session) {
        self.tuned.retain(|it| it.0.identity() != entry.identity());
        if session.machine_code().is_some() && !session.history().interventions().is_empty() {
            self.tuned.push((entry, session));
        } else {
            discard(session);
        }
    }

    /// For another thread.
    pub(super) fn loader(&self) -> Loader {
        self.loader.clone()
    }

    pub fn has_no_file(&self) -> Error {
        Error::Refused("this input has no file of its own; `export ron PATH` writes one".into())
    }

    /// The name to offer for a recording.
    pub fn recording_name(&self) -> String {
        match &self.entry {
            Some(entry) if entry.content == Content::Recording => entry.path.display().to_string(),
            Some(entry) if self.input_path().is_some() => {
                format!("{}.session.ron", entry.path.file_stem().unwrap_or_default().display())
            }
            _ => "session.ron".into(),
        }
    }
}

impl App {
    pub(super) fn watch(&mut self) {
        let target = self.source.reading.target_path();
        let read = self.session.input().toolchain().into_iter().flat_map(|it| it.dependencies());
        let paths: Vec<&Path> = [self.source.input_path(), self.theme.path.as_deref(), target]
            .into_iter()
            .flatten()
            .chain(read)
            .collect();
        match Watch::new(&paths, self.source.events.clone()) {
            Ok(watch) => self.source.watch = Some(watch),
            Err(error) => {
                self.say("watch", format!("Cannot watch for changes ({error}); use `reload`."))
            }
        }
    }

    pub(super) fn open(&mut self, path: Option<PathBuf>) {
        let Some(path) = path else {
            return match self.source.entries.len() {
                0 | 1 => self.open_prompt("open ".into()),
                _ => self.mode = Mode::Picker(Picker::new(&self.source.entries)),
            };
        };
        let reading = Reading { format: None, function: None, ..self.source.reading.clone() };
        let loader = self.source.loader();
        let list = move |control: &Control| {
            if files::is_standard_stream(&path) {
                return Err(FileError::new("stdin", "it is the keyboard now"));
            }
            let entries = catalog::open(&path, &reading, control)?;
            Ok((loader.prices_of_one_file(&entries, control), entries))
        };
        self.enqueue(|app| {
            app.jobs.spawn(Lane::Session, list, |app, listed| match listed {
                Ok((prices, entries)) => {
                    let first = costliest(&prices).or((entries.len() == 1).then_some(0));
                    (app.source.entries, app.source.prices) = (entries, prices);
                    app.jobs.abandon(Lane::Prices);
                    match first {
                        Some(index) => app.pick(index),
                        None => app.open(None),
                    }
                }
                Err(error) => app.complain(&error.into()),
            });
        });
    }

    /// Compares the code on screen with the plain build's, and builds again if our options changed it.
    pub(super) fn confirm_build(&mut self) {
        let Some(dumped) = self.session.input().code().map(|it| it.toolchain.dumped.clone()) else {
            return;
        };
        let is_open =
            dumped.get().and_then(|it| it.unconfirmed.as_ref()).is_some_and(|it| it.is_open());
        if !is_open || self.jobs.get(Lane::Confirmation).is_some() {
            return;
        }
        let work = move |control: &Control| {
            dumped
                .get()
                .and_then(|it| it.unconfirmed.as_ref())
                .is_none_or(|it| it.is_faithful(control))
        };
        self.jobs.spawn(Lane::Confirmation, work, |app, is_faithful| {
            if !is_faithful {
                app.source
                    .entries
                    .iter_mut()
                    .chain(&mut app.source.entry)
                    .for_each(Entry::distrust);
                app.enqueue(|app| app.reload(Occasion::Unfaithful));
            }
        });
    }

    pub(super) fn pick(&mut self, index: usize) {
        let Some(entry) = self.source.entries.get(index).cloned() else { return };
        let loader = self.source.loader();
        let work = move |control: &Control| {
            let entry = if entry.is_stale() { entry.reread(control)? } else { entry };
            let entry = entry.with_names(control)?;
            let session = loader.load(&entry)?;
            session.work_out_figures();
            Ok::<_, Error>((session, entry))
        };
        self.jobs.spawn(Lane::Session, work, |app, opened| match (opened, &mut app.mode) {
            (Ok((session, entry)), _) => app.switch_to(session, Some(entry)),
            (Err(error), Mode::Picker(picker)) => picker.complain(error.to_string()),
            (Err(error), _) => app.complain(&error),
        });
    }

    /// Leaves one input for another. Unsaved work on the first is offered when it is next opened.
    pub(super) fn switch_to(&mut self, session: Session, entry: Option<Entry>) {
        let farewell = self.put_away_in_passing();
        if let (old, Some(entry)) = self.show_session(session, entry) {
            self.source.remember(entry, old);
        }
        self.source.claim_own_recording();
        self.source.saved_to = None;
        self.autosave = self.source.autosave(self.folders.state.as_deref());
        if let Some(farewell) = farewell {
            self.say("opened", format!("On the last input, {farewell}."));
        }
        self.watch();
        self.plan();
    }

    /// Puts a session on the screen, and returns the one that was there with its entry.
    pub(super) fn show_session(
        &mut self,
        session: Session,
        entry: Option<Entry>,
    ) -> (Session, Option<Entry>) {
        let syntax = self.browser.source.syntax;
        (self.browser, self.source.input_problem) = (Browser::new(&session), None);
        self.browser.source.syntax = syntax;
        (self.mode, self.answer, self.playing) = (Mode::Normal, None, None);
        self.browser.follow(&session);
        self.compare.select(0);
        (
            std::mem::replace(&mut self.session, session),
            std::mem::replace(&mut self.source.entry, entry),
        )
    }
}
