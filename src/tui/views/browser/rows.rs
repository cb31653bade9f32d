//! Which rows a list has, under the filter, and in what order.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::facts::{degree, fate_word, move_word, node_word, unmerged_weight};
use super::{Browser, STUCK};
use crate::exact::ilp::cuts::Cut;
use crate::graph::{MoveId, Node};
use crate::session::Session;

impl Browser {
    pub(super) fn move_rows(&self, session: &Session) -> Vec<usize> {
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

    pub(super) fn node_rows(&self, session: &Session) -> Vec<usize> {
        let (state, filter) = (session.state(), Filter::new(self, session));
        let graph = state.graph();
        let register = |node| graph.color(node).map_or("", |reg| graph.target().name(reg));
        let passes =
            |&node: &Node| filter.passes(&[node], || [node_word(state, node), register(node)]);
        let mut nodes: Vec<Node> = session.graph().virtual_registers().filter(passes).collect();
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

    pub(super) fn cut_rows(&self, session: &Session) -> Vec<usize> {
        let (graph, filter) = (session.graph(), Filter::new(self, session));
        let passes = |cut: &Cut| {
            let nodes = cut.moves().iter().flat_map(|&it| graph.moves()[it].ends).collect_vec();
            filter.passes(&nodes, || ["", ""])
        };
        self.cuts.iter().flatten().positions(passes).collect()
    }

    pub(super) fn step_rows(&self, session: &Session) -> Vec<usize> {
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
