//! The rows of the Edits view: what the allocation in view adds to the code.

use itertools::Itertools;
use ratatui::text::{Line, Span};

use super::Browser;
use crate::best::Verdict;
use crate::model::{Description, EditKind};
use crate::session::command::View;
use crate::session::explain::verdict::verdict_word;
use crate::session::explain::{Focus, Narrator};
use crate::session::{EditReport, Priced, Session};
use crate::text::grouped;
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

pub fn all(session: &Session) -> &[EditReport] {
    session.viewed().priced().map_or(&[], Priced::edits)
}

/// How a kind of edit is shown.
pub struct Badge {
    pub sign: &'static str,
    pub word: &'static str,
    pub role: Role,
}

pub fn badge(kind: EditKind) -> Badge {
    let (sign, word, role) = match kind {
        EditKind::Move => ("⇄", "move", Role::Bad),
        EditKind::Swap => ("⇄", "swap", Role::Bad),
        EditKind::Store => ("↓", "store", Role::Warning),
        EditKind::Reload => ("↑", "reload", Role::Warning),
        EditKind::Folded => ("≡", "folded", Role::Warning),
        EditKind::Remat => ("↻", "remat", Role::Key),
        EditKind::Save => ("↧", "save", Role::Key),
        EditKind::Jump => ("→", "jump", Role::Key),
    };
    Badge { sign, word, role }
}

/// A description that does not fit takes its brief form, which commands take too.
pub fn fitted(subject: &str, room: usize) -> String {
    let brief = Description::parse(subject).filter(|_| subject.len() > room);
    brief.map_or(subject.into(), |it| it.brief())
}

/// Once it is final. Only what calls for action stands out.
pub fn verdict(painter: &Painter, session: &Session, rank: usize) -> Option<Span<'static>> {
    let heard = session.viewed().priced()?.verdicts.of(rank).filter(|it| it.is_final)?;
    let role = match heard.judgement.verdict {
        Verdict::Avoidable => Role::Key,
        Verdict::Trade | Verdict::Forced => Role::Good,
        Verdict::Unknown => Role::Faint,
    };
    Some(painter.span(verdict_word(heard.judgement.verdict), role))
}

pub fn subject_width(room: u16) -> u16 {
    (room / 5).min(28)
}

pub fn cells(painter: &Painter, session: &Session, rank: usize, room: u16) -> Vec<Line<'static>> {
    let edit = &all(session)[rank];
    let Badge { sign, word, role } = badge(edit.kind);
    let instruction = match edit.removed_later {
        true => painter.span(format!("(removed later) {}", edit.code()), Role::Faint),
        false => edit.code().into(),
    };
    vec![
        grouped(edit.cost).into(),
        painter.span(format!("{sign} {word}"), role).into(),
        fitted(&edit.subject(), subject_width(room).into()).into(),
        edit.source_line.map(|it| it.to_string()).unwrap_or_default().into(),
        verdict(painter, session, rank).unwrap_or_default().into(),
        instruction.into(),
    ]
}

impl Browser {
    pub(super) fn edit_rows(&self, session: &Session) -> Vec<usize> {
        let edits = all(session);
        let passes = |&index: &usize| {
            let text = || format!("{} {}", edits[index].title(), edits[index].code());
            self.filter.split_whitespace().all(|word| text().contains(word))
        };
        let mut rows: Vec<usize> = (0..edits.len()).filter(passes).collect();
        match self.sorted_by() {
            "line" => rows.sort_by_key(|&it| edits[it].source_line.unwrap_or(usize::MAX)),
            "edit" => rows.sort_by_key(|&it| edits[it].kind),
            _ => {}
        }
        rows
    }

    /// By their ranks: those whose verdicts the view has a place for.
    pub fn edits_in_view(&self, session: &Session) -> Vec<usize> {
        let first = self.lists[View::Edits as usize].first_visible;
        let ranks = match self.view {
            View::Edits => {
                self.edit_rows(session).into_iter().skip(first).take(self.page.max(16)).collect()
            }
            View::Source => self.source.edits_in_view(),
            _ => Vec::new(),
        };
        ranks.into_iter().filter(|&it| it < all(session).len()).collect()
    }

    /// So many further on by cost. The Source view passes over those that later passes removed.
    pub fn next_edit(&mut self, by: isize, session: &Session) {
        let is_shown = |&rank: &usize| self.view != View::Source || self.source.has_edit(rank);
        let (mut ranks, own) = ((0..all(session).len()).filter(is_shown), self.edit_cursor);
        let next = match by {
            _ if self.view == View::Source && self.edit_in_source().is_none() => {
                ranks.find_or_last(|&it| it >= own)
            }
            1.. => ranks.find(|&it| it > own),
            _ => ranks.rfind(|&it| it < own),
        };
        next.into_iter().for_each(|it| self.choose_edit(it, session));
    }

    /// Selects its value too, and its place in the code.
    pub(super) fn choose_edit(&mut self, index: usize, session: &Session) {
        self.edit_cursor = index;
        self.follow_edit();
        let Some(edit) = all(session).get(index) else { return };
        match Narrator::of(session.branch()) {
            Some(narrator) => {
                self.code_cursor = narrator.causes().line_of(edit).unwrap_or(self.code_cursor);
                self.select_at_line(session);
                self.range =
                    edit.value.as_deref().and_then(|it| narrator.trace.find(it)).or(self.range);
            }
            _ => {
                let node = edit.value.as_deref().and_then(|it| session.graph().find(it));
                node.into_iter().for_each(|it| self.select(Focus::Node(it)));
            }
        }
    }
}
