//! A debugging session: an input, the history of its allocation, and a place in that history.
//!
//! A session is synchronous and cheap to clone, so the screen can hand a copy to another thread
//! and go on drawing the original.

mod assembly;
pub mod autosave;
mod branch;
mod branching;
pub mod breakpoints;
pub mod command;
pub mod compare;
mod compiler_run;
mod edit_name;
pub mod emit;
mod execute;
pub mod explain;
mod ground;
mod hints;
mod history;
mod intervening;
mod intervention;
mod ira_run;
mod judging;
mod markdown;
mod marks;
mod node_history;
pub mod optimum;
mod playhead;
mod priced;
pub mod program;
mod random_pins;
mod recolor;
mod recording;
pub mod reduce;
mod reload;
mod rounds;
mod scope;
mod search_run;
mod shown_code;
mod variable_nodes;
mod verdict;
mod versus;
mod wishes;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub use branch::{Branch, Outcome, Setup, greedy_term};
pub use compiler_run::needs_graph;
pub use edit_name::EditName;
pub use execute::Artifact;
pub use history::{Event, History};
pub use intervention::Intervention;
pub use playhead::Overview;
pub use priced::{EditReport, Overhead, Priced};
pub use recording::Circumstances;
#[cfg(any(fuzzing, test))]
pub use recording::with_damaged_problem;
pub use reload::Reloaded;
pub use rounds::Rounds;
pub use scope::Scope;
pub use shown_code::ShownCode;
pub use verdict::Verdict;

use self::breakpoints::Breakpoints;
use self::command::Motion;
use self::explain::{Narrator, Story};
use self::ground::Ground;
use self::history::{BranchId, Spot};
use self::judging::Bests;
use self::marks::Marks;
use self::optimum::Optima;
use self::playhead::Playhead;
use self::program::Program;
use self::reload::Leftovers;
use crate::alloc::{Control, Phase, State, Stopped};
pub use crate::error::Error;
use crate::graph::chordal::Chordality;
use crate::graph::{Graph, Node};
use crate::input::{Body, Input};
use crate::model::Costs;
use crate::program::spill::Plan;
use crate::program::{Prepared, Spiller, Splitter};
use crate::strategy::Strategy;

/// What the command line chooses for a new session.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub k: Option<usize>,
    pub strategy: Strategy,
    pub time_limit: Duration,
    /// By default, none for the aliasing paper's programs, and else the decoupled one.
    pub spiller: Option<Spiller>,
    pub splitter: Option<Splitter>,
    pub costs: Costs,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            k: None,
            strategy: Strategy::default(),
            time_limit: Duration::from_secs(10),
            spiller: None,
            splitter: None,
            costs: Costs::default(),
        }
    }
}

#[derive(Clone)]
pub struct Session {
    input: Input,
    options: Options,
    history: History,
    pub playhead: Playhead,
    marks: Marks,
    breakpoints: Breakpoints,
    leftovers: Leftovers,
    optima: Optima,
    bests: Bests,
    /// What the last answer suggested, for `apply`.
    remedy: Option<Intervention>,
    story: Arc<Story>,
    chordality: Arc<OnceLock<Chordality>>,
}

impl Session {
    pub fn new(input: Input, options: Options) -> Result<Session, Error> {
        Session::with_plan(input, options, None)
    }

    /// With a `recorded` plan, that is the program's spill code.
    pub fn with_plan(
        input: Input,
        options: Options,
        recorded: Option<Plan>,
    ) -> Result<Session, Error> {
        let setup = match (&input.body, options.k) {
            (Body::Ira(ira, _), _) => Setup::of_ira(ira, options)?,
            (Body::Code(code), None) if options.strategy.is_compiler() => {
                Setup::of_compiler(code, options)?
            }
            (Body::Code(_), Some(_)) if options.strategy.is_compiler() => {
                return Err(compiler_run::takes_no_k());
            }
            _ if options.strategy.is_compiler() => return Err(crate::input::no_compiler()),
            (Body::Code(code), k) if !options.strategy.has_graph() => {
                let ground = Ground::of_code(code, k).map_err(|fault| input.locate(fault))?;
                Setup::of_search(ground, Vec::new(), options)
            }
            _ if !options.strategy.has_graph() => return Err(ground::needs_code()),
            (Body::Graph(graph), Some(k)) => {
                Setup::new(Arc::new(graph.with_k(k).map_err(Error::Usage)?), options)
            }
            (Body::Graph(graph), None) => Setup::new(graph.clone(), options),
            (Body::Code(code), k) => {
                let program = code
                    .compile(k)
                    .and_then(|source| Program::first(code, source, options, recorded));
                Setup::of_program(program.map_err(|fault| input.locate(fault))?, options)
            }
        };
        Ok(Session::starting_from(input, options, setup))
    }

