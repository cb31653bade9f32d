//! What the user leaves on the timeline to find a step again: notes and bookmarks.

use itertools::Itertools;

use super::command::quote;
use super::explain::{Choice, Story};
use super::{Error, Session};
use crate::text::{excerpt, suggestion};

impl Session {
    pub fn note(&self) -> Option<&str> {
        self.notes.get(&self.spot()).map(String::as_str)
    }

    /// An empty text removes the note.
    pub fn set_note(&mut self, text: &str) {
        match text {
            "" => self.notes.remove(&self.spot()),
            _ => self.notes.insert(self.spot(), text.to_owned()),
        };
    }

    /// The notes on the timeline, by position.
    pub fn notes(&self) -> impl Iterator<Item = (usize, &str)> {
        self.notes
            .iter()
            .filter_map(|(&spot, text)| Some((self.history.position(spot)?, text.as_str())))
    }

    /// The bookmarks on the timeline, with their positions.
    pub fn bookmarks(&self) -> impl Iterator<Item = (usize, &str)> {
        self.bookmarks
            .iter()
            .filter_map(|(name, &spot)| Some((self.history.position(spot)?, name.as_str())))
    }

    pub fn bookmark_names(&self) -> impl Iterator<Item = &str> {
        self.bookmarks.keys().map(String::as_str)
    }

    /// Returns whether it is now set: marking the same step again removes it.
    pub(super) fn toggle_bookmark(&mut self, name: &str) -> bool {
        let here = self.spot();
        let was_here = self.bookmarks.insert(name.to_owned(), here) == Some(here);
        self.bookmarks.retain(|known, _| !was_here || known != name);
        !was_here
    }

    /// One on another branch switches to that.
    pub(super) fn go_to_bookmark(&mut self, name: &str) -> Result<(), Error> {
        let missing = || {
            Error::Usage(format!(
                "{} is neither a step nor a bookmark{}",
                excerpt(name),
                suggestion(name, self.bookmark_names())
            ))
        };
        let spot = *self.bookmarks.get(name).ok_or_else(missing)?;
        if self.history.position(spot).is_none() {
            self.history.choose(spot.branch);
        }
        self.visit(spot);
        Ok(())
    }

    /// The positions of notes, bookmarks and interventions, in order.
    pub fn marks(&self) -> Vec<usize> {
        let interventions = self.history.interventions().into_iter().map(|it| it.0);
        self.notes().chain(self.bookmarks()).map(|it| it.0).chain(interventions).sorted().collect()
    }

    /// Whether anything here is the user's own.
    pub fn has_work(&self) -> bool {
        self.history.lines().count() > 1
            || self.notes.len() + self.bookmarks.len() + self.breakpoints.len() + self.dormant.len()
                > 0
    }

    pub(super) fn marks_story(&self) -> Story {
        let notes = self.notes().map(|(at, text)| (at, format!("¶ {text}")));
        let bookmarks = self.bookmarks().map(|(at, name)| (at, format!("⚑ {name}")));
        let made =
            self.history.interventions().into_iter().map(|it| (it.0, self.history.step_text(it.0)));
        let mut menu = notes
            .chain(bookmarks)
            .chain(made)
            .sorted()
            .map(|it| Choice::jump(it.0, &it.1))
            .collect_vec();
        let elsewhere = self.bookmarks.iter().filter(|it| self.history.position(*it.1).is_none());
        menu.extend(elsewhere.map(|it| {
            Choice::new(format!("another branch: ⚑ {}", it.0), [format!("goto {}", quote(it.0))])
        }));
        let line = if menu.is_empty() {
            "There are none; `mark` and `note` make them."
        } else {
            "Choose one to go there."
        };
        Story { menu, ..Story::new("marks", [line.into()]) }
    }
}
