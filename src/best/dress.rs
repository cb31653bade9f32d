//! Gives a plan's steps their texts, lines, values and origins.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;

use super::course::{Course, GapId};
use super::draft::{Hop, gaps_of_steps};
use super::plan::Plan;
use crate::model::{
    Access, Action, Allocation, BlockId, Cause, Constraint, Instruction, Location, Origin, Point,
    Problem, Step,
};

/// The instructions' texts are those of the `given` allocations, with other registers.
pub fn dressed(course: &Course, plan: &Plan, given: &[Arc<Allocation>]) -> Allocation {
    let problem = &*course.problem;
    let steps = given
        .iter()
        .flat_map(|it| it.sites())
        .flat_map(|(site, steps)| steps.iter().map(move |it| (site, it)));
    let models = steps.filter_map(|(site, it)| Some((it.action.instruction(site.block)?, it)));
    let models: HashMap<(BlockId, usize), Vec<&Step>> =
        models.map(|(at, it)| ((at.block, at.index), it)).into_group_map();
    let mut allocation = plan.allocation.clone();
    for (site, plain) in plan.allocation.sites() {
        let gaps = gaps_of_steps(course, site, plain);
        let mut hops = course.gaps_of(site).flat_map(|it| &plan.draft.stages[it].edits);
        for (step, gap) in allocation.steps_mut(site).iter_mut().zip(gaps) {
            let name = |it| name(problem, it);
            let instruction = step.action.instruction(site.block);
            let own = instruction
                .and_then(|it| models.get(&(it.block, it.index)))
                .map_or(&[][..], |it| it);
            step.text = match (&step.action, instruction) {
                (_, Some(point)) => instruction_text(problem, point, step, own),
                (&Action::Transfer { to, from }, _) => {
                    format!("{} = copy {}", name(to), name(from))
                }
                (&Action::Swap(a, b), _) => format!("swap {}, {}", name(a), name(b)),
                (Action::Jump, _) => "jump".into(),
                _ => continue,
            };
            step.line = own.iter().find_map(|it| it.line);
            match step.action {
                Action::Run { .. } => {
                    step.source_line =
                        instruction.and_then(|it| problem.instruction(it).source_line)
                }
                Action::Jump => {}
                _ => {
                    let hop = hops.next().expect("each of these steps is a hop");
                    step.value = hop.items.first().map(|&it| course.items[it].lanes[0]);
                    step.origin = Some(Origin { cause: cause(course, gap, hop), overlap: None });
                }
            }
        }
    }
    allocation
}

fn name(problem: &Problem, location: Location) -> String {
    match location {
        Location::Register(id) => problem.registers[id].name.clone(),
        Location::Slot { number, .. } => format!("[slot {number}]"),
        Location::Source => "[memory]".into(),
    }
}

fn instruction_text(problem: &Problem, point: Point, step: &Step, models: &[&Step]) -> String {
    if let own @ Instruction { text, .. } = problem.instruction(point)
        && !text.is_empty()
    {
        return own.text_with(&step.action.locations().map(|it| name(problem, it)).collect_vec());
    }
    let renamed = |model: &&Step| {
        let (mut text, mut rest) = (String::new(), &*model.text);
        for (old, new) in model.action.locations().zip(step.action.locations()) {
            let old = &problem.registers[old.register()?].name;
            let is_word = |at: &usize| {
                let is_inside =
                    |it: Option<char>| it.is_some_and(|it| it.is_alphanumeric() || it == '_');
                !is_inside(rest[..*at].chars().next_back())
                    && !is_inside(rest[at + old.len()..].chars().next())
            };
            let at = rest.match_indices(old).map(|it| it.0).find(is_word)?;
            text += if new.register().is_some() {
                &rest[..at]
            } else {
                rest[..at].trim_end_matches('$')
            };
            text += &name(problem, new);
            rest = &rest[at + old.len()..];
        }
        Some(text + rest)
    };
    let plain = || {
        let instruction = problem.instruction(point);
        let placed = instruction.operands.iter().zip(step.action.locations());
        let (reads, writes): (Vec<_>, Vec<_>) = placed.partition(|it| it.0.access == Access::Read);
        let [reads, writes] =
            [reads, writes].map(|it| it.into_iter().map(|it| name(problem, it.1)).join(", "));
        let equals = if writes.is_empty() { "" } else { " = " };
        format!("{writes}{equals}{} {reads}", instruction.opcode).trim_end().into()
    };
    models.iter().find_map(renamed).unwrap_or_else(plain)
}

/// By the nearest of its own instructions in the block that leaves the value no choice.
fn cause(course: &Course, gap: GapId, hop: &Hop) -> Cause {
    let Action::Transfer { to: Location::Register(_), from: Location::Register(_) } = hop.action
    else {
        return match hop.action {
            Action::Repeat { .. } => Cause::Remat,
            Action::Swap(..) => Cause::Split,
            _ => Cause::Spill,
        };
    };
    let gaps = course.gaps_of(course.gaps[gap].site);
    let constraint = |at: GapId, is_read: bool| {
        let next = course.gaps[at].next.as_ref()?;
        let instruction = course.instruction(next);
        let operands = instruction
            .operands
            .iter()
            .zip(&next.parts)
            .filter(|it| (it.0.access == Access::Read) == is_read);
        let mut own =
            operands.filter(|it| it.1.iter().any(|it| hop.items.contains(&it.item))).map(|it| it.0);
        let is_last = course.problem.blocks[next.point.block].successors.is_empty()
            && course.gaps[at + 1].next.is_none();
        own.find_map(|it| match it.constraint {
            Constraint::Fixed(_) if instruction.is_call() && is_read => Some(Cause::Argument),
            Constraint::Fixed(_) if instruction.is_call() || is_last => Some(Cause::Result),
            Constraint::Fixed(_) if next.point == Point::FIRST && next.reads.is_empty() => {
                Some(Cause::Argument)
            }
            Constraint::Fixed(_) => Some(Cause::Fixed),
            _ => it.tied_to.map(|_| Cause::Tied),
        })
    };
    let is_parameter = course.gaps[gap].site.block == Problem::ENTRY
        && course.parameters().iter().any(|it| hop.items.contains(&it.0));
    let edges = gaps
        .clone()
        .next_back()
        .into_iter()
        .flat_map(|it| course.gaps[it].neighbors.iter().copied().chain([it]));
    let sources = edges.flat_map(|it| &course.gaps[it].link).flat_map(|it| &it.sources);
    let feeds_phi = sources
        .into_iter()
        .any(|(phi, parts)| parts.iter().any(|it| it.item != *phi && hop.items.contains(&it.item)));
    (gaps.clone().filter(|&it| it >= gap).find_map(|it| constraint(it, true)))
        .or_else(|| gaps.clone().filter(|&it| it < gap).find_map(|it| constraint(it, false)))
        .or(is_parameter.then_some(Cause::Argument))
        .unwrap_or(if feeds_phi { Cause::Phi } else { Cause::Split })
}
