//! `/` in a view that is no list: it moves the cursor to the next match, and hides nothing.

use super::{Browser, traced};
use crate::session::command::View;
use crate::session::explain::Focus;
use crate::session::{Session, ShownCode};

impl Browser {
    /// From the cursor's own row on, or from the next. It goes round at the end.
    pub fn find_match(&mut self, skips_own: bool, session: &Session) {
        let wanted = self.filter.to_lowercase();
        let (items, from): (Vec<usize>, _) = match (self.view, self.focus) {
            _ if wanted.is_empty() => return,
            (View::Graph, Some(Focus::Node(node))) => (nodes(session), Some(node.index())),
            (View::Graph, _) => (nodes(session), None),
            _ => (self.list(session).rows.clone(), self.cursor_row(session)),
        };
        let start = from.map_or(0, |it| it + usize::from(skips_own)).min(items.len());
        let mut around = items[start..].iter().chain(&items[..start]).copied();
        let is_match = |&item: &usize| {
            !self.view.shows_all_rows()
                || self.item_text(item, session).to_lowercase().contains(&wanted)
        };
        let found = around.find(is_match);
        self.has_match = found.is_some();
        match found {
            Some(item) if self.view == View::Graph => self.select(Focus::Node(item.into())),
            Some(item) => self.choose(item, session),
            None => {}
        }
    }

    fn item_text(&self, item: usize, session: &Session) -> String {
        match (self.view, ShownCode::of(session)) {
            (View::Source, _) => self.source.row_text(item),
            (View::Graph, _) => session.graph().label(item.into()),
            (_, Some(ShownCode { function, listing, is_built, .. })) => {
                let (row, graph) = (&listing.rows[item], session.state().graph());
                let allocated =
                    is_built.then(|| row.allocated_text(function, &|it| graph.color(it)));
                row.text(function, &|it| function.arg_text(it)) + &allocated.unwrap_or_default()
            }
            (_, None) => traced::line_text(session, item),
        }
    }
}

fn nodes(session: &Session) -> Vec<usize> {
    session.graph().virtual_registers().map(|it| it.index()).collect()
}
