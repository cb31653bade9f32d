//! What the user is looking at: the view, the selection that all views share, and each list's
//! order and filter.

mod code;
mod detail;
mod draw;
mod edits;
mod facts;
mod find;
mod graph;
mod lists;
mod registers;
mod rows;
mod source;
mod traced;
mod worklists;

use std::cmp::Reverse;

use self::source::SourceView;
use crate::exact::ilp::cuts::Cut;
use crate::graph::{Graph, MoveId, Node};
use crate::session::command::{Cursor, View};
use crate::session::explain::{Focus, Story};
use crate::session::{Session, ShownCode};
use crate::trace::RangeId;

const VIEWS: [View; 10] = [
    View::Graph,
    View::Moves,
    View::Nodes,
    View::Steps,
    View::Compare,
    View::Cuts,
    View::Code,
    View::Registers,
    View::Edits,
    View::Source,
];

/// Those that Tab visits.
fn tabs(session: &Session) -> Vec<View> {
    let others = match (session.branch().setup.has_graph(), session.prepared()) {
        (false, _) => vec![View::Edits, View::Code, View::Registers, View::Steps, View::Compare],
        (_, Some(_)) => [&VIEWS[6..9], &VIEWS[..5]].concat(),
        _ => VIEWS[..5].into(),
    };
    session.has_assembly().then_some(View::Source).into_iter().chain(others).collect()
}

/// The filter that keeps the stuck core.
const STUCK: &str = "stuck";

/// A graph with more virtual registers than this opens as a list.
const DRAWN_AT_FIRST: usize = 18;

pub struct Browser {
    view: View,
    focus: Option<Focus>,
    /// What the graph view is drawn around. It stays put while the cursor tours its neighbours.
    centre: Option<Focus>,
    filter: String,
    /// Of the last search in a view that is no list.
    has_match: bool,
    pub source: SourceView,
    step_cursor: usize,
    /// The input's cuts, once they have been asked for.
    cuts: Option<Vec<Cut>>,
    cut_cursor: usize,
    /// Among the edits, heaviest first.
    edit_cursor: usize,
    /// In the compiler's run, in place of the focus.
    range: Option<RangeId>,
    /// A row of the program's listing, or a line of the compiler's trace.
    code_cursor: usize,
    /// How many rows that listing has.
    code_length: usize,
    /// The cursor's line when it was last drawn, by which it finds its place in another listing.
    code_line: usize,
    /// The nodes of the last drawing, in the order that the cursor visits them.
    drawn: Vec<Node>,
    page: usize,
    lists: [List; VIEWS.len()],
}

#[derive(Default)]
struct List {
    /// The index of a move, a node or a step, for each row.
    rows: Vec<usize>,
    first_visible: usize,
    /// Which of the view's orders.
    sort: usize,
    is_current: bool,
}

/// The columns by which a view can be sorted, the default first.
fn orders(view: View) -> &'static [&'static str] {
    match view {
        View::Moves => &["weight", "state", "move"],
        View::Nodes => &["node", "state", "degree", "moves"],
        View::Edits => &["cost", "line", "edit"],
        View::Graph
        | View::Steps
        | View::Compare
        | View::Cuts
        | View::Code
        | View::Registers
        | View::Source => &["step"],
    }
}

impl Browser {
    pub fn new(session: &Session) -> Self {
        let graph = session.graph();
        let heaviest = graph.moves().indices().min_by_key(|&id| Reverse(graph.moves()[id].weight));
        let focus = heaviest.map(Focus::Move).or(graph.virtual_registers().next().map(Focus::Node));
        let view = match graph.virtual_register_count() {
            _ if session.has_assembly() && session.is_at_end_of_run() => View::Source,
            _ if session.narrator().is_some()
                && session.is_at_end_of_run()
                && !edits::all(session).is_empty() =>
            {
                View::Edits
            }
            _ if session.branch().setup.search.is_some() => View::Edits,
            _ if session.input().code().is_some() => View::Code,
            ..=DRAWN_AT_FIRST => View::Graph,
            _ if heaviest.is_some() => View::Moves,
            _ => View::Nodes,
        };
        let mut browser = Browser {
            view,
            focus,
            centre: focus,
            filter: String::new(),
            has_match: true,
            source: SourceView::default(),
            step_cursor: 0,
            cuts: None,
            cut_cursor: 0,
            edit_cursor: 0,
            range: None,
            code_cursor: 0,
            code_length: 0,
            code_line: 0,
            drawn: Vec::new(),
            page: 1,
            lists: Default::default(),
        };
        if view == View::Edits {
            browser.choose_edit(0, session);
        }
        browser.follow_assembly(session);
        browser
    }

