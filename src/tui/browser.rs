//! What the user is looking at: the view, the selection that all views share, and each list's
//! order and filter.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;

use crate::alloc::{Fate, MoveState, State};
use crate::exact::ilp::cuts::Cut;
use crate::graph::merged::Place;
use crate::graph::{Graph, MoveId, Node};
use crate::session::command::{Cursor, View};
use crate::session::explain::Focus;
use crate::session::{Session, ShownCode};

const VIEWS: [View; 8] = [
    View::Graph,
    View::Moves,
    View::Nodes,
    View::Steps,
    View::Compare,
    View::Cuts,
    View::Code,
    View::Registers,
];

/// Those that Tab visits.
pub fn tabs(session: &Session) -> Vec<View> {
    let of_code =
        if session.prepared().is_some() { &[View::Code, View::Registers][..] } else { &[] };
    [of_code, &VIEWS[..5]].concat()
}

/// The filter that keeps the stuck core.
pub const STUCK: &str = "stuck";

/// A graph with more variables than this opens as a list.
const DRAWN_AT_FIRST: usize = 18;

pub struct Browser {
    pub view: View,
    pub focus: Option<Focus>,
    /// What the graph view is drawn around. It stays put while the cursor tours its neighbours.
    pub centre: Option<Focus>,
    pub filter: String,
    pub step_cursor: usize,

    /// The input's cuts, once they have been asked for.
    pub cuts: Option<Vec<Cut>>,
    pub cut_cursor: usize,
    /// A row of the program's listing, and how many rows that listing has.
    code_cursor: (usize, usize),
    /// The cursor's line when it was last drawn, by which it finds its place in another listing.
    pub code_line: usize,
    /// The nodes of the last drawing, in the order that the cursor visits them.
    pub drawn: Vec<Node>,
    pub page: usize,
    lists: [List; VIEWS.len()],
}

#[derive(Default)]
pub struct List {
    /// The index of a move, a node or a step, for each row.
    pub rows: Vec<usize>,
    pub first_visible: usize,
    /// Which of the view's orders.
    sort: usize,
    is_current: bool,
}

/// The columns by which a view can be sorted, the default first.
fn orders(view: View) -> &'static [&'static str] {
    match view {
        View::Moves => &["weight", "state", "move"],
        View::Nodes => &["node", "state", "degree", "moves"],
        View::Graph | View::Steps | View::Compare | View::Cuts | View::Code | View::Registers => {
            &["step"]
        }
    }
}

impl Browser {
    pub fn new(session: &Session) -> Self {
        let graph = session.graph();
        let dearest = graph.moves().indices().min_by_key(|&id| Reverse(graph.moves()[id].weight));
        let focus = dearest.map(Focus::Move).or(graph.variables().next().map(Focus::Node));
        let view = match graph.variable_count() {
            _ if session.prepared().is_some() => View::Code,
            ..=DRAWN_AT_FIRST => View::Graph,
            _ if dearest.is_some() => View::Moves,
            _ => View::Nodes,
        };
        Browser {
            view,
            focus,
            centre: focus,
            filter: String::new(),
            step_cursor: 0,

            cuts: None,
            cut_cursor: 0,
            code_cursor: (0, 0),
            code_line: 0,
            drawn: Vec::new(),
            page: 1,
            lists: Default::default(),
        }
    }

    pub fn select(&mut self, focus: Focus) {
        (self.focus, self.centre) = (Some(focus), Some(focus));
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
        self.cuts = None;
        self.invalidate();
    }

    /// The session has changed, but not its graph.
    pub fn follow(&mut self, session: &Session) {
        self.step_cursor = session.position();
        for (view, list) in VIEWS.iter().zip(&mut self.lists) {
            let count = match view {
                View::Steps => session.history().len() + 1,
                View::Code | View::Registers => {
                    ShownCode::of(session).map_or(0, |it| it.listing.rows.len())
                }
                _ => list.rows.len(),
            };
            list.is_current &= self.filter.is_empty() && list.sort == 0 && list.rows.len() == count;
        }
        if let Some(ShownCode { listing, .. }) = ShownCode::of(session) {
            let line = self.code_line;
            if std::mem::replace(&mut self.code_cursor.1, listing.rows.len()) != listing.rows.len()
            {
                self.code_cursor.0 = listing.row_at_line(line);
            }
        }
    }

