//! The command language. A key, the `:` prompt, `-x` and a recording all yield a [`Command`].

mod complete;
mod table;

use std::borrow::Cow;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use itertools::Itertools;

pub use complete::{Candidate, complete};
pub use table::{SECTIONS, specs};

use super::breakpoints::Breakpoint;
use super::{Artifact, Error, Intervention, Scope};
use crate::model::{Description, EditKind};
use crate::text::{excerpt, suggestion};

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Go(Motion),
    /// To the next breakpoint, forwards or back.
    Resume {
        is_forward: bool,
    },
    Bookmark(String),
    GoToBookmark(String),
    Marks,
    Break(Breakpoint),
    Breakpoints,
    Delete(Option<usize>),
    /// As for `Why`.
    History(Vec<String>),
    Hints,
    NameBranch(String),
    Branches,
    Switch(String),
    Versus(Vec<String>),
    Intervene(Intervention),
    Undo,
    Redo,
    Forget,
    /// About a node or a move; with no names, about the selection.
    Why(Vec<String>),
    Chordality,
    Blame,
    Peak,
    Fewest,
    Difference,
    /// Make the change that the last answer suggested.
    Apply,
    Adopt,
    Note(String),
    /// Without a path, to where the recording was last saved.
    Write(Artifact, Option<PathBuf>),
    Screen(Screen),
}

impl Command {
    /// Whether it is about an interference graph or its best colouring.
    pub fn needs_graph(&self) -> bool {
        use Command::*;
        matches!(self, Chordality | Fewest)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    Step(usize),
    Back(usize),
    To(usize),
    Phase,
    PhaseBack,
    NextMark,
    PreviousMark,
}

impl Motion {
    pub const END: Motion = Motion::To(usize::MAX);
}

/// A command that only means something on the screen.
#[derive(Clone, Debug, PartialEq)]
pub enum Screen {
    Play,
    Show(View),
    CycleView(isize),
    Cursor(Cursor),
    Inspect,
    Select(Vec<String>),
    Search(Option<String>),
    NextMatch,
    /// Among the edits by cost, so many further on.
    NextEdit(isize),
    Syntax,
    More,
    Sort,
    Core,
    Open(Option<PathBuf>),
    Reload,
    Edit,
    Restore,
    Discard,
    Theme(String),
    Mouse,
    Help,
    Tour {
        is_of_graphs: bool,
    },
    EndTour,
    Prompt,
    Cancel,
    Suspend,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    Graph,
    Moves,
    Nodes,
    Steps,
    Compare,
    Cuts,
    Code,
    Registers,
    Edits,
    Source,
}

impl View {
    /// Whether a search moves the cursor in it, where in a list it filters.
    pub fn shows_all_rows(self) -> bool {
        matches!(self, View::Source | View::Code | View::Registers | View::Graph)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cursor {
    Rows(isize),
    Pages(isize),
    First,
    Last,
}

/// One row of the command table.
pub struct Spec {
    pub name: &'static str,
    /// As help shows them: `NODE REG`, with `[N]` for an optional one.
    pub parameters: &'static str,
    pub keys: &'static [&'static str],
    pub help: &'static str,
    build: fn(&Arguments) -> Result<Command, String>,
}

impl Spec {
    pub fn usage(&self) -> String {
        format!("{} {}", self.name, self.parameters).trim_end().to_owned()
    }

    /// How many arguments it cannot do without.
    pub fn required(&self) -> usize {
        self.parameters.split_whitespace().filter(|it| !it.starts_with('[')).count()
    }

    /// The parameter at `index`, without brackets.
    pub fn parameter(&self, index: usize) -> Option<&'static str> {
        let repeated =
            || self.parameters.split_whitespace().last().filter(|it| it.ends_with("...]"));
        Some(
            self.parameters
                .split_whitespace()
                .nth(index)
                .or_else(repeated)?
                .trim_matches(['[', ']', '.']),
        )
    }
}

pub fn find_spec(name: &str) -> Option<&'static Spec> {
    specs().find(|spec| spec.name == name)
}

impl FromStr for Command {
    type Err = Error;