    pub fn view(&self) -> View {
        self.view
    }

    pub fn focus(&self) -> Option<Focus> {
        self.focus
    }

    pub fn step_cursor(&self) -> usize {
        self.step_cursor
    }

    /// How many rows the last list that was drawn showed.
    pub fn page(&self) -> usize {
        self.page
    }

    pub fn has_filter(&self) -> bool {
        !self.filter.is_empty()
    }

    pub fn needs_cuts(&self) -> bool {
        self.view == View::Cuts && self.cuts.is_none()
    }

    pub fn selected_cut(&self) -> Option<&Cut> {
        self.cuts.as_ref()?.get(self.cut_cursor)
    }

    /// In a view that shows edits, the rank of the one at the cursor.
    pub fn selected_edit(&self) -> Option<usize> {
        match self.view {
            View::Edits => Some(self.edit_cursor),
            View::Source => self.edit_in_source(),
            _ => None,
        }
    }

    pub fn selected_range(&self) -> Option<RangeId> {
        self.range
    }

    /// Changes the view, and leaves every cursor where it is.
    pub fn set_view(&mut self, view: View) {
        self.view = view;
    }

    /// Changes the view. Coming from one without code, the code's cursor goes to the selection.
    pub fn show(&mut self, view: View, session: &Session) {
        if !matches!(std::mem::replace(&mut self.view, view), View::Code | View::Registers) {
            self.reveal(None, session);
        }
    }

    /// The view that is `by` tabs further on.
    pub fn next_tab(&self, by: isize, session: &Session) -> View {
        let tabs = tabs(session);
        let from = tabs.iter().position(|&it| it == self.view).unwrap_or(0);
        tabs[(from as isize + by).rem_euclid(tabs.len() as isize) as usize]
    }

    /// Draws the graph around the selection.
    pub fn inspect(&mut self) {
        (self.view, self.centre) = (View::Graph, self.focus);
    }

    pub fn show_stuck_core(&mut self, session: &Session) {
        self.view = View::Nodes;
        self.set_filter(STUCK, session);
    }

    pub fn select(&mut self, focus: Focus) {
        (self.focus, self.centre) = (Some(focus), Some(focus));
    }

    pub fn deselect(&mut self) {
        self.focus = None;
    }

    /// Keeps the selection, by name, on the graph that replaces `old`.
    pub fn change_graph(&mut self, old: &Graph, new: &Session) {
        let same = |node: Node| new.graph().find(old.name(node));
        let kept = self.focus.and_then(|focus| match focus {
            Focus::Node(node) => same(node).map(Focus::Node),
            Focus::Move(id) => {
                let [a, b] = old.moves()[id].ends;
                new.graph().move_between(same(a)?, same(b)?).map(Focus::Move)
            }
        });
        self.focus = kept.or_else(|| Browser::new(new).focus);
        self.centre = self.focus;
        self.drawn.clear();
        (self.cuts, self.range, self.edit_cursor) = (None, None, 0);
        let is_tab = tabs(new).contains(&self.view);
        if !is_tab && self.view == View::Source {
            self.view = Browser::new(new).view;
        } else if !is_tab && !new.branch().setup.has_graph() {
            self.view = View::Code;
        }
        self.invalidate();
    }

