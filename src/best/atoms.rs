//! The register file as the search sees it: whole registers that no tuple can be cut finer than.

use std::cmp::Reverse;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use crate::graph::partition::Partition;
use crate::model::{Problem, RegisterId, Unit};

index_vec::define_index_type! {
    /// The units that a move takes together: `rax`, with its low byte and the rest, or `q0`.
    pub struct Atom = u32;
}

pub struct Atoms {
    pub units: IndexVec<Atom, Vec<Unit>>,
    /// Each unit's atom, and its position in that.
    pub of: IndexVec<Unit, (Atom, usize)>,
    /// One atom stands for each bank. `None` for those that are not handed out.
    pub banks: IndexVec<Atom, Option<Atom>>,
    /// The registers that have each unit, the narrowest first, with the unit's lane.
    pub containing: IndexVec<Unit, Vec<(RegisterId, usize)>>,
    /// The callee-saved register that each unit is in.
    pub saves: IndexVec<Unit, Option<RegisterId>>,
}

impl Atoms {
    pub fn of(problem: &Problem) -> Atoms {
        let lanes = |id: RegisterId| &problem.registers[id].lanes;
        let named = problem.registers.iter().flat_map(|it| &it.lanes).map(|it| it.0);
        let named = named.chain(problem.parameters.iter().map(|it| it.0));
        let count = named.max().map_or(0, |it| it.index() + 1);

        let wholes = problem.banks.iter().flatten().copied().sorted_by_key(|&it| lanes(it).len());
        let uneven = problem.registers.indices();
        let uneven = uneven.filter(|&it| !lanes(it).iter().map(|it| it.1).all_equal());
        let candidates = wholes.chain(uneven).map(|it| lanes(it).iter().map(|it| it.0).collect());
        let (mut units, mut of) = (IndexVec::<Atom, Vec<Unit>>::new(), index_vec![None; count]);
        for own in candidates.chain((0..count).map(|it| vec![Unit::new(it)])) {
            if own.iter().all(|&it| of[it].is_none()) {
                own.iter().zip(0..).for_each(|(&it, at)| of[it] = Some((units.next_idx(), at)));
                units.push(own);
            }
        }
        let of: IndexVec<Unit, (Atom, usize)> = of.into_iter().flatten().collect();

        let (mut banks, mut is_handed_out) =
            (Partition::new(units.len()), vec![false; units.len()]);
        for members in problem.banks.iter().chain(problem.classes.iter().map(|it| &it.registers)) {
            let atoms = members.iter().flat_map(|&it| lanes(it)).map(|it| of[it.0].0).collect_vec();
            for &atom in &atoms {
                banks.join(atoms[0], atom);
                is_handed_out[atom.index()] = true;
            }
        }
        let banks = banks.leaders().into_iter().zip(is_handed_out);

        let mut containing = index_vec![Vec::new(); count];
        let size = |id| lanes(id).iter().map(|it| usize::from(it.1)).sum::<usize>();
        for id in problem.registers.indices().sorted_by_key(|&it| (size(it), Reverse(it))) {
            lanes(id).iter().zip(0..).for_each(|(it, lane)| containing[it.0].push((id, lane)));
        }
        let mut saves = index_vec![None; count];
        for &id in &problem.callee_saved {
            lanes(id).iter().for_each(|it| saves[it.0] = Some(id));
        }
        let banks = banks.map(|(leader, is_ours)| is_ours.then_some(leader)).collect();
        Atoms { units, of, banks, containing, saves }
    }

    pub fn bank_of(&self, unit: Unit) -> Option<Atom> {
        self.banks[self.of[unit].0]
    }

    /// The unit, and the same part of every other register of its bank.
    pub fn mates(&self, unit: Unit) -> impl Iterator<Item = Unit> + '_ {
        let (bank, position) = (self.bank_of(unit), self.of[unit].1);
        let alike = self.banks.iter_enumerated().filter(move |it| bank.is_some() && *it.1 == bank);
        alike.filter_map(move |it| self.units[it.0].get(position).copied()).chain([unit])
    }

    pub fn is_one_atom(&self, problem: &Problem, id: RegisterId) -> bool {
        problem.registers[id].lanes.iter().map(|it| self.of[it.0].0).all_equal()
    }
}
