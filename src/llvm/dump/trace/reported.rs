//! Greedy's decisions in their true order, from the lines that the plugin printed.

use itertools::Itertools;

use super::Tracer;
use super::spans::united;
use crate::formats::Fault;
use crate::text::excerpt;
use crate::trace::{Action, Event, RangeId, Span};

impl<'a> Tracer<'a, '_> {
    /// Lines of other kinds hold facts about the target.
    pub fn read_report(&mut self, report: &[(&'a str, usize)]) -> Result<(), Fault> {
        for &(text, line) in report {
            let words = text.split_whitespace().collect_vec();
            let event = self.event(&words).map_err(Fault::at(line))?;
            self.trace.events.extend(event);
        }
        Ok(())
    }

    fn event(&mut self, words: &[&'a str]) -> Result<Option<Event>, String> {
        let (name, rest) = match *words {
            ["class", name, ref members @ ..] => {
                self.places.set_class(name, members.iter().copied());
                return Ok(None);
            }
            [_, name, ref rest @ ..] if name.starts_with('%') => (name, rest),
            _ => return Ok(None),
        };
        let range = self.range(name, None, None);
        let action = match (words[0], rest) {
            ("take", &["class", class, "weight", weight, "hints", ref rest @ ..]) => {
                self.trace.ranges[range].class = self.places.class(class);
                self.take(range, weight, rest)?
            }
            ("assign", &[register]) => Action::Assign(self.places.place(register)),
            ("reassign", &[register]) => Action::Reassign(self.places.place(register)),
            ("evict", &[_]) => Action::Evict,
            ("defer", []) => Action::Defer,
            ("requeue", []) => Action::Requeue,
            ("drop", []) => Action::Drop,
            ("split", names) => Action::Split(self.pieces(range, names)),
            ("spill", names) => Action::Spill(self.pieces(range, names)),
            ("piece", &[name]) => Action::Detach(self.range(name, None, Some(range))),
            (word, _) => return Err(format!("this {} is no decision of greedy's", excerpt(word))),
        };
        Ok(Some(Event::new(range, action)))
    }

    fn pieces(&mut self, parent: RangeId, names: &[&'a str]) -> Vec<RangeId> {
        names.iter().map(|it| self.range(it, None, Some(parent))).collect()
    }

    /// `rest` holds the hints, the word `live`, and the segments.
    fn take(&mut self, range: RangeId, weight: &str, rest: &[&str]) -> Result<Action, String> {
        let not_a = |word: &str, what: &str| format!("{} is no {what}", excerpt(word));
        let weight: f32 = weight.parse().map_err(|_| not_a(weight, "weight"))?;
        let mut parts = rest.split(|&it| it == "live");
        let (hints, segments) = parts.next_tuple().ok_or("`live` is missing")?;
        let span = |text: &&str| {
            let ends = text.split('-').map(|it| Some(self.lines.at_slot(it.parse().ok()?)));
            let ends = ends.collect_tuple().and_then(|(from, to)| Some(Span(from?, to?)));
            ends.ok_or_else(|| not_a(text, "segment"))
        };
        self.trace.ranges[range].spans = united(segments.iter().map(span).try_collect()?);
        let hints = hints.iter().map(|it| self.places.place(it)).collect();
        Ok(Action::Take { weight: Some(weight).filter(|it| it.is_finite()), hints })
    }
}
