//! One allocation from start to end, under one setup.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::compiler_run::CompilerRun;
use super::explain::Focus;
use super::ira_run::{self, IraRun};
use super::program::{Allocated, Program};
use super::search_run::{SearchRun, Searched};
use super::{Error, Options, Priced};
use crate::alloc::constraint::{Constraint, start_state};
use crate::alloc::tally::Tally;
use crate::alloc::{Control, Decision, Phase, Proof, Run, State, Stopped, carry_over};
use crate::check::rewritten::Flaw;
use crate::check::{Price, Rank, check};
use crate::graph::{Assignment, Graph, GraphBuilder, Weight, greedy};
use crate::input::Compiled;
use crate::model::Costs;
use crate::strategy::Strategy;
use crate::target::Target;

/// What the allocator is given. Its constraints are known to hold together.
#[derive(Clone, Debug)]
pub struct Setup {
    pub graph: Arc<Graph>,
    pub strategy: Strategy,
    pub constraints: Vec<Constraint>,
    pub time_limit: Duration,
    /// What the graph was built from, unless it is the input itself.
    pub program: Option<Program>,
    /// In place of a program, if the strategy is the compiler's.
    pub compiler: Option<CompilerRun>,
    /// In place of both, if the strategy is `best` or `repair`.
    pub search: Option<SearchRun>,
    /// Where the graph is GCC's.
    pub ira: Option<IraRun>,
    pub costs: Costs,
}

impl Setup {
    /// With no constraints.
    pub fn new(graph: Arc<Graph>, options: Options) -> Setup {
        let Options { strategy, time_limit, costs, .. } = options;
        let constraints = Vec::new();
        Setup {
            graph,
            strategy,
            constraints,
            time_limit,
            program: None,
            compiler: None,
            search: None,
            ira: None,
            costs,
        }
    }

    /// With the default options.
    pub fn of(graph: Arc<Graph>) -> Setup {
        Setup::new(graph, Options::default())
    }

    pub(super) fn of_program(program: Program, options: Options) -> Setup {
        let graph = program.prepared.graph.clone();
        Setup { program: Some(program), ..Setup::new(graph, options) }
    }

    /// Its graph has only the registers, for a strategy that colours none.
    pub(super) fn of_registers(target: Target, options: Options) -> Setup {
        Setup::new(Arc::new(GraphBuilder::new(target, []).build()), options)
    }

    pub fn has_graph(&self) -> bool {
        self.compiler.is_none() && self.search.is_none()
    }

    /// `None` where machine code has several classes of registers, whose sum would mean nothing.
    pub fn plain_k(&self) -> Option<usize> {
        let is_machine = self.ira.is_some()
            || self.program.as_ref().is_some_and(|it| it.prepared.source.machine.is_some());
        let (graph, target) = (&self.graph, self.graph.target());
        let size = |node| target.size(graph.virtual_register(node).class);
        let is_mostly_one_class =
            || graph.virtual_registers().any(|it| 4 * size(it) > 3 * target.k());
        (!is_machine || is_mostly_one_class()).then(|| target.nominal_k())
    }

    /// `greedy-15-colorable`.
    pub fn greedy_term(&self) -> String {
        greedy_term(self.plain_k())
    }

    /// As far as a setup keeps them.
    pub(super) fn options(&self) -> Options {
        let Setup { strategy, time_limit, costs, .. } = *self;
        Options { strategy, time_limit, costs, ..Options::default() }
    }

    /// Whether the two pose the same problem, whatever their strategies.
    pub fn is_like(&self, other: &Setup) -> bool {
        Arc::ptr_eq(&self.graph, &other.graph)
            && self.with_given_spills().eq(other.with_given_spills())
            && self.ira.as_ref().map(IraRun::closed_saves)
                == other.ira.as_ref().map(IraRun::closed_saves)
    }

    /// How many nodes the user or IRA has spilled, with those merged into them.
    pub fn requested_spills(&self) -> usize {
        let has_any = self.with_given_spills().any(|it| matches!(it, Constraint::Spill(_)));
        if has_any { Tally::of(&self.constrained_start()).spills } else { 0 }
    }

    pub fn start(&self) -> State {
        match self.followed_ira() {
            Some(ira) => start_state(&ira.graph_of_steps, &[]).expect("it has no constraints"),
            None => self.constrained_start(),
        }
    }

    /// What a strategy of ours would start from.
    pub(super) fn constrained_start(&self) -> State {
        start_state(&self.graph, &self.all_constraints()).expect("the constraints were checked")
    }
}

