//! Lowers the pressure to what the registers hold before any colouring, after Belady, as Braun and
//! Hack extend him to control flow: where the pressure is too high, the virtual register whose next
//! use is furthest leaves its register, and it comes back when it is used.

use std::cmp::Reverse;
use std::collections::HashSet;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::next_use::{Distances, FAR, NextUses};
use super::pressure::Shortage;
use super::{Action, Edit, Plan, Planned, Pressure, Reason, constants, stores};
use crate::program::Step;
use crate::program::flow::Flow;
use crate::program::function::{Arg, BlockId, Function, Instruction, Op, VReg};
use crate::program::liveness::Liveness;
use crate::target::Reg;

/// A loop's header learns from each pass what its back edge keeps in registers.
const PASSES: usize = 3;

/// The virtual registers in `kept` leave their registers only when no other can.
pub fn plan(function: &Function, kept: &[VReg]) -> Planned {
    let flow = Flow::of(function);
    let mut spiller = Belady {
        function,
        kept,
        pressure: Pressure::new(function),
        liveness: Liveness::of(function, &flow),
        next_uses: NextUses::of(function, &flow),
        is_constant: constants(function).iter().map(Option::is_some).collect(),
        entries: index_vec![Vec::new(); function.blocks.len()],
        exits: index_vec![None; function.blocks.len()],
        plan: Plan::default(),
        evictions: Vec::new(),
        agreed: index_vec![None; function.blocks.len()],
    };
    spiller.agree_on_fixed_edges();
    let mut earlier = Vec::new();
    for _ in 0..PASSES {
        spiller.plan = Plan::default();
        earlier.append(&mut spiller.evictions);
        for &id in &flow.order {
            spiller.entries[id] = spiller.agreed[id]
                .clone()
                .unwrap_or_else(|| spiller.entry_set(id, &flow.predecessors[id]));
            spiller.exits[id] = Some(spiller.run_block(id));
        }
    }
    flow.order.iter().for_each(|&id| spiller.mend_edges(id));
    stores::place(function, &flow, &mut spiller.plan.edits);
    // A virtual register that now stays in memory around a whole loop was evicted within it at first.
    let var_of = |step: &Step| if let Step::Evict { vreg, .. } = *step { Some(vreg) } else { None };
    let mut unexplained: HashSet<_> = spiller.plan.edits.iter().map(|it| Some(it.vreg)).collect();
    spiller.evictions.iter().for_each(|it| _ = unexplained.remove(&var_of(&it.0)));
    spiller.evictions.extend(earlier.into_iter().filter(|it| unexplained.remove(&var_of(&it.0))));
    let (evictions, reasons) = spiller.evictions.into_iter().unzip();
    Planned { plan: Plan { evictions, ..spiller.plan }, reasons }
}

struct Belady<'a> {
    function: &'a Function,
    kept: &'a [VReg],
    pressure: Pressure<'a>,
    liveness: Liveness,
    next_uses: NextUses,
    is_constant: IndexVec<VReg, bool>,
    /// The virtual registers in registers where each block begins and ends.
    entries: IndexVec<BlockId, Vec<VReg>>,
    exits: IndexVec<BlockId, Option<Vec<VReg>>>,
    /// Until the stores are placed, a `Store` marks each point where a virtual register leaves its
    /// register.
    plan: Plan,
    evictions: Vec<(Step, Reason)>,
    /// What is in registers at the start of each block that a fixed edge leads to.
    agreed: IndexVec<BlockId, Option<Vec<VReg>>>,
}

/// The walk through one block.
struct Cursor {
    block: BlockId,
    index: usize,
    held: Vec<VReg>,
    /// Of the live virtual registers only.
    next_use: Distances,
}