    /// The session has changed, but not its graph.
    pub fn follow(&mut self, session: &Session) {
        let has_moved =
            std::mem::replace(&mut self.step_cursor, session.position()) != session.position();
        if has_moved && !matches!(self.view, View::Edits | View::Source) {
            self.follow_step(session);
        }
        let edits = edits::all(session).len();
        self.edit_cursor = self.edit_cursor.min(edits.saturating_sub(1));
        for (view, list) in VIEWS.iter().zip(&mut self.lists) {
            let count = match view {
                View::Steps => session.history().len() + 1,
                View::Code | View::Registers => {
                    ShownCode::of(session).map_or(usize::MAX, |it| it.listing.rows.len())
                }
                View::Edits => edits,
                _ => list.rows.len(),
            };
            list.is_current &= self.filter.is_empty() && list.sort == 0 && list.rows.len() == count;
        }
        if let Some(ShownCode { listing, .. }) = ShownCode::of(session) {
            let line = self.code_line;
            if std::mem::replace(&mut self.code_length, listing.rows.len()) != listing.rows.len() {
                self.code_cursor = listing.row_at_line(line);
            }
        }
        self.follow_assembly(session);
    }

    /// What commands call the line of the first instruction from the cursor on.
    pub fn line(&self, session: &Session) -> Option<usize> {
        match (ShownCode::of(session), session.narrator()) {
            _ if self.view == View::Source => self.source.source_line(),
            (Some(ShownCode { function, listing, .. }), _) => {
                let mut later = listing.rows.iter().skip(self.code_cursor);
                Some(function.shown_line(later.find(|it| it.is_of_source(function))?.line))
            }
            (_, narrator) => {
                narrator?.trace.lines.iter().skip(self.code_cursor).find_map(|it| it.source_line)
            }
        }
    }

    /// Brings the cursor to a line, as commands call it.
    pub fn select_line(&mut self, line: usize, session: &Session) {
        let of_program = ShownCode::of(session).map(|ShownCode { function, listing, .. }| {
            listing.rows.iter().position(|it| function.shown_line(it.line) == line)
        });
        let of_trace =
            || session.narrator()?.trace.lines.iter().position(|it| it.source_line == Some(line));
        self.code_cursor = of_program.unwrap_or_else(of_trace).unwrap_or(self.code_cursor);
        self.source.row_at_line(line).into_iter().for_each(|it| self.choose_row(it, session));
    }

    /// Brings the cursors to what a story is about.
    pub fn reveal_story(&mut self, story: &Story, session: &Session) {
        match (story.edit, story.point.and_then(|it| self.source.row_at_point(it))) {
            (Some(rank), _) if matches!(self.view, View::Source | View::Edits) => {
                self.choose_edit(rank, session)
            }
            (_, Some(row)) => self.choose_row(row, session),
            _ => {}
        }
        self.reveal(story.line, session);
    }

    /// Brings the code's cursor to a line, or else to where the selection comes from.
    pub fn reveal(&mut self, line: Option<usize>, session: &Session) {
        let Some(code) = ShownCode::of(session) else {
            self.code_cursor = line.unwrap_or(self.code_cursor);
            return;
        };
        let row = line.map(|it| code.listing.row_at_line(it)).or_else(|| code.row_of(self.focus?));
        self.code_cursor = row.unwrap_or(self.code_cursor);
    }

    pub fn set_cuts(&mut self, cuts: Vec<Cut>, session: &Session) {
        self.cuts = Some(cuts);
        self.invalidate();
        if self.view == View::Cuts {
            self.choose(0, session);
        }
    }

    pub fn set_filter(&mut self, filter: &str, session: &Session) {
        self.filter = filter.trim().to_owned();
        self.invalidate();
        if self.view.shows_all_rows() {
            self.find_match(false, session);
        } else if self.cursor_row(session).is_none() {
            self.move_cursor(Cursor::First, session);
        }
    }

