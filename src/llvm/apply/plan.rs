//! An allocation as the text that the plugin reads. docs/formats.md describes it.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;

use super::anchors::Anchors;
use super::needs::Demand;
use super::{monitor, slots, widths};
use crate::check::allocation::verify;
use crate::model::{
    Access, Action, Allocation, Bytes, Location, Point, Problem, RegisterId, Site, Step,
};

const SETTLED: &str = "it changes vector registers, which an earlier run of LLVM's allocator has written into the code";

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Its symbol.
    pub function: String,
    pub fingerprint: String,
    pub lines: Vec<String>,
}

impl Plan {
    /// What is written is checked once more, since it is not quite what came in.
    pub fn new(
        function: &str,
        problem: &Problem,
        allocation: &Allocation,
        anchors: &Anchors,
    ) -> Result<Plan, String> {
        let mut allocation = allocation.clone();
        drop_unread_constants(problem, &mut allocation);
        slots::lower(problem, &mut allocation, anchors.first_slot);
        let slot_sizes = widths::narrow(problem, &mut allocation, anchors);
        verify(problem, &allocation)
            .map_err(|it| format!("the checker rejects its code: {}", it.cause))?;
        if monitor::is_disturbed(problem, &allocation, anchors) {
            return Err("a spill would stand between an exclusive load and its store".into());
        }
        let ours = slot_sizes.range(anchors.first_slot..);
        let writer =
            Writer { problem, anchors, slots: ours.clone().map(|it| *it.0).zip(0..).collect() };
        let size = |bytes: &Option<_>| bytes.map_or("whole".into(), |it: Bytes| it.to_string());
        let sizes = format!("slots: {}", ours.map(|it| size(it.1)).format(" "));
        let sizes = (!writer.slots.is_empty()).then_some(Ok(sizes));
        let sites = allocation.sites().map(|(site, steps)| writer.line(site, steps));
        let lines = sizes.into_iter().chain(sites).try_collect()?;
        Ok(Plan { function: function.into(), fingerprint: anchors.fingerprint.clone(), lines })
    }
}

/// A strategy that repeats a constant wherever it is needed leaves the first one standing.
fn drop_unread_constants(problem: &Problem, allocation: &mut Allocation) {
    let (demand, mut unread) = (Demand::of(problem, allocation), Vec::new());
    for block in problem.blocks.indices() {
        demand.walk(Site::of(block), |position, step, needs| {
            let Action::Run { index, ref locations } = step.action else { return };
            let instruction = problem.instruction(Point { block, index });
            if let (true, [only]) = (instruction.is_cheap, &instruction.operands[..])
                && only.access == Access::Write
                && !demand.is_needed(locations[0], needs)
            {
                unread.push((block, position));
            }
        });
    }
    // A block's are from its last step to its first.
    unread.into_iter().for_each(|(block, position)| _ = allocation.blocks[block].remove(position));
}

struct Writer<'a> {
    problem: &'a Problem,
    anchors: &'a Anchors,
    /// Each of ours, with its number in the plan.
    slots: BTreeMap<u32, usize>,
}

