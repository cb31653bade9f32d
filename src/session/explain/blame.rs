//! `blame`: the decisions after which the optimum was out of reach.
//!
//! What can still be reached after a step is the optimum of its merged and partly coloured graph.
//! That only grows, so the steps where it does are found by bisection. A decision that a later
//! split or recolouring could still undo binds nothing, so the search starts after the last one.

use super::Story;
use crate::alloc::{Control, Decision, Phase, State, Stopped};
use crate::exact::{self, Budget};
use crate::graph::Weight;
use crate::session::command::Motion;
use crate::session::history::Spot;
use crate::session::ira_run::binding_steps;
use crate::session::optimum::{Gap, Optimum};
use crate::session::{Error, Session};
use crate::text::{counted, grouped};

const LISTED: usize = 8;

/// The least cost still within reach; `None` once a spill is unavoidable.
type Reach = Option<Weight>;

/// Moves to the first decision at fault.
pub fn blame(session: &mut Session, control: &Control) -> Result<Story, Error> {
    let Gap { now, best, .. } = Gap::of(session, control)?;
    let leaf = session.history.leaf().clone();
    let Optimum::Proved(optimum) = Optimum::of(&leaf.setup, &best) else {
        let proof = super::proof_sentence(&leaf.setup, &best);
        return Ok(Story::new("blame", [format!("{proof} Blame needs a proved optimum.")]));
    };
    let end =
        Some(now.price.cost).filter(|_| now.price.spilled.len() == leaf.setup.requested_spills());
    if end == Some(optimum) {
        let of = if leaf.setup.program.is_some() { " of the moves" } else { "" };
        let sentence =
            format!("Nothing is to blame: this run reaches the optimum{of}, {}.", grouped(optimum));
        return Ok(Story::new("blame", [sentence]));
    }

    let undoes = |it: &Decision| matches!(it.phase(), Phase::Decoalesce | Phase::Recolor);
    let binding = leaf.setup.followed_ira().map(|_| binding_steps(&leaf.log, &now.assignment));
    let first = leaf.log.iter().rposition(undoes).filter(|_| binding.is_none()).unwrap_or(0);
    let (state, budget) =
        (leaf.setup.constrained_start(), Budget::new(leaf.setup.time_limit, control));
    let mut search = Bisection {
        log: binding.as_ref().unwrap_or(&leaf.log),
        spills: leaf.setup.requested_spills(),
        state,
        budget,
        losses: Vec::new(),
        undecided: None,
    };
    search.between((first, Some(optimum)), (leaf.log.len(), end))?;

    let position =
        |step| session.history.position(Spot { branch: session.history.leaf_id(), step });
    let describe = |&(step, before, after): &(usize, Reach, Reach)| {
        let when = position(step)
            .map_or("Before your last intervention".into(), |it| format!("Step {}", grouped(it)));
        let loss =
            after.zip(before).map_or("made a spill unavoidable".into(), |(after, before)| {
                format!("lost {}", grouped(after - before))
            });
        format!("{when}, {}: {loss}.", leaf.headline(&leaf.log[step - 1]))
    };
    let ending = end.map_or("a spill".into(), grouped);
    let mut lines = vec![format!(
        "The optimum is {}, and this run ends at {ending}. It went out of reach here:",
        grouped(optimum)
    )];
    if first > 0 {
        lines[0] += " (any earlier decision could still be undone)";
    }
    lines.extend(search.losses.iter().take(LISTED).map(describe));
    lines.extend(
        search
            .losses
            .len()
            .checked_sub(LISTED + 1)
            .map(|more| format!("And {}.", counted(more + 1, "later decision"))),
    );
    lines.extend(
        search
            .undecided
            .map(|step| format!("After {}, it is not known yet.", counted(step, "decision"))),
    );

    let leg_start = session.history.legs().last().map_or(0, |leg| leg.first_position);
    if let Some(to) = search.losses.first().map(|it| position(it.0).unwrap_or(leg_start)) {
        session.go(Motion::To(to), control)?;
    }
    Ok(Story {
        focus: session.story().focus,
        lit: session.story().lit.clone(),
        ..Story::new("blame", lines)
    })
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