    fn starting_from(input: Input, options: Options, setup: Setup) -> Session {
        let state = setup.start();
        let history = History::new(Branch::new(setup, &state));
        let mut session = Session {
            input,
            options,
            playhead: Playhead::new(history.leaf_id(), state),
            history,
            marks: Marks::default(),
            breakpoints: Breakpoints::default(),
            leftovers: Leftovers::default(),
            optima: Optima::default(),
            bests: Bests::default(),
            remedy: None,
            story: Arc::default(),
            chordality: Arc::default(),
        };
        session.visit(session.playhead.spot());
        session
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn marks(&self) -> &Marks {
        &self.marks
    }

    pub fn breakpoints(&self) -> &Breakpoints {
        &self.breakpoints
    }

    pub fn leftovers(&self) -> &Leftovers {
        &self.leftovers
    }

    pub fn optima(&self) -> &Optima {
        &self.optima
    }

    /// The current step's.
    pub fn note(&self) -> Option<&str> {
        self.marks.note(self.playhead.spot())
    }

    /// Without its notes, and with a timeline that ends with the current run. Later ones are still
    /// there to be made again.
    pub fn without_commentary(mut self) -> Session {
        self.history.choose(self.playhead.spot().branch);
        Session { marks: Marks::default(), ..self }
    }

    /// Whether anything here is the user's own.
    pub fn has_work(&self) -> bool {
        self.history.lines().count() > 1
            || !self.marks.is_empty()
            || !self.breakpoints.is_empty()
            || !self.leftovers.dormant().is_empty()
    }

    /// The branch that the current step is on.
    pub fn branch(&self) -> &Branch {
        &self.history[self.playhead.spot().branch]
    }

    /// The run whose code is shown and judged: the one that the current step is in, or if that was
    /// not taken to its end, the one that the timeline ends in.
    pub fn viewed(&self) -> &Branch {
        &self.history[self.viewed_id()]
    }

    fn viewed_id(&self) -> BranchId {
        let own = self.history.last_round_id(self.playhead.spot().branch);
        if self.history[own].priced().is_some() { own } else { self.history.leaf_id() }
    }

    /// The input with the current k, but without the user's constraints.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.branch().setup.graph
    }

    pub fn prepared(&self) -> Option<&Prepared> {
        self.branch().setup.program.as_ref().map(|it| &*it.prepared)
    }

