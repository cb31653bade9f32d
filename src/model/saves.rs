//! Which callee-saved registers an allocation pays for, and where.

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::shrink_wrap::Shape;
use super::{
    Access, Action, Allocation, BlockId, Constraint, Location, Problem, RegisterId, Site, Step,
};

/// A site where shrink-wrapping may put the prologue.
pub struct Prologue {
    pub site: Site,
    /// The sites that can then use the frame. `None` for all.
    served: Option<HashSet<Site>>,
}

impl Prologue {
    pub fn serves(&self, site: Site) -> bool {
        self.served.as_ref().is_none_or(|it| it.contains(&site))
    }
}

impl Problem {
    /// The entry, and each site that runs less often and that some allocation might have it in.
    pub fn prologues(&self) -> Vec<Prologue> {
        let edges = self.blocks.iter_enumerated().flat_map(|(block, own)| {
            let open = own.edges.iter().positions(|it| !it.is_fixed);
            open.map(move |edge| Site { block, edge: Some(edge) })
        });
        let sites = self.blocks.indices().map(Site::of).chain(edges).collect_vec();
        let users = self.instructions().filter(|it| it.1.needs_frame && !it.1.is_cheap);
        let users = users.map(|it| it.0.block).dedup().collect_vec();
        let entry = Site::of(Problem::ENTRY);
        let is_rarer = |node: BlockId| sites[node.index()].frequency(self) < entry.frequency(self);
        let later = shape(self, &sites).candidates(&users, is_rarer);
        let later = later.into_iter().map(|(node, served)| Prologue {
            site: sites[node.index()],
            served: Some(served.into_iter().map(|it| sites[it.index()]).collect()),
        });
        [Prologue { site: entry, served: None }].into_iter().chain(later).collect()
    }

    /// The units that instructions write whatever the allocation, as a call does the return address.
    pub fn fixed_units(&self) -> FixedBitSet {
        let operands =
            self.blocks.iter().flat_map(|it| &it.instructions).flat_map(|it| &it.operands);
        let fixed =
            operands.filter(|it| it.access != Access::Read).filter_map(|it| match it.constraint {
                Constraint::Fixed(id) => Some(id),
                _ => None,
            });
        self.units_of(fixed)
    }

    pub fn units_of(&self, registers: impl IntoIterator<Item = RegisterId>) -> FixedBitSet {
        let lanes = registers.into_iter().flat_map(|it| &self.registers[it].lanes);
        lanes.map(|it| it.0.index()).collect()
    }

    pub fn overlaps(&self, register: RegisterId, units: &FixedBitSet) -> bool {
        self.registers[register].lanes.iter().any(|it| units.contains(it.0.index()))
    }

    /// Of a calling convention's registers, allocation answers for those that no instruction writes
    /// anyway. One that is part of another is saved with that.
    pub fn set_callee_saved(&mut self, convention: &[RegisterId]) {
        let (mut covered, mut kept) = (self.fixed_units(), Vec::new());
        let width = |&id: &RegisterId| std::cmp::Reverse(self.registers[id].lanes.len());
        for id in convention.iter().copied().sorted_by_key(width) {
            if !self.overlaps(id, &covered) {
                covered.union_with(&self.units_of([id]));
                kept.push(id);
            }
        }
        self.callee_saved = kept;
    }
}

impl Allocation {
    /// The units that it gives to an operand or moves something to.
    pub fn chosen_units(&self, problem: &Problem) -> FixedBitSet {
        let chosen = self.sites().flat_map(|it| it.1).flat_map(|it| match &it.action {
            Action::Transfer { to, .. } => vec![*to],
            action => action.locations().collect(),
        });
        problem.units_of(chosen.filter_map(Location::register))
    }

    /// A save for each callee-saved register that it uses.
    pub fn add_saves(&mut self, problem: &Problem) {
        if problem.callee_saved.is_empty() {
            return;
        }
        let chosen = self.chosen_units(problem);
        let used = problem.callee_saved.iter().filter(|&&it| problem.overlaps(it, &chosen));
        let save = |&id: &RegisterId| {
            Step::new(Action::Save(id), format!("save {}", problem.registers[id].name), None)
        };
        let saves = used.map(save).collect_vec();
        if !saves.is_empty() {
            let site = self.prologue(problem);
            self.steps_mut(site).splice(..0, saves);
        }
    }

    /// Where shrink-wrapping puts the prologue.
    pub fn prologue(&self, problem: &Problem) -> Site {
        let (sites, saved) =
            (self.sites().collect_vec(), problem.units_of(problem.callee_saved.clone()));
        let uses_frame = |(site, steps): &(Site, &[Step])| {
            steps.iter().any(|it| needs_frame(problem, site.block, it, &saved))
        };
        let users = sites.iter().positions(uses_frame).map(BlockId::new).collect_vec();
        let sites = sites.iter().map(|it| it.0).collect_vec();
        sites[shape(problem, &sites).prologue(&users).index()]
    }
}

/// With each split edge as a node of its own. Nodes are numbered as `sites` lists them.
fn shape(problem: &Problem, sites: &[Site]) -> Shape {
    let nodes: HashMap<Site, BlockId> =
        sites.iter().copied().zip((0..).map(BlockId::new)).collect();
    let of_site = |site: &Site| {
        let own = &problem.blocks[site.block].successors;
        let through =
            |(edge, &to)| nodes.get(&Site { edge: Some(edge), ..*site }).map_or(to, |&it| it);
        match site.edge {
            Some(edge) => vec![own[edge]],
            None => own.iter().enumerate().map(through).collect(),
        }
    };
    let indirect = problem.blocks.indices().filter(|&it| problem.blocks[it].has_indirect_access);
    Shape::new(sites.iter().map(of_site).collect(), indirect.collect(), problem.wrapping)
}

fn needs_frame(problem: &Problem, block: BlockId, step: &Step, saved: &FixedBitSet) -> bool {
    let is_in_frame = |location| match location {
        Location::Register(id) => problem.overlaps(id, saved),
        Location::Slot { .. } => true,
        Location::Source => false,
    };
    step.action.locations().any(is_in_frame)
        || step.action.instruction(block).is_some_and(|it| problem.instruction(it).needs_frame)
}