pub fn greedy_term(k: Option<usize>) -> String {
    format!("greedy-{}-colorable", k.map_or("k".into(), |it| it.to_string()))
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub setup: Setup,
    /// The size of the stuck core before the first decision; 0 if greedy-k-colorable.
    pub stuck_at_start: usize,
    /// The decisions carried over from the parent, then the strategy's once it has run.
    pub log: Arc<Vec<Decision>>,
    pub carried: usize,
    /// What the strategy took in the rounds that led to this one.
    pub earlier_seconds: f64,
    /// Known once the log is complete.
    pub outcome: Option<Arc<Outcome>>,
}

#[derive(Debug)]
pub struct Outcome {
    pub assignment: Assignment,
    pub price: Price,
    /// Each phase that occurs, with the step of its first decision.
    pub phases: Vec<(Phase, usize)>,
    /// In the strategy, over all rounds so far.
    pub seconds: f64,
    pub proof: Proof,
    /// A program's code, if every node has a register.
    pub allocated: Option<Allocated>,
    /// That code if the checker has passed it, or the compiler's.
    pub priced: Option<Priced>,
    /// Of `best` or `repair`: what it has ended in, or why it has no allocation.
    pub searched: Option<Result<Searched, Error>>,
}

impl Outcome {
    /// Of a run that colours no graph.
    pub(super) fn of_code(priced: Option<Priced>) -> Outcome {
        let cost = priced.as_ref().map_or(0, |it| it.overhead().moves);
        Outcome {
            assignment: Assignment::new(),
            price: Price { cost, remaining: Vec::new(), spilled: Vec::new() },
            phases: Vec::new(),
            seconds: 0.0,
            proof: Proof::default(),
            allocated: None,
            priced,
            searched: None,
        }
    }

    /// What every view shows: the total of a program's code, or the weight of a graph's moves.
    pub fn cost(&self) -> Weight {
        self.priced.as_ref().map_or(self.price.cost, |it| it.cost)
    }

    /// The fewer nodes without a register, and then the lower cost, is better.
    pub fn rank(&self) -> Rank {
        (self.price.spilled.len(), self.cost())
    }

    pub fn flaw(&self) -> Option<&Flaw> {
        self.allocated.as_ref()?.verified.as_ref().err()
    }
}

impl Branch {
    pub fn new(setup: Setup, start: &State) -> Self {
        let stuck_at_start = greedy::stuck_core(start.graph()).len();
        let mut branch = Branch {
            setup,
            stuck_at_start,
            log: Arc::default(),
            carried: 0,
            earlier_seconds: 0.0,
            outcome: None,
        };
        branch.setup.compiler.clone().into_iter().for_each(|it| it.fill(&mut branch));
        branch
    }

    pub fn priced(&self) -> Option<&Priced> {
        self.outcome.as_ref()?.priced.as_ref()
    }

    fn searched(&self) -> Option<&Searched> {
        self.outcome.as_ref()?.searched.as_ref()?.as_ref().ok()
    }

    /// The compiler's allocation with its trace, or a search's in the same form.
    pub fn traced(&self) -> Option<&Arc<Compiled>> {
        self.setup
            .compiler
            .as_ref()
            .map(|it| &it.compiled)
            .or_else(|| Some(&self.searched()?.shown))
    }

    /// Who made its allocation.
    pub fn author(&self) -> String {
        let compiler = self.setup.compiler.as_ref().map(|it| it.code.format.compiler().into());
        let compiler = compiler.or_else(|| self.setup.followed_ira().map(|_| "IRA".into()));
        compiler.unwrap_or_else(|| self.setup.strategy.to_string())
    }

    /// Those that it may go through.
    pub fn phases(&self) -> Vec<Phase> {
        match &self.setup.compiler {
            Some(run) => run.phases(),
            None if self.setup.ira.is_some() && !self.setup.strategy.has_graph() => {
                ira_run::PHASES.into()
            }
            None => self.setup.strategy.phases(),
        }
    }

    /// What its own search has proved.
    pub fn total_lower_bound(&self) -> Option<Weight> {
        self.searched()?.lower
    }

