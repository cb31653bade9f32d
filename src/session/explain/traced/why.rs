//! `why` on a compiler's run, and the steps that touched a live range.

use itertools::Itertools;

use super::Narrator;
use crate::model::Cause;
use crate::session::explain::Story;
use crate::session::{EditReport, Error, History};
use crate::text::{counted, excerpt, grouped, listed, printable, suggestion};
use crate::trace::{Action, Copy, Event, Fate, RangeId, Standing, State, Step};

/// How many of a range's edits an answer names.
const LISTED_EDITS: usize = 3;

impl Narrator<'_> {
    /// The ranges of a variable, the most used first.
    fn ranges_of(self, variable: &str) -> Vec<RangeId> {
        self.trace.by_variable(&self.compiled.problem).remove(variable).unwrap_or_default()
    }

    pub fn find(self, name: &str) -> Result<RangeId, Error> {
        let problem = &self.compiled.problem;
        let labelled = problem.values_called(name).into_iter().map(|it| &problem.values[it].name);
        let heaviest =
            self.heaviest_edit_of(name).and_then(|it| self.priced.edits()[it].value.as_ref());
        let found = (heaviest.and_then(|it| self.trace.find(it)))
            .or_else(|| self.ranges_of(name).first().copied())
            .or_else(|| labelled.filter_map(|it| self.trace.find(it)).next());
        found.or_else(|| self.trace.find(name)).ok_or_else(|| {
            let known = problem.labels().chain(self.trace.ranges.iter().map(|it| &*it.name));
            let hint = suggestion(name, known);
            Error::Usage(format!("there is no live range {}{hint}", excerpt(name)))
        })
    }

    fn heaviest_edit_of(self, name: &str) -> Option<usize> {
        self.priced.edits().iter().position(|it| it.name.as_deref() == Some(name))
    }

    /// About one live range, or the copies between two.
    pub fn why(self, names: &[String]) -> Result<Story, Error> {
        let ranges: Vec<RangeId> = names.iter().map(|it| self.find(it)).try_collect()?;
        let title = printable(&format!("why {}", names.join(" ")));
        match ranges[..] {
            [range] => {
                let story = self.of_range(range);
                Ok(Story { title, edit: self.heaviest_edit_of(&names[0]).or(story.edit), ..story })
            }
            [a, b] => Ok(Story { title, ..self.of_pair(names, [a, b])? }),
            _ => Err(Error::Usage("name a live range, or the two ends of a copy".into())),
        }
    }

    pub fn of_range(self, range: RangeId) -> Story {
        let (trace, end) = (self.trace, State::at_end(self.trace));
        let pieces = trace.ranges.indices().filter(|&it| trace.lineage(it).contains(&range));
        let homes = pieces.filter_map(|it| Some(self.register(end.place(it)?))).unique();
        let (name, homes) = (self.full_name(range), listed(homes.collect_vec().into_iter(), 6));
        let is_whole = trace.ranges.iter().all(|it| it.parent != Some(range)) || !trace.is_settled;
        let mut lines = vec![match end.standings[range] {
            Standing::Assigned(_) if !is_whole && trace.spilled().contains(&range) => {
                format!("{name} is in memory, and in {homes}.")
            }
            Standing::Assigned(_) if !is_whole => format!("{name} is in {homes}."),
            Standing::Assigned(it) => format!("{name} is in {} all its life.", self.register(it)),
            _ if homes.is_empty() => format!("{name} is never in a register."),
            Standing::Spilled => format!("{name} is spilled, and passes through {homes}."),
            _ => format!("{name} is split, and its pieces are in {homes}."),
        }];
        let joined = trace.aliases.iter().filter(|it| *it.1 == trace.ranges[range].name);
        let joined = joined.map(|it| printable(it.0)).collect_vec();
        if !joined.is_empty() {
            lines.push(format!("The coalescer joined {} into it.", listed(joined.into_iter(), 6)));
        }
        if let Some(variable) = &trace.ranges[range].variable {
            let others = self.ranges_of(variable).into_iter().filter(|&it| it != trace.root(range));
            let others = listed(others.map(|it| self.name(it)).collect_vec().into_iter(), 6);
            let variable = printable(variable);
            lines.extend(
                (!others.is_empty()).then(|| format!("Elsewhere, {variable} is {others}.")),
            );
        }
        if end.place(range).is_none() && !trace.is_settled {
            let last = trace.events.iter().rposition(|it| it.range == range);
            lines.extend(last.and_then(|it| self.obstacles(range, trace.copies.len() + it)));
        }
        let ranks = self.edits_of(range);
        let line = |&it: &usize| {
            format!(
                "The {} costs {}.",
                self.priced.edits()[it].title(),
                grouped(self.priced.edits()[it].cost)
            )
        };
        let more = ranks.len().saturating_sub(LISTED_EDITS);
        lines.extend(ranks.iter().take(LISTED_EDITS).map(line));
        lines.extend((more > 0).then(|| format!("It has {} besides.", counted(more, "edit"))));
        Story {
            edit: ranks.first().copied(),
            line: trace.ranges[range].first_line(),
            ..Story::new(name, lines)
        }
    }

    /// By their ranks.
    fn edits_of(self, range: RangeId) -> Vec<usize> {
        let (trace, causes) = (self.trace, self.causes());
        let is_about = |edit: &EditReport| {
            let line = causes.line_of(edit).map(|it| &trace.lines[it]);
            let named = line.into_iter().flat_map(|it| match it.in_memory {
                Some(own) => vec![own],
                None => it.ranges().collect(),
            });
            edit.value.as_ref() == Some(&trace.ranges[range].name)
                || named.flat_map(|it| trace.lineage(it)).contains(&range)
        };
        self.priced.edits().iter().positions(is_about).collect()
    }

    fn of_pair(self, names: &[String], [a, b]: [RangeId; 2]) -> Result<Story, Error> {
        let between = self.trace.copies.iter().filter(|it| self.is_between(it, [a, b]));
        let is_named = |it: &&Copy| names.contains(&it.to) && names.contains(&it.from);
        let Some(copy) = between.find_or_first(is_named) else { return self.of_overlap([a, b]) };
        let (mut lines, end) = (vec![self.of_copy(copy)], State::at_end(self.trace));
        if let (Fate::Left(_), Some(a), Some(b)) = (&copy.fate, end.place(a), end.place(b)) {
            lines.push(format!("They get {} and {}.", self.register(a), self.register(b)));
        }
        Ok(Story { line: Some(copy.line), ..Story::new("", lines) })
    }

    fn of_overlap(self, [a, b]: [RangeId; 2]) -> Result<Story, Error> {
        let mut lines = self.trace.ranges[a].spans.iter().flat_map(|it| it.0..it.1);
        let line = lines.find(|&it| self.trace.ranges[b].outlasts(it)).ok_or_else(|| {
            let (a, b) = (self.name(a), self.name(b));
            Error::Refused(format!("there is no copy between {a} and {b}"))
        })?;
        let sentence = format!("No copy joins them, and both are live {}.", self.whereabouts(line));
        Ok(Story { line: Some(line), ..Story::new("", [sentence]) })
    }

    fn is_between(self, copy: &Copy, ranges: [RangeId; 2]) -> bool {
        let [a, b] = ranges.map(|it| &*self.trace.ranges[it].name);
        let ends = [&copy.to, &copy.from].map(|it| self.trace.survivor(it));
        ends == [a, b] || ends == [b, a]
    }

    /// The steps about one range and its pieces, or about two and the copies between them.
    pub fn touching(self, ranges: &[RangeId]) -> Vec<usize> {
        let trace = self.trace;
        let touches = |step: Step| match (step, ranges) {
            (Step::Copy(copy), &[a, b]) => self.is_between(copy, [a, b]),
            (Step::Copy(copy), &[range]) => {
                let is_it = |name: &&String| trace.survivor(name) == trace.ranges[range].name;
                [&copy.to, &copy.from].iter().any(is_it)
            }
            (Step::Event(event), &[range]) => {
                let pieces = event.action.pieces().iter().copied();
                trace.lineage(event.range).chain(pieces).contains(&range)
            }
            (Step::Event(event), _) => ranges.contains(&event.range),
            _ => false,
        };
        trace.steps().positions(touches).collect()
    }

    /// Adds to an edit's story the step that it is there for.
    pub fn add_cause_of(self, edit: &EditReport, history: &History, story: &mut Story) {
        let causes = self.causes();
        story.line = causes.line_of(edit);
        if let Some((last, more)) = story.lines.last_mut().zip(self.tension(edit, &causes)) {
            *last += &format!(" {more}");
        }
        let Some(step) = causes.of(edit) else { return };
        let told = match self.trace.step(step) {
            Step::Event(event) => self.of_cause(event, step, &edit.subject()),
            Step::Copy(copy @ Copy { reason: Some(_), .. }) => self.of_copy(copy),
            Step::Copy(_) => "LLVM's coalescer gives up on this copy.".into(),
        };
        let position = history.position_after(step);
        let at = position.map(|it| format!("Step {}: ", grouped(it))).unwrap_or_default();
        // The step says that it is spilled.
        if edit.origin == Some(Cause::Spill) && !edit.removed_later && edit.sunk_to.is_none() {
            story.lines.pop();
        }
        story.lines.push(at + &told);
    }

    /// An event without the numbers of its pieces, which only machine IR shows.
    fn of_cause(self, event: &Event, step: usize, name: &str) -> String {
        let (range, root) = (event.range, self.trace.root(event.range));
        // A piece may be spilled with registers free, since the whole had none.
        let is_its_split = |it: Step| matches!(it, Step::Event(Event { range, action: Action::Split(_), .. }) if *range == root);
        let split = self.trace.steps().take(step).position(is_its_split);
        let split =
            split.filter(|_| event.reason.is_none() || matches!(event.action, Action::Spill(_)));
        let obstacles =
            split.map_or_else(|| self.obstacles(range, step), |it| self.obstacles(root, it));
        let allocator = self.allocator();
        let sentences = match event.action {
            Action::Spill(_) if split.is_some() => [
                Some(format!(
                    "{allocator} spills a part of {name}, having found no register for all of it."
                )),
                None,
            ],
            Action::Spill(_) => [Some(format!("{allocator} spills {name}.")), None],
            Action::Split(_) => [
                Some(format!("{allocator} splits the live range of {name}.")),
                self.lost_hint(range, step).filter(|_| event.reason.is_none()),
            ],
            _ => {
                return self
                    .of_event(event, step)
                    .join(" ")
                    .replace(&self.full_name(range), &self.label(range));
            }
        };
        let sentences = sentences.into_iter().chain([obstacles]).flatten();
        sentences.map(|it| it.trim().to_owned()).join(" ")
    }
}
