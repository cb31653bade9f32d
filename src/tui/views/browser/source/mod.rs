//! The Source view: the source beside the compiler's assembly, with each edit marked.

mod draw;
mod of_gcc;
mod sheet;
mod text;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

pub use self::draw::draw;
use self::sheet::{Change, Makings, Row, Sheet};
use self::text::SourceText;
use super::Browser;
use crate::assembly::Syntax;
use crate::gcc::Ira;
use crate::model::{EditKind, Point};
use crate::session::Session;
use crate::session::command::View;
use crate::session::explain::edits::edit_story;
use crate::session::explain::{Story, instruction_story, ira};
use crate::text::grouped;
use crate::tui::highlight::Language;

/// The edits so near to the cursor are taken to be in view.
const ROWS_IN_VIEW: usize = 30;

#[derive(Default)]
pub struct SourceView {
    makings: Option<Makings>,
    /// In their place, for GCC's code.
    ira: Option<Arc<Ira>>,
    sheet: Sheet,
    text: Option<SourceText>,
    cursor: usize,
    /// The cursor has been put on a new sheet, which has not been drawn yet.
    is_fresh: bool,
    /// The first line of the source that is shown, from 0.
    first_line: usize,
    /// In place of the build's own.
    pub syntax: Option<Syntax>,
}

impl SourceView {
    pub fn row_count(&self) -> usize {
        self.sheet.rows.len()
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    fn row(&self) -> Option<&Row> {
        self.sheet.rows.get(self.cursor)
    }

    /// A row without a line goes with the next that has one.
    pub fn source_line(&self) -> Option<usize> {
        let (earlier, later) = self.sheet.rows.split_at(self.cursor.min(self.row_count()));
        later.iter().chain(earlier.iter().rev()).find_map(|it| it.source_line)
    }

    pub fn has_edit(&self, rank: usize) -> bool {
        self.sheet.row_of_edit(rank).is_some()
    }

    /// By their ranks, the nearest to the cursor first.
    pub fn edits_in_view(&self) -> Vec<usize> {
        let near = self
            .sheet
            .rows
            .iter()
            .enumerate()
            .filter(|it| it.0.abs_diff(self.cursor) <= ROWS_IN_VIEW);
        let near = near.sorted_by_key(|it| it.0.abs_diff(self.cursor));
        near.flat_map(|it| &it.1.marks).filter_map(|it| it.rank).collect()
    }

    /// What a search looks in: the instruction, its marks, and the source line that it begins.
    pub fn row_text(&self, index: usize) -> String {
        let rows = &self.sheet.rows;
        let is_first = |line: &usize| index == 0 || rows[index - 1].source_line != Some(*line);
        let line = rows[index].source_line.filter(is_first).zip(self.text.as_ref());
        let source = line.map_or("", |(number, text)| text.line(number));
        format!(
            "{} {} {source}",
            rows[index].text,
            rows[index].marks.iter().map(|it| &it.title).join(" ")
        )
    }

    /// That of the line's heaviest edit, or else of its hottest instruction; failing that, of the next line's.
    pub fn row_at_line(&self, line: usize) -> Option<usize> {
        let later =
            self.sheet.rows.iter().enumerate().rev().filter(|it| it.1.source_line >= Some(line));
        let rank = |row: &Row| {
            (std::cmp::Reverse(row.source_line), row.marks.first().map(|it| it.cost), row.frequency)
        };
        later.max_by_key(|it| rank(it.1)).map(|it| it.0)
    }

    pub fn row_at_point(&self, point: Point) -> Option<usize> {
        let is_near = |it: Point| it.block == point.block && it.index >= point.index;
        let near = self.sheet.rows.iter().enumerate().filter(|it| it.1.change != Change::Removed);
        near.filter_map(|(index, row)| Some((row.point.filter(|&it| is_near(it))?.index, index)))
            .min()
            .map(|it| it.1)
    }
}

impl Browser {
    /// The one that the assembly is wanted in. `None` if the input has no assembly.
    pub fn syntax(&self, session: &Session) -> Option<Syntax> {
        let own = session.own_syntax()?;
        Some(self.source.syntax.filter(|_| own != Syntax::Sole).unwrap_or(own))
    }

