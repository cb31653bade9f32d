//! The verdict on a move that remains: first from its vicinity, and then from the whole graph.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::vicinity::Vicinity;
use super::{Judge, Ruling, told};
use crate::best::Verdict;
use crate::exact::{self, conflict};
use crate::graph::{Assignment, MoveId, Weight};
use crate::session::explain::optimum::Exchange;
use crate::session::explain::words::{Clause, Words};
use crate::session::optimum::Optimum;
use crate::session::{Error, Outcome, Setup};
use crate::text::{counted, grouped};

const NEARBY_LIMIT: Duration = Duration::from_secs(1);

impl Judge<'_> {
    pub(super) fn remaining_move(&self, id: MoveId) -> Result<Ruling, Error> {
        let (graph, words) = (&self.setup.graph, self.words());
        let ends = graph.moves()[id].ends;
        if let Some(Clause { text: cause, lit }) = words.obstacle(id) {
            return Ok(told(
                Verdict::Forced,
                format!("Impossible: {cause}."),
                [&lit[..], &ends].concat(),
            ));
        }
        if let Some(&node) = ends.iter().find(|it| self.outcome.price.spilled.contains(it)) {
            let mut ruling = self.spill(node)?;
            ruling.story.lines.insert(
                0,
                format!("It remains because {} is spilled. As for that:", words.node(node)),
            );
            return Ok(ruling);
        }
        let given = self.with_spills(None);
        let start = given.start();
        let vicinity = Vicinity::of(start.graph(), id, &self.outcome.assignment);
        let budget = self.budget.part(0.6).at_most(NEARBY_LIMIT);
        let nearby = vicinity.as_ref().and_then(|it| it.without_move(&budget));
        if let Some(colors) = nearby.as_ref().filter(|it| self.gains(it)) {
            return Ok(self.avoidable(colors, "this recolouring removes it"));
        }
        let mut ruling = match graph.moves()[id].part {
            Some(_) => self.part_move(id, &given, vicinity.as_ref())?,
            None => self.whole_move(id, &given, vicinity.as_ref())?,
        };
        let is_vague = !ruling.is_settled();
        ruling.story.lines.extend(nearby.filter(|_| is_vague).map(|it| self.at_a_loss(&it)));
        Ok(ruling)
    }

    fn gains(&self, colors: &Assignment) -> bool {
        let Exchange { won, lost } = self.exchange(&self.outcome.assignment, colors);
        self.weight(&won) > self.weight(&lost)
    }

    fn at_a_loss(&self, colors: &Assignment) -> String {
        let (before, words) = (&self.outcome.assignment, self.words());
        let Exchange { won, lost } = self.exchange(before, colors);
        let price = match self.weight(&lost) - self.weight(&won) {
            0 => "gains nothing".into(),
            more => format!("costs {} more", grouped(more)),
        };
        let changed = before
            .indices()
            .filter(|&it| before[it] != colors[it])
            .map(|it| (it, colors[it]))
            .collect_vec();
        let leaves = if lost.is_empty() {
            String::new()
        } else {
            format!(", leaving {}", words.moves(&lost))
        };
        format!(
            "The best change found nearby {price}{leaves}: {}.",
            words.changes(changed.into_iter())
        )
    }

    fn whole_move(
        &self,
        id: MoveId,
        given: &Setup,
        vicinity: Option<&Vicinity>,
    ) -> Result<Ruling, Error> {
        let mut merged = given.start().graph().clone();
        let [a, b] = merged.ends(id);
        merged.merge(a, b);
        if let Some(blamed) = conflict::of_groups(&merged, &self.budget.part(0.5)) {
            let facts = Words(&merged).conflict(&blamed);
            let sentence = format!("Impossible: with its ends in one register, {facts}");
            return Ok(told(
                Verdict::Forced,
                sentence,
                [&blamed[..], &self.ends_of(&[id])].concat(),
            ));
        }
        let (best, optimum) = self.best(given)?;
        let keeping = match best.price.remaining.contains(&id) {
            true => exact::solve(&merged, &self.budget)?,
            false => exact::Solved {
                best: Some((best.price.cost, best.assignment.clone())),
                lower: Some(0),
            },
        };
        Ok(self.weigh(&keeping, &best, optimum, vicinity))
    }

    /// Such a move cannot be forced by a merge, so it is given a weight that outweighs all others.
    fn part_move(
        &self,
        id: MoveId,
        given: &Setup,
        vicinity: Option<&Vicinity>,
    ) -> Result<Ruling, Error> {
        let total = self.weight(&given.graph.moves().indices().collect_vec());
        let insisting =
            Setup { graph: given.graph.with_weight(id, total + 1).into(), ..given.clone() };
        let mut keeping = exact::solve(insisting.start().graph(), &self.budget.part(0.5))?;
        if keeping.lower > Some(total) {
            let sentence =
                "Impossible: no colouring gives its first end that part of the second's register.";
            return Ok(told(Verdict::Forced, sentence.into(), self.ends_of(&[id])));
        }
        keeping.best.take_if(|best| best.0 > total);
        let (best, optimum) = self.best(given)?;
        Ok(self.weigh(&keeping, &best, optimum, vicinity))
    }

    /// The best colouring known with the run's spills. A solver that is short of time may spill
    /// more than the run did, or cost more, and then that is the run's own.
    fn best(&self, given: &Setup) -> Result<(Arc<Outcome>, Optimum), Error> {
        let found = self.session.optima.find_within(
            given,
            self.budget.left() / 2,
            self.budget.control(),
        )?;
        let optimum = Optimum::of(given, &found);
        let is_worse = found.price.rank() > self.outcome.price.rank();
        Ok((if is_worse { self.outcome.clone() } else { found }, optimum))
    }

    /// Compares the best colouring that keeps a move with the best of all.
    fn weigh(
        &self,
        keeping: &exact::Solved,
        best: &Outcome,
        optimum: Optimum,
        vicinity: Option<&Vicinity>,
    ) -> Ruling {
        let (now, least) = (self.outcome.price.cost, best.price.cost);
        let Some((cost, colors)) = &keeping.best else {
            return told(
                Verdict::Unknown,
                "Not known yet: no colouring that removes it was found in time.".into(),
                vec![],
            );
        };
        let is_exact = keeping.is_exact() && matches!(optimum, Optimum::Proved(_));
        match keeping.lower.unwrap_or(0) {
            lower if lower > least => {
                let (extra, Exchange { lost: instead, .. }) =
                    (grouped(lower - least), self.exchange(&best.assignment, colors));
                let at_least = if is_exact { "" } else { "at least " };
                let sentence = format!(
                    "A trade: removing it costs {at_least}{extra} more than the optimum, and leaves {} instead.",
                    self.words().moves(&instead)
                );
                told(Verdict::Trade, sentence, self.ends_of(&instead))
            }
            _ if *cost < now => {
                match vicinity.map(|it| it.pared(colors)).filter(|it| self.gains(it)) {
                    Some(pared) => self.avoidable(&pared, "a wider recolouring removes it"),
                    None => self.avoidable_with_others(colors, now - cost),
                }
            }
            _ if *cost == now && optimum == Optimum::Proved(now) => {
                let instead = self.exchange(&self.outcome.assignment, colors).lost;
                let price = if instead.is_empty() {
                    "it weighs nothing".into()
                } else {
                    format!("it leaves {} instead", self.words().moves(&instead))
                };
                let ruling = told(
                    Verdict::Trade,
                    format!(
                        "A trade, and an even one: removing it costs no more, but {price}. `apply` does so."
                    ),
                    self.ends_of(&instead),
                );
                self.with_remedy(ruling, colors)
            }
            lower => {
                let (lower, cost, now) = (grouped(lower), grouped(cost), grouped(now));
                told(
                    Verdict::Unknown,
                    format!(
                        "Not known yet: removing it costs {lower} to {cost} in all, against {now} now. A longer --time-limit may tell."
                    ),
                    vec![],
                )
            }
        }
    }

    fn avoidable(&self, colors: &Assignment, how: &str) -> Ruling {
        let (graph, before) = (&self.setup.graph, &self.outcome.assignment);
        let changed =
            graph.virtual_registers().filter(|&node| before[node] != colors[node]).collect_vec();
        let Exchange { won, lost } = self.exchange(before, colors);
        let (gain, words) = (self.weight(&won).saturating_sub(self.weight(&lost)), self.words());
        let changes = words.changes(changed.iter().map(|&node| (node, colors[node])));
        let leaves = if lost.is_empty() {
            String::new()
        } else {
            format!(", leaving {}", words.moves(&lost))
        };
        let sentence = format!(
            "Avoidable: {}, at a gain of {}{leaves}: {changes}. `apply` does so.",
            how,
            grouped(gain)
        );
        self.with_remedy(
            Ruling { gain: Some(gain), ..told(Verdict::Avoidable, sentence, changed) },
            colors,
        )
    }

    /// The gain is not this move's own.
    fn avoidable_with_others(&self, colors: &Assignment, gain: Weight) -> Ruling {
        let mut ruling = self.avoidable(colors, "a wider recolouring removes it");
        if !ruling.is_settled() {
            ruling.story.lines[0] = format!(
                "Avoidable, though no change for this move alone was found to gain. A recolouring of {} does without it, at a gain of {} in all. `apply` does so.",
                counted(ruling.story.lit.len(), "node"),
                grouped(gain)
            );
        }
        ruling
    }
}
