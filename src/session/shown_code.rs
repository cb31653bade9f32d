//! The code that belongs to the current step, and the nodes and moves in its rows.

use super::Session;
use super::explain::{Focus, operands};
use crate::alloc::Fate;
use crate::program::function::{Arg, Function};
use crate::program::listing::{Listing, Row};

/// The source until the graph is built, and then the function that it was built from.
#[derive(Clone, Copy)]
pub struct ShownCode<'a> {
    pub function: &'a Function,
    pub listing: &'a Listing,
    pub is_built: bool,
    session: &'a Session,
}

impl<'a> ShownCode<'a> {
    /// `None` for a graph.
    pub fn of(session: &'a Session) -> Option<Self> {
        let prepared = session.prepared()?;
        let is_built = prepared.round > 1 || session.state().step() >= prepared.steps.len();
        let (function, listing) = match is_built {
            true => (&prepared.function, prepared.listing()),
            false => (&*prepared.source, prepared.source_listing()),
        };
        Some(ShownCode { function, listing, is_built, session })
    }

    /// The heaviest move of a row, or else its first virtual register.
    pub fn focus_at_row(&self, index: usize) -> Option<Focus> {
        let (function, listing, graph) = (self.function, self.listing, self.session.graph());
        let row = listing.rows.get(index)?;
        let node = |arg: Arg| {
            if let Arg::Reg(reg) = arg {
                Some(graph.node_of(reg))
            } else {
                graph.find(&function.virtual_registers[arg.vreg()?].name)
            }
        };
        let moves = row
            .moves(function)
            .into_iter()
            .filter_map(|it| graph.move_between(node(it.ends[0])?, node(it.ends[1])?));
        let heaviest = moves.max_by_key(|&id| {
            (self.session.state().fate(id) != Fate::Merged, graph.moves()[id].weight)
        });
        heaviest.map(Focus::Move).or_else(|| {
            row.defs(function).into_iter().chain(row.uses(function)).find_map(node).map(Focus::Node)
        })
    }

    /// The row where a node is defined, or a move arises.
    pub fn row_of(&self, focus: Focus) -> Option<usize> {
        if !self.is_built {
            return None;
        }
        let (function, listing, graph) = (self.function, self.listing, self.session.graph());
        match focus {
            Focus::Node(node) => listing.definitions.get(node).copied(),
            Focus::Move(id) => {
                let ends = operands(graph, id);
                let has_it = |row: &Row| row.has_move(function, ends);
                // Most moves stand where one of their ends is defined.
                let likely = ends
                    .into_iter()
                    .filter_map(|it| Some(listing.definitions[it.vreg()?]))
                    .find(|&it| has_it(&listing.rows[it]));
                likely.or_else(|| listing.rows.iter().position(has_it))
            }
        }
    }
}
