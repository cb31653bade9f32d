//! The verdict on a spill, with the run's other spills as given.

use itertools::Itertools;

use super::{Judge, Ruling, told};
use crate::best::Verdict;
use crate::check::check;
use crate::exact::{self, conflict};
use crate::gcc::Ira;
use crate::graph::merged::Place;
use crate::graph::{Assignment, Node};
use crate::session::Error;
use crate::session::explain::change;
use crate::session::explain::optimum::Exchange;
use crate::target::Reg;
use crate::text::grouped;

impl Judge<'_> {
    /// IRA's own costs say whether a register that a node can have is worth having.
    fn unspilled(&self, ira: &Ira, node: Node, colors: &Assignment) -> Ruling {
        let (graph, before) = (&self.setup.graph, &self.outcome.assignment);
        let Exchange { won, lost } = self.exchange(before, colors);
        let toll = (self.weight(&lost) + ira.allocnos[node].border_in_memory)
            .saturating_sub(self.weight(&won));
        let (name, worth) = (self.words().node(node), ira.spill_weight(node));
        let changed =
            graph.virtual_registers().filter(|&it| before[it] != colors[it]).collect_vec();
        let changes = self.words().changes(changed.iter().map(|&it| (it, colors[it])));
        let facts = format!(
            "{name} can have a register with no other spill, which saves {} and adds moves of weight {}: {changes}. `apply` does so.",
            grouped(worth),
            grouped(toll)
        );
        let ruling = match worth.checked_sub(toll).filter(|&it| it > 0) {
            gain @ Some(_) => {
                Ruling { gain, ..told(Verdict::Avoidable, format!("Avoidable: {facts}"), changed) }
            }
            None => told(Verdict::Trade, format!("A trade: {facts}"), changed),
        };
        self.with_remedy(ruling, colors)
    }

    pub(super) fn spill(&self, node: Node) -> Result<Ruling, Error> {
        let (words, name) = (self.words(), self.words().node(node));
        if self.start.graph().is_spilled(self.start.graph().group(node)) {
            let sentence =
                match self.setup.ira.as_ref().is_some_and(|it| it.given_spills.contains(&node)) {
                    true => format!(
                        "That spill is IRA's, and is taken as given; `release {name}` lifts it."
                    ),
                    false => format!("You asked for that spill; `release {name}` takes it back."),
                };
            return Ok(told(Verdict::Unknown, sentence, vec![node]));
        }
        let given = self.with_spills(Some(node));
        let mut merged = given.start().graph().clone();
        let solved = exact::solve(&merged, &self.budget)?;
        if let Some((ira, (_, colors))) = self.session.input().ira().zip(solved.best.as_ref()) {
            let mut least = self.outcome.assignment.clone();
            let is_legal = |&reg: &Reg| {
                least[node] = Some(reg);
                check(merged.input(), &least).is_ok()
            };
            let free = self
                .setup
                .graph
                .target()
                .allocatable()
                .find(is_legal)
                .filter(|_| merged.members(merged.group(node)).len() == 1);
            let nearby =
                free.map(|_| self.unspilled(ira, node, &least)).filter(|it| it.gain.is_some());
            return Ok(nearby.unwrap_or_else(|| self.unspilled(ira, node, colors)));
        }
        if let Some((cost, colors)) = &solved.best {
            let change = change(self.outcome.price.cost, *cost);
            let sentence = format!(
                "Avoidable: {name} can have a register with no other spill; the move cost is then {change}. `apply` does so."
            );
            return Ok(self.with_remedy(told(Verdict::Avoidable, sentence, vec![node]), colors));
        }
        let Some(blamed) =
            solved.lower.is_none().then(|| conflict::of_groups(&merged, &self.budget)).flatten()
        else {
            return Ok(told(
                Verdict::Unknown,
                format!(
                    "Not known yet: no colouring that gives {name} a register was found in time."
                ),
                vec![],
            ));
        };
        let (facts, own) = (words.conflict(&blamed), merged.group(node));
        for other in blamed
            .iter()
            .copied()
            .filter(|&it| it != own)
            .sorted_by_key(|&it| merged.spill_cost(it))
            .collect_vec()
        {
            let instead = merged.trial(|merged| {
                merged.set_place(other, Place::Excluded);
                exact::solve(merged, &self.budget)
            })?;
            if let Some((_, colors)) = &instead.best {
                let [theirs, ours] = [other, own].map(|it| grouped(merged.spill_cost(it)));
                let sentence = format!(
                    "A trade: {facts} {} could spill instead, at spill cost {theirs} against {ours}. `apply` does so.",
                    words.node(other)
                );
                return Ok(self.with_remedy(told(Verdict::Trade, sentence, blamed), colors));
            } else if instead.lower.is_some() {
                return Ok(told(
                    Verdict::Unknown,
                    format!(
                        "One spill is needed: {facts} Whether another node could take {name}'s place is not known yet."
                    ),
                    blamed,
                ));
            }
        }
        Ok(told(
            Verdict::Forced,
            format!("Impossible to avoid: {facts} No other one spill would do instead."),
            blamed,
        ))
    }
}
