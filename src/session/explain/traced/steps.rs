//! One step of a compiler's run: what it did, and why.

use itertools::Itertools;

use super::Narrator;
use crate::graph::Weight;
use crate::model::Cause;
use crate::session::EditReport;
use crate::session::explain::Story;
use crate::session::explain::edits::{breakdown, overlap_clause, place};
use crate::text::{capitalized, counted, grouped, listed, printable};
use crate::trace::{Action, Copy, Event, Fate, PlaceId, RangeId, State, Step};

impl<'a> Narrator<'a> {
    pub fn headline(self, step: usize) -> String {
        let step = self.trace.step(step);
        let Event { range, action, .. } = match step {
            Step::Copy(it) => {
                return printable(&format!("{} {} ⇄ {}", step.kind(), it.to, it.from));
            }
            Step::Event(event) => event,
        };
        let result = match action {
            Action::Assign(place) | Action::Reassign(place) => self.register(*place),
            _ => listed(action.pieces().iter().map(|&it| self.name(it)), 4),
        };
        let arrow = if result.is_empty() { "" } else { " → " };
        format!("{} {}{arrow}{result}", step.kind(), self.name(*range))
    }

    pub fn start(self) -> Story {
        if self.trace.is_settled {
            return Story::new("finished", [self.result()]);
        }
        let given = self.trace.ranges.iter().filter(|it| it.parent.is_none()).count();
        let copies = match self.trace.copies.len() {
            1 => "1 copy".into(),
            count => format!("{} copies", grouped(count)),
        };
        let ranges = counted(given, "live range");
        let plan = match self.trace.events.first().is_some_and(|it| it.reason.is_some()) {
            true => format!(
                "{} has {copies} to merge away, and then allocates {ranges}.",
                self.allocator()
            ),
            false => {
                format!("LLVM's coalescer has {copies} to join, and greedy then gets {ranges}.")
            }
        };
        Story::new("start", [plan, self.result()])
    }

    /// The whole run in a sentence.
    pub fn result(self) -> String {
        let (cost, parts) = (grouped(self.priced.cost), breakdown(self.priced));
        let author = self.branch.author();
        let author =
            if self.branch.setup.compiler.is_some() { capitalized(&author) } else { author };
        let calls = self.branch.setup.code().map_or("", |it| it.format.basis_of_costs());
        let proof = match self.branch.total_lower_bound() {
            Some(lower) if lower == self.priced.cost => {
                " No allocation costs less (proved).".into()
            }
            Some(lower) => format!(" No allocation costs less than {}.", grouped(lower)),
            None => String::new(),
        };
        match self.priced.edits().len() {
            0 => format!("{author} adds nothing to this function."),
            count => {
                let edits = counted(count, "edit");
                format!("{author} adds {edits}, at a cost of {cost}{calls}: {parts}.{proof}")
            }
        }
    }

    pub fn story(self, step: usize) -> Story {
        let (lines, line) = match self.trace.step(step) {
            Step::Copy(copy) => (vec![self.of_copy(copy)], Some(copy.line)),
            Step::Event(event) => {
                (self.of_event(event, step), self.trace.ranges[event.range].first_line())
            }
        };
        let causes = self.causes();
        let edits =
            self.priced.edits().iter().filter(|it| causes.of(it) == Some(step)).collect_vec();
        let line = edits.first().and_then(|it| causes.line_of(it)).or(line);
        let lines = lines.into_iter().chain(consequences(&edits));
        Story { line, ..Story::new(self.headline(step), lines) }
    }

    pub(super) fn of_copy(self, copy: &Copy) -> String {
        let Copy { to, from, reason, .. } = copy;
        if let Some(reason) = reason {
            return self.of_stated_copy(copy, reason);
        }
        let block = &self.compiled.problem.blocks[self.trace.lines[copy.line].block];
        let purpose = match copy.cause {
            Cause::Phi => ", for a phi,",
            Cause::Tied => ", for a tied operand,",
            _ => "",
        };
        let fate = match &copy.fate {
            Fate::Joined(name) => format!("goes: the coalescer makes them one live range, {name}"),
            Fate::Repeated => format!("goes: the coalescer computes the value again for {to}"),
            Fate::Removed => "goes, though the two stay apart".into(),
            Fate::Left(Some(overlap)) => format!("stays: {}", overlap_clause(overlap)),
            Fate::Left(None) => "stays, though the dumps show no overlap of the two".into(),
        };
        let place = place(&block.name, copy.source_line);
        printable(&format!("The copy of {from} to {to} {place}{purpose} {fate}."))
    }

