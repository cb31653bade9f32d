//! Which lanes always travel together, so that the search can place them as one.
//!
//! An `int` on x86 has two lanes, the low byte and the rest. They part only where the code builds a
//! register from two values, as `setcc` into a zeroed register does. A tuple's lanes part as soon as
//! one is used without the others.

use std::cmp::Reverse;
use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::atoms::Atoms;
use crate::model::{BlockId, Constraint, Lane, Operand, Phi, Problem, RegisterId, Value};

/// The lanes of an operand, or those that one edge gives to phis that go together.
pub struct Mention {
    pub lanes: Vec<Option<Value>>,
    /// Its registers are no tuples.
    pub is_one_atom: bool,
    /// Where in an atom all its registers begin. `None` if they differ, as `al` and `ah` do.
    offset: Option<usize>,
}

pub struct Lanes {
    /// Of phis that are equal on every path, the first stands for all.
    pub canonical: IndexVec<Value, Value>,
    /// Each canonical value is in one.
    pub groups: Vec<Vec<Value>>,
    pub mentions: Vec<Mention>,
}

/// The registers that the operand's constraint names.
pub fn named_registers<'a>(problem: &'a Problem, operand: &'a Operand) -> &'a [RegisterId] {
    match &operand.constraint {
        Constraint::Fixed(id) => std::slice::from_ref(id),
        Constraint::Class(class) => &problem.classes[*class].registers,
        Constraint::Any => &[],
    }
}

pub fn source_from(phi: &Phi, block: BlockId) -> Option<Lane> {
    phi.sources.iter().find(|it| it.0 == block)?.1
}

impl Lanes {
    pub fn of(problem: &Problem, atoms: &Atoms) -> Lanes {
        let canonical = equal_phis(problem);
        let mut mentions = mentions(problem, atoms, &canonical);
        mentions.sort_by_key(|it| Reverse(it.lanes.len()));
        let mut phis = index_vec![None; problem.values.len()];
        for (id, block) in problem.blocks.iter_enumerated() {
            block.phis.iter().for_each(|it| phis[it.result] = Some((id, it)));
        }
        let birth = |it: Value| (problem.values[it].definition, phis[it].map(|it| it.0));

        // Lanes that are born together and named together are tried as a group.
        let mut group_of: IndexVec<Value, Option<usize>> = index_vec![None; problem.values.len()];
        let (mut groups, mut next) = (Vec::<(Vec<Value>, bool)>::new(), 0);
        while let Some(&Mention { ref lanes, is_one_atom, offset }) = mentions.get(next) {
            next += 1;
            let Some(own) = lanes.iter().copied().collect::<Option<Vec<Value>>>() else { continue };
            let is_new = own.iter().all(|&it| group_of[it].is_none()) && own.iter().all_unique();
            if own.len() < 2 || !is_new || !own.iter().map(|&it| birth(it)).all_equal() {
                continue;
            }
            own.iter().for_each(|&it| group_of[it] = Some(groups.len()));
            for &(from, _) in phis[own[0]].iter().flat_map(|it| &it.1.sources) {
                let source = |&it: &Value| Some(canonical[source_from(phis[it]?.1, from)?.value]);
                mentions.push(Mention {
                    lanes: own.iter().map(source).collect(),
                    is_one_atom,
                    offset,
                });
            }
            groups.push((own, is_one_atom));
        }

        let mut is_parted = vec![false; groups.len()];
        for mention in &mentions {
            for group in mention.lanes.iter().filter_map(|&it| group_of[it?]).dedup() {
                is_parted[group] |= mention.parts(&groups[group].0, groups[group].1);
            }
        }
        // A tuple of phis may be put together after them, unless it comes whole on every edge.
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for (group, (own, _)) in groups.iter().enumerate().filter(|it| !it.1.1) {
                let sources = own.iter().filter_map(|&it| phis[it]).flat_map(|it| &it.1.sources);
                let mut from = sources.filter_map(|it| Some(group_of[canonical[it.1?.value]]));
                let is_pieced = from
                    .any(|it| it.is_none_or(|it| is_parted[it] || groups[it].0.len() != own.len()));
                is_changed |= is_pieced && !std::mem::replace(&mut is_parted[group], true);
            }
        }
        let own = canonical.iter_enumerated().filter(|it| it.0 == *it.1).map(|it| it.0);
        let group = |value: Value| match group_of[value].filter(|&it| !is_parted[it]) {
            Some(it) => (groups[it].0[0] == value).then(|| groups[it].0.clone()),
            None => Some(vec![value]),
        };
        Lanes { groups: own.filter_map(group).collect(), canonical, mentions }
    }
}

impl Mention {
    /// Whether it needs the group's lanes to be placed one by one.
    fn parts(&self, group: &[Value], is_one_atom: bool) -> bool {
        let whole = group.iter().copied().map(Some).collect_vec();
        let own = self.lanes.iter().filter(|it| whole.contains(it)).count();
        if own == whole.len() && self.lanes.windows(own).any(|it| it == whole) {
            return false;
        }
        let is_in_place = |(at, lane): (usize, &Option<Value>)| {
            lane.is_none() || self.offset.and_then(|it| whole.get(it + at)) == Some(lane)
        };
        !(is_one_atom && self.is_one_atom && self.lanes.iter().enumerate().all(is_in_place))
    }
}

fn mentions(problem: &Problem, atoms: &Atoms, canonical: &IndexVec<Value, Value>) -> Vec<Mention> {
    let instructions = problem.blocks.iter().flat_map(|it| &it.instructions);
    let of_operand = |operand: &Operand| {
        let registers = named_registers(problem, operand);
        let first_units = registers.iter().filter_map(|&it| problem.registers[it].lanes.first());
        Mention {
            lanes: operand.lanes.iter().map(|it| it.map(|it| canonical[it.value])).collect(),
            is_one_atom: registers.iter().all(|&it| atoms.is_one_atom(problem, it)),
            offset: first_units.map(|it| atoms.of[it.0].1).all_equal_value().ok(),
        }
    };
    let parameters: HashMap<_, _> = problem.parameters.iter().copied().collect();
    let arriving = atoms.units.iter().map(|units| Mention {
        lanes: units.iter().map(|it| parameters.get(it).copied()).collect(),
        is_one_atom: true,
        offset: Some(0),
    });
    instructions.flat_map(|it| &it.operands).map(of_operand).chain(arriving).collect()
}

/// Starts from all of a block's phis being equal, and parts those whose sources differ.
fn equal_phis(problem: &Problem) -> IndexVec<Value, Value> {
    let mut canonical: IndexVec<Value, Value> = problem.values.indices().collect();
    for block in &problem.blocks {
        block.phis.iter().for_each(|it| canonical[it.result] = block.phis[0].result);
    }
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for block in &problem.blocks {
            let key = |phi: &Phi| {
                let sources =
                    phi.sources.iter().map(|it| (it.0, it.1.map(|it| canonical[it.value])));
                (canonical[phi.result], sources.sorted().collect_vec())
            };
            let mut firsts = HashMap::new();
            for (phi, key) in block.phis.iter().zip(block.phis.iter().map(key).collect_vec()) {
                let first = *firsts.entry(key).or_insert(phi.result);
                is_changed |= std::mem::replace(&mut canonical[phi.result], first) != first;
            }
        }
    }
    canonical
}
