//! Whether a remaining move or a spill had to be: impossible, a trade, or avoidable.

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::optimum::{Exchange, exchange};
use super::words::{Clause, Words};
use super::{Focus, Story};
use crate::alloc::constraint::Constraint;
use crate::alloc::recoloring::search::Search;
use crate::alloc::recoloring::with_registers;
use crate::alloc::{Control, State};
use crate::best::Verdict;
use crate::check::check;
use crate::exact::{self, Budget, conflict};
use crate::gcc::Ira;
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{Assignment, Move, MoveId, Node, Weight};
use crate::session::optimum::Optimum;
use crate::session::{Error, Intervention, Outcome, Session, Setup};
use crate::target::Reg;
use crate::text::grouped;

pub struct Ruling {
    pub verdict: Verdict,
    pub gain: Option<Weight>,
    pub story: Story,
}

/// Only what is proved is stated; else it says "not known yet".
pub fn judge(session: &Session, focus: Focus, control: &Control) -> Result<Option<Story>, Error> {
    let ruling = judge_within(session, focus, session.branch().setup.time_limit, control)?;
    let scope = session.branch().setup.ira.as_ref().map(|it| super::ira::scope(it.keeps_saves));
    Ok(ruling.map(|Ruling { mut story, .. }| {
        story.lines.extend(scope);
        story
    }))
}

pub fn judge_within(
    session: &Session,
    focus: Focus,
    time_limit: Duration,
    control: &Control,
) -> Result<Option<Ruling>, Error> {
    let branch = session.branch();
    let Some(outcome) = branch.outcome.as_ref().filter(|_| branch.has_lost(focus)) else {
        return Ok(None);
    };
    // IRA's own spills are decisions of its run, and can be judged.
    let is_iras = branch.setup.followed_ira().is_some();
    let setup = if is_iras { branch.setup.without_given_spills() } else { branch.setup.clone() };
    let (start, budget) = (setup.start(), Budget::new(time_limit, control));
    let judge = Judge { session, setup: &Setup { time_limit, ..setup }, outcome, start, budget };
    Ok(Some(match focus {
        Focus::Move(id) => judge.remaining_move(id)?,
        Focus::Node(node) => judge.spill(node)?,
    }))
}

struct Judge<'a> {
    session: &'a Session,
    setup: &'a Setup,
    outcome: &'a Arc<Outcome>,
    start: State,
    budget: Budget,
}

fn told(verdict: Verdict, sentence: String, lit: Vec<Node>) -> Ruling {
    Ruling { verdict, gain: None, story: Story { lit, ..Story::new("", [sentence]) } }
}

