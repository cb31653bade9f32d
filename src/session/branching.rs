//! Naming branches, switching among them, and comparing two runs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;

use super::command::{Motion, quote};
use super::explain::{Choice, Story, change};
use super::history::{BranchId, Spot};
use super::{Branch, Error, Session};
use crate::alloc::Control;
use crate::graph::Weight;
use crate::strategy::Strategy;
use crate::text::{counted, excerpt, grouped, listed, printable, suggestion};

/// The name of the run that the last reload replaced.
const BEFORE: &str = "before";

impl Session {
    /// What `switch` and `versus` can be given: each branch's name, or else its number.
    pub fn branch_names(&self) -> Vec<String> {
        let name = |(number, id)| {
            self.history.name(id).map_or_else(|| format!("{}", number + 1), String::from)
        };
        self.history.lines().enumerate().map(name).collect()
    }

    pub fn branch_name(&self) -> Option<&str> {
        self.history.name(self.history.current_line())
    }

    fn find_branch(&self, name: &str) -> Option<BranchId> {
        let by_number = || self.history.lines().nth(name.parse::<usize>().ok()?.checked_sub(1)?);
        self.history.lines().find(|&id| self.history.name(id) == Some(name)).or_else(by_number)
    }

    fn unknown_branch(&self, name: &str, others: &str) -> Error {
        let known = self.branch_names();
        let hint = suggestion(name, known.iter().map(String::as_str));
        Error::Usage(format!(
            "{} is no branch{others} (the branches are {}){hint}",
            excerpt(name),
            listed(known.into_iter(), 9)
        ))
    }

    pub(super) fn name_branch(&mut self, name: &str) -> Result<(), Error> {
        let own = self.history.current_line();
        let is_reserved = name.is_empty()
            || name == BEFORE
            || name.parse::<usize>().is_ok()
            || name.parse::<Strategy>().is_ok();
        if is_reserved || self.find_branch(name).is_some_and(|it| it != own) {
            return Err(Error::Refused(format!("{} already means something else", excerpt(name))));
        }
        self.history.set_name(own, name);
        Ok(())
    }

    /// To the end of that branch if the session is at an end, and else to where it began.
    pub(super) fn switch(&mut self, name: &str, control: &Control) -> Result<(), Error> {
        let (id, was_at_end) = (
            self.find_branch(name).ok_or_else(|| self.unknown_branch(name, ""))?,
            self.is_at_end(),
        );
        self.enter(id);
        self.plan(control)?;
        if was_at_end {
            self.go(Motion::END, control)?;
        }
        Ok(())
    }

    pub(super) fn enter(&mut self, id: BranchId) {
        self.history.choose(id);
        self.visit(Spot { branch: id, step: self.history[id].carried });
    }

    pub(super) fn branches_story(&self) -> Story {
        let (history, names) = (&self.history, self.branch_names());
        let choice = |(id, name): (BranchId, &String)| {
            let origin = history.origin(id).map_or("the first run".into(), |(made, from)| {
                let parent = history
                    .lines()
                    .position(|it| it == history.first_round(from.branch))
                    .unwrap_or(0);
                format!("{made:#}, from [{}] at decision {}", names[parent], grouped(from.step))
            });
            let end = history.last_round(id);
            let result = end.outcome.as_ref().map(|it| {
                format!(
                    "; cost {}, {}",
                    grouped(it.price.cost),
                    counted(end.spilled_names().len(), "spill")
                )
            });
            let here = if id == history.current_line() { " ●" } else { "" };
            Choice::new(
                format!("[{name}] {origin}{}{here}", result.unwrap_or_default()),
                [format!("switch {}", quote(name))],
            )
        };
        let line = "Choose one to switch to. `name` names this one; `versus` compares two.";
        Story {
            menu: history.lines().zip(&names).map(choice).collect(),
            ..Story::new("branches", [line.into()])
        }
    }