    /// Lays the assembly out again if another has been made, or another run has come into view.
    pub fn follow_assembly(&mut self, session: &Session) {
        if let Some(ira) = session.input().ira() {
            return self.follow_gcc(ira, session);
        }
        let Some(makings) = self.syntax(session).and_then(|it| Makings::of(session, it)) else {
            self.source = SourceView { syntax: self.source.syntax, ..SourceView::default() };
            return;
        };
        let old = self.source.makings.replace(makings.clone());
        if old.as_ref().is_some_and(|it| it.is_like(&makings)) {
            return;
        }
        self.follow_source(session);
        let old_count = self.source.row_count();
        self.source.sheet = Sheet::of(session, &makings);
        self.invalidate();
        let is_same = old.is_some_and(|it| it.is_of_same_run(&makings));
        if !is_same || old_count != self.source.row_count() {
            (self.source.cursor, self.source.is_fresh) =
                (self.source.sheet.row_of_most_note(), true);
            if self.view == View::Source {
                self.choose_row(self.source.cursor, session);
            }
        }
    }

    fn follow_source(&mut self, session: &Session) {
        let (input, own) = (session.input(), &mut self.source.text);
        let text = input.source();
        if text.map(Arc::as_ptr) != own.as_ref().map(|it| Arc::as_ptr(&it.text)) {
            let language = Language::of(Path::new(input.file_name()));
            *own = text.map(|it| SourceText::new(it.clone(), language));
        }
    }

    /// Selects its edit too, and its place in the machine IR.
    pub(super) fn choose_row(&mut self, index: usize, session: &Session) {
        let Some(row) = self.source.sheet.rows.get(index).cloned() else { return };
        if let Some(rank) = row.marks.iter().find_map(|it| it.rank) {
            self.choose_edit(rank, session);
        } else if let Some((narrator, step)) = session.narrator().zip(row.step) {
            self.code_cursor = narrator.causes().line_of_step(step).unwrap_or(self.code_cursor);
            self.select_at_line(session);
        }
        self.source.cursor = index;
        self.focus_in_source().into_iter().for_each(|it| self.select(it));
    }

    /// Brings the cursor to the selected edit.
    pub(super) fn follow_edit(&mut self) {
        let own = &mut self.source;
        own.cursor = own.sheet.row_of_edit(self.edit_cursor).unwrap_or(own.cursor);
    }

    /// The rank of the edit at the cursor. A row may have several.
    pub fn edit_in_source(&self) -> Option<usize> {
        let ranks = self.source.row()?.marks.iter().filter_map(|it| it.rank);
        ranks.find_or_first(|&it| it == self.edit_cursor)
    }

    /// What commands call the value at the cursor.
    pub fn name_in_source(&self, session: &Session) -> Option<String> {
        let (row, problem) = (self.source.row()?, &session.input().compiled()?.problem);
        let edit = self.edit_in_source().and_then(|it| session.viewed().priced()?.edits().get(it));
        let of_row = || Some(problem.values[row.value?].label().to_owned());
        let of_mark = || Some(row.marks.first()?.subject.clone()).filter(|it| !it.is_empty());
        let is_save = row.marks.first().is_some_and(|it| it.kind == EditKind::Save);
        edit.and_then(|it| it.name.clone()).or_else(of_mark).or_else(of_row).filter(|_| !is_save)
    }

    pub fn source_story(&self, session: &Session) -> Option<Story> {
        let row = self.source.row()?;
        if let Some(own) = &self.source.ira {
            return Some(ira::row_story(own, own.listing.get(self.source.cursor)?));
        }
        if let Some(rank) = self.edit_in_source() {
            return edit_story(session, rank).ok();
        }
        let mut story = instruction_story(session, &row.text, row.point, row.frequency);
        let past = match (&row.change, row.marks.first()) {
            (Change::Removed, Some(mark)) => Some(format!(
                "LLVM has this {}, at a cost of {}. Your allocation does without it here.",
                mark.title,
                grouped(mark.cost)
            )),
            (Change::Removed, None) => Some("Only LLVM's code has it here.".into()),
            (Change::Operands(old), _) => Some(format!("LLVM has: {old}")),
            _ => None,
        };
        story.lines.splice(..0, past);
        Some(story)
    }
}