impl Writer<'_> {
    fn line(&self, site: Site, steps: &[Step]) -> Result<String, String> {
        let blocks = &self.problem.blocks;
        let successor = site.edge.map(|it| &blocks[blocks[site.block].successors[it]].name);
        let label = [&blocks[site.block].name].into_iter().chain(successor).join(">");
        let ordinal = |step: &Step| match step.action {
            Action::Run { index, .. } => Some(self.ordinal(Point { block: site.block, index })),
            _ => None,
        };
        let (mut words, mut next) = (Vec::new(), 0);
        for (position, step) in steps.iter().enumerate() {
            let gap = || next..steps[position..].iter().find_map(ordinal).unwrap_or(usize::MAX);
            let original = ordinal(step).or_else(|| self.fixed_transfer(site, step, gap));
            next = original.map_or(next, |it| it + 1);
            words.push(match (&step.action, original) {
                (Action::Save(_) | Action::Jump, _) => continue,
                (Action::Run { .. }, Some(ordinal)) => {
                    self.instruction(ordinal.to_string(), site, step)?
                }
                (_, Some(ordinal)) => ordinal.to_string(),
                (action, _) if action.locations().any(|it| self.is_settled(it)) => {
                    return Err(SETTLED.into());
                }
                (&Action::Repeat { of, .. }, _) => {
                    self.instruction(format!("repeat {}", self.point(of)), site, step)?
                }
                (&Action::Swap(a, b), _) => {
                    let opcode = a.register().and_then(|it| self.anchors.exchanges[it].as_ref());
                    let opcode = opcode
                        .filter(|_| b.register().is_some())
                        .ok_or("no instruction does its swap")?;
                    format!("swap {opcode} {} {}", self.place(a)?, self.place(b)?)
                }
                (action, _) => {
                    let ends: Vec<_> = action.locations().map(|it| self.place(it)).try_collect()?;
                    format!("move {}", ends.join(" "))
                }
            });
        }
        Ok(format!("{label}: {}", words.join("; ")).trim_end().into())
    }

    /// The ordinal of a statement that does just what this step does, in the `gap` where it stands.
    fn fixed_transfer(
        &self,
        site: Site,
        step: &Step,
        gap: impl Fn() -> Range<usize>,
    ) -> Option<usize> {
        let (Action::Transfer { to, from }, None) = (&step.action, site.edge) else { return None };
        let mut all = self.anchors.blocks[site.block].fixed_transfers.iter();
        Some(all.find(|it| it.1 == [*to, *from] && gap().contains(&it.0))?.0)
    }

    fn is_settled(&self, location: Location) -> bool {
        location.register().is_some_and(|it| self.problem.overlaps(it, &self.anchors.settled))
    }

    fn ordinal(&self, point: Point) -> usize {
        self.anchors.blocks[point.block].instructions[point.index].ordinal
    }

    fn point(&self, point: Point) -> String {
        format!("{}#{}", self.problem.blocks[point.block].name, self.ordinal(point))
    }

    /// A physical operand has no place in the plan.
    fn instruction(&self, head: String, site: Site, step: &Step) -> Result<String, String> {
        let point = step.action.instruction(site.block).expect("it runs or repeats one");
        let operands = &self.problem.instruction(point).operands;
        let physical = &self.anchors.blocks[point.block].instructions[point.index].physical;
        let placed = physical.iter().positions(Option::is_none).collect_vec();
        let (mut words, locations) = (vec![head], step.action.locations().collect_vec());
        let is_moved = |(&own, &location): (&Option<RegisterId>, &Location)| {
            own.is_some_and(|it| location != Location::Register(it))
        };
        let mut commuted = step.commuted.into_iter().flatten().map(|it| locations[it]);
        if physical.iter().zip(&locations).any(is_moved) || commuted.any(|it| self.is_settled(it)) {
            return Err(SETTLED.into());
        }
        match step.commuted.map(|pair| pair.map(|it| placed.binary_search(&it))) {
            Some([Ok(a), Ok(b)]) => words.push(format!("commute {a} {b}")),
            Some(_) => words.push("exchanged".into()),
            None => {}
        }
        for position in placed {
            let load =
                || self.problem.values[operands[step.operand_at(position)].value()?].definition;
            words.push(match (locations[position], load()) {
                (Location::Source, Some(load)) => format!("*{}", self.point(load)),
                (location, _) => self.place(location)?,
            });
        }
        Ok(words.join(" "))
    }

    fn place(&self, location: Location) -> Result<String, String> {
        match location {
            Location::Register(id) => Ok(self.problem.registers[id].name.clone()),
            Location::Slot { number, lane: 0 } if let Some(own) = self.slots.get(&number) => {
                Ok(format!("@{own}"))
            }
            _ => Err("it uses part of a stack slot, or one that is not the allocator's".into()),
        }
    }
}
