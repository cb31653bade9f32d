//! What the user leaves on the timeline to find a step again: notes and bookmarks.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::command::quote;
use super::explain::{Choice, Story};
use super::history::Spot;
use super::{Error, History};
use crate::text::{excerpt, suggestion};

/// A mark belongs to a spot, so it stays with its branch when the timeline leads elsewhere.
#[derive(Clone, Default)]
pub struct Marks {
    notes: BTreeMap<Spot, String>,
    bookmarks: BTreeMap<String, Spot>,
}

impl Marks {
    pub fn is_empty(&self) -> bool {
        self.notes.is_empty() && self.bookmarks.is_empty()
    }

    pub fn note(&self, spot: Spot) -> Option<&str> {
        self.notes.get(&spot).map(String::as_str)
    }

    pub fn set_note(&mut self, spot: Spot, text: &str) {
        self.notes.insert(spot, text.to_owned());
    }

    /// An empty text removes the note.
    pub fn edit_note(&mut self, spot: Spot, text: &str) {
        match text {
            "" => drop(self.notes.remove(&spot)),
            _ => self.set_note(spot, text),
        }
    }

    /// Adds to the spot's note, unless that already says it.
    pub fn extend_note(&mut self, spot: Spot, text: &str) {
        let known = self.note(spot).unwrap_or_default();
        let both = if known.contains(text) { known.into() } else { format!("{known} {text}") };
        self.edit_note(spot, both.trim_start());
    }

    /// Those of every branch.
    pub fn notes(&self) -> impl Iterator<Item = (Spot, &str)> {
        self.notes.iter().map(|(&spot, text)| (spot, text.as_str()))
    }

    /// Those of every branch, in the order of their names.
    pub fn bookmarks(&self) -> impl Iterator<Item = (Spot, &str)> {
        self.bookmarks.iter().map(|(name, &spot)| (spot, name.as_str()))
    }

    /// The notes on the timeline, by position.
    pub fn notes_on(&self, history: &History) -> impl Iterator<Item = (usize, &str)> {
        self.notes().filter_map(|(spot, text)| Some((history.position(spot)?, text)))
    }

    /// The bookmarks on the timeline, with their positions.
    pub fn bookmarks_on(&self, history: &History) -> impl Iterator<Item = (usize, &str)> {
        self.bookmarks().filter_map(|(spot, name)| Some((history.position(spot)?, name)))
    }

    pub fn bookmark_names(&self) -> impl Iterator<Item = &str> {
        self.bookmarks.keys().map(String::as_str)
    }

    pub fn set_bookmark(&mut self, spot: Spot, name: &str) {
        self.bookmarks.insert(name.to_owned(), spot);
    }

    /// Returns whether it is now set: marking the same step again removes it.
    pub fn toggle_bookmark(&mut self, spot: Spot, name: &str) -> bool {
        let was_here = self.bookmarks.insert(name.to_owned(), spot) == Some(spot);
        if was_here {
            self.bookmarks.remove(name);
        }
        !was_here
    }

    pub fn find_bookmark(&self, name: &str) -> Result<Spot, Error> {
        self.bookmarks.get(name).copied().ok_or_else(|| {
            let hint = suggestion(name, self.bookmark_names());
            Error::Usage(format!("{} is neither a step nor a bookmark{hint}", excerpt(name)))
        })
    }

    /// The positions of notes, bookmarks and interventions, in order.
    pub fn positions(&self, history: &History) -> Vec<usize> {
        let interventions = history.interventions().into_iter().map(|it| it.position);
        let own = self.notes_on(history).chain(self.bookmarks_on(history)).map(|it| it.0);
        own.chain(interventions).sorted().collect()
    }

    pub fn story(&self, history: &History) -> Story {
        let notes = self.notes_on(history).map(|(at, text)| (at, format!("¶ {text}")));
        let bookmarks = self.bookmarks_on(history).map(|(at, name)| (at, format!("⚑ {name}")));
        let made = history
            .interventions()
            .into_iter()
            .map(|it| (it.position, history.step_text(it.position)));
        let all = notes.chain(bookmarks).chain(made).sorted();
        let mut menu = all.map(|(at, label)| Choice::jump(at, &label)).collect_vec();
        let elsewhere = self.bookmarks().filter(|&(spot, _)| history.position(spot).is_none());
        menu.extend(elsewhere.map(|(_, name)| {
            Choice::new(format!("another branch: ⚑ {name}"), [format!("goto {}", quote(name))])
        }));
        let line = if menu.is_empty() {
            "There are none; `mark` and `note` make them."
        } else {
            "Choose one to go there."
        };
        Story { menu, ..Story::new("marks", [line.into()]) }
    }
}
