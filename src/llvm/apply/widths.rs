//! Our strategies move and spill whole registers. This narrows each transfer to what is read of it
//! later, so that an `int` takes `eax` and four bytes of stack.

use std::collections::{BTreeMap, HashMap, HashSet};

use itertools::{EitherOrBoth, Itertools};

use super::anchors::Anchors;
use super::needs::{Demand, Need};
use crate::model::{Action, Allocation, Bytes, Location, Problem, RegisterId, Site, Unit};

/// Returns how many bytes each of our slots must hold, unless that is all that its registers have.
pub fn narrow(
    problem: &Problem,
    allocation: &mut Allocation,
    anchors: &Anchors,
) -> BTreeMap<u32, Option<Bytes>> {
    let by_unit =
        problem.registers.indices().into_group_map_by(|&it| problem.registers[it].lanes[0].0);
    let widths = Widths { problem, anchors, by_unit };
    let demand = Demand::of(problem, allocation);
    let (mut groups, mut of_slots) = (Vec::new(), BTreeMap::<u32, Group>::new());
    let mut folded = HashSet::new();
    for (site, _) in allocation.sites() {
        demand.walk(site, |position, step, needs| match step.action {
            Action::Transfer { to, from } => {
                let own = Group {
                    transfers: vec![(site, position)],
                    registers: [to, from].into_iter().filter_map(Location::register).collect(),
                    needs: demand.at(to, needs),
                };
                match to.slot_number().or(from.slot_number()) {
                    Some(number) => of_slots.entry(number).or_default().absorb(own),
                    None => groups.push(own),
                }
            }
            _ => folded.extend(step.action.locations().filter_map(Location::slot_number)),
        });
    }
    let mut sizes: BTreeMap<_, _> = folded.iter().map(|&it| (it, None)).collect();
    for (number, group) in of_slots.split_off(&anchors.first_slot) {
        let narrowed =
            (!folded.contains(&number)).then(|| widths.apply(&group, allocation)).flatten();
        let lanes = &problem.registers[narrowed.unwrap_or(group.registers[0])].lanes;
        let bytes = group.needs[0].bytes;
        sizes.insert(number, matches!(lanes[..], [(_, room)] if bytes < room).then_some(bytes));
    }
    groups.iter().for_each(|it| _ = widths.apply(it, allocation));
    sizes
}

/// Transfers that must have one width: a move, or all the stores and reloads of a slot.
#[derive(Default)]
struct Group {
    transfers: Vec<(Site, usize)>,
    registers: Vec<RegisterId>,
    /// For each lane.
    needs: Vec<Need>,
}

impl Group {
    fn absorb(&mut self, other: Group) {
        self.transfers.extend(other.transfers);
        self.registers.extend(other.registers);
        let both = self.needs.iter().copied().zip_longest(other.needs);
        self.needs = both.map(|it: EitherOrBoth<Need>| it.reduce(Need::most)).collect();
    }
}

struct Widths<'a> {
    problem: &'a Problem,
    anchors: &'a Anchors,
    /// The registers that begin with each unit.
    by_unit: HashMap<Unit, Vec<RegisterId>>,
}

impl Widths<'_> {
    /// The register itself and those that are its low part, by the sizes of their lanes.
    fn low_parts(&self, whole: RegisterId) -> HashMap<Vec<Bytes>, RegisterId> {
        let own = &self.problem.registers[whole].lanes;
        let within = |&id: &RegisterId| {
            let lanes = &self.problem.registers[id].lanes;
            let is_within = lanes.iter().zip(own).all(|(a, b)| a.0 == b.0 && a.1 <= b.1);
            (is_within && lanes.len() <= own.len())
                .then(|| (lanes.iter().map(|it| it.1).collect(), id))
        };
        let all = self.by_unit[&own[0].0].iter();
        // Of two with the same sizes, the later one counts.
        let ranked =
            all.sorted_by_key(|&&it| (it == whole, self.anchors.in_classes.contains(it.index())));
        ranked.filter_map(within).collect()
    }

    /// Takes the least width that will do among the function's classes, or else the most that all the
    /// registers have. Returns what became of the first.
    fn apply(&self, group: &Group, allocation: &mut Allocation) -> Option<RegisterId> {
        let parts: HashMap<_, _> =
            group.registers.iter().unique().map(|&it| (it, self.low_parts(it))).collect();
        let first = &parts[&group.registers[0]];
        let common = first.keys().filter(|&sizes| parts.values().all(|it| it.contains_key(sizes)));
        let common = common.sorted_by_key(|it| (it.len(), *it)).collect_vec();
        let will_do = |sizes: &&&Vec<Bytes>| {
            let room = sizes.iter().copied().chain(std::iter::repeat(0));
            group.needs.iter().zip(room).all(|(need, room)| need.reach <= room)
                && parts.values().all(|it| self.anchors.in_classes.contains(it[**sizes].index()))
        };
        let is_move = group.transfers.len() == 1;
        let sizes = *common.iter().find(will_do).or(common.last().filter(|_| is_move))?;
        for &(site, position) in &group.transfers {
            if let Action::Transfer { to, from } = &mut allocation.steps_mut(site)[position].action
            {
                for end in [to, from] {
                    *end = end.register().map_or(*end, |it| Location::Register(parts[&it][sizes]));
                }
            }
        }
        Some(first[sizes])
    }
}