    /// The source line of the code's cursor.
    pub fn line(&self, session: &Session) -> Option<usize> {
        Some(ShownCode::of(session)?.listing.rows.get(self.code_cursor.0)?.line)
    }

    /// Brings the code's cursor to a line, or else to where the selection comes from.
    pub fn reveal(&mut self, line: Option<usize>, session: &Session) {
        let Some(code) = ShownCode::of(session) else { return };
        let row = line.map(|it| code.listing.row_at_line(it)).or_else(|| code.row_of(self.focus?));
        self.code_cursor.0 = row.unwrap_or(self.code_cursor.0);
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
        if matches!(self.view, View::Graph | View::Code | View::Registers)
            && !self.filter.is_empty()
        {
            self.view = View::Nodes;
        }
        if self.cursor_row(session).is_none() {
            self.move_cursor(Cursor::First, session);
        }
    }

    pub fn sorted_by(&self) -> &'static str {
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
    pub fn list(&mut self, session: &Session) -> &mut List {
        if self.view == View::Graph || !self.lists[self.view as usize].is_current {
            let rows = match self.view {
                View::Graph => self.drawn.iter().map(|node| node.index()).collect(),
                View::Moves => self.move_rows(session),
                View::Nodes => self.node_rows(session),
                View::Steps => self.step_rows(session),
                View::Code | View::Registers => {
                    (0..ShownCode::of(session).map_or(0, |it| it.listing.rows.len())).collect()
                }
                View::Cuts => (0..self.cuts.as_ref().map_or(0, Vec::len)).collect(),
                View::Compare => Vec::new(),
            };
            let list = &mut self.lists[self.view as usize];
            (list.rows, list.is_current) = (rows, true);
        }
        &mut self.lists[self.view as usize]
    }

