//! An edit, by what outlasts a change to the others.

use std::fmt;

use itertools::Itertools;

use super::EditReport;
use super::command::quote;
use super::explain::edits::kind_word;
use crate::model::{Description, EditKind};
use crate::text::excerpt;

#[derive(Clone, Debug, PartialEq)]
pub struct EditName {
    pub kind: EditKind,
    pub place: EditPlace,
    /// Or the register that is saved. A jump has none.
    pub value: Option<String>,
    /// How many of the same come before it.
    pub ordinal: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EditPlace {
    Block(String),
    Line(usize),
    Anywhere,
}

impl EditName {
    /// As the screen has it, `reload of mask at line 21`, or as `reload bb.5 %102`. A number may follow.
    pub fn parse(words: &[String]) -> Result<EditName, String> {
        let words = words.iter().map(String::as_str).skip_while(|&it| it == "the").collect_vec();
        let (&kind, rest) = words.split_first().ok_or("name the edit's kind")?;
        let is_it = |it: &EditKind| [it.name(), kind_word(*it)].contains(&kind);
        let kinds = || EditKind::ALL.map(EditKind::name).join(", ");
        let kind = EditKind::ALL.into_iter().find(is_it).ok_or_else(|| {
            format!("{} is no kind of edit (there are {})", excerpt(kind), kinds())
        })?;
        let (value, rest) = match rest {
            ["of", value, rest @ ..] | ["access", "of", value, rest @ ..] => (Some(value), rest),
            _ => (None, rest),
        };
        let number = |word: &str| {
            word.parse::<usize>().map_err(|_| format!("{} is not a number", excerpt(word)))
        };
        let block = |name: &str| EditPlace::Block(name.into());
        let (place, value, rest) = match (value, rest) {
            (_, ["at", "line", _, "in", name, rest @ ..] | ["in", name, rest @ ..]) => {
                (block(name), value, rest)
            }
            (_, ["at", "line", line, rest @ ..]) => (EditPlace::Line(number(line)?), value, rest),
            (Some(_), rest) => (EditPlace::Anywhere, value, rest),
            (None, [name]) => (block(name), None, &[][..]),
            (None, [name, value, rest @ ..]) => {
                (block(name), Some(value).filter(|it| **it != "-"), rest)
            }
            (None, []) => return Err("say which, as in `reload of sum at line 12`".into()),
        };
        let ordinal = match rest {
            [] => 0,
            [word] => number(word)?.checked_sub(1).ok_or("the first such edit is 1")?,
            _ => return Err("too many arguments".into()),
        };
        Ok(EditName { kind, place, value: value.map(|it| it.to_string()), ordinal })
    }

    /// In the source's terms, as far as the edit has any.
    pub fn of(edit: &EditReport) -> EditName {
        let place = match edit.source_line {
            _ if edit.kind == EditKind::Save => EditPlace::Anywhere,
            Some(line) if edit.is_in_machine_block() => EditPlace::Line(line),
            _ => EditPlace::Block(edit.block.clone()),
        };
        EditName { kind: edit.kind, place, value: edit.name.clone(), ordinal: 0 }
    }

    pub fn is_like(&self, edit: &EditReport) -> bool {
        let in_full = self.value.as_deref().and_then(Description::parse).map(|it| it.to_string());
        let own = in_full.or(self.value.clone());
        let is_its = own.is_none() || [&edit.value, &edit.name].contains(&&own);
        let is_there = match &self.place {
            EditPlace::Block(name) => edit.block == *name,
            EditPlace::Line(line) => edit.source_line == Some(*line),
            EditPlace::Anywhere => true,
        };
        edit.kind == self.kind && is_there && is_its
    }
}

impl fmt::Display for EditName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = self.value.as_deref().map(|it| format!("of {}", quote(it)));
        let place = match &self.place {
            EditPlace::Block(name) => Some(format!("in {}", quote(name))),
            EditPlace::Line(line) => Some(format!("at line {line}")),
            EditPlace::Anywhere => None,
        };
        let number = (self.ordinal > 0).then(|| (self.ordinal + 1).to_string());
        let words = [Some(self.kind.name().into()), value, place, number];
        write!(f, "{}", words.into_iter().flatten().format(" "))
    }
}
