//! What an allocation costs: its edits, each by its kind and its block's frequency.

use serde::{Deserialize, Serialize};

use super::{Allocation, Edit, EditKind, Problem};
use crate::graph::Weight;

/// The price of running each kind of edit once.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Costs {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(rename = "move")]
    copy: f64,
    store: f64,
    reload: f64,
    folded: f64,
    remat: f64,
    save: f64,
    swap: f64,
    jump: f64,
}

/// Instructions plus memory accesses, which cachegrind can confirm.
impl Default for Costs {
    fn default() -> Self {
        Costs {
            _version: 1,
            copy: 1.0,
            store: 2.0,
            reload: 2.0,
            folded: 1.0,
            remat: 1.0,
            save: 4.0,
            swap: 3.0,
            jump: 1.0,
        }
    }
}

impl Costs {
    /// After the weights of LLVM's `RegAllocScore`. It has none for a save, which is a store and a
    /// load; a folded operand counts as a load, and every repeated instruction as a cheap one. A
    /// swap counts as three copies, and a jump as one.
    pub const LLVM: Costs = Costs {
        _version: 1,
        copy: 0.2,
        store: 1.0,
        reload: 4.0,
        folded: 4.0,
        remat: 0.2,
        save: 5.0,
        swap: 0.6,
        jump: 0.2,
    };

    /// More would let a total overflow.
    pub const HIGHEST: f64 = 1000.0;

    pub fn is_in_range(&self) -> bool {
        let Costs { _version, copy, store, reload, folded, remat, save, swap, jump } = *self;
        [copy, store, reload, folded, remat, save, swap, jump]
            .iter()
            .all(|it| (0.0..=Costs::HIGHEST).contains(it))
    }

    pub fn of_edit(&self, edit: &Edit) -> Weight {
        self.price(edit.kind, edit.frequency)
    }

    pub fn price(&self, kind: EditKind, frequency: Weight) -> Weight {
        let price = match kind {
            EditKind::Move => self.copy,
            EditKind::Store => self.store,
            EditKind::Reload => self.reload,
            EditKind::Folded => self.folded,
            EditKind::Remat => self.remat,
            EditKind::Save => self.save,
            EditKind::Swap => self.swap,
            EditKind::Jump => self.jump,
        };
        (price * frequency as f64).round() as Weight
    }

    pub fn total(&self, problem: &Problem, allocation: &Allocation) -> Weight {
        let costs = allocation.edits(problem).map(|it| self.of_edit(&it));
        costs.fold(0, Weight::saturating_add)
    }
}
