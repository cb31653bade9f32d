//! The names that a function's code holds values in, lane by lane, and where each is live.

use std::collections::HashMap;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::align::Side;
use super::form::{Form, Kind};
use super::register_file::RegisterFile;
use crate::llvm::mir::syntax::Register;
use crate::model::{BlockId, Bytes, Unit};
use crate::program::flow::Flow;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name<'a> {
    Virtual(&'a str, usize),
    Unit(Unit),
    /// RISC-V's vectors are spilled before the allocation that is read here.
    Slot(u32, usize),
}

/// What one statement does to names, which it gives by number.
#[derive(Default)]
pub struct Effect {
    /// For each tracked operand: its lanes, and how much of each it covers.
    pub operands: Vec<Vec<(usize, Bytes)>>,
    /// The lanes of the slot, of a store or a reload.
    pub slot: Vec<(usize, Bytes)>,
    /// These hold nothing afterwards, unless an operand writes them.
    pub undefined: Vec<usize>,
    pub clobbers: Arc<[(Unit, Bytes)]>,
}

#[derive(Default)]
pub struct Names<'a> {
    pub all: Vec<Name<'a>>,
    numbers: HashMap<Name<'a>, usize>,
    masks: HashMap<&'a str, Arc<[(Unit, Bytes)]>>,
    /// One for each statement.
    pub effects: Vec<Effect>,
    pub live_in: IndexVec<BlockId, FixedBitSet>,
}

impl<'a> Names<'a> {
    pub fn of(side: Side<'a, '_>, file: &RegisterFile<'a>, flow: &Flow) -> Self {
        let mut names = Names::default();
        names.effects = side.forms.iter().map(|it| names.effect(it, file)).collect();
        names.find_live(side, flow);
        names
    }

    pub fn find(&self, name: Name<'a>) -> Option<usize> {
        self.numbers.get(&name).copied()
    }

    fn number(&mut self, name: Name<'a>) -> usize {
        *self.numbers.entry(name).or_insert_with(|| {
            self.all.push(name);
            self.all.len() - 1
        })
    }

    fn effect(&mut self, form: &Form<'a, '_>, file: &RegisterFile<'a>) -> Effect {
        let mut effect = Effect::default();
        for &(_, operand) in &form.tracked {
            let lanes = self.lanes(operand, file, &mut effect.undefined);
            effect.operands.push(lanes);
        }
        if let Some(slot) = form.slot.filter(|_| form.kind == Kind::Spill) {
            let lanes = 0..effect.operands.first().map_or(0, Vec::len);
            effect.slot = lanes.map(|it| (self.number(Name::Slot(slot, it)), Bytes::MAX)).collect();
        }
        if let Some(mask) = form.mask() {
            effect.clobbers = self.masks.entry(mask).or_insert_with(|| file.clobbers(mask)).clone();
            let lost = effect.clobbers.iter().filter(|it| it.1 == 0 && file.is_named(it.0));
            effect.undefined.extend(lost.map(|it| self.number(Name::Unit(it.0))));
        }
        effect
    }

    fn lanes(
        &mut self,
        operand: &Register<'a>,
        file: &RegisterFile<'a>,
        undefined: &mut Vec<usize>,
    ) -> Vec<(usize, Bytes)> {
        if let Some(id) = file.find(operand) {
            let lanes = file.registers[id].lanes.iter();
            return lanes.map(|&(unit, bytes)| (self.number(Name::Unit(unit)), bytes)).collect();
        }
        let shape = file.shape(operand.class.unwrap_or_default(), operand.subregister);
        let mut number = |lane| self.number(Name::Virtual(operand.name, lane));
        if operand.is_def && operand.has("undef") {
            undefined.extend((0..shape.count).map(&mut number));
        }
        shape.lanes.into_iter().map(|(lane, bytes)| (number(lane), bytes)).collect()
    }

    /// From what is live after a statement to what is live before it.
    pub fn step_back(&self, form: &Form, statement: usize, live: &mut FixedBitSet) {
        if form.kind == Kind::Note {
            return;
        }
        let effect = &self.effects[statement];
        let lanes = |is_def: bool| {
            let is_wanted =
                move |it: &Register| it.is_def == is_def && (is_def || !it.has("undef"));
            let operands = form.tracked.iter().zip(&effect.operands);
            let in_registers = operands.filter(move |it| is_wanted(it.0.1)).flat_map(|it| it.1);
            in_registers.chain(effect.slot.iter().filter(move |_| form.stores() == is_def))
        };
        lanes(true)
            .map(|it| it.0)
            .chain(effect.undefined.iter().copied())
            .for_each(|it| live.remove(it));
        lanes(false).for_each(|it| live.insert(it.0));
    }

    pub fn live_out(&self, successors: &[BlockId]) -> FixedBitSet {
        let mut live = FixedBitSet::with_capacity(self.all.len());
        successors.iter().for_each(|&it| live.union_with(&self.live_in[it]));
        live
    }

    fn find_live(&mut self, side: Side, flow: &Flow) {
        let blocks = &side.listing.body.blocks;
        self.live_in = index_vec![FixedBitSet::with_capacity(self.all.len()); blocks.len()];
        let mut live_out = self.live_in.clone();
        let mut pending = flow.order.clone();
        let mut is_pending = index_vec![true; blocks.len()];
        while let Some(id) = pending.pop() {
            is_pending[id] = false;
            let mut live = live_out[id].clone();
            for statement in blocks[id.index()].statements.clone().rev() {
                self.step_back(&side.forms[statement], statement, &mut live);
            }
            for &from in flow.predecessors[id]
                .iter()
                .filter(|&&it| !live.is_subset(&live_out[it]))
                .collect_vec()
            {
                live_out[from].union_with(&live);
                pending.extend((!std::mem::replace(&mut is_pending[from], true)).then_some(from));
            }
            self.live_in[id] = live;
        }
    }
}
