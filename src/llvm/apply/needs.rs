//! How much of each register and slot is still to be read, at each step of an allocation.

use std::collections::{BTreeMap, HashMap};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use crate::model::{
    Access, Action, Allocation, BlockId, Bytes, Location, Problem, Site, Step, Unit,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Unit(Unit),
    Slot { number: u32, lane: usize },
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Need {
    /// How wide a register is read. LLVM may count on bits beyond the value, which its definition
    /// has extended.
    pub reach: Bytes,
    /// How much of that is the value: 4 for a float in `xmm0`.
    pub bytes: Bytes,
}

impl Need {
    pub fn most(self, other: Need) -> Need {
        Need { reach: self.reach.max(other.reach), bytes: self.bytes.max(other.bytes) }
    }

    fn within(self, room: Bytes) -> Need {
        Need { reach: self.reach.min(room), bytes: self.bytes.min(room) }
    }
}

/// At one point.
#[derive(Clone, Default, PartialEq)]
pub struct Needs(BTreeMap<Cell, Need>);

impl Needs {
    pub fn slots(&self) -> impl Iterator<Item = u32> + '_ {
        self.0.keys().filter_map(|it| match *it {
            Cell::Slot { number, .. } => Some(number),
            Cell::Unit(_) => None,
        })
    }

    fn add(&mut self, cell: Cell, need: Need) {
        if need.reach > 0 {
            self.0.entry(cell).and_modify(|it| *it = it.most(need)).or_insert(need);
        }
    }

    fn add_all(&mut self, other: &Needs) {
        other.0.iter().for_each(|(&cell, &need)| self.add(cell, need));
    }
}

pub struct Demand<'a> {
    problem: &'a Problem,
    sites: HashMap<Site, &'a [Step]>,
    entries: IndexVec<BlockId, Needs>,
    most_lanes: usize,
}

impl<'a> Demand<'a> {
    pub fn of(problem: &'a Problem, allocation: &'a Allocation) -> Self {
        let mut demand = Demand {
            problem,
            sites: allocation.sites().collect(),
            entries: index_vec![Needs::default(); problem.blocks.len()],
            most_lanes: problem.registers.iter().map(|it| it.lanes.len()).max().unwrap_or(0),
        };
        let edges = problem.blocks.iter_enumerated();
        let predecessors = edges.flat_map(|(id, it)| it.successors.iter().map(move |&to| (to, id)));
        let predecessors = predecessors.into_group_map();
        let mut stale: std::collections::BTreeSet<_> = problem.blocks.indices().collect();
        while let Some(id) = stale.pop_last() {
            let entry = demand.walk(Site::of(id), |_, _, _| {});
            if entry != demand.entries[id] {
                demand.entries[id] = entry;
                stale.extend(predecessors.get(&id).into_iter().flatten());
            }
        }
        demand
    }

    /// Shows `visit` each step from the last, with its position and what is needed after it. Returns
    /// what is needed before the first.
    pub fn walk(&self, site: Site, mut visit: impl FnMut(usize, &Step, &Needs)) -> Needs {
        let block = &self.problem.blocks[site.block];
        let add_leaving = |needs: &mut Needs, after: Option<usize>| {
            for edge in block.edges.iter().positions(|it| it.leaves_after == after) {
                let on_edge = Site { edge: Some(edge), ..site };
                match self.sites.contains_key(&on_edge) {
                    true => needs.add_all(&self.entering(on_edge)),
                    false => needs.add_all(&self.entries[block.successors[edge]]),
                }
            }
        };
        let mut needs = Needs::default();
        match site.edge {
            Some(edge) => needs.add_all(&self.entries[block.successors[edge]]),
            None => add_leaving(&mut needs, None),
        }
        for (position, step) in self.sites[&site].iter().enumerate().rev() {
            if let Action::Run { index, .. } = step.action {
                add_leaving(&mut needs, Some(index));
            }
            visit(position, step, &needs);
            self.step_back(site.block, step, &mut needs);
        }
        needs
    }

    pub fn entering(&self, site: Site) -> Needs {
        match site.edge {
            Some(_) => self.walk(site, |_, _, _| {}),
            None => self.entries[site.block].clone(),
        }
    }

    /// For each lane of the location.
    pub fn at(&self, location: Location, needs: &Needs) -> Vec<Need> {
        let need = |(cell, room)| needs.0.get(&cell).map_or(Need::default(), |it| it.within(room));
        self.cells(location, self.most_lanes).into_iter().map(need).collect()
    }

    /// Whether anything is needed of a register's units, at any width.
    pub fn is_needed(&self, location: Location, needs: &Needs) -> bool {
        self.at(location, needs).iter().any(|it| it.reach > 0)
    }

    /// Each with its size. A slot has `count` lanes.
    fn cells(&self, location: Location, count: usize) -> Vec<(Cell, Bytes)> {
        match location {
            Location::Register(id) => {
                self.problem.registers[id].lanes.iter().map(|it| (Cell::Unit(it.0), it.1)).collect()
            }
            Location::Slot { number, lane } => {
                (lane..lane + count).map(|lane| (Cell::Slot { number, lane }, Bytes::MAX)).collect()
            }
            Location::Source => Vec::new(),
        }
    }

    fn step_back(&self, block: BlockId, step: &Step, needs: &mut Needs) {
        let moves = match step.action {
            Action::Transfer { to, from } => vec![(to, from)],
            Action::Swap(a, b) => vec![(a, b), (b, a)],
            _ => return self.step_back_over_instruction(block, step, needs),
        };
        let mut carried = Needs::default();
        for (to, from) in moves {
            let sources = self.cells(from, self.most_lanes);
            for (lane, (cell, room)) in self.cells(to, sources.len()).into_iter().enumerate() {
                if let Some((need, source)) = needs.0.remove(&cell).zip(sources.get(lane)) {
                    carried.add(source.0, need.within(room.min(source.1)));
                }
            }
        }
        needs.add_all(&carried);
    }

    fn step_back_over_instruction(&self, block: BlockId, step: &Step, needs: &mut Needs) {
        let Some(point) = step.action.instruction(block) else { return };
        let instruction = self.problem.instruction(point);
        let placed = || instruction.operands.iter().zip(step.action.locations()).enumerate();
        for (_, (operand, location)) in placed().filter(|it| it.1.0.access != Access::Read) {
            for (cell, _) in self.cells(location, operand.lanes.len()) {
                needs.0.remove(&cell);
            }
        }
        for &(unit, surviving) in instruction.clobbers.iter() {
            if let Some(need) = needs.0.remove(&Cell::Unit(unit)) {
                needs.add(Cell::Unit(unit), need.within(surviving));
            }
        }
        for (position, (_, location)) in placed().filter(|it| it.1.0.access == Access::Read) {
            let lanes = &instruction.operands[step.operand_at(position)].lanes;
            for ((cell, reach), lane) in self.cells(location, lanes.len()).into_iter().zip(lanes) {
                lane.iter()
                    .for_each(|it| needs.add(cell, Need { reach, bytes: it.bytes.min(reach) }));
            }
        }
    }
}