    /// Takes over what still holds of the first `step` decisions of `parent`.
    pub(super) fn carry_over(
        &mut self,
        state: &mut State,
        parent: &Branch,
        step: usize,
        is_new_strategy: bool,
        control: &Control,
    ) -> Result<(), Stopped> {
        if !self.setup.strategy.has_graph() || !parent.setup.strategy.has_graph() {
            return Ok(());
        }
        let is_same_program =
            self.setup.program.is_none() || Arc::ptr_eq(&self.setup.graph, &parent.setup.graph);
        let prelude = self.setup.program.iter().flat_map(Program::prelude).zip(&parent.log[..step]);
        let mut log: Vec<Decision> = prelude
            .take_while(|(own, old)| {
                own == *old && (is_same_program || own.phase() == Phase::Liveness)
            })
            .map(|it| it.0)
            .collect();
        state.seek(&log, log.len());
        let on_graph = parent.log[..step]
            .iter()
            .filter(|it| is_same_program && !matches!(it, Decision::Program(..)));
        let mut earlier: Vec<Decision> = on_graph.cloned().collect();
        if is_new_strategy {
            // A new strategy inherits the merges, unless that would leave it nothing to decide.
            let is_over = parent.outcome.is_some() && step == parent.log.len();
            earlier.retain(|decision| decision.regroups() && !is_over);
        }
        carry_over(
            &mut Run::new(state, &mut log, control),
            &earlier,
            self.setup.strategy.family(),
        )?;
        self.carried = log.len();
        self.log = Arc::new(log);
        Ok(())
    }

    /// Runs the strategy to the end. If it is stopped, nothing changes.
    pub fn plan(&mut self, control: &Control) -> Result<Arc<Outcome>, Stopped> {
        if let Some(outcome) = &self.outcome {
            return Ok(outcome.clone());
        }
        self.plan_from(&mut self.setup.start(), control)
    }

    /// `state` is anywhere in the log so far.
    pub(super) fn plan_from(
        &mut self,
        state: &mut State,
        control: &Control,
    ) -> Result<Arc<Outcome>, Stopped> {
        if let Some(outcome) = &self.outcome {
            return Ok(outcome.clone());
        }
        if let Some(run) = self.setup.search.clone() {
            return self.plan_search(&run, control);
        }
        let mut log = self.log.to_vec();
        log.extend(self.setup.program.iter().flat_map(Program::prelude).skip(log.len()));
        state.seek(&log, log.len());
        let started = Instant::now();
        let mut run = Run::new(state, &mut log, control).within(self.setup.time_limit);
        self.setup.allocate(&mut run)?;
        let (proof, seconds) = (run.proof, self.earlier_seconds + started.elapsed().as_secs_f64());
        if let Some(program) = self.setup.program.as_ref().filter(|_| Tally::of(state).spills == 0)
        {
            log.extend(program.epilogue(&state.graph().assignment()));
        }
        self.log = Arc::new(log);
        Ok(self.conclude(state, seconds, proof))
    }

    /// `end` is the state after the whole log.
    pub(super) fn conclude(&mut self, end: &State, seconds: f64, proof: Proof) -> Arc<Outcome> {
        let assignment = end.graph().assignment();
        let price =
            check(end.graph().input(), &assignment).expect("legal decisions colour legally");
        let mut phases: Vec<(Phase, usize)> = Vec::new();
        for (step, decision) in self.log.iter().enumerate() {
            if phases.iter().all(|&(seen, _)| seen != decision.phase()) {
                phases.push((decision.phase(), step));
            }
        }
        let allocated = self
            .setup
            .program
            .as_ref()
            .filter(|_| price.spilled.is_empty())
            .map(|it| it.allocate(&assignment));
        let (passed, costs) =
            (allocated.as_ref().filter(|it| it.verified.is_ok()), self.setup.costs);
        let priced = passed.map(|it| Priced::new(it.problem.clone(), it.allocation.clone(), costs));
        let outcome = Outcome {
            allocated,
            priced,
            assignment,
            price,
            phases,
            seconds,
            proof,
            searched: None,
        };
        self.outcome.insert(Arc::new(outcome)).clone()
    }

    /// The index of the last decision that gives the node, or an end of the move, its place.
    pub fn last_step_on(&self, focus: Focus) -> Option<usize> {
        let nodes = match focus {
            Focus::Node(node) => [node; 2],
            Focus::Move(id) => self.setup.graph.moves()[id].ends,
        };
        self.log.iter().rposition(|decision| match decision {
            Decision::Select(node, _) | Decision::Spill(node) => nodes.contains(node),
            Decision::Recolor(_, changes) => changes.iter().any(|it| nodes.contains(&it.0)),
            _ => false,
        })
    }

    /// Whether the run ends with this move left, or this node spilled by the allocator.
    pub fn has_lost(&self, focus: Focus) -> bool {
        self.outcome.as_ref().is_some_and(|outcome| match focus {
            Focus::Move(id) => outcome.price.remaining.contains(&id),
            Focus::Node(node) => outcome.price.spilled.contains(&node),
        })
    }
}