    /// The row of the selection, or of what stands for it in this view.
    pub fn cursor_row(&mut self, session: &Session) -> Option<usize> {
        let graph = session.graph();
        let wanted = match (self.view, self.focus) {
            (View::Steps, _) => vec![self.step_cursor],
            (View::Code | View::Registers, _) => return Some(self.code_cursor.0),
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
            View::Code | View::Registers => {
                self.code_cursor.0 = item;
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

    fn move_rows(&self, session: &Session) -> Vec<usize> {
        let (graph, state, filter) = (session.graph(), session.state(), Filter::new(self, session));
        let mut ids = graph.moves_by_weight();
        ids.retain(|&id| {
            let ends = graph.moves()[id].ends;
            filter.passes(&ends, || [fate_word(state.fate(id)), move_word(state, id)])
        });
        match self.sorted_by() {
            "state" => ids.sort_by_cached_key(|&id| state.fate(id)),
            "move" => ids.sort_unstable(),
            _ => {}
        }
        ids.into_iter().map(MoveId::index).collect()
    }

    fn node_rows(&self, session: &Session) -> Vec<usize> {
        let (state, filter) = (session.state(), Filter::new(self, session));
        let graph = state.graph();
        let register = |node| graph.color(node).map_or("", |reg| graph.target().name(reg));
        let passes =
            |&node: &Node| filter.passes(&[node], || [node_word(state, node), register(node)]);
        let mut nodes: Vec<Node> = session.graph().variables().filter(passes).collect();
        match self.sorted_by() {
            "state" => {
                nodes.sort_by_cached_key(|&it| (Reverse(node_word(state, it)), graph.color(it)))
            }
            "degree" => nodes.sort_by_cached_key(|&it| Reverse(degree(state, it))),
            "moves" => nodes.sort_by_cached_key(|&it| Reverse(unmerged_weight(state, it))),
            _ => {}
        }
        nodes.into_iter().map(Node::index).collect()
    }

    fn step_rows(&self, session: &Session) -> Vec<usize> {
        let passes = |&position: &usize| {
            self.filter.is_empty() || {
                let text = session.history().step_text(position);
                self.filter.split_whitespace().all(|word| text.contains(word))
            }
        };
        (0..=session.history().len()).filter(passes).collect()
    }
}

/// Every word must be in a node's name, or be a state. A word that is a name means that node.
struct Filter<'a> {
    session: &'a Session,
    words: Vec<(&'a str, Option<Node>)>,
    core: FixedBitSet,
}

impl<'a> Filter<'a> {
    fn new(browser: &'a Browser, session: &'a Session) -> Self {
        let words =
            browser.filter.split_whitespace().map(|it| (it, session.graph().find(it))).collect();
        let core = session.playhead.colorability().core.iter().map(|node| node.index()).collect();
        Filter { session, words, core }
    }

    fn passes(&self, nodes: &[Node], states: impl Fn() -> [&'a str; 2]) -> bool {
        let graph = self.session.state().graph();
        self.words.iter().all(|&(word, exactly)| match exactly {
            Some(node) => nodes.contains(&node) || states().contains(&word),
            None if word == STUCK => {
                nodes.iter().any(|&it| self.core.contains(graph.group(it).index()))
            }
            None => {
                nodes.iter().any(|&node| graph.input().name(node).contains(word))
                    || states().iter().any(|state| state.starts_with(word))
            }
        })
    }
}

pub fn fate_word(fate: Fate) -> &'static str {
    match fate {
        Fate::Merged => "merged",
        Fate::Open => "open",
        Fate::Lost => "lost",
        Fate::Impossible => "impossible",
    }
}

/// How the move came by its fate.
pub fn move_word(state: &State, id: MoveId) -> &'static str {
    let [a, b] = state.graph().ends(id);
    let [x, y] = state.graph().input().moves()[id].ends;
    match (state.fate(id), state.move_state(id)) {
        (Fate::Impossible, _) if state.graph().input().interfere(x, y) => "they interfere",
        (Fate::Impossible, _) => "no common register",
        (Fate::Merged, MoveState::Merged(rule)) if a == b => rule.name(),
        (Fate::Merged, MoveState::Folded) => "folded",
        (Fate::Merged, _) if a == b => "",
        (Fate::Merged, _) => "same colour",
        _ if state.graph().is_spilled(a) || state.graph().is_spilled(b) => "spilled",
        (_, MoveState::Refused) => "refused",
        (_, MoveState::Undone) => "split",
        (_, MoveState::Frozen) => "frozen",
        (Fate::Lost, _) if state.graph().obstacle(a, b).is_some() => "constrained",
        _ if !state.is_undecided(id) => "given up",
        (_, MoveState::Postponed(_)) => "postponed",
        _ => "waiting",
    }
}

pub fn node_word(state: &State, node: Node) -> &'static str {
    let group = state.graph().group(node);
    match state.graph().place(group) {
        Place::InGraph if state.graph().is_significant(group) => "high degree",
        Place::InGraph => "low degree",
        Place::Stacked => "stacked",
        Place::Colored(_) => "coloured",
        _ => "spilled",
    }
}

/// While the node is in the graph, its group's degree there; afterwards, its degree in the input.
pub fn degree(state: &State, node: Node) -> usize {
    let (graph, group) = (state.graph(), state.graph().group(node));
    if graph.is_in_graph(group) {
        graph.degree(group) as usize
    } else {
        graph.input().neighbors(node).len()
    }
}

pub fn unmerged_weight(state: &State, node: Node) -> u64 {
    let input = state.graph().input();
    let unmerged = input.moves_of(node).iter().filter(|&&id| state.fate(id) != Fate::Merged);
    unmerged.map(|&id| input.moves()[id].weight).sum()
}