impl Belady<'_> {
    /// One choice for all fixed edges: the most used virtual registers that leave room for the jumps'
    /// own operands. Nothing arrives in a register where a call unwinds.
    fn agree_on_fixed_edges(&mut self) {
        let (function, is_pad) = (self.function, self.function.landing_pads());
        let targets =
            function.blocks.iter().flat_map(|it| it.fixed_successors()).unique().collect_vec();
        let live_into = |id: BlockId| {
            self.liveness.live_in[id]
                .iter()
                .filter_map(|it| it.vreg())
                .filter(|_| !is_pad[id])
                .collect_vec()
        };
        let mut uses = index_vec![0; function.virtual_registers.len()];
        function
            .instructions()
            .for_each(|(block, it)| it.used().for_each(|vreg| uses[vreg] += block.frequency));
        let jumps = function.blocks.iter().filter(|it| it.fixed_successors().next().is_some());
        let operands = jumps
            .filter_map(|it| it.code.last())
            .map(|it| it.used().collect_vec())
            .max_by_key(Vec::len)
            .unwrap_or_default();
        let mut chosen = Vec::new();
        for vreg in targets
            .iter()
            .flat_map(|&it| live_into(it))
            .unique()
            .sorted_by_key(|&it| Reverse(uses[it]))
        {
            chosen.push(vreg);
            if self.pressure.shortage(&[&chosen[..], &operands].concat(), &[]).is_some() {
                chosen.pop();
            }
        }
        for id in targets {
            self.agreed[id] =
                Some(live_into(id).into_iter().filter(|it| chosen.contains(it)).collect());
        }
    }

    /// What most of the executions that arrive have in registers.
    fn entry_set(&self, id: BlockId, predecessors: &[BlockId]) -> Vec<VReg> {
        let is_wanted = |&(&vreg, &distance): &(&VReg, &u32)| {
            let is_near_or_held = || {
                distance < FAR
                    || predecessors
                        .iter()
                        .any(|&it| self.exits[it].as_ref().is_some_and(|it| it.contains(&vreg)))
            };
            let vote = |&from: &BlockId| match self.exits[from]
                .as_ref()
                .map_or_else(is_near_or_held, |it| it.contains(&vreg))
            {
                true => i128::from(self.function.blocks[from].frequency.max(1)),
                false => -i128::from(self.function.blocks[from].frequency.max(1)),
            };
            predecessors.iter().map(vote).sum::<i128>() > 0
        };
        let mut held = self.next_uses.at_entry[id]
            .iter()
            .filter(is_wanted)
            .map(|(&vreg, _)| vreg)
            .sorted_unstable()
            .collect_vec();
        while let Some(Shortage { rivals, .. }) = self.pressure.shortage(&held, &[]) {
            let furthest = rivals
                .into_iter()
                .max_by_key(|vreg| (!self.kept.contains(vreg), self.next_uses.at_entry[id][vreg]));
            held.retain(|&it| Some(it) != furthest);
        }
        held
    }

    fn run_block(&mut self, id: BlockId) -> Vec<VReg> {
        // For each instruction: its operands' next uses after it, and the registers live after it.
        let (mut distances, mut facts) = (self.next_uses.at_exit(self.function, id), Vec::new());
        let at_entry = self.liveness.walk(self.function, id, |index, instruction, live| {
            let operands = instruction
                .used()
                .chain(instruction.defined())
                .map(|vreg| (vreg, distances.get(&vreg).copied()));
            facts.push((operands.collect_vec(), live.registers().collect_vec()));
            instruction.defined().for_each(|vreg| _ = distances.remove(&vreg));
            distances.extend(instruction.used().map(|vreg| (vreg, index as u32)));
        });
        let mut cursor =
            Cursor { block: id, index: 0, held: self.entries[id].clone(), next_use: distances };
        let mut registers_before = at_entry.registers().collect_vec();
        for (instruction, (next_uses, registers_after)) in
            self.function.blocks[id].code.iter().zip(facts.into_iter().rev())
        {
            self.fetch(&mut cursor, instruction, &registers_before);
            for (vreg, next) in next_uses {
                _ = next
                    .map(|next| cursor.next_use.insert(vreg, next))
                    .unwrap_or_else(|| cursor.next_use.remove(&vreg));
            }
            self.deliver(&mut cursor, instruction, &registers_after);
            (cursor.index, registers_before) = (cursor.index + 1, registers_after);
        }
        cursor.held
    }

    /// Brings the uses into registers. A copy reads them where they are.
    fn fetch(&mut self, cursor: &mut Cursor, instruction: &Instruction, taken: &[Reg]) {
        let block = &self.function.blocks[cursor.block];
        let onward = block.fixed_successors().filter(|_| cursor.index + 1 == block.code.len());
        let onward = onward.flat_map(|it| self.agreed[it].iter().flatten().copied());
        let used = instruction.used().chain(onward).unique().collect_vec();
        for &vreg in used.iter().filter(|it| !cursor.held.contains(it)).collect_vec() {
            let is_recomputed = self.is_constant[vreg] && used.len() == 1;
            let action = if instruction.op == Op::Copy && !is_recomputed {
                Action::ReadSlot
            } else {
                Action::Reload
            };
            cursor.held.extend((action == Action::Reload).then_some(vreg));
            self.edit(cursor, action, vreg);
        }
        self.lower_pressure(cursor, &[], &used, taken);
    }

    /// Frees registers for what outlives the instruction, and for its results.
    fn deliver(&mut self, cursor: &mut Cursor, instruction: &Instruction, live_registers: &[Reg]) {
        let defined = instruction.defined().collect_vec();
        cursor.held.retain(|vreg| cursor.next_use.contains_key(vreg) && !defined.contains(vreg));
        let written = instruction
            .defs
            .iter()
            .filter_map(|&it| if let Arg::Reg(reg) = it { Some(reg) } else { None });
        let taken = written.chain(live_registers.iter().copied()).collect_vec();
        self.lower_pressure(cursor, &[], &[], &[&taken[..], &instruction.clobbers].concat());
        if instruction.op == Op::Copy {
            // Its results compete like any other virtual register, and may go straight to memory.
            cursor.held.extend(&defined);
            let first = self.plan.edits.len();
            let is_load = |it: &Edit| {
                (it.block, it.index, it.action) == (cursor.block, cursor.index, Action::ReadSlot)
            };
            let is_needed = self.function.traits.lacks_memory_moves
                && self.plan.edits.iter().rev().take(8).any(is_load);
            self.lower_pressure(cursor, &[], if is_needed { &defined } else { &[] }, &taken);
            self.plan.edits[first..]
                .iter_mut()
                .filter(|it| defined.contains(&it.vreg))
                .for_each(|it| it.action = Action::WriteSlot);
        } else {
            let late = instruction.late_uses().filter_map(Arg::vreg).unique().collect_vec();
            let passing = late
                .iter()
                .filter(|it| !cursor.held.contains(it))
                .chain(&defined)
                .copied()
                .collect_vec();
            self.lower_pressure(cursor, &passing, &late, &taken);
            cursor.held.extend(defined);
        }
        cursor.held.retain(|vreg| cursor.next_use.contains_key(vreg));
    }

    /// Evicts until the held virtual registers fit beside `passing` and `taken`, but none of `needed`.
    fn lower_pressure(
        &mut self,
        cursor: &mut Cursor,
        passing: &[VReg],
        needed: &[VReg],
        taken: &[Reg],
    ) {
        while let Some(Shortage { rivals, limit }) =
            self.pressure.shortage(&[&cursor.held[..], passing].concat(), taken)
        {
            let distance = |vreg: &VReg| {
                cursor
                    .next_use
                    .get(vreg)
                    .map_or(u32::MAX, |it| it.saturating_sub(cursor.index as u32))
            };
            // A constant is cheap to bring back, and needs no store.
            let rank = |vreg: &&VReg| {
                (
                    !self.kept.contains(vreg),
                    u64::from(distance(vreg)) * if self.is_constant[**vreg] { 4 } else { 1 },
                    Reverse(**vreg),
                )
            };
            let can_leave = |vreg: &VReg| cursor.held.contains(vreg) && !needed.contains(vreg);
            let Some(&vreg) = rivals.iter().filter(|it| can_leave(it)).max_by_key(rank) else {
                return;
            };
            let reason = self.reason(cursor, vreg, &rivals, can_leave);
            let line = self.function.blocks[cursor.block].code[cursor.index].line;
            let pressure = rivals.iter().map(|&it| self.function.width(it)).sum();
            let step = Step::Evict {
                vreg,
                line,
                distance: Some(distance(&vreg)).filter(|&it| it < FAR),
                pressure,
                limit,
            };
            self.evictions.push((step, reason));
            cursor.held.retain(|&it| it != vreg);
            self.edit(cursor, Action::Store, vreg);
        }
    }

    /// Why `vreg` leaves, and none of its rivals whose next use is further off.
    fn reason(
        &self,
        cursor: &Cursor,
        vreg: VReg,
        rivals: &[VReg],
        can_leave: impl Fn(&VReg) -> bool,
    ) -> Reason {
        let Some(own) = cursor.next_use.get(&vreg) else { return Reason::Unused };
        let further = rivals.iter().filter(|it| cursor.next_use.get(it) > Some(own));
        let is_free = |it: &VReg| can_leave(it) && !self.kept.contains(it);
        let origin = |it: VReg| self.function.virtual_registers[it].origin;
        match further.max_by_key(|it| (is_free(it), cursor.next_use[it])) {
            None => Reason::Furthest,
            Some(&rival) if is_free(&rival) => Reason::Constant(origin(rival)),
            Some(&rival) if can_leave(&rival) => Reason::Kept(origin(rival)),
            Some(&rival) => Reason::Needed(origin(rival)),
        }
    }

    fn edit(&mut self, cursor: &Cursor, action: Action, vreg: VReg) {
        self.plan.edits.push(Edit { block: cursor.block, index: cursor.index, action, vreg });
    }

    /// Makes a block's exit agree with its successors' entries.
    fn mend_edges(&mut self, id: BlockId) {
        let (block, held) = (&self.function.blocks[id], self.exits[id].clone().unwrap_or_default());
        for &next in &block.successors {
            let is_dropped = |it: &&VReg| {
                self.next_uses.at_entry[next].contains_key(it) && !self.entries[next].contains(it)
            };
            let dropped = held.iter().filter(is_dropped).map(|&vreg| (Action::Store, vreg));
            let missing = self.entries[next]
                .iter()
                .filter(|it| !held.contains(it))
                .map(|&vreg| (Action::Reload, vreg));
            let edit =
                |(action, vreg)| Edit { block: id, index: block.code.len() - 1, action, vreg };
            self.plan.edits.extend(dropped.chain(missing).map(edit));
        }
    }
}