    /// The first and last round of a branch, of a strategy's run, or of the run before the reload.
    fn rounds_of(&self, name: Option<&str>, control: &Control) -> Result<[Branch; 2], Error> {
        let mut own = self.clone();
        match name.map(|name| (name, self.find_branch(name), name.parse::<Strategy>())) {
            None => {}
            Some((_, Some(id), _)) => own.enter(id),
            Some((_, _, Ok(strategy))) => {
                return Ok(self.history[self.history.current_line()]
                    .setup
                    .run_rounds(strategy, control)?);
            }
            Some((BEFORE, ..)) => {
                return self
                    .before_reload
                    .as_deref()
                    .cloned()
                    .ok_or(Error::Refused("the input has not been reloaded".into()));
            }
            Some((name, ..)) => return Err(self.unknown_branch(name, ", strategy or `before`")),
        }
        own.plan(control)?;
        Ok(own.history.rounds())
    }

    /// Without a second name, against the current branch.
    pub(super) fn versus(&self, names: &[String], control: &Control) -> Result<Story, Error> {
        let names = [names.first(), names.get(1)].map(|it| it.map(String::as_str));
        let ([a, a_end], [b, b_end]) =
            (self.rounds_of(names[0], control)?, self.rounds_of(names[1], control)?);
        let [old, new] = names.map(|it| printable(it.unwrap_or("this run")));
        for (name, end) in [(&old, &a_end), (&new, &b_end)] {
            if let Some(flaw) = end.outcome.as_ref().and_then(|it| it.flaw()) {
                return Err(Error::Refused(format!("{name}: {flaw}")));
            }
        }
        let [was, is] =
            [&a_end, &b_end].map(|it| it.outcome.as_ref().map_or(0, |it| it.price.cost));
        let [old_spills, new_spills] = [&a_end, &b_end].map(Branch::spilled_names);
        let mut lines = vec![format!(
            "Cost {}; spills {}.",
            change(was, is),
            change(old_spills.len() as u64, new_spills.len() as u64)
        )];

        let words = |branch: &Branch, step: usize| {
            branch.log.get(step).map_or("the end".into(), |it| branch.headline(it))
        };
        let step =
            (0..a.log.len().max(b.log.len())).find(|&step| words(&a, step) != words(&b, step));
        lines.push(match step {
            Some(step) => format!(
                "They part at decision {}: {} in {old}, but {} in {new}.",
                grouped(step + 1),
                words(&a, step),
                words(&b, step)
            ),
            None => "They make the same decisions.".into(),
        });
        let [old_moves, new_moves] = [&a_end, &b_end].map(remaining_moves);
        let only = |own: &BTreeMap<String, Weight>, other: &BTreeMap<String, Weight>| {
            let own = own
                .iter()
                .filter(|it| !other.contains_key(it.0))
                .sorted_by_key(|it| Reverse(*it.1));
            own.map(|(label, weight)| format!("{label} ({})", grouped(weight))).collect_vec()
        };
        let without = |own: &[String], other: &[String]| {
            own.iter().filter(|it| !other.contains(it)).map(|it| printable(it)).collect_vec()
        };
        for (what, found) in [
            ("Moves won", only(&old_moves, &new_moves)),
            ("Moves lost", only(&new_moves, &old_moves)),
            ("Spills won", without(&old_spills, &new_spills)),
            ("Spills lost", without(&new_spills, &old_spills)),
        ] {
            lines.extend(
                (!found.is_empty()).then(|| format!("{what}: {}.", listed(found.into_iter(), 6))),
            );
        }
        let own = self.history.current_line();
        let position = step.filter(|_| names[1].is_none()).and_then(|step| {
            self.history.position(Spot { branch: own, step: (step + 1).max(b.carried) })
        });
        let menu =
            position.map(|it| self.jump_to(it, "go to where they part")).into_iter().collect();
        Ok(Story { menu, ..Story::new(format!("from {old} to {new}"), lines) })
    }
}

fn remaining_moves(branch: &Branch) -> BTreeMap<String, Weight> {
    let (graph, remaining) =
        (&branch.setup.graph, branch.outcome.iter().flat_map(|it| &it.price.remaining));
    remaining.map(|&id| (graph.move_label(id), graph.moves()[id].weight)).collect()
}
