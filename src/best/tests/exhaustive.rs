//! The cheapest allocation of a tiny problem, by trying every edit at every point, cheapest first.
//!
//! It knows the problem and the prices, and nothing of the search that it checks.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

use index_vec::index_vec;
use itertools::Itertools;

use crate::graph::Weight;
use crate::model::{
    Access, Action, Allocation, BlockId, Constraint, Costs, EditKind, Instruction, Location,
    Operand, Point, Problem, RegisterId, Site, Step, Value,
};

pub const SLOTS: usize = 3;

/// It gives up after so many nodes.
const PATIENCE: usize = 12_000;

#[derive(Debug)]
pub struct TooLarge;

/// The registers, and then the slots.
type Cells = [Option<Value>; 3 + SLOTS];

/// Whether an edit counts against each of two limits. It is given its site, the index of the next
/// instruction, its kind and its value.
pub type Counted<'a> = &'a dyn Fn(Site, usize, EditKind, Option<Value>) -> [bool; 2];

pub struct Exhaustive<'a> {
    pub problem: &'a Problem,
    pub costs: Costs,
    pub counted: Counted<'a>,
    pub limits: [u8; 2],
    /// Otherwise nothing is commuted or folded, or left to a rare edge.
    pub is_clever: bool,
    /// At most [`SLOTS`].
    pub slots: usize,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Node {
    /// Among the sites, and among that one's instructions.
    site: usize,
    index: usize,
    cells: Cells,
    /// Of the block whose edges are being taken.
    leaving: Cells,
    /// What each block begins with, from when that is chosen until no edge into it is left.
    entries: [Option<Cells>; 3],
    counts: [u8; 2],
    /// The sites that touch the frame, and the edges that have code.
    framed: u8,
    split: u8,
    saves: bool,
}

/// A way on, with what it adds to the code and what that costs.
type Move = (Node, Option<Step>, Weight);

fn step(action: Action) -> Step {
    Step::new(action, String::new(), None)
}