    /// `None` unless the current step is in the compiler's run, or in a search's that has ended.
    pub fn narrator(&self) -> Option<Narrator<'_>> {
        Narrator::of(self.branch())
    }

    pub fn state(&self) -> &State {
        self.playhead.state()
    }

    /// What the current step did, and why.
    pub fn story(&self) -> &Story {
        &self.story
    }

    /// Of the input's interferences among virtual registers.
    pub fn chordality(&self) -> &Chordality {
        self.chordality.get_or_init(|| Chordality::of(self.graph()))
    }

    /// Works out what the status lines show, so that the screen's thread need not.
    pub fn work_out_figures(&self) {
        std::thread::scope(|scope| {
            scope.spawn(|| (self.chordality(), self.playhead.tally()));
            self.playhead.colorability();
        });
    }

    /// Steps from the start. An intervention is a step, as a decision is.
    pub fn position(&self) -> usize {
        self.history.position(self.playhead.spot()).expect("the current step is on the timeline")
    }

    /// The phase of the last decision.
    pub fn phase(&self) -> Option<Phase> {
        Some(self.branch().log[self.state().step().checked_sub(1)?].phase())
    }

    /// The interventions in force that mention `node`.
    pub fn constraints_on(&self, node: Node) -> impl Iterator<Item = Intervention> + '_ {
        let setup = &self.branch().setup;
        let relevant = setup.constraints.iter().filter(move |it| it.mentions(node));
        relevant.map(|&it| intervention::as_intervention(&setup.graph, it))
    }

    pub fn is_at_end(&self) -> bool {
        self.history.leaf().outcome.is_some() && self.position() == self.history.len()
    }

    /// Whether the current step is its run's last, though an intervention may follow.
    pub fn is_at_end_of_run(&self) -> bool {
        self.viewed_id() == self.playhead.spot().branch
            && self.branch().outcome.is_some()
            && self.state().step() == self.branch().log.len()
    }

    /// Lets the strategy decide to the end of the timeline, without moving there.
    pub fn plan(&mut self, control: &Control) -> Result<Arc<Outcome>, Stopped> {
        let mut outcome = self.history.leaf_mut().plan(control)?;
        while let Some((rebuild, branch)) = self.history.leaf().planned_round(control)? {
            outcome = branch.outcome.clone().expect("it is planned");
            self.history.fork(
                Spot { branch: self.history.leaf_id(), step: self.history.leaf().log.len() },
                rebuild,
                branch,
            );
        }
        if self.story.is_provisional {
            self.visit(self.playhead.spot());
        }
        Ok(outcome)
    }

    pub fn go(&mut self, motion: Motion, control: &Control) -> Result<(), Stopped> {
        if self.destination(motion).is_none() {
            if motion == Motion::END && self.playhead.spot().branch == self.history.leaf_id() {
                self.playhead.follow_strategy(self.history.leaf_mut(), control)?;
            }
            self.plan(control)?;
        }
        let position = self.destination(motion).expect("the timeline is complete");
        self.visit(self.history.spot_at(position));
        Ok(())
    }

    /// Moves at once if the destination is known and near; returns whether it was. On a large
    /// graph the playhead's figures then stay behind.
    pub fn go_nearby(&mut self, motion: Motion) -> bool {
        let spot = self.destination(motion).map(|position| self.history.spot_at(position));
        let Some(spot) = spot.filter(|&it| self.playhead.is_near(&self.history, it)) else {
            return false;
        };
        let figures = self.playhead.figures();
        self.visit(spot);
        if self.graph().is_large() {
            self.playhead.fall_behind(figures);
        }
        true
    }

    /// Where `motion` leads; `None` if that depends on decisions not yet made.
    pub fn destination(&self, motion: Motion) -> Option<usize> {
        let here = self.position();
        let next =
            |stops: Vec<usize>| stops.into_iter().find(|&it| it > here).unwrap_or(usize::MAX);
        let previous = |stops: Vec<usize>| stops.into_iter().rfind(|&it| it < here).unwrap_or(0);
        let wanted = match motion {
            Motion::Step(count) => here.saturating_add(count),
            Motion::Back(count) => here.saturating_sub(count),
            Motion::To(position) => position,
            Motion::Phase => next(self.history.phase_boundaries()),
            Motion::PhaseBack => previous(self.history.phase_boundaries()),
            Motion::NextMark => next(self.marks.positions(&self.history)),
            Motion::PreviousMark => previous(self.marks.positions(&self.history)),
        };
        let known = self.history.len();
        (wanted <= known || self.history.leaf().outcome.is_some()).then_some(wanted.min(known))
    }

    /// To the end of that branch if the session is at an end, and else to where it began.
    fn switch(&mut self, name: &str, control: &Control) -> Result<(), Error> {
        let (id, was_at_end) = (
            self.history.find_branch(name).ok_or_else(|| self.history.unknown_branch(name, ""))?,
            self.is_at_end(),
        );
        self.enter(id);
        self.plan(control)?;
        if was_at_end {
            self.go(Motion::END, control)?;
        }
        Ok(())
    }

    fn enter(&mut self, id: BranchId) {
        self.history.choose(id);
        self.visit(Spot { branch: id, step: self.history[id].carried });
    }

    pub fn offer_remedy(&mut self, story: &Story) {
        self.remedy = story.remedy.clone();
    }

    fn visit(&mut self, spot: Spot) {
        let (history, branch) = (&self.history, &self.history[spot.branch]);
        if spot.branch != self.playhead.spot().branch {
            self.remedy = None;
        }
        if !Arc::ptr_eq(self.graph(), &branch.setup.graph) {
            self.chordality = Arc::default();
        }
        let told = self
            .playhead
            .move_to(history, spot, |before, made| explain::step(branch, before, made));
        self.story = Arc::new(told.unwrap_or_else(|| match history.origin(spot.branch) {
            Some(fork) => {
                explain::intervention(&fork.intervention, fork.from, spot.branch, history)
            }
            None => {
                explain::start(&self.input, self.options, branch, history.last_round(spot.branch))
            }
        }));
    }
}

#[cfg(test)]
mod claim_tests;
#[cfg(test)]
mod compiler_tests;
#[cfg(test)]
mod debugging_tests;
#[cfg(test)]
mod tests;
