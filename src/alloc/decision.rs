//! What one step of an allocation can be.
//!
//! A decision names its subject and its rule. The nodes and numbers that tipped it follow from
//! the state before it, so a long history stays small.

use crate::graph::{MoveId, Node};
use crate::target::Reg;

#[derive(Clone, Debug, PartialEq)]
pub enum Decision {
    /// The node has one register left, and is merged into it.
    Force(Node, Reg),
    Simplify(Node),
    Merge(MoveId, Rule),
    /// The move's ends are merged, together with the chordal test's path between them.
    MergePath(MoveId, Box<[Node]>),
    /// These moves are merged at once, since some best colouring keeps them all.
    Fold(Box<[MoveId]>),
    /// The move fails the rule for now, and may be tested again.
    Postpone(MoveId, Rule),
    /// The move fails the rule, and is given up.
    Refuse(MoveId, Rule),
    /// The move's ends have come to interfere, or to have no register in common.
    Constrained(MoveId),
    /// The move is undone in this pass, and these nodes form a group under the first one's name.
    Split(MoveId, u32, Box<[Node]>),
    /// The group on top of the stack falls apart, and its pieces return to the graph.
    Scatter(Node),
    /// The node gives up its moves, so that it can be simplified.
    Freeze(Node),
    PotentialSpill(Node),
    /// The node is stacked for its place in a fixed order, whatever its degree.
    Enqueue(Node),
    /// A step of the program around the graph, or of a compiler's trace. It leaves the graph as it is.
    Program(Phase, u32),
    Select(Node, Reg),
    Spill(Node),
    /// These groups get these registers at once; `None` spills one.
    Recolor(Method, Box<[(Node, Option<Reg>)]>),
}

/// The test that allowed a merge. In a refusal, the strongest test that was tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Aggressive,
    Briggs,
    George,
    BruteForce,
    Chordal,
}

/// What found a recolouring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Park and Moon's choice among the pieces of a scattered group.
    Pieces,
    Chunk,
    Swap,
    /// A spilled node gets a register that its neighbours have left.
    Rescue,
    Solver,
    /// The user's changes are to single nodes, which leave their groups.
    User,
    /// The nodes in a callee-saved register leave it.
    Release,
    /// The compiler's own choice.
    Compiler,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Liveness,
    Evict,
    Split,
    Build,
    Order,
    Constrain,
    Fold,
    Aggressive,
    Decoalesce,
    Simplify,
    Coalesce,
    Freeze,
    Spill,
    Select,
    Recolor,
    Rewrite,
    Greedy,
    /// Of a priority allocator other than LLVM's.
    Allocate,
}

impl Decision {
    #[rustfmt::skip]
    pub const KINDS: [&str; 13] = [
        "force", "simplify", "merge", "postpone", "refuse", "split", "freeze", "potential-spill",
        "enqueue", "select", "spill", "recolor", "code",
    ];

    /// One of [`Decision::KINDS`].
    pub fn kind(&self) -> &'static str {
        use Decision::*;
        match self {
            Force(..) => "force",
            Simplify(_) => "simplify",
            Merge(..) | MergePath(..) | Fold(_) => "merge",
            Postpone(..) => "postpone",
            Refuse(..) | Constrained(_) => "refuse",
            Split(..) | Scatter(_) => "split",
            Freeze(_) => "freeze",
            PotentialSpill(_) => "potential-spill",
            Enqueue(_) => "enqueue",
            Select(..) => "select",
            Spill(_) => "spill",
            Recolor(_, changes) if changes.iter().any(|it| it.1.is_none()) => "spill",
            Recolor(..) => "recolor",
            Program(..) => "code",
        }
    }

    /// The one move that it is about, if there is one.
    pub fn subject_move(&self) -> Option<MoveId> {
        use Decision::*;
        match *self {
            Merge(id, _)
            | MergePath(id, _)
            | Postpone(id, _)
            | Refuse(id, _)
            | Constrained(id)
            | Split(id, ..) => Some(id),
            _ => None,
        }
    }

    pub fn phase(&self) -> Phase {
        use Decision::*;
        match self {
            Program(phase, _) => *phase,
            Enqueue(_) => Phase::Order,
            Force(..) => Phase::Constrain,
            Fold(_) => Phase::Fold,
            Merge(_, Rule::Aggressive)
            | Postpone(_, Rule::Aggressive)
            | Refuse(_, Rule::Aggressive) => Phase::Aggressive,
            Split(..) | Scatter(_) | Recolor(Method::Pieces, _) => Phase::Decoalesce,
            Simplify(_) => Phase::Simplify,
            Merge(..) | MergePath(..) | Postpone(..) | Refuse(..) | Constrained(_) => {
                Phase::Coalesce
            }
            Freeze(_) => Phase::Freeze,
            PotentialSpill(_) => Phase::Spill,
            Select(..) | Spill(_) | Recolor(Method::Release, _) => Phase::Select,
            Recolor(..) => Phase::Recolor,
        }
    }

    /// The test that it reports on, if it is about one.
    pub fn rule(&self) -> Option<Rule> {
        match *self {
            Decision::Merge(_, rule) | Decision::Postpone(_, rule) | Decision::Refuse(_, rule) => {
                Some(rule)
            }
            Decision::MergePath(..) => Some(Rule::Chordal),
            _ => None,
        }
    }

    /// Whether it changes which nodes are merged, and so may change the colourability.
    pub fn regroups(&self) -> bool {
        use Decision::*;
        matches!(
            self,
            Force(..)
                | Merge(..)
                | MergePath(..)
                | Fold(_)
                | Split(..)
                | Scatter(_)
                | Recolor(Method::User, _)
        )
    }
}

impl Rule {
    pub fn name(self) -> &'static str {
        match self {
            Rule::Aggressive => "aggressive",
            Rule::Briggs => "Briggs",
            Rule::George => "George",
            Rule::BruteForce => "brute force",
            Rule::Chordal => "chordal",
        }
    }
}

impl Phase {
    #[rustfmt::skip]
    pub const ALL: [Phase; 18] = {
        use Phase::*;
        [Liveness, Evict, Split, Build, Order, Constrain, Fold, Aggressive, Decoalesce, Simplify,
            Coalesce, Freeze, Spill, Select, Recolor, Rewrite, Greedy, Allocate]
    };

    pub fn name(self) -> &'static str {
        match self {
            Phase::Liveness => "liveness",
            Phase::Evict => "evict",
            Phase::Split => "split",
            Phase::Build => "build",
            Phase::Order => "order",
            Phase::Rewrite => "rewrite",
            Phase::Greedy => "greedy",
            Phase::Allocate => "allocate",
            Phase::Constrain => "constrain",
            Phase::Fold => "fold",
            Phase::Aggressive => "aggressive",
            Phase::Decoalesce => "de-coalesce",
            Phase::Simplify => "simplify",
            Phase::Coalesce => "coalesce",
            Phase::Freeze => "freeze",
            Phase::Spill => "spill",
            Phase::Select => "select",
            Phase::Recolor => "recolour",
        }
    }
}