impl Exhaustive<'_> {
    fn sites(&self) -> Vec<Site> {
        let blocks = self.problem.blocks.iter_enumerated();
        let own = |(block, it): (BlockId, &crate::model::Block)| {
            [None]
                .into_iter()
                .chain((0..it.edges.len()).map(Some))
                .map(move |edge| Site { block, edge })
        };
        blocks.flat_map(own).collect()
    }

    /// The most values that are live at once.
    pub fn pressure(&self) -> usize {
        self.liveness(&self.sites()).iter().flatten().map(BTreeSet::len).max().unwrap_or(0)
    }

    /// Of those that cost less than `limit`.
    pub fn cheapest(&self, limit: Weight) -> Result<Option<(Allocation, Weight)>, TooLarge> {
        let (sites, mut first) = (self.sites(), Node::default());
        self.problem.parameters.iter().for_each(|it| first.cells[it.0.index()] = Some(it.1));
        let live = self.liveness(&sites);
        let (mut nodes, mut seen) = (vec![(first, 0, None)], HashMap::<Node, Weight>::new());
        let (mut queue, mut best) =
            (BinaryHeap::from([Reverse((0, Reverse(0)))]), None::<(Allocation, Weight)>);
        while let Some(Reverse((cost, Reverse(at)))) = queue.pop() {
            let (node, limit) = (nodes[at].0.clone(), best.as_ref().map_or(limit, |it| it.1));
            if cost >= limit {
                break;
            }
            (nodes.len() < PATIENCE).then_some(()).ok_or(TooLarge)?;
            if seen.get(&node).is_some_and(|&it| it < cost) {
                continue;
            }
            if node.site == sites.len() {
                let allocation = self.allocation(&sites, &nodes, at);
                let total = self.costs.total(self.problem, &allocation);
                let saves = allocation.edits(self.problem).filter(|it| it.kind == EditKind::Save);
                let is_banned =
                    saves.filter(|it| (self.counted)(it.site, 0, it.kind, None)[0]).count()
                        > usize::from(self.limits[0]);
                best = (total < limit && !is_banned).then_some((allocation, total)).or(best);
                continue;
            }
            for (mut next, step, price) in self.moves(&sites, &node) {
                let needed = live.get(next.site).map(|it| &it[next.index]);
                next.cells
                    .iter_mut()
                    .for_each(|it| _ = it.take_if(|it| needed.is_none_or(|all| !all.contains(it))));
                let is_lost = |it: &Value| {
                    !self.problem.values[*it].is_constant && !next.cells.contains(&Some(*it))
                };
                if needed.is_some_and(|it| it.iter().any(is_lost)) {
                    continue;
                }
                if next.counts.iter().zip(self.limits).all(|(&it, limit)| it <= limit)
                    && cost + price < seen.get(&next).copied().unwrap_or(limit)
                {
                    seen.insert(next.clone(), cost + price);
                    queue.push(Reverse((cost + price, Reverse(nodes.len()))));
                    nodes.push((next, at, step));
                }
            }
        }
        Ok(best)
    }

    fn allocation(
        &self,
        sites: &[Site],
        nodes: &[(Node, usize, Option<Step>)],
        last: usize,
    ) -> Allocation {
        let mut allocation = Allocation {
            blocks: index_vec![Vec::new(); self.problem.blocks.len()],
            edges: Vec::new(),
        };
        let path =
            std::iter::successors(Some(last), |&it| (it > 0).then(|| nodes[it].1)).collect_vec();
        for (_, parent, step) in path.into_iter().rev().map(|it| &nodes[it]) {
            step.iter()
                .for_each(|it| allocation.steps_mut(sites[nodes[*parent].0.site]).push(it.clone()));
        }
        allocation.edges.iter_mut().for_each(|it| it.steps.push(step(Action::Jump)));
        allocation.add_saves(self.problem);
        allocation
    }

    /// For each site and index, the values that may be held. A constant is held only where it is
    /// defined on every way there.
    fn liveness(&self, sites: &[Site]) -> Vec<Vec<BTreeSet<Value>>> {
        let blocks = &self.problem.blocks;
        let written = |it: &Instruction| {
            it.operands
                .iter()
                .filter(|it| it.access != Access::Read)
                .filter_map(Operand::value)
                .collect_vec()
        };
        // In these shapes, a block that is on every way to another is the entry, or the loop before its exit.
        let is_before = |a: Point, b: Point| match a.block == b.block {
            true => a.index < b.index,
            false => {
                a.block == Problem::ENTRY
                    || a.block < b.block && blocks[a.block].successors.contains(&a.block)
            }
        };
        let is_redefined = |at, value| {
            self.problem
                .instructions()
                .any(|it| is_before(it.0, at) && written(it.1).contains(&value))
        };
        let mut live = sites
            .iter()
            .map(|it| vec![BTreeSet::new(); blocks[it.block].instructions.len() + 1])
            .collect_vec();
        for (at, &Site { block, edge }) in
            sites.iter().enumerate().rev().cycle().take(3 * sites.len())
        {
            let own = &blocks[block];
            if let Some(edge) = edge {
                let to = sites.iter().position(|&it| it == Site::of(own.successors[edge])).unwrap();
                live[at][0] = live[to][0]
                    .iter()
                    .filter_map(|&it| self.source(block, own.successors[edge], it))
                    .collect();
                continue;
            }
            let mut needed: BTreeSet<Value> =
                (1..=own.edges.len()).flat_map(|it| live[at + it][0].clone()).collect();
            live[at][own.instructions.len()] = needed.clone();
            for (index, instruction) in own.instructions.iter().enumerate().rev() {
                needed.retain(|&it| {
                    !written(instruction).contains(&it) || is_redefined(Point { block, index }, it)
                });
                needed.extend(
                    instruction
                        .operands
                        .iter()
                        .filter(|it| it.access == Access::Read)
                        .filter_map(Operand::value),
                );
                live[at][index] = needed.clone();
            }
        }
        live
    }

    fn source(&self, from: BlockId, to: BlockId, value: Value) -> Option<Value> {
        match self.problem.blocks[to].phis.iter().find(|it| it.result == value) {
            Some(phi) => Some(phi.sources.iter().find(|it| it.0 == from)?.1?.value),
            None => Some(value),
        }
    }

    fn location(&self, cell: usize) -> Location {
        match cell.checked_sub(3) {
            Some(number) => Location::Slot { number: number as u32, lane: 0 },
            None => Location::Register(RegisterId::new(cell)),
        }
    }

    /// Of the slots that nothing has used, one stands for all.
    fn targets(&self, node: &Node) -> Vec<usize> {
        let all = || node.entries.iter().flatten().chain([&node.cells, &node.leaving]);
        let (used, unused): (Vec<_>, Vec<_>) =
            (3..3 + self.slots).partition(|&cell| all().any(|it| it[cell].is_some()));
        (0..self.problem.registers.len()).chain(used).chain(unused.first().copied()).collect()
    }

    fn moves(&self, sites: &[Site], node: &Node) -> Vec<Move> {
        let (site, block) = (sites[node.site], &self.problem.blocks[sites[node.site].block]);
        let is_open = match site.edge {
            Some(edge) => !block.edges[edge].is_fixed,
            None => block.instructions[..node.index].iter().all(|it| !it.is_terminator),
        };
        let mut moves = if is_open { self.edits(site, node) } else { Vec::new() };
        match (site.edge, block.instructions.get(node.index)) {
            (None, Some(instruction)) => moves.extend(self.runs(site, node, instruction)),
            (None, None) => moves.push((
                self.onward(sites, Node { leaving: node.cells, ..node.clone() }),
                None,
                0,
            )),
            (Some(edge), _) => {
                let entered = self.entries(node, site.block, block.successors[edge]).into_iter();
                moves.extend(entered.map(|it| (self.onward(sites, it), None, 0)))
            }
        }
        moves
    }

    fn onward(&self, sites: &[Site], mut node: Node) -> Node {
        (node.site, node.index) = (node.site + 1, 0);
        match sites.get(node.site) {
            Some(&Site { block, edge: None }) => {
                (node.cells, node.leaving) =
                    (node.entries[block.index()].unwrap(), Cells::default());
                node.entries[..block.index()].fill(None);
                node.entries[block.index()]
                    .take_if(|_| !self.problem.blocks[block].successors.contains(&block));
            }
            Some(_) => node.cells = node.leaving,
            None => node.entries = Default::default(),
        }
        node
    }

    /// The first edge into a block chooses what that begins with, and the others must give as much.
    fn entries(&self, node: &Node, from: BlockId, to: BlockId) -> Vec<Node> {
        let gives = |cell: usize, value: Value| {
            self.source(from, to, value).is_none_or(|it| node.cells[cell] == Some(it))
        };
        if let Some(entry) = node.entries[to.index()] {
            let is_met =
                entry.iter().enumerate().all(|(cell, it)| it.is_none_or(|it| gives(cell, it)));
            return Vec::from_iter(is_met.then(|| node.clone()));
        }
        let phis = || self.problem.blocks[to].phis.iter().map(|it| it.result);
        let is_join =
            self.problem.blocks.iter().filter(|it| it.successors.contains(&to)).count() > 1;
        let exists = |cell: usize| {
            (3..3 + self.slots).contains(&cell) || cell < self.problem.registers.len()
        };
        let choices = (0..3 + SLOTS).map(|cell| {
            let kept = node.cells[cell].filter(|it| !phis().contains(it));
            let dropped = (is_join || kept.is_none()).then_some(None);
            phis()
                .filter(|&it| exists(cell) && gives(cell, it))
                .chain(kept)
                .map(Some)
                .chain(dropped)
                .collect_vec()
        });
        let entered = |cells: Vec<Option<Value>>| {
            let mut next = node.clone();
            next.entries[to.index()] = cells.try_into().ok();
            next
        };
        choices.multi_cartesian_product().map(entered).collect()
    }

    /// Notes a step's edits, which are of these values, and returns what they cost.
    fn charge(
        &self,
        site: Site,
        node: &mut Node,
        step: &Step,
        edits: &[(EditKind, Option<Value>)],
    ) -> Weight {
        let is_saved =
            |it: Location| it.register().is_some_and(|it| self.problem.callee_saved.contains(&it));
        node.saves |= step.action.locations().any(is_saved);
        if !self.problem.callee_saved.is_empty() {
            node.framed |=
                u8::from(step.action.locations().any(|it| is_saved(it) || it.register().is_none()))
                    << node.site;
        }
        let is_first = site.edge.is_some() && node.split >> node.site & 1 == 0;
        node.split |= u8::from(is_first) << node.site;
        let mut total = 0;
        for (position, &(kind, value)) in
            edits.iter().chain(is_first.then_some(&(EditKind::Jump, None))).enumerate()
        {
            let counted = (self.counted)(site, node.index, kind, value);
            (0..2).for_each(|it| node.counts[it] += u8::from(counted[it]));
            let is_paid = kind == EditKind::Swap && position > 0;
            total += if is_paid { 0 } else { self.costs.price(kind, site.frequency(self.problem)) };
        }
        total + if site.edge.is_some() && !self.is_clever { 1000 } else { 0 }
    }

    fn edits(&self, site: Site, node: &Node) -> Vec<Move> {
        let (mut found, targets) = (Vec::new(), self.targets(node));
        let mut add = |action: Action, changes: &[(usize, Option<Value>)], is_folded: bool| {
            let mut next = node.clone();
            changes.iter().for_each(|&(cell, value)| next.cells[cell] = value);
            let kinds = action.kinds().iter().copied().chain(is_folded.then_some(EditKind::Folded));
            let edits =
                kinds.cartesian_product(changes).map(|(kind, it)| (kind, it.1)).collect_vec();
            let own = step(action);
            let price = self.charge(site, &mut next, &own, &edits);
            found.push((next, Some(own), price));
        };
        for (&to, &from) in targets.iter().cartesian_product(&targets) {
            let ([old, new], [a, b]) =
                ([to, from].map(|it| node.cells[it]), [to, from].map(|it| self.location(it)));
            if new.is_some() && old != new {
                add(Action::Transfer { to: a, from: b }, &[(to, new)], false);
                if to < from
                    && from < 3
                    && old.is_some()
                    && self.problem.registers.raw[0].can_exchange
                {
                    add(Action::Swap(a, b), &[(to, new), (from, old)], false);
                }
            }
        }
        for (of, cheap) in self.problem.instructions().filter(|it| it.1.is_cheap) {
            for &to in
                targets.iter().filter(|&&it| it < 3 || cheap.operands[0].may_fold && self.is_clever)
            {
                add(
                    Action::Repeat { of, locations: vec![self.location(to)] },
                    &[(to, cheap.operands[0].value())],
                    to >= 3,
                );
            }
        }
        found
    }

    fn runs(&self, site: Site, node: &Node, instruction: &Instruction) -> Vec<Move> {
        let operands = &instruction.operands;
        let allows =
            |operand: &Operand, cell: usize| match (self.location(cell), operand.constraint) {
                (Location::Register(id), Constraint::Fixed(fixed)) => id == fixed,
                (Location::Register(id), Constraint::Class(class)) => {
                    self.problem.classes[class].registers.contains(&id)
                }
                _ => operand.may_fold && self.is_clever,
            };
        let skipped = Node { index: node.index + 1, ..node.clone() };
        let mut found = Vec::from_iter(instruction.is_cheap.then_some((skipped, None, 0)));
        let commutes = instruction
            .commutable
            .iter()
            .copied()
            .map(Some)
            .filter(|_| self.is_clever)
            .chain([None]);
        let choices = operands.iter().map(|it| {
            self.targets(node).into_iter().filter(|&cell| allows(it, cell)).collect_vec()
        });
        for (commuted, cells) in
            commutes.cartesian_product(choices.multi_cartesian_product().collect_vec())
        {
            let locations = cells.iter().map(|&it| self.location(it)).collect();
            let own = Step { commuted, ..step(Action::Run { index: node.index, locations }) };
            let value = |at: usize| operands[own.operand_at(at)].value();
            let (reads, writes): (Vec<_>, Vec<_>) =
                (0..cells.len()).partition(|&it| operands[it].access == Access::Read);
            let is_read = |&at: &usize| {
                node.cells[cells[at]] == value(at)
                    && operands[at].tied_to.is_none_or(|it| cells[it] == cells[at])
            };
            let is_clear = |&at: &usize| {
                operands[at].access == Access::Write
                    || reads
                        .iter()
                        .all(|&it| cells[it] != cells[at] || operands[it].tied_to.is_some())
            };
            let in_memory = (0..cells.len()).filter(|&it| cells[it] >= 3).collect_vec();
            if reads.iter().all(is_read)
                && writes.iter().all(is_clear)
                && in_memory.iter().filter(|&&it| operands[it].tied_to.is_none()).count() <= 1
            {
                let mut next = node.clone();
                let price = self.charge(
                    site,
                    &mut next,
                    &own,
                    &in_memory.iter().map(|&it| (EditKind::Folded, value(it))).collect_vec(),
                );
                instruction.clobbers.iter().for_each(|it| next.cells[it.0.index()] = None);
                writes.iter().for_each(|&it| next.cells[cells[it]] = value(it));
                next.index += 1;
                let is_spoilt =
                    |&at: &usize| operands[at].is_late && next.cells[cells[at]] != value(at);
                if !reads.iter().any(is_spoilt) {
                    found.push((next, Some(own), price));
                }
            }
        }
        found
    }
}
