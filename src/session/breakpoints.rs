//! Breakpoints, and the search along the timeline for where they hold.

use std::fmt;

use itertools::Itertools;

use super::command::quote;
use super::explain::{Choice, Narrator, Story};
use super::{Error, History, Session, needs_graph};
use crate::alloc::tally::Tally;
use crate::alloc::{Control, Decision, Phase, State, Stopped};
use crate::graph::{Weight, greedy};
use crate::text::{excerpt, grouped, printable};
use crate::trace::Step;

/// On a larger graph, a loss of greedy-k that later merges make good is passed over.
const TESTED_AT_EACH_MERGE: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub enum Breakpoint {
    /// A node, or the move between two.
    At(Vec<String>),
    Kind(&'static str),
    Phase(Phase),
    Stuck,
    CostAbove(Weight),
}

/// What can follow `break`, besides names.
pub fn events(session: &Session) -> Vec<&'static str> {
    match session.narrator() {
        Some(_) => [&["phase"], &Step::KINDS[..]].concat(),
        None => [&["stuck", "cost", "phase", "node"], &Decision::KINDS[..]].concat(),
    }
}

impl Breakpoint {
    pub fn parse(words: &[String]) -> Result<Breakpoint, String> {
        let phase = |word: &str| Phase::ALL.into_iter().find(|it| it.name() == word);
        let kind = |word: &str| Decision::KINDS.into_iter().find(|&it| it == word);
        Ok(match words.iter().map(String::as_str).collect_vec()[..] {
            ["stuck"] => Breakpoint::Stuck,
            ["cost", limit] | ["cost", ">", limit] => Breakpoint::CostAbove(
                limit
                    .replace(',', "")
                    .parse()
                    .map_err(|_| format!("{} is not a number", excerpt(limit)))?,
            ),
            ["phase", name] => Breakpoint::Phase(
                phase(name)
                    .ok_or(format!("the phases are {}", Phase::ALL.map(Phase::name).join(", ")))?,
            ),
            ["node", ..] if (2..=3).contains(&words.len()) => Breakpoint::At(words[1..].to_vec()),
            [word] => kind(word)
                .map(Breakpoint::Kind)
                .or(phase(word).map(Breakpoint::Phase))
                .unwrap_or(Breakpoint::At(words.to_vec())),
            [_, _] => Breakpoint::At(words.to_vec()),
            _ => return Err("that is no node, move or event".into()),
        })
    }

    /// Refuses what cannot stop the run that the session is in.
    pub fn check(&self, session: &Session) -> Result<(), Error> {
        let is_traced = session.narrator().is_some();
        match self {
            _ if is_traced && self.traced_kind().is_some() => Ok(()),
            Breakpoint::Stuck | Breakpoint::CostAbove(_) if is_traced => Err(needs_graph()),
            Breakpoint::At(names) => session.find_named(names).map(drop).map_err(|error| {
                let events = events(session).join(", ");
                Error::Usage(format!("{error}. `break` also takes {events}"))
            }),
            _ => Ok(()),
        }
    }

    /// The kind of step that its word means in a compiler's run.
    fn traced_kind(&self) -> Option<&'static str> {
        let word: &str = match self {
            Breakpoint::Kind("merge") => "join",
            Breakpoint::Kind("select") => "assign",
            Breakpoint::Kind(word) => word,
            Breakpoint::Phase(phase) => phase.name(),
            Breakpoint::At(names) => names.iter().exactly_one().ok()?,
            _ => return None,
        };
        Step::KINDS.into_iter().find(|&it| it == word)
    }

    /// `None` unless it is a condition on the state.
    fn holds(&self, state: &State) -> Option<bool> {
        match *self {
            Breakpoint::Stuck => Some(!greedy::stuck_core(state.graph()).is_empty()),
            Breakpoint::CostAbove(limit) => Some(Tally::of(state).cost() > limit),
            _ => None,
        }
    }

    /// Whether a condition that holds may stop holding at this decision.
    fn may_lapse(&self, decision: &Decision, nodes: usize) -> bool {
        match decision {
            Decision::Split(..) | Decision::Scatter(_) => true,
            Decision::Recolor(..) => *self != Breakpoint::Stuck || decision.regroups(),
            _ => *self == Breakpoint::Stuck && decision.regroups() && nodes <= TESTED_AT_EACH_MERGE,
        }
    }

    /// The positions just after each decision that it stops at.
    fn stops(&self, history: &History, control: &Control) -> Result<Vec<usize>, Stopped> {
        let mut stops = Vec::new();
        match self {
            Breakpoint::At(names) => stops = history.touching(names, control)?,
            Breakpoint::Stuck | Breakpoint::CostAbove(_) => {
                return self.onsets(history, control);
            }
            _ => {}
        }
        for leg in history.legs() {
            let branch = &history[leg.branch];
            let traced = Narrator::of(branch).map(|it| it.trace).zip(self.traced_kind());
            let is_stop = |step: usize| match (self, traced) {
                (_, Some((trace, kind))) => trace.step(step).kind() == kind,
                (Breakpoint::Kind("spill"), _)
                    if branch.evicted_at(&branch.log[step]).is_some() =>
                {
                    true
                }
                (&Breakpoint::Phase(phase), _) => {
                    branch.log[step].phase() == phase
                        && (step == 0 || branch.log[step - 1].phase() != phase)
                }
                _ => *self == Breakpoint::Kind(branch.log[step].kind()),
            };
            stops.extend(
                (leg.first_step..leg.last_step)
                    .filter(|&step| is_stop(step))
                    .filter_map(|step| leg.position(step + 1)),
            );
        }
        Ok(stops)
    }

    /// Where a condition begins to hold. Between the decisions at which it may lapse, it is bisected.
    fn onsets(&self, history: &History, control: &Control) -> Result<Vec<usize>, Stopped> {
        let (mut stops, mut held) = (Vec::new(), None);
        for leg in history.legs() {
            let branch = &history[leg.branch];
            let (mut state, nodes) =
                (branch.setup.start(), branch.setup.graph.virtual_register_count());
            let mut holds_at = |step: usize| {
                state.seek(&branch.log, step);
                self.holds(&state) == Some(true)
            };
            let lapses = (leg.first_step..leg.last_step)
                .filter(|&it| self.may_lapse(&branch.log[it], nodes));
            let starts = [leg.first_step]
                .into_iter()
                .chain(lapses.map(|it| it + 1))
                .chain([leg.last_step + 1]);
            for (mut low, end) in starts.tuple_windows() {
                control.proceed()?;
                let (first, mut high, holds_at_end) = (low, end - 1, holds_at(end - 1));
                while holds_at_end && low < high {
                    let middle = low.midpoint(high);
                    if holds_at(middle) { high = middle } else { low = middle + 1 }
                }
                let is_news = holds_at_end && (low > first || held == Some(false));
                stops.extend(leg.position(low).filter(|_| is_news));
                held = Some(holds_at_end);
            }
        }
        Ok(stops)
    }
}

