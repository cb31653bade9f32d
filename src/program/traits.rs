//! What the passes must know of a function's form and of its machine.

use serde::{Deserialize, Serialize};

use crate::target::Reg;

/// The default is that of our own language.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Traits {
    /// A compiler has taken it out of SSA form, so one value passes through many copies, and a
    /// virtual register with one definition is no sign of that form.
    pub has_left_ssa: bool,
    /// It brings values to and from fixed registers by copies of its own, and counts on those
    /// registers in between.
    pub fills_fixed_registers: bool,
    /// A move from slot to slot would have to borrow a register.
    pub lacks_memory_moves: bool,
    /// It calls `setjmp` or its like, so no two virtual registers may share a slot.
    pub returns_twice: bool,
    /// A released recording counts on its graph, which follows no value through a register or a slot.
    pub keeps_released_graph: bool,
    /// A compiler's coalescer has been at it, so one virtual register may stand for many values.
    #[serde(default)]
    pub is_coalesced: bool,
    /// No instruction swaps these registers.
    pub without_exchange: Vec<Reg>,
}

impl Traits {
    /// All that it names.
    pub fn registers(&self) -> impl Iterator<Item = Reg> + '_ {
        self.without_exchange.iter().copied()
    }
}
