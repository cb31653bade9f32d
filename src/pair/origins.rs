//! Why each edit of a pair is there, as far as the code around it tells.

use itertools::Itertools;

use crate::model::{
    Access, Action, Allocation, Cause, Constraint, Location, Origin, Point, Problem, Site, Step,
    Value,
};

/// The transfers have their values.
pub fn add(problem: &Problem, allocation: &mut Allocation) {
    let causes = allocation.sites().map(|(site, steps)| {
        (site, (0..steps.len()).map(|at| cause(problem, site, steps, at)).collect_vec())
    });
    for (site, causes) in causes.collect_vec() {
        for (step, cause) in allocation.steps_mut(site).iter_mut().zip(causes) {
            step.origin = cause.map(|cause| Origin { cause, overlap: None });
        }
    }
}

fn cause(problem: &Problem, site: Site, steps: &[Step], at: usize) -> Option<Cause> {
    let (to, from) = match steps[at].action {
        Action::Transfer { to, from } | Action::Swap(to, from) => (to, from),
        Action::Repeat { .. } => return Some(Cause::Remat),
        _ => return None,
    };
    if to.register().is_none() || from.register().is_none() {
        return Some(Cause::Spill);
    }
    let value = steps[at].value;
    let next = steps[at..].iter().find(|it| matches!(it.action, Action::Run { .. }));
    let next = next.and_then(|it| Some((it.action.instruction(site.block)?, it)));
    let is_last = next.is_none_or(|it| problem.instruction(it.0).is_terminator);
    (next.and_then(|(point, step)| of_filling(problem, point, step, to)))
        .or(value.filter(|&it| is_last && feeds_phi(problem, site, it)).map(|_| Cause::Phi))
        .or_else(|| of_emptying(problem, value?, from))
        .or(Some(Cause::Split))
}

/// If the instruction has no choice but to read its operand there.
fn of_filling(problem: &Problem, point: Point, step: &Step, to: Location) -> Option<Cause> {
    let instruction = problem.instruction(point);
    let is_return = instruction.is_terminator && problem.blocks[point.block].successors.is_empty();
    let placed = instruction.operands.iter().zip(step.action.locations());
    let mut reads = placed.filter(|it| it.0.access == Access::Read && it.1 == to);
    reads.find_map(|(operand, _)| match operand.constraint {
        Constraint::Fixed(_) if instruction.is_call() => Some(Cause::Argument),
        Constraint::Fixed(_) if is_return => Some(Cause::Result),
        Constraint::Fixed(_) => Some(Cause::Fixed),
        _ => operand.tied_to.map(|_| Cause::Tied),
    })
}

fn feeds_phi(problem: &Problem, site: Site, value: Value) -> bool {
    let successors = problem.blocks[site.block].successors.iter().enumerate();
    let reached = successors.filter(|it| site.edge.is_none_or(|edge| edge == it.0));
    let mut sources = reached.flat_map(|it| &problem.blocks[*it.1].phis).flat_map(|it| &it.sources);
    sources.any(|it| it.0 == site.block && it.1.is_some_and(|it| it.value == value))
}

/// If the value had no choice but to be defined there.
fn of_emptying(problem: &Problem, value: Value, from: Location) -> Option<Cause> {
    let point = problem.values[value].definition?;
    let instruction = problem.instruction(point);
    let mut results = instruction.operands.iter().filter(|it| it.access != Access::Read);
    results.find(|it| {
        it.value() == Some(value) && Some(it.constraint) == from.register().map(Constraint::Fixed)
    })?;
    Some(match instruction.is_call() {
        true => Cause::Result,
        false if point == Point::FIRST => Cause::Argument,
        false => Cause::Fixed,
    })
}
