//! The tabs, the open view, and the panes beside it.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::{Browser, code, detail, graph, lists, registers, source, tabs, traced, worklists};
use crate::formats::Format;
use crate::session::Session;
use crate::session::command::View;
use crate::text::printable;
use crate::tui::paint::{Click, Painter};
use crate::tui::theme::Role;

/// From this width on, the graph is drawn beside a list.
const WIDE: u16 = 130;
const NARROW: u16 = 70;

impl Browser {
    /// Any view but Compare, which draws itself inside the tabs.
    pub fn draw(&mut self, painter: &mut Painter, area: Rect, session: &Session) {
        let is_alone =
            matches!(self.view, View::Edits | View::Source) || !session.branch().setup.has_graph();
        let shows_both = !is_alone
            && area.width >= WIDE
            && area.height >= 26
            && !matches!(self.view, View::Graph | View::Code | View::Registers);
        let side_width = match area.width {
            _ if is_alone => 0,
            _ if shows_both => area.width / 2,
            _ if self.view == View::Code && session.machine_code().is_some() => 0,
            ..WIDE if matches!(self.view, View::Code | View::Registers) => 0,
            ..NARROW => 0,
            width => (width * 3 / 8).min(48),
        };
        let [view, side] = Layout::horizontal([Fill(1), Length(side_width)]).areas(area);
        let inside = self.draw_tabs(painter, view, session);
        match self.view {
            View::Code | View::Registers if is_alone => {
                traced::draw(painter, inside, session, self)
            }
            View::Source => source::draw(painter, inside, session, self),
            View::Graph => graph::draw(painter, inside, session, self),
            View::Code => code::draw(painter, inside, session, self),
            View::Registers => registers::draw(painter, inside, session, self),
            _ => lists::draw(painter, inside, session, self),
        }
        if self.has_filter() && self.view.shows_all_rows() {
            let outcome = if self.has_match { "" } else { ": no match" };
            let text = format!(" /{}{outcome} ", printable(&self.filter));
            let edge = Rect { y: inside.bottom(), height: inside.height.min(1), ..inside };
            painter.render(painter.span(text, Role::Warning), edge);
        }

        if is_alone {
            return;
        }
        let worklists_height = if side.height >= 10 { worklists::height(side.width) } else { 0 };
        let [worklists, rest] = Layout::vertical([Length(worklists_height), Fill(1)]).areas(side);
        let [detail, drawing] =
            Layout::vertical(if shows_both { [Length(12), Fill(1)] } else { [Fill(1), Length(0)] })
                .areas(rest);
        worklists::draw(painter, worklists, session);
        detail::draw(painter, detail, session, self.focus);
        if shows_both {
            let inside = painter.frame_box(drawing, painter.span(" Graph ", Role::Title));
            graph::draw(painter, inside, session, self);
        }
    }

    /// Returns the inside of the box.
    pub fn draw_tabs(&self, painter: &mut Painter, area: Rect, session: &Session) -> Rect {
        let inside = painter.frame_box(area, Line::default());
        let mut views = tabs(session);
        views.extend((self.view == View::Cuts).then_some(View::Cuts));
        let is_machine_code = session
            .machine_code()
            .is_some_and(|it| it.format.compiler() == Format::Dump.compiler());
        let names = |view: View| match view {
            View::Source => ("source", "Source"),
            View::Code if is_machine_code => ("code", "Machine IR"),
            View::Graph => ("graph", "Graph"),
            View::Moves => ("moves", "Moves"),
            View::Nodes => ("nodes", "Nodes"),
            View::Steps => ("steps", "Steps"),
            View::Compare => ("compare", "Compare"),
            View::Cuts => ("cuts", "Cuts"),
            View::Edits => ("edits", "Edits"),
            View::Code => ("code", "Code"),
            View::Registers => ("registers", "Registers"),
        };
        let is_tight = views.iter().map(|&it| names(it).1.len() + 2).sum::<usize>()
            > usize::from(inside.width);
        let tab = |view: View| {
            let (command, title) = names(view);
            let span: Span = match view == self.view {
                true => painter.span(format!("[{title}]"), Role::Title),
                false if is_tight => painter.span(format!(" {} ", &title[..3]), Role::Faint),
                false => painter.span(format!(" {title} "), Role::Faint),
            };
            (span, Some(Click::Command(command)))
        };
        let tabs = views.into_iter().map(tab).collect();
        painter.row(Rect { y: area.y, height: area.height.min(1), ..inside }, tabs);
        inside
    }
}
