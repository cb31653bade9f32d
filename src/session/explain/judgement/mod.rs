//! Whether a remaining move or a spill had to be: impossible, a trade, or avoidable.

mod moves;
mod spills;
mod vicinity;

use std::sync::Arc;
use std::time::Duration;

use super::optimum::{Exchange, exchange};
use super::words::Words;
use super::{Focus, Story};
use crate::alloc::constraint::Constraint;
use crate::alloc::{Control, State};
use crate::best::Verdict;
use crate::exact::Budget;
use crate::graph::{Assignment, MoveId, Node, Weight};
use crate::session::{Error, Intervention, Outcome, Session, Setup};

/// For the first answer on the screen, which a longer search then refines.
pub const GLANCE: Duration = Duration::from_millis(300);

/// A recolouring of more nodes may owe its gain to other moves than the one asked about.
const HANDFUL: usize = 40;

pub struct Ruling {
    pub verdict: Verdict,
    pub gain: Option<Weight>,
    pub story: Story,
}

/// Only what is proved is stated; else it says "not known yet".
pub fn judge(session: &Session, focus: Focus, control: &Control) -> Result<Option<Story>, Error> {
    let ruling = judge_within(session, focus, session.branch().setup.time_limit, control)?;
    Ok(ruling.map(|it| it.told(session)))
}

impl Ruling {
    /// Whether more time is unlikely to tell more. A wide recolouring may yet prove a trade, or shrink.
    pub fn is_settled(&self) -> bool {
        match self.verdict {
            Verdict::Avoidable => self.story.lit.len() <= HANDFUL,
            verdict => verdict != Verdict::Unknown,
        }
    }

    /// With what it is about, where that is not the code itself.
    pub fn told(mut self, session: &Session) -> Story {
        self.story.lines.extend(
            session
                .branch()
                .setup
                .ira
                .as_ref()
                .map(|it| format!("That is about {}", super::ira::scope(it.keeps_saves))),
        );
        self.story
    }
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
    let judge = Judge { session, setup: &setup, outcome, start, budget };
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
