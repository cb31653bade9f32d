//! The rows of the Edits view: what the allocation at the timeline's end adds to the code.

use ratatui::text::Line;

use super::Browser;
use crate::best::Verdict;
use crate::model::EditKind;
use crate::session::explain::verdict::verdict_word;
use crate::session::explain::{Focus, Narrator};
use crate::session::{EditReport, Priced, Session};
use crate::text::{grouped, printable};
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

pub fn all(session: &Session) -> &[EditReport] {
    session.history().leaf().priced().map_or(&[], Priced::edits)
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

pub fn cells(painter: &Painter, session: &Session, rank: usize) -> Vec<Line<'static>> {
    let edit = &all(session)[rank];
    let heard = session.history().leaf().priced().and_then(|it| it.verdicts.of(rank));
    let verdict = heard.filter(|it| it.is_final).map(|it| it.judgement.verdict).map(|verdict| {
        let role = match verdict {
            Verdict::Avoidable => Role::Bad,
            Verdict::Trade | Verdict::Forced => Role::Good,
            Verdict::Unknown => Role::Faint,
        };
        painter.span(verdict_word(verdict), role)
    });
    let Badge { sign, word, role } = badge(edit.kind);
    let instruction = match edit.removed_later {
        true => {
            painter.span(format!("(removed later) {}", printable(&edit.instruction)), Role::Faint)
        }
        false => printable(&edit.instruction).into(),
    };
    vec![
        grouped(edit.cost).into(),
        painter.span(format!("{sign} {word}"), role).into(),
        edit.subject().into(),
        edit.source_line.map(|it| it.to_string()).unwrap_or_default().into(),
        verdict.unwrap_or_default().into(),
        instruction.into(),
    ]
}

impl Browser {
    pub(super) fn edit_rows(&self, session: &Session) -> Vec<usize> {
        let edits = all(session);
        let passes = |&index: &usize| {
            let text = || format!("{} {}", edits[index].title(), edits[index].instruction);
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

    /// Selects its value too, and its place in the code.
    pub(super) fn choose_edit(&mut self, index: usize, session: &Session) {
        self.edit_cursor = index;
        let Some(edit) = all(session).get(index) else { return };
        let is_same_run = session.playhead.spot().branch == session.history().leaf_id();
        match Narrator::of(session.branch()) {
            Some(narrator) if is_same_run => {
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