    fn sorted_by(&self) -> &'static str {
        orders(self.view)[self.lists[self.view as usize].sort]
    }

    pub fn sort_by_next(&mut self) {
        let list = &mut self.lists[self.view as usize];
        (list.sort, list.is_current) = ((list.sort + 1) % orders(self.view).len(), false);
    }

    pub fn sort_by(&mut self, column: &str) {
        if let Some(sort) = orders(self.view).iter().position(|&it| it == column) {
            let list = &mut self.lists[self.view as usize];
            (list.sort, list.is_current) = (sort, false);
        }
    }

    /// The current view's list.
    fn list(&mut self, session: &Session) -> &mut List {
        if self.view == View::Graph || !self.lists[self.view as usize].is_current {
            let rows = match self.view {
                View::Graph => self.drawn.iter().map(|node| node.index()).collect(),
                View::Moves => self.move_rows(session),
                View::Nodes => self.node_rows(session),
                View::Steps => self.step_rows(session),
                View::Edits => self.edit_rows(session),
                View::Code | View::Registers => match ShownCode::of(session) {
                    Some(code) => (0..code.listing.rows.len()).collect(),
                    None => traced::rows(session),
                },
                View::Source => (0..self.source.row_count()).collect(),
                View::Cuts => self.cut_rows(session),
                View::Compare => Vec::new(),
            };
            let list = &mut self.lists[self.view as usize];
            (list.rows, list.is_current) = (rows, true);
        }
        &mut self.lists[self.view as usize]
    }

    /// The row of the selection, or of what stands for it in this view.
    fn cursor_row(&mut self, session: &Session) -> Option<usize> {
        let graph = session.graph();
        let wanted = match (self.view, self.focus) {
            (View::Steps, _) => vec![self.step_cursor],
            (View::Code | View::Registers, _) => {
                let cursor = self.code_cursor;
                return self.list(session).rows.partition_point(|&it| it <= cursor).checked_sub(1);
            }
            (View::Source, _) => return Some(self.source.cursor()),
            (View::Edits, _) => vec![self.edit_cursor],
            (View::Cuts, _) => vec![self.cut_cursor],
            (View::Compare, _) | (_, None) => Vec::new(),
            (View::Moves, Some(Focus::Move(id))) => vec![id.index()],
            (View::Moves, Some(Focus::Node(node))) => {
                graph.moves_of(node).iter().take(16).map(|id| id.index()).collect()
            }
            (_, Some(Focus::Node(node))) => vec![node.index()],
            (_, Some(Focus::Move(id))) => graph.moves()[id].ends.map(Node::index).to_vec(),
        };
        self.list(session).rows.iter().position(|row| wanted.contains(row))
    }

    pub fn move_cursor(&mut self, cursor: Cursor, session: &Session) {
        let (from, page) = (self.cursor_row(session), self.page as isize);
        let is_ring = self.view == View::Graph;
        let list = self.list(session);
        let count = list.rows.len();
        let row = match (cursor, from) {
            _ if count == 0 => return,
            (Cursor::First, _) => 0,
            (Cursor::Last, _) => count,
            (_, None) => list.first_visible,
            (Cursor::Rows(by), Some(from)) if is_ring => {
                (from + count).saturating_add_signed(by) % count
            }
            (Cursor::Rows(by), Some(from)) => from.saturating_add_signed(by),
            (Cursor::Pages(by), Some(from)) => from.saturating_add_signed(by * page),
        };
        let item = list.rows[row.min(count - 1)];
        self.choose(item, session);
    }

    /// Selects a row's item.
    pub fn choose(&mut self, item: usize, session: &Session) {
        match self.view {
            View::Graph => self.focus = Some(Focus::Node(Node::new(item))),
            View::Moves => self.select(Focus::Move(MoveId::new(item))),
            View::Nodes => self.select(Focus::Node(Node::new(item))),
            View::Steps => self.step_cursor = item,
            View::Compare => {}
            View::Edits => self.choose_edit(item, session),
            View::Source => self.choose_row(item, session),
            View::Code | View::Registers => {
                self.code_cursor = item;
                self.select_at_line(session);
                if let Some(focus) = ShownCode::of(session).and_then(|it| it.focus_at_row(item)) {
                    self.select(focus);
                }
            }
            View::Cuts => {
                self.cut_cursor = item;
                let first =
                    self.cuts.as_ref().and_then(|cuts| cuts.get(item)?.moves().first().copied());
                first.into_iter().for_each(|id| self.select(Focus::Move(id)));
            }
        }
    }

    fn invalidate(&mut self) {
        self.lists.iter_mut().for_each(|list| list.is_current = false);
    }
}