    fn from_str(line: &str) -> Result<Command, Error> {
        let line = line.trim().trim_start_matches(':').trim_start();
        let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let name = if name == "q" { "quit" } else { name };
        let spec = find_spec(name).ok_or_else(|| {
            let hint = suggestion(name, specs().map(|spec| spec.name));
            Error::Usage(format!("{} is not a command{hint}", excerpt(name)))
        })?;
        let misuse = |cause: &str| Error::Usage(format!("{cause}; usage: {}", spec.usage()));
        let words = match spec.parameter(0) {
            Some("TEXT") => Vec::from_iter((!rest.is_empty()).then(|| rest.trim().to_owned())),
            _ => shlex::split(rest)
                .map(with_whole_descriptions)
                .ok_or_else(|| misuse("a quote is not closed"))?,
        };
        if words.len() < spec.required() {
            return Err(misuse(&format!(
                "{} is missing",
                spec.parameter(words.len()).unwrap_or("")
            )));
        }
        if !words.is_empty() && spec.parameter(words.len() - 1).is_none() {
            return Err(misuse("too many arguments"));
        }
        (spec.build)(&Arguments(words)).map_err(|cause| misuse(&cause))
    }
}

/// A description such as `the xor at line 14` is one argument, and needs no quotes.
fn with_whole_descriptions(words: Vec<String>) -> Vec<String> {
    let bare = words.iter().map(|it| it.trim_end_matches(',')).collect_vec();
    let (mut joined, mut next) = (Vec::new(), 0);
    while let Some(word) = words.get(next) {
        // `the move at line 3` is an edit.
        let is_value =
            |it: &(Description, usize)| !EditKind::is_word(&it.0.word) && it.0.word != "loop";
        let found = Description::at_start_of(&bare[next..]).filter(is_value);
        let (own, length) = found.map_or((word.clone(), 1), |it| (it.0.to_string(), it.1));
        joined.push(own);
        next += length;
    }
    joined
}

/// As many as the command's parameters call for.
struct Arguments(Vec<String>);

impl Arguments {
    fn word(&self, index: usize) -> String {
        self.optional(index).unwrap_or_default()
    }

    fn optional(&self, index: usize) -> Option<String> {
        self.0.get(index).cloned()
    }

    fn path(&self, index: usize) -> Option<PathBuf> {
        let word = self.0.get(index)?;
        let in_home = || Some(std::env::home_dir()?.join(word.strip_prefix("~/")?));
        in_home().or_else(|| Some(word.into()))
    }

    /// 1 if it is left out.
    fn number(&self, index: usize) -> Result<usize, String> {
        let Some(word) = self.0.get(index) else { return Ok(1) };
        word.replace(',', "").parse().map_err(|_| format!("{} is not a number", excerpt(word)))
    }

    fn bookmark(&self) -> Result<Command, String> {
        match self.word(0) {
            name if name.is_empty() || self.number(0).is_ok() => {
                Err("a bookmark's name is a word".into())
            }
            name => Ok(Command::Bookmark(name)),
        }
    }

    /// Confined to what the words from `first` on name, if there are any.
    fn within(&self, first: usize, made: Intervention) -> Result<Command, String> {
        Ok(Command::Intervene(match &self.0[first..] {
            [] => made,
            words => Intervention::Within(Box::new(made), Scope::parse(words)?),
        }))
    }

    /// Each word is `NODE=REG`, or `NODE=-` for a spill.
    fn changes(&self) -> Result<Intervention, String> {
        let change = |word: &String| match word.rsplit_once('=') {
            Some((node, reg)) => Ok((node.to_owned(), (reg != "-").then(|| reg.to_owned()))),
            None => Err(format!("{} is not NODE=REG", excerpt(word))),
        };
        self.0.iter().map(change).try_collect().map(Intervention::Recolor)
    }

    fn choice<T: ValueEnum>(&self, index: usize) -> Result<T, String> {
        T::from_str(&self.0[index], true).map_err(|_| {
            let known = choices::<T>().map(|it| it.text).join(", ");
            format!("{} is not one of {known}", excerpt(&self.0[index]))
        })
    }
}

fn choices<T: ValueEnum>() -> impl Iterator<Item = Candidate> {
    let values: Vec<_> = T::value_variants().iter().filter_map(T::to_possible_value).collect();
    values.into_iter().map(|value| Candidate {
        text: value.get_name().to_owned(),
        help: value.get_help().map(ToString::to_string).unwrap_or_default(),
    })
}

/// A name as one word of a command.
pub fn quote(name: &str) -> Cow<'_, str> {
    let is_special = |c: char| c.is_whitespace() || matches!(c, '\'' | '"' | '\\');
    let is_description = Description::parse(name).is_some_and(|it| !EditKind::is_word(&it.word));
    if is_description && !name.replace(' ', "").contains(is_special) {
        name.into()
    } else if name.is_empty() || name.starts_with('#') || name.contains(is_special) {
        format!("'{}'", name.replace('\'', r"'\''")).into()
    } else {
        name.into()
    }
}

#[cfg(test)]
mod tests;
