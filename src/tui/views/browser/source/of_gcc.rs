//! The Source view of GCC's code, where a row leads to a node or a move of IRA's graph.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use super::sheet::{Change, Mark, Row, Sheet};
use crate::gcc::{self, Author, Ira};
use crate::model::EditKind;
use crate::session::Session;
use crate::session::command::View;
use crate::session::explain::Focus;
use crate::symbols::with_demangled;
use crate::text::printable;
use crate::tui::views::browser::Browser;

const NOT_YOURS: &str = "GCC's own code, without your changes: there is no write-back for GCC";

/// Of rows that run as often, one that has a verdict comes first.
fn row(ira: &Ira, losses: &[Focus], own: &gcc::Row) -> Row {
    let is_judged = ira.focus_of(own).is_some_and(|it| losses.contains(&it));
    let subject = own.node.map(|it| ira.graph.label(it)).unwrap_or_default();
    let mark = |it: gcc::Mark| Mark {
        kind: it.kind,
        title: subject.clone(),
        subject: subject.clone(),
        cost: if it.kind == EditKind::Save {
            0
        } else {
            own.frequency.max(1).saturating_add(is_judged.into())
        },
        rank: None,
        author: (it.author == Author::Lra).then_some("by LRA"),
    };
    Row {
        text: printable(&with_demangled(&own.text)),
        is_label: own.text.ends_with(':'),
        change: Change::None,
        source_line: own.line,
        frequency: own.frequency,
        marks: Vec::from_iter(own.mark.map(mark)),
        step: None,
        point: None,
        value: None,
    }
}

impl Browser {
    pub(super) fn follow_gcc(&mut self, ira: &Arc<Ira>, session: &Session) {
        let old = self.source.ira.replace(ira.clone());
        if old.is_none_or(|it| !Arc::ptr_eq(&it, ira)) {
            self.follow_source(session);
            let losses =
                ira.losses(&ira.assignment).into_iter().map(|it| it.0.into()).collect_vec();
            let rows = ira.listing.iter().map(|it| row(ira, &losses, it)).collect();
            self.source.sheet = Sheet { rows, once: ira.entry_frequency, ..Sheet::default() };
            self.invalidate();
            (self.source.cursor, self.source.is_fresh) =
                (self.source.sheet.row_of_most_note(), true);
            if self.view == View::Source {
                self.choose_row(self.source.cursor, session);
            }
        }
        let is_gccs =
            session.viewed().outcome.as_ref().is_none_or(|it| it.assignment == ira.assignment);
        self.source.sheet.shortfall = (!is_gccs).then(|| NOT_YOURS.into());
    }

    /// What the row at the cursor is about, while GCC's code is in view.
    pub fn focus_in_source(&self) -> Option<Focus> {
        let ira = self.source.ira.as_ref().filter(|_| self.view == View::Source)?;
        ira.focus_of(ira.listing.get(self.source.cursor)?)
    }

    /// The same, if the row is a move, a store or a reload.
    pub fn loss_in_source(&self) -> Option<Focus> {
        self.focus_in_source().filter(|_| self.source.row().is_some_and(|it| !it.marks.is_empty()))
    }

    /// Through the marked rows, the heaviest first.
    pub fn next_mark_of_gcc(&mut self, by: isize, session: &Session) {
        let marked = self
            .source
            .sheet
            .rows
            .iter()
            .enumerate()
            .filter_map(|(index, it)| Some((Reverse(it.marks.first()?.cost), index)));
        let marked = marked.sorted().map(|it| it.1).collect_vec();
        let next = marked
            .iter()
            .position(|&it| it == self.source.cursor)
            .map_or(0, |it| it.saturating_add_signed(by));
        marked.get(next).into_iter().for_each(|&it| self.choose_row(it, session));
    }
}
