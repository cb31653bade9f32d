//! What sets one strategy apart from another: its family, and the options that it runs with.

use std::cmp::Reverse;

use super::Rule;
use crate::graph::{Graph, MoveId};

/// How a strategy goes about it, which decides its phases and what an intervention leaves of its work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Conservative,
    Optimistic,
    Recoloring,
    /// Recolours until it has a proof, or its time is up.
    Exact,
    Ordered,
    /// It is read from a compiler.
    Compiler,
    /// It places values by MaxSAT, with no graph.
    Search,
}

/// The choices of Bouchez, Darte and Rastello's Table 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme {
    /// Aggressive coalescing and de-coalescing come first.
    pub aggressive: bool,
    /// Briggs's and George's tests.
    pub local: bool,
    /// The brute-force or the chordal test.
    pub global: Option<Rule>,
    pub packets: bool,
    pub sleeping: bool,
    pub ties_by_degree: bool,
    /// For `ilp`, and for exporting its model.
    pub model: Variant,
}

impl Scheme {
    pub const NONE: Scheme = Scheme {
        aggressive: false,
        local: false,
        global: None,
        packets: false,
        sleeping: false,
        ties_by_degree: false,
        model: Variant::Complete,
    };

    /// Heaviest first.
    pub fn move_order(self, graph: &Graph) -> Vec<MoveId> {
        let mut order = graph.moves_by_weight();
        if self.ties_by_degree {
            let degree = |end| graph.neighbors(end).len() + graph.barred(end).len();
            order.sort_by_cached_key(|&id| {
                let it = graph.moves()[id];
                Reverse((it.weight, degree(it.ends[0]) + degree(it.ends[1])))
            });
        }
        order
    }
}

/// The variants of the 0/1 model in Grund and Hack's Figure 6, each adding to the one before.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, clap::ValueEnum)]
pub enum Variant {
    /// One row for each interference and register
    Basic,
    /// Clique inequalities
    Clique,
    /// Path cuts and clique-ray cuts as well
    Cut,
    /// Reverse affinity cuts as well
    Complete,
}
