//! What a run can establish beyond its colouring.

use crate::graph::{Node, Weight};

/// What a solver has proved about colourings that spill nothing more than the user asked for.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Proof {
    #[default]
    None,
    AtLeast(Weight),
    /// There is none, as these groups show by themselves.
    Uncolorable(Vec<Node>),
}
