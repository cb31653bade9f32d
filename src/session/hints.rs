//! The few interventions that take the current strategy to the optimum.
//!
//! Every candidate agrees with one optimal colouring, so no choice puts that out of reach. Each is
//! tried for real, and the best stays.

use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::command::Motion;
use super::explain::{Choice, Story, exchange, proof_sentence};
use super::optimum::{Gap, Optimum};
use super::{Error, Intervention, Outcome, Session};
use crate::alloc::Control;
use crate::check::Rank;
use crate::exact::Budget;
use crate::graph::{Graph, MoveId};
use crate::text::{counted, grouped};

/// Of each kind, at each turn.
const CANDIDATES: usize = 8;
const MOST_INTERVENTIONS: usize = 40;

pub fn hints(session: &mut Session, control: &Control) -> Result<Story, Error> {
    session.go(Motion::END, control)?;
    let gap = Gap::of(session, control)?;
    let Gap { setup, now, best } = &gap;
    let goal = match gap.optimum() {
        // It has the fewest moves, but swaps, jumps and saves count too.
        Optimum::Proved(_) if best.priced.is_some() => "the colouring with the fewest moves",
        Optimum::Proved(_) => "the optimum",
        Optimum::Between(..) => "the best colouring found",
        _ => return Ok(Story::new("hints", [proof_sentence(setup, best)])),
    };
    let (budget, mut session, mut outcome) =
        (Budget::new(setup.time_limit, control), session.clone(), now.clone());
    let (mut made, mut menu, mut reached, mut shown) = (Vec::new(), Vec::new(), now.rank(), 0);
    let mut base = session.clone();
    while reached > best.rank() && made.len() < MOST_INTERVENTIONS && !budget.is_spent() {
        let attempt = |candidate: Intervention| {
            let (next, outcome) = (!budget.is_spent())
                .then(|| after(&session, std::slice::from_ref(&candidate), control))??;
            Some((candidate, next, outcome))
        };
        let untried = candidates(&setup.graph, &outcome, best)
            .into_iter()
            .filter(|it| !made.contains(it))
            .collect_vec();
        let tried: Vec<_> = untried.into_par_iter().filter_map(attempt).collect();
        let Some(chosen) = tried.into_iter().min_by_key(|it| it.2.rank().min(reached)) else {
            break;
        };
        made.push(chosen.0);
        (session, outcome) = (chosen.1, chosen.2);
        if outcome.rank() < reached {
            // The turns that gained nothing may have been needless.
            for index in (shown..made.len() - 1).rev().take_while(|_| !budget.is_spent()) {
                let others = [&made[shown..index], &made[index + 1..]].concat();
                if let Some(found) =
                    after(&base, &others, control).filter(|it| it.1.rank() <= outcome.rank())
                {
                    (session, outcome) = found;
                    made.remove(index);
                }
            }
            let label =
                format!("{}: {}", gain(reached, outcome.rank()), made[shown..].iter().format(", "));
            menu.push(Choice::new(label, made.iter().map(ToString::to_string)));
            (reached, shown, base) = (outcome.rank(), made.len(), session.clone());
        }
    }
    let (from, to, least) = (grouped(now.cost()), grouped(reached.1), grouped(best.cost()));
    let line = match (menu.len(), reached <= best.rank()) {
        (0, true) if reached < best.rank() => {
            format!("{} costs {from}, which is less than {goal}, {least}.", setup.strategy)
        }
        (0, true) => format!("{} already reaches {goal}, {least}.", setup.strategy),
        (0, false) => {
            format!("No few interventions help {}; `adopt` takes {goal}, {least}.", setup.strategy)
        }
        (_, true) if reached < best.rank() => {
            format!("These take {} from {from} to {to}, below {goal}, {least}.", setup.strategy)
        }
        (_, true) => format!("These take {} from {from} to {goal}, {to}.", setup.strategy),
        (_, false) => format!(
            "These take {} from {from} to {to}; `adopt` takes {goal}, {least}.",
            setup.strategy
        ),
    };
    let advice = (menu.len() > 1)
        .then(|| "Each builds on those above it, so choosing one makes those too.".into());
    Ok(Story { menu, ..Story::new("hints", [line].into_iter().chain(advice)) })
}

/// `None` if one is refused, if the code then fails the checker, or if a program then needs
/// another round and so is another problem.
fn after(
    session: &Session,
    interventions: &[Intervention],
    control: &Control,
) -> Option<(Session, Arc<Outcome>)> {
    let mut next = session.clone();
    interventions
        .iter()
        .try_for_each(|it| next.intervene_and_report(it.clone(), control).map(drop))
        .ok()?;
    let outcome = next.plan(control).ok().filter(|_| Arc::ptr_eq(next.graph(), session.graph()))?;
    outcome.flaw().is_none().then_some((next, outcome))
}

fn gain(before: Rank, after: Rank) -> String {
    match before.0 - after.0 {
        0 => format!("gains {}", grouped(before.1 - after.1)),
        spills => format!("saves {}, at cost {}", counted(spills, "spill"), grouped(after.1)),
    }
}

/// The heaviest first.
fn candidates(graph: &Graph, now: &Outcome, best: &Outcome) -> Vec<Intervention> {
    let moves = exchange(graph, &now.assignment, &best.assignment);
    let [won, lost] = [moves.won, moves.lost].map(|it| it.into_iter().take(CANDIDATES));
    let pair = |id: MoveId| graph.moves()[id].ends.map(|it| graph.command_name(it));
    let pin = |node| {
        Some(Intervention::Pin(
            graph.command_name(node),
            graph.target().name((*best.assignment.get(node)?)?).into(),
        ))
    };
    let is_whole = |id: &MoveId| graph.moves()[*id].part.is_none();
    let rescues = now.price.spilled.iter().copied().take(CANDIDATES).filter_map(pin);
    let merges = won.clone().filter(is_whole).map(pair).map(|[a, b]| Intervention::Merge(a, b));
    let splits = lost.filter(is_whole).map(pair).map(|[a, b]| Intervention::Split(a, b));
    let pins = won.take(2).flat_map(|id| graph.moves()[id].ends).filter_map(pin);
    rescues.chain(merges).chain(splits).chain(pins).collect()
}
