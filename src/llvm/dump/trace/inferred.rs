//! Greedy's decisions as far as the dumps show them: what became of each range, in program order.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::Tracer;
use crate::formats::Fault;
use crate::llvm::dump::form::Kind;
use crate::llvm::dump::rewritten::{Pair, Stages};
use crate::llvm::mir::syntax::Operand;
use crate::trace::{Action, Event, RangeId, State};

/// What the rewriter put in place of the virtual registers.
#[derive(Default)]
struct Printed<'a> {
    whole: HashMap<&'a str, &'a str>,
    /// In place of a subregister.
    partial: Vec<(&'a str, &'a str)>,
    /// The statements after greedy that it did not drop.
    kept: HashSet<usize>,
}

impl<'a> Tracer<'a, '_> {
    pub fn infer_events(&mut self) -> Result<(), Fault> {
        let (registers, spilled) = (self.final_registers()?, self.spilled());
        let ranges = &self.trace.ranges;
        let in_order = ranges.indices().sorted_by_key(|&it| ranges[it].first_line()).collect_vec();
        let mut pieces =
            in_order.iter().filter_map(|&it| Some((ranges[it].parent?, it))).into_group_map();
        let mut events = Vec::new();
        for &range in in_order.iter().filter(|&&it| ranges[it].parent.is_none()) {
            let pieces = pieces.remove(&range).unwrap_or_default();
            let mut assign = |range: RangeId| {
                let place = registers.get(&*ranges[range].name).map(|it| self.places.place(it));
                Event::new(range, place.map_or(Action::Drop, Action::Assign))
            };
            let event = |action| Event::new(range, action);
            if registers.contains_key(&*ranges[range].name) {
                events.push(assign(range));
                events.extend(pieces.iter().map(|&it| event(Action::Detach(it))));
            } else if spilled.contains(&range) {
                events.push(event(Action::Spill(pieces.clone())));
            } else if pieces.is_empty() {
                events.push(event(Action::Drop));
            } else {
                events.push(event(Action::Split(pieces.clone())));
            }
            events.extend(pieces.into_iter().map(assign));
        }
        self.trace.events = events;
        Ok(())
    }

    /// The ranges that greedy was given, and then put in memory or computed again.
    fn spilled(&self) -> HashSet<RangeId> {
        let Stages { after, alignment, .. } = self.evidence.stages;
        let added = after.forms.iter().zip(&alignment.earlier).filter(|it| it.1.is_none());
        let repeats = added.filter(|it| it.0.kind != Kind::Copy).flat_map(|it| it.0.virtuals());
        let repeated = repeats.filter(|it| it.is_def).filter_map(|it| self.by_name.get(it.name));
        let in_memory = self.trace.lines.iter().filter_map(|it| it.in_memory);
        in_memory.chain(repeated.map(|&it| self.trace.root(it))).collect()
    }

    /// Whether the events leave each range in the register that the rewriter printed for it.
    pub fn ends_as_rewritten(&mut self) -> Result<bool, Fault> {
        let (printed, end) = (self.printed()?, State::at_end(&self.trace));
        Ok(printed.whole.iter().all(|(name, register)| {
            self.by_name.get(name).and_then(|&it| end.place(it))
                == Some(self.places.place(register))
        }))
    }

    /// The map from virtual to physical registers is never printed, but the rewritten operands show it.
    fn printed(&self) -> Result<Printed<'a>, Fault> {
        let Stages { after, rewritten, .. } = self.evidence.stages;
        let mut printed = Printed::default();
        for block in 0..after.listing.body.blocks.len() {
            for Pair { rewritten: new, after: old } in self.evidence.stages.pairs(block)? {
                printed.kept.extend(old);
                let operands = old.iter().flat_map(|&it| &after.forms[it].tracked);
                for &(index, own) in operands.filter(|it| it.1.is_virtual()) {
                    match rewritten.forms[new].statement.operands.get(index) {
                        Some(Operand::Register(it)) if own.subregister.is_none() => {
                            _ = printed.whole.insert(own.name, it.name)
                        }
                        Some(Operand::Register(it)) => printed.partial.push((own.name, it.name)),
                        _ => {}
                    }
                }
            }
        }
        Ok(printed)
    }

    fn final_registers(&self) -> Result<HashMap<&'a str, &'a str>, Fault> {
        let Printed { mut whole, partial, kept } = self.printed()?;
        let after = self.evidence.stages.after;
        // The rewriter drops a copy whose two ends got the same register.
        let dropped = after.forms.iter().enumerate().filter(|it| !kept.contains(&it.0));
        let ends = dropped.filter_map(|it| it.1.ends());
        let mut links = ends.flat_map(|[to, from]| [(to, from), (from, to)]).collect_vec();
        for (name, register) in partial {
            whole.entry(name).or_insert(register);
        }
        loop {
            let count = links.len();
            links.retain(|(own, other)| {
                let known =
                    if other.is_virtual() { whole.get(other.name) } else { Some(&other.name) };
                let found = known.copied().filter(|_| own.is_virtual());
                found.map(|it| whole.entry(own.name).or_insert(it)).is_none() && own.is_virtual()
            });
            if links.len() == count {
                return Ok(whole);
            }
        }
    }
}
