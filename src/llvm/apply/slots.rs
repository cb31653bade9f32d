//! Makes an allocation's stack slots such as a machine has: each holds one kind of register, and
//! nothing moves from one straight to another.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::needs::Demand;
use crate::model::{Action, Allocation, Location, Problem, RegisterId, Site, Step};

/// The slots before `first_slot` are not ours, and stay as they are.
pub fn lower(problem: &Problem, allocation: &mut Allocation, first_slot: u32) {
    let steps = allocation.sites().flat_map(|it| it.1);
    let Some(last) =
        steps.flat_map(|it| it.action.locations()).filter_map(Location::slot_number).max()
    else {
        return;
    };
    let mut fresh = last.max(first_slot) + 1..;
    separate_scratch(problem, allocation, first_slot, &mut fresh);
    through_registers(problem, allocation, &mut fresh);
}

type Fresh = std::ops::RangeFrom<u32>;

fn fresh_slot(fresh: &mut Fresh) -> Location {
    Location::Slot { number: fresh.next().expect("it has no end"), lane: 0 }
}

/// One slot serves all the swaps of a function, whatever their registers. Here each gets its own.
fn separate_scratch(
    problem: &Problem,
    allocation: &mut Allocation,
    first_slot: u32,
    fresh: &mut Fresh,
) {
    let (demand, sites) =
        (Demand::of(problem, allocation), allocation.sites().map(|it| it.0).collect_vec());
    let mut lasting = HashSet::new();
    sites.iter().for_each(|&it| lasting.extend(demand.entering(it).slots()));
    let steps = allocation.sites().flat_map(|it| it.1);
    let folding = steps.filter(|it| !matches!(it.action, Action::Transfer { .. }));
    lasting.extend(folding.flat_map(|it| it.action.locations()).filter_map(Location::slot_number));
    for site in sites {
        let mut renamed = HashMap::new();
        for step in allocation.steps_mut(site) {
            let Action::Transfer { to, from } = &mut step.action else { continue };
            *from = from.slot_number().and_then(|it| renamed.get(&it).copied()).unwrap_or(*from);
            if let Some(number) =
                to.slot_number().filter(|it| *it >= first_slot && !lasting.contains(it))
            {
                *to = fresh_slot(fresh);
                renamed.insert(number, *to);
            }
        }
    }
}

/// For each slot, a register that is stored to it or loaded from it, if need be by way of other slots.
fn examples(allocation: &Allocation) -> HashMap<u32, RegisterId> {
    let ends = allocation.sites().flat_map(|it| it.1).filter_map(|it| match it.action {
        Action::Transfer { to, from } => Some([(to, from), (from, to)]),
        _ => None,
    });
    let pairs =
        ends.flatten().filter_map(|(own, other)| Some((own.slot_number()?, other))).collect_vec();
    let (mut examples, mut known) = (HashMap::new(), usize::MAX);
    while std::mem::replace(&mut known, examples.len()) != examples.len() {
        for &(slot, other) in &pairs {
            if let Some(register) =
                other.register().or_else(|| examples.get(&other.slot_number()?).copied())
            {
                examples.entry(slot).or_insert(register);
            }
        }
    }
    examples
}

