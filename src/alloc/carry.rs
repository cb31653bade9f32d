//! Carries the decisions made so far across an intervention.
//!
//! A decision is kept if its reason still holds in the new state, and is otherwise left for the
//! strategy to make again. Keeping it blindly could cause a spill that the intervention does not.

use super::coloring::{self, forced_register};
use super::conservative::brute_force::Certificate;
use super::conservative::local::briggs_or_george;
use super::{Decision, Family, Rule, Run, Stopped};
use crate::graph::merged::Place;
use crate::graph::{MoveId, Node, greedy};

/// Applies to the run's fresh state those of `earlier` that still hold, for a strategy of `family`.
pub fn carry_over(run: &mut Run, earlier: &[Decision], family: Family) -> Result<(), Stopped> {
    let forced = earlier.iter().take_while(|it| matches!(it, Decision::Force(..))).count();
    let mut carrier = Carrier { run, certificate: None, core: None, is_emptied: None };
    carrier.carry(&earlier[..forced])?;
    let rest = &earlier[forced..];
    // A split or a recolouring answers to the whole graph, so there the carrying ends.
    let kept = match family {
        Family::Conservative => rest.len(),
        Family::Optimistic => {
            rest.iter().take_while(|it| it.phase() == super::Phase::Aggressive).count()
        }
        Family::Recoloring
        | Family::Exact
        | Family::Ordered
        | Family::Compiler
        | Family::Search => 0,
    };
    if kept > 0 {
        // The other decisions' tests rely on the first phase being complete.
        coloring::constrain(carrier.run)?;
        let needs_certificate =
            |it: &Decision| it.rule().is_some_and(|rule| rule >= Rule::BruteForce);
        if rest[..kept].iter().any(needs_certificate) {
            carrier.certificate = carrier.run.state.trial(Certificate::new).ok();
        }
        let holds_here =
            |it: &&Decision| family == Family::Optimistic || it.rule() != Some(Rule::Aggressive);
        carrier.carry(rest[..kept].iter().filter(holds_here))?;
    }
    Ok(())
}

struct Carrier<'a, 'r> {
    run: &'a mut Run<'r>,
    certificate: Option<Certificate>,
    core: Option<Vec<Node>>,
    /// Whether every node was stacked when select began.
    is_emptied: Option<bool>,
}

impl Carrier<'_, '_> {
    fn carry<'d>(
        &mut self,
        decisions: impl IntoIterator<Item = &'d Decision>,
    ) -> Result<(), Stopped> {
        for decision in decisions {
            match *decision {
                Decision::Merge(id, rule) => self.merge_again(id, rule)?,
                _ => self
                    .renew(decision)
                    .into_iter()
                    .try_for_each(|renewed| self.run.decide(renewed))?,
            }
        }
        Ok(())
    }

    fn merge_again(&mut self, id: MoveId, rule: Rule) -> Result<(), Stopped> {
        let Some(Some(rule)) = self.verdict(id, rule) else { return Ok(()) };
        let ends = self.run.graph().ends(id);
        let mut forced = Vec::new();
        if let Some(certificate) = &mut self.certificate {
            let repair =
                self.run.state.trial(|graph| certificate.test(graph, &ends)).unwrap_or_default();
            certificate.commit(&repair);
            forced = repair.forced;
        }
        self.run.decide(Decision::Merge(id, rule))?;
        forced.into_iter().try_for_each(|(node, reg)| self.run.decide(Decision::Force(node, reg)))
    }

    /// `None` if the move cannot be tested; else the rule of the same kind that allows it, if any.
    fn verdict(&mut self, id: MoveId, rule: Rule) -> Option<Option<Rule>> {
        let [a, b] = self.run.graph().ends(id);
        if !self.run.state.is_undecided(id) || self.run.graph().obstacle(a, b).is_some() {
            return None;
        }
        Some(match rule {
            Rule::Aggressive => Some(rule),
            Rule::Briggs | Rule::George => briggs_or_george(self.run.graph(), a, b),
            Rule::BruteForce | Rule::Chordal => {
                let certificate = self.certificate.as_mut()?;
                self.run
                    .state
                    .trial(|graph| certificate.test(graph, &[a, b]))
                    .ok()
                    .map(|_| Rule::BruteForce)
            }
        })
    }

    /// The decision as it reads in the new state, if it holds there.
    fn renew(&mut self, decision: &Decision) -> Option<Decision> {
        let state = &*self.run.state;
        let graph = state.graph();
        let in_graph = |node| Some(graph.group(node)).filter(|&group| graph.is_in_graph(group));
        let low = |node| in_graph(node).filter(|&group| !graph.is_significant(group));
        match *decision {
            Decision::Force(node, _) => {
                Some(Decision::Force(in_graph(node)?, forced_register(graph, graph.group(node))?))
            }
            Decision::Simplify(node) => low(node)
                .filter(|&group| state.undecided_moves(group).next().is_none())
                .map(Decision::Simplify),
            Decision::Constrained(id)
            | Decision::Postpone(id, Rule::Aggressive)
            | Decision::Refuse(id, Rule::Aggressive) => {
                let [a, b] = graph.ends(id);
                (state.is_undecided(id) && graph.obstacle(a, b).is_some()).then(|| decision.clone())
            }
            Decision::Postpone(id, rule) | Decision::Refuse(id, rule) => {
                self.verdict(id, rule)?.is_none().then(|| decision.clone())
            }
            Decision::Freeze(node) => {
                let group = low(node)?;
                let has_failed =
                    |(id, _)| matches!(state.move_state(id), super::MoveState::Postponed(_));
                let mut moves = state.undecided_moves(group).peekable();
                (moves.peek().is_some() && moves.all(has_failed)).then_some(Decision::Freeze(group))
            }
            Decision::PotentialSpill(node) => {
                let group = in_graph(node).filter(|&group| graph.is_significant(group))?;
                let core = self.core.get_or_insert_with(|| greedy::stuck_core(graph));
                core.binary_search(&group).is_ok().then_some(Decision::PotentialSpill(group))
            }
            Decision::Select(node, _) | Decision::Spill(node) => {
                let is_empty = || graph.groups_in(Place::InGraph).next().is_none();
                let group = graph.group(node);
                (*self.is_emptied.get_or_insert_with(is_empty)
                    && state.stack().last() == Some(&group))
                .then(|| coloring::selection(graph, group))
            }
            _ => None,
        }
    }
}