    pub(super) fn of_event(self, event: &Event, step: usize) -> Vec<String> {
        if let Some(reason) = &event.reason {
            return vec![self.of_stated_event(event, step, reason)];
        }
        let (range, name) = (event.range, self.full_name(event.range));
        let pieces = listed(event.action.pieces().iter().map(|&it| self.name(it)), 6);
        let with_obstacles = |first: String| {
            [Some(first), self.obstacles(range, step)].into_iter().flatten().collect()
        };
        match event.action {
            Action::Take { ref hints, .. } => with_obstacles(self.of_take(range, hints, step)),
            Action::Assign(place) => vec![self.of_assignment(range, place, step)],
            Action::Evict => vec![self.of_eviction(range, step)],
            Action::Defer => with_obstacles(format!(
                "{name} gets no register now, and waits to be split in a later round.{}",
                self.lost_hint(range, step).unwrap_or_default()
            )),
            Action::Split(_) => with_obstacles(format!(
                "Greedy splits {name} into {pieces}.{}",
                self.lost_hint(range, step).unwrap_or_default()
            )),
            Action::Spill(_) if pieces.is_empty() => {
                with_obstacles(format!("Greedy spills {name}, and no part of it needs a register."))
            }
            Action::Spill(_) => with_obstacles(format!(
                "Greedy spills {name}, and leaves {pieces} where it must be in a register."
            )),
            Action::Detach(_) => vec![format!("A part of {name} comes loose, as {pieces}.")],
            Action::Requeue => vec![format!("{name} has changed, and goes back to the queue.")],
            Action::Reassign(place) => {
                vec![format!("Greedy moves {name} to {}.", self.register(place))]
            }
            Action::Drop => vec![format!("{name} has no use left, and needs no register.")],
        }
    }

    fn of_take(self, range: RangeId, hints: &[PlaceId], step: usize) -> String {
        let length = counted(self.trace.ranges[range].length(), "line");
        let wish = match listed(hints.iter().map(|&it| self.register(it)), 3) {
            none if none.is_empty() => none,
            names => format!(" Its hints: {names}."),
        };
        let (name, weight) = (self.full_name(range), self.weight(range, step + 1));
        format!("{name} is next in the queue. It is live over {length}, with {weight}.{wish}")
    }

    fn of_assignment(self, range: RangeId, place: PlaceId, step: usize) -> String {
        let gets = format!("{} gets {}", self.full_name(range), self.register(place));
        let hints = self.last_take(range, step).map_or(&[][..], |it| it.hints);
        match hints.first() {
            None => format!("{gets}."),
            Some(_) if hints.contains(&place) => format!("{gets}, as it was hinted."),
            Some(&hint) => {
                let cause = self.obstacle_at(range, hint, step).map(|it| format!(", which {it}"));
                format!("{gets}. Its hint is {}{}.", self.register(hint), cause.unwrap_or_default())
            }
        }
    }

    /// Greedy may split a range with a free register, only to give a part of it its hint.
    pub(super) fn lost_hint(self, range: RangeId, step: usize) -> Option<String> {
        let hint = *self.last_take(range, step)?.hints.first()?;
        let cause = self.obstacle_at(range, hint, step)?;
        Some(format!(" Its hint is {}, which {cause}.", self.register(hint)))
    }

    fn of_eviction(self, range: RangeId, step: usize) -> String {
        let before = State::after(self.trace, step);
        let lost = before.place(range).map_or("its register".into(), |it| self.register(it));
        let rival = before
            .in_hand()
            .map(|it| format!(" to {}, with {}", self.full_name(it), self.weight(it, step)));
        let taken = before.in_hand().and_then(|it| self.last_take(it, step));
        let weights = taken
            .as_ref()
            .and_then(|it| it.weight)
            .zip(self.last_take(range, step).and_then(|it| it.weight));
        let is_hinted = taken.is_some_and(|it| {
            it.hints
                .iter()
                .any(|&hint| before.place(range).is_some_and(|own| self.trace.overlap(own, hint)))
        });
        let excuse = match weights {
            Some((rival, own)) if rival <= own && is_hinted => {
                " A lighter range may take its hint from one that can still be split."
            }
            _ => "",
        };
        format!(
            "{}, with {}, loses {lost}{}.{excuse} It goes back to the queue.",
            self.full_name(range),
            self.weight(range, step),
            rival.unwrap_or_default()
        )
    }

    fn last_take(self, range: RangeId, step: usize) -> Option<Taken<'a>> {
        let earlier = &self.trace.events[..step.saturating_sub(self.trace.copies.len())];
        earlier.iter().rev().filter(|it| it.range == range).find_map(|it| match &it.action {
            Action::Take { weight, hints } => Some(Taken { weight: *weight, hints }),
            _ => None,
        })
    }

    fn weight(self, range: RangeId, step: usize) -> String {
        match self.last_take(range, step).map(|it| it.weight) {
            Some(Some(weight)) => format!("spill weight {weight:.4}"),
            Some(None) => "no way to be spilled".into(),
            None => "an unknown spill weight".into(),
        }
    }
}

/// Of the edits that a step is the cause of.
fn consequences(edits: &[&EditReport]) -> Option<String> {
    let cost = grouped(edits.iter().map(|it| it.cost).fold(0, Weight::saturating_add));
    Some(match edits[..] {
        [] => return None,
        [only] => format!("It leads to the {}, which costs {cost}.", only.title()),
        [heaviest, ..] => format!(
            "It leads to {} that cost {cost}; the heaviest is the {}.",
            counted(edits.len(), "edit"),
            heaviest.title()
        ),
    })
}

/// How a range left the queue.
struct Taken<'a> {
    weight: Option<f32>,
    hints: &'a [PlaceId],
}