impl Judge<'_> {
    fn words(&self) -> Words<'_> {
        Words(self.start.graph())
    }

    /// The setup with the run's spills taken as given, but for `except`'s group.
    fn with_spills(&self, except: Option<Node>) -> Setup {
        let graph = self.start.graph();
        let is_news = |&&node: &&Node| {
            graph.is_in_graph(node) && except.map(|it| graph.group(it)) != Some(node)
        };
        let spills =
            self.outcome.price.spilled.iter().filter(is_news).map(|&node| Constraint::Spill(node));
        Setup {
            constraints: self.setup.constraints.iter().copied().chain(spills).collect(),
            ..self.setup.clone()
        }
    }

    fn remaining_move(&self, id: MoveId) -> Result<Ruling, Error> {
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
        let mut merged = given.start().graph().clone();
        if let Some(nearby) = self.nearby_gain(&merged, id) {
            return Ok(self.avoidable(&nearby, "this recolouring removes it"));
        }
        if graph.moves()[id].part.is_some() {
            return self.part_move(id, &given);
        }
        let [a, b] = merged.ends(id);
        merged.merge(a, b);
        if let Some(blamed) = conflict::of_groups(&merged, &self.budget) {
            let facts = Words(&merged).conflict(&blamed);
            return Ok(told(
                Verdict::Forced,
                format!("Impossible: with its ends in one register, {facts}"),
                [&blamed[..], &ends].concat(),
            ));
        }
        let (best, optimum) = self.best(&given)?;
        let keeping = match best.price.remaining.contains(&id) {
            true => exact::solve(&merged, &self.budget)?,
            false => exact::Solved {
                best: Some((best.price.cost, best.assignment.clone())),
                lower: Some(0),
            },
        };
        Ok(self.weigh(&keeping, &best, optimum))
    }

    /// Such a move cannot be forced by a merge, so it is given a weight that outweighs all others.
    fn part_move(&self, id: MoveId, given: &Setup) -> Result<Ruling, Error> {
        let total = self.weight(&given.graph.moves().indices().collect_vec());
        let insisting =
            Setup { graph: given.graph.with_weight(id, total + 1).into(), ..given.clone() };
        let mut keeping = exact::solve(insisting.start().graph(), &self.budget)?;
        if keeping.lower > Some(total) {
            let sentence =
                "Impossible: no colouring gives its first end that part of the second's register.";
            return Ok(told(Verdict::Forced, sentence.into(), self.ends_of(&[id])));
        }
        keeping.best.take_if(|best| best.0 > total);
        let (best, optimum) = self.best(given)?;
        Ok(self.weigh(&keeping, &best, optimum))
    }

    /// The best colouring known with the run's spills. A solver that is short of time may spill
    /// more than the run did, or cost more, and then that is the run's own.
    fn best(&self, given: &Setup) -> Result<(Arc<Outcome>, Optimum), Error> {
        let found = self.session.optima.find(given, self.budget.control())?;
        let optimum = Optimum::of(given, &found);
        let is_worse = found.price.rank() > self.outcome.price.rank();
        Ok((if is_worse { self.outcome.clone() } else { found }, optimum))
    }

    /// Compares the best colouring that keeps a move with the best of all.
    fn weigh(&self, keeping: &exact::Solved, best: &Outcome, optimum: Optimum) -> Ruling {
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
            _ if *cost < now => self.avoidable(colors, "a wider recolouring removes it"),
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

    /// A small change to the run's colouring that removes the move at a gain.
    fn nearby_gain(&self, merged: &MergedGraph, id: MoveId) -> Option<Assignment> {
        let (part, mut assignment) = (merged.contract(|_| true), self.outcome.assignment.clone());
        let image = |end: Node| match merged.color(end) {
            Some(reg) => Some(part.graph.node_of(reg)),
            None => part.origin.binary_search(&end).ok(),
        };
        let [a, b] = merged.ends(id).map(image);
        let (ends, own) = ([a?, b?], merged.input().moves()[id]);
        let is_same = |it: &Move| {
            it.part == own.part
                && (it.ends == ends || (it.part.is_none() && it.ends == [ends[1], ends[0]]))
        };
        let same_move = part.graph.moves().position(is_same)?;
        let colors =
            with_registers(&part.graph, part.origin.iter().filter_map(|&group| assignment[group]));
        for (virtual_register, reg) in Search::new(&part.graph, colors, 0).improve_on(same_move)? {
            merged
                .members(part.origin[virtual_register])
                .iter()
                .for_each(|&member| assignment[member] = Some(reg));
        }
        Some(assignment)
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

    fn with_remedy(&self, mut ruling: Ruling, colors: &Assignment) -> Ruling {
        let (graph, before) = (self.session.graph(), &self.outcome.assignment);
        ruling.story.remedy = Some(Intervention::recoloring(graph, Some(before), colors));
        let unsaved = self.session.input().ira().and_then(|it| it.newly_saved(before, colors));
        ruling.story.lines.extend(unsaved.map(|it| {
            format!(
                "The function must then save {}, which is not in that price.",
                self.words().register(it)
            )
        }));
        ruling
    }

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

    fn spill(&self, node: Node) -> Result<Ruling, Error> {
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
            let change = super::change(self.outcome.price.cost, *cost);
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

    fn exchange(&self, from: &Assignment, to: &Assignment) -> Exchange {
        exchange(&self.setup.graph, from, to)
    }

    fn weight(&self, moves: &[MoveId]) -> Weight {
        moves.iter().map(|&id| self.setup.graph.moves()[id].weight).sum()
    }

    fn ends_of(&self, moves: &[MoveId]) -> Vec<Node> {
        moves.iter().flat_map(|&id| self.setup.graph.moves()[id].ends).collect()
    }
}