/// Where no register is free, one is borrowed.
fn through_registers(problem: &Problem, allocation: &mut Allocation, fresh: &mut Fresh) {
    let between_slots = |step: &Step| match step.action {
        Action::Transfer { to, from } => {
            from.slot_number().and(to.slot_number()).map(|_| (to, from))
        }
        _ => None,
    };
    let sites = allocation.sites().filter(|it| it.1.iter().any(|it| between_slots(it).is_some()));
    let sites: Vec<Site> = sites.map(|it| it.0).collect();
    if sites.is_empty() {
        return;
    }
    let (examples, demand) = (examples(allocation), Demand::of(problem, allocation));
    let mut unsaved = problem.units_of(problem.callee_saved.iter().copied());
    unsaved.difference_with(&allocation.chosen_units(problem));
    let mut replacements = Vec::new();
    for site in sites {
        demand.walk(site, |position, step, needs| {
            let Some((to, from)) = between_slots(step) else { return };
            // Slots that no register ever meets hold nothing.
            let Some(&example) = to.slot_number().and_then(|it| examples.get(&it)) else {
                return replacements.push((site, position, Vec::new()));
            };
            let usable = alike(problem, example).filter(|&it| !problem.overlaps(it, &unsaved));
            let hops = match usable.map(Location::Register).find(|&it| !demand.is_needed(it, needs))
            {
                Some(free) => vec![(free, from), (to, free)],
                None => {
                    // What is in it may be wider than what it carries.
                    let [borrowed, whole] =
                        [example, widest(problem, example)].map(Location::Register);
                    let spare = fresh_slot(fresh);
                    vec![(spare, whole), (borrowed, from), (to, borrowed), (whole, spare)]
                }
            };
            let hop = |(to, from)| Step { action: Action::Transfer { to, from }, ..step.clone() };
            replacements.push((site, position, hops.into_iter().map(hop).collect()));
        });
    }
    // A site's are from its last step to its first.
    for (site, position, steps) in replacements {
        allocation.steps_mut(site).splice(position..=position, steps);
    }
}

/// Of the registers that have just the same units.
fn widest(problem: &Problem, own: RegisterId) -> RegisterId {
    let units = |id: RegisterId| problem.registers[id].lanes.iter().map(|it| it.0);
    let all = problem.registers.indices().filter(|&it| units(it).eq(units(own)));
    all.max_by_key(|&it| (&problem.registers[it].lanes, it == own)).unwrap_or(own)
}

/// The registers of the same size, among those that share a class with it at some width.
fn alike(problem: &Problem, example: RegisterId) -> impl Iterator<Item = RegisterId> + '_ {
    let units = |id: RegisterId| problem.registers[id].lanes.iter().map(|it| it.0);
    let sizes = |id: RegisterId| problem.registers[id].lanes.iter().map(|it| it.1);
    let is_with_it = move |it: &RegisterId| units(*it).eq(units(example));
    let classes = problem.classes.iter().filter(move |it| it.registers.iter().any(is_with_it));
    let resized = move |&member: &RegisterId| {
        problem
            .registers
            .indices()
            .find(|&it| units(it).eq(units(member)) && sizes(it).eq(sizes(example)))
    };
    [example].into_iter().chain(classes.flat_map(|it| &it.registers).unique().filter_map(resized))
}

#[test]
fn a_borrowed_register_gets_all_of_its_value_back() {
    use crate::check::allocation::verify;
    use crate::model::Register;

    let text = "k 2\nfunction f(a, b) {\nstore a, b\nreturn\n}";
    let mut session = crate::testing::program_session(text, Default::default());
    let outcome = session.plan(&Default::default()).unwrap();
    let allocated = outcome.allocated.as_ref().unwrap();
    let (mut problem, mut allocation) =
        ((*allocated.problem).clone(), (*allocated.allocation).clone());
    let lanes = vec![(problem.registers[RegisterId::new(0)].lanes[0].0, 1)];
    let low = problem.registers.push(Register { name: "low".into(), lanes, can_exchange: false });

    let slot = |number| Location::Slot { number, lane: 0 };
    let step = |(to, from)| Step::new(Action::Transfer { to, from }, String::new(), None);
    let transfers = [(slot(0), Location::Register(low)), (slot(1), slot(0))].map(step);
    allocation.blocks[Problem::ENTRY].splice(1..1, transfers);
    let count = allocation.blocks[Problem::ENTRY].len();
    lower(&problem, &mut allocation, 0);
    assert_eq!(allocation.blocks[Problem::ENTRY].len(), count + 3);
    assert_eq!(verify(&problem, &allocation), Ok(()));
}