/// What follows `break`.
impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Breakpoint::At(names) => {
                write!(f, "node {}", names.iter().map(|it| quote(it)).format(" "))
            }
            Breakpoint::Kind(kind) => f.write_str(kind),
            // In a compiler's run, that is a kind of step.
            Breakpoint::Phase(Phase::Evict) => f.write_str("evict"),
            Breakpoint::Phase(phase) => write!(f, "phase {}", phase.name()),
            Breakpoint::Stuck => f.write_str("stuck"),
            Breakpoint::CostAbove(limit) => write!(f, "cost {limit}"),
        }
    }
}

/// In the order of their numbers.
#[derive(Clone, Default)]
pub struct Breakpoints(Vec<Breakpoint>);

/// Where a run comes to rest, and for which breakpoint.
pub struct Stop<'a> {
    pub position: usize,
    pub breakpoint: &'a Breakpoint,
}

impl Breakpoints {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Breakpoint> {
        self.0.iter()
    }

    pub fn push(&mut self, breakpoint: Breakpoint) {
        self.0.push(breakpoint);
    }

    /// Sets it, once, and tells how often it stops on either side of `here`.
    pub fn add(
        &mut self,
        breakpoint: &Breakpoint,
        history: &History,
        here: usize,
        control: &Control,
    ) -> Result<Story, Stopped> {
        let stops = breakpoint.stops(history, control)?;
        self.0.retain(|it| it != breakpoint);
        self.push(breakpoint.clone());
        let before = grouped(stops.iter().filter(|&&it| it < here).count());
        let after = grouped(stops.iter().filter(|&&it| it > here).count());
        let line = format!(
            "Stops ahead: {after}, for `continue`. Stops behind: {before}, for `reverse-continue`. `breaks` lists them all."
        );
        Ok(Story::new(printable(&format!("break {breakpoint}")), [line]))
    }

    /// By its number in the list, or all.
    pub fn delete(&mut self, number: Option<usize>) -> Result<(), Error> {
        match number {
            None => self.0.clear(),
            Some(number) if (1..=self.0.len()).contains(&number) => drop(self.0.remove(number - 1)),
            Some(number) => return Err(Error::Usage(format!("there is no breakpoint {number}"))),
        }
        Ok(())
    }

    pub fn story(&self) -> Story {
        let choice = |(it, number): (&Breakpoint, usize)| {
            Choice::new(it.to_string(), [format!("delete {number}")])
        };
        let line = if self.0.is_empty() {
            "There are none; `break` sets one."
        } else {
            "Choose one to delete it."
        };
        Story {
            menu: self.0.iter().zip(1..).map(choice).collect(),
            ..Story::new("breakpoints", [line.into()])
        }
    }

    /// The nearest to `here` in that direction.
    pub fn next_stop(
        &self,
        history: &History,
        here: usize,
        is_forward: bool,
        control: &Control,
    ) -> Result<Option<Stop<'_>>, Stopped> {
        let mut ahead = Vec::new();
        for breakpoint in &self.0 {
            let stops = breakpoint.stops(history, control)?.into_iter();
            let on_the_way = stops.filter(|&it| it != here && (it > here) == is_forward);
            ahead.extend(on_the_way.map(|position| Stop { position, breakpoint }));
        }
        Ok(ahead.into_iter().min_by_key(|it| it.position.abs_diff(here)))
    }
}
