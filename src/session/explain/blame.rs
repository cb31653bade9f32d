//! `blame`: the decisions after which the optimum was out of reach.
//!
//! What can still be reached after a step is the optimum of its merged and partly coloured graph.
//! That only grows, so the steps where it does are found by bisection. A decision that a later
//! split or recolouring could still undo binds nothing, so the search starts after the last one.
//! Where that takes too long, the steps are held against the best colouring known.

use std::cmp::Reverse;

use itertools::Itertools;

use super::words::Words;
use super::{Story, exchange};
use crate::alloc::{Control, Decision, Fate, Phase, State, Stopped};
use crate::exact::{self, Budget};
use crate::graph::{MoveId, Weight};
use crate::session::command::Motion;
use crate::session::history::Spot;
use crate::session::ira_run::binding_steps;
use crate::session::optimum::{Gap, Optimum};
use crate::session::{Error, Session};
use crate::text::{counted, grouped};

const LISTED: usize = 8;
const KEPT: &str = "These steps lost most of what that one keeps:";

/// The least cost still within reach; `None` once a spill is unavoidable.
type Reach = Option<Weight>;

/// Of the time limit: for the optimum, and for the bisection.
const SHARES: [f64; 2] = [0.22, 0.18];

/// A step at fault, and what it did.
type Charge = (usize, String);

/// Moves to the first decision that it names.
pub fn blame(session: &mut Session, control: &Control) -> Result<Story, Error> {
    let [for_optimum, for_bisection] =
        SHARES.map(|it| session.history.leaf().setup.time_limit.mul_f64(it));
    let gap = Gap::within(session, for_optimum, control)?;
    let (Gap { setup, now, best }, leaf) = (&gap, session.history.leaf().clone());
    let end = Some(now.price.cost).filter(|_| now.price.spilled.len() == setup.requested_spills());
    let (least, ending) = (grouped(best.price.cost), end.map_or("a spill".into(), grouped));
    let only = |sentence: String| Ok(Story::new("blame", [sentence]));
    let binding = setup.followed_ira().map(|_| binding_steps(&leaf.log, &now.assignment));
    let log = binding.as_ref().unwrap_or(&leaf.log);

    let (heading, charges, footnote) = match gap.optimum() {
        Optimum::Uncolorable | Optimum::Unknown => return only(super::proof_sentence(setup, best)),
        Optimum::Proved(optimum) if end == Some(optimum) => {
            let of = if setup.program.is_some() { " of the moves" } else { "" };
            return only(format!(
                "Nothing is to blame: this run reaches the optimum{of}, {least}."
            ));
        }
        Optimum::Between(lower, upper) if end.is_some_and(|it| it <= upper) => {
            return only(format!(
                "No colouring is known that is better than this run's. The optimum is at least {}.",
                grouped(lower)
            ));
        }
        Optimum::Between(lower, _) => {
            let heading = format!(
                "The optimum is not proved, and is at least {}. The best colouring at hand costs {least}, and this run ends at {ending}. {KEPT}",
                grouped(lower)
            );
            (heading, losses_against_best(&gap, log), None)
        }
        Optimum::Proved(optimum) => {
            let undoes = |it: &Decision| matches!(it.phase(), Phase::Decoalesce | Phase::Recolor);
            let first =
                leaf.log.iter().rposition(undoes).filter(|_| binding.is_none()).unwrap_or(0);
            let mut search = Bisection {
                log,
                spills: setup.requested_spills(),
                state: setup.constrained_start(),
                budget: Budget::new(for_bisection, control),
                losses: Vec::new(),
                undecided: None,
            };
            search.between((first, Some(optimum)), (log.len(), end))?;
            let costs = format!("The optimum is {least}, and this run ends at {ending}.");
            let aside =
                if first > 0 { " (any earlier decision could still be undone)" } else { "" };
            let footnote = search
                .undecided
                .map(|step| format!("After {}, it is not known yet.", counted(step, "decision")));
            match search.losses.is_empty() && footnote.is_some() {
                true => (
                    format!(
                        "{costs} Where it went out of reach is not known yet, so the run is held against one optimal colouring. {KEPT}"
                    ),
                    losses_against_best(&gap, log),
                    None,
                ),
                false => (
                    format!("{costs} It went out of reach here:{aside}"),
                    search.charges(),
                    footnote,
                ),
            }
        }
    };

    let position =
        |step| session.history.position(Spot { branch: session.history.leaf_id(), step });
    let describe = |(step, loss): &Charge| {
        let when = position(*step)
            .map_or("Before your last intervention".into(), |it| format!("Step {}", grouped(it)));
        format!("{when}, {}: {loss}.", leaf.headline(&leaf.log[step - 1]))
    };
    let more = charges
        .len()
        .checked_sub(LISTED + 1)
        .map(|it| format!("And {}.", counted(it + 1, "other decision")));
    let lines = [heading]
        .into_iter()
        .chain(charges.iter().take(LISTED).map(describe))
        .chain(more)
        .chain(footnote)
        .collect_vec();
    let leg_start = session.history.legs().last().map_or(0, |leg| leg.first_position);
    if let Some(to) = charges.first().map(|it| position(it.0).unwrap_or(leg_start)) {
        session.go(Motion::To(to), control)?;
    }
    Ok(Story {
        focus: session.story().focus,
        lit: session.story().lit.clone(),
        ..Story::new("blame", lines)
    })
}

