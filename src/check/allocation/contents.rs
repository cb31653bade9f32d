//! Which values each register unit and stack slot is sure to hold, and how many bytes of each.

use std::ops::Range;

use itertools::Itertools;

use crate::model::{Bytes, Lane, Unit, Value};

/// Units sort last, since they change most often.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Slot { number: u32, lane: u16 },
    Unit(Unit),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holding {
    pub cell: Cell,
    pub value: Value,
    pub bytes: Bytes,
}

/// Both lists are sorted.
#[derive(Clone, Default, PartialEq)]
pub struct Contents {
    holdings: Vec<Holding>,
    /// The phis that got nothing defined on every path here. Any place holds those.
    undefined: Vec<Value>,
}

impl Contents {
    pub fn new(mut holdings: Vec<Holding>, mut undefined: Vec<Value>) -> Self {
        holdings.sort();
        undefined.sort();
        Contents { holdings, undefined }
    }

    pub fn holdings(&self) -> &[Holding] {
        &self.holdings
    }

    pub fn undefined(&self) -> &[Value] {
        &self.undefined
    }

    pub fn is_undefined(&self, value: Value) -> bool {
        self.undefined.binary_search(&value).is_ok()
    }

    fn range(&self, cell: Cell) -> Range<usize> {
        let start = self.holdings.partition_point(|it| it.cell < cell);
        start..start + self.holdings[start..].iter().take_while(|it| it.cell == cell).count()
    }

    /// In the order of the values.
    pub fn held(&self, cell: Cell) -> impl Iterator<Item = Lane> + '_ {
        self.holdings[self.range(cell)].iter().map(|it| Lane { value: it.value, bytes: it.bytes })
    }

    pub fn bytes_of(&self, cell: Cell, value: Value) -> Bytes {
        if self.is_undefined(value) {
            return Bytes::MAX;
        }
        self.held(cell).find(|it| it.value == value).map_or(0, |it| it.bytes)
    }

    /// `lanes` are in the order of their values, and only so many bytes of each arrive.
    pub fn set(&mut self, cell: Cell, lanes: impl IntoIterator<Item = Lane>, limit: Bytes) {
        let holding = |it: Lane| Holding { cell, value: it.value, bytes: it.bytes.min(limit) };
        self.holdings.splice(self.range(cell), lanes.into_iter().map(holding));
    }

    /// `clobbers` are units, each with how much of it survives.
    pub fn clobber(&mut self, clobbers: &[(Unit, Bytes)]) {
        for &(unit, surviving) in clobbers {
            let range = self.range(Cell::Unit(unit));
            if surviving == 0 {
                self.holdings.drain(range);
            } else {
                self.holdings[range].iter_mut().for_each(|it| it.bytes = it.bytes.min(surviving));
            }
        }
    }

    /// What both are sure of.
    pub fn meet(&self, other: &Contents) -> Contents {
        let common = self.holdings.iter().filter_map(|it| {
            let bytes = it.bytes.min(other.bytes_of(it.cell, it.value));
            (bytes > 0).then_some(Holding { bytes, ..*it })
        });
        let newly_defined = other.holdings.iter().copied().filter(|it| self.is_undefined(it.value));
        Contents {
            holdings: common.merge(newly_defined).dedup().collect(),
            undefined: self
                .undefined
                .iter()
                .copied()
                .filter(|&it| other.is_undefined(it))
                .collect(),
        }
    }
}