/// The steps that lost what the best colouring known keeps: registers first, and then moves.
fn losses_against_best(gap: &Gap, log: &[Decision]) -> Vec<Charge> {
    needless_spills(gap, log).into_iter().chain(lost_moves(gap, log)).unique_by(|it| it.0).collect()
}

fn needless_spills(Gap { now, best, .. }: &Gap, log: &[Decision]) -> Vec<Charge> {
    let spills = log.iter().zip(1..).flat_map(|(decision, step)| match decision {
        Decision::Spill(node) => vec![(*node, step)],
        Decision::Recolor(_, changes) => {
            changes.iter().filter(|it| it.1.is_none()).map(|it| (it.0, step)).collect()
        }
        _ => Vec::new(),
    });
    let needless =
        spills.filter(|it| now.assignment[it.0].is_none() && best.assignment[it.0].is_some());
    needless.map(|it| (it.1, "that colouring needs no such spill".into())).collect()
}

/// The dearest first.
fn lost_moves(Gap { setup, now, best }: &Gap, log: &[Decision]) -> Vec<Charge> {
    let (graph, mut state) = (&setup.graph, setup.constrained_start());
    let mut lost_at = exchange(graph, &now.assignment, &best.assignment)
        .won
        .into_iter()
        .map(|id| (id, None))
        .collect_vec();
    for step in 1..=log.len() {
        state.seek(log, step);
        for (id, since) in &mut lost_at {
            *since = since.or(Some(step)).filter(|_| state.fate(*id) == Fate::Lost);
        }
    }
    let by_step = lost_at.into_iter().filter_map(|(id, step)| Some((step?, id))).into_group_map();
    let weight =
        |moves: &[MoveId]| moves.iter().map(|&id| graph.moves()[id].weight).sum::<Weight>();
    let dearest_first = by_step.into_iter().sorted_by_key(|it| (Reverse(weight(&it.1)), it.0));
    dearest_first
        .map(|(step, moves)| (step, format!("lost {}", Words(state.graph()).moves(&moves))))
        .collect()
}

struct Bisection<'a> {
    log: &'a [Decision],
    /// Those that the user asked for.
    spills: usize,
    state: State,
    budget: Budget,
    /// Each step at fault, with the reach before and after it.
    losses: Vec<(usize, Reach, Reach)>,
    /// The step from which time ran out.
    undecided: Option<usize>,
}

impl Bisection<'_> {
    fn charges(&self) -> Vec<Charge> {
        let charge = |&(step, before, after): &(usize, Reach, Reach)| match before.zip(after) {
            Some((before, after)) => (step, format!("lost {}", grouped(after - before))),
            None => (step, "made a spill unavoidable".into()),
        };
        self.losses.iter().map(charge).collect()
    }

    fn between(&mut self, from: (usize, Reach), to: (usize, Reach)) -> Result<(), Stopped> {
        if from.1 == to.1 || self.undecided.is_some() {
            return Ok(());
        }
        // Only a merge, a register or a spill can put anything out of reach.
        let binds = |&step: &usize| {
            self.log[step - 1].regroups()
                || matches!(self.log[step - 1].phase(), Phase::Select | Phase::Recolor)
        };
        let binding: Vec<usize> = (from.0 + 1..=to.0).filter(binds).collect();
        if let [only] = binding[..] {
            self.losses.push((only, from.1, to.1));
            return Ok(());
        }
        let Some(&middle) = binding.get((binding.len() / 2).wrapping_sub(1)) else { return Ok(()) };
        self.state.seek(self.log, middle);
        let reach = if crate::alloc::tally::Tally::of(&self.state).spills > self.spills {
            None
        } else {
            let solved = exact::solve(self.state.graph(), &self.budget)?;
            if !solved.is_exact() {
                self.undecided = Some(from.0);
                return Ok(());
            }
            solved.lower
        };
        self.between(from, (middle, reach))?;
        self.between((middle, reach), to)
    }
}
