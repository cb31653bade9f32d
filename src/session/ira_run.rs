//! Runs on the graph of GCC's IRA: its own steps, a repair of its colouring, and our strategies.
//!
//! Our strategies minimise the cost of moves, and IRA's spills are given to them, so that the costs compare.

use std::cmp::Reverse;
use std::sync::Arc;

use itertools::Itertools;

use super::{Error, Intervention, Options, Setup};
use crate::alloc::constraint::Constraint;
use crate::alloc::{Decision, Method, Phase, Run, Stopped, coloring};
use crate::gcc::Ira;
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{Assignment, Node, Weight};
use crate::program::Spiller;
use crate::strategy::Strategy;
use crate::target::Reg;

pub const PHASES: [Phase; 4] = [Phase::Simplify, Phase::Spill, Phase::Select, Phase::Recolor];

#[derive(Clone, Debug)]
pub struct IraRun {
    pub ira: Arc<Ira>,
    /// IRA's colouring, with the user's recolourings of it.
    disposition: Assignment,
    pub given_spills: Vec<Node>,
    /// Until the user intervenes, no further callee-saved register is taken, since its save has no price.
    pub keeps_saves: bool,
    /// With Chaitin's spiller, or none, a strategy of ours finds its own spills.
    spiller: Option<Spiller>,
}

impl IraRun {
    fn new(ira: &Arc<Ira>, options: Options) -> IraRun {
        let finds_own = options.strategy.has_graph()
            && matches!(options.spiller, Some(Spiller::Chaitin | Spiller::None));
        let is_given = |&node: &Node| !finds_own || ira.allocnos[node].total_spill_cost <= 0;
        IraRun {
            ira: ira.clone(),
            disposition: ira.assignment.clone(),
            given_spills: ira.spills().filter(is_given).collect(),
            keeps_saves: !finds_own,
            spiller: options.spiller,
        }
    }

    /// The callee-saved registers that no node may take.
    pub(super) fn closed_saves(&self) -> Vec<Reg> {
        if self.keeps_saves { self.ira.unsaved(&self.disposition) } else { Vec::new() }
    }

    fn forbidden_saves(&self) -> Vec<Constraint> {
        let (graph, target, closed) =
            (&self.ira.graph, self.ira.graph.target(), self.closed_saves());
        let barred =
            target.allocatable().filter(|&reg| closed.iter().any(|&it| target.conflict(it, reg)));
        let pairs = graph.virtual_registers().cartesian_product(barred.collect_vec());
        pairs
            .filter(|it| graph.allows(it.0, it.1))
            .map(|(node, reg)| Constraint::Forbid(node, reg))
            .collect()
    }

    /// The costliest nodes choose first. Each keeps its register, or else takes the one whose holders are cheapest.
    fn kept(&self, graph: &mut MergedGraph) -> Vec<(Node, Option<Reg>)> {
        let groups = graph
            .groups_in(Place::InGraph)
            .sorted_by_key(|&it| Reverse(graph.spill_cost(it)))
            .collect_vec();
        let keep = |group: Node| {
            let (input, target) = (graph.input(), graph.target());
            let is_free = |&reg: &Reg| {
                graph.allows(group, reg)
                    && graph.colored_neighbors(group).all(|it| !target.conflict(reg, it.1))
            };
            let toll = |reg: Reg| {
                let neighbors = graph.members(group).iter().flat_map(|&it| input.neighbors(it));
                let holds = |it: &&Node| {
                    self.disposition
                        .get(**it)
                        .copied()
                        .flatten()
                        .is_some_and(|it| target.conflict(it, reg))
                };
                let holders = neighbors
                    .filter(holds)
                    .map(|&it| graph.group(it))
                    .filter(|&it| graph.is_in_graph(it));
                holders.unique().map(|it| graph.spill_cost(it)).fold(0, Weight::saturating_add)
            };
            let own =
                graph.members(group).iter().filter_map(|&it| self.disposition[it]).find(is_free);
            let cheapest = || target.allocatable().filter(is_free).min_by_key(|&it| toll(it));
            let reg = own.or_else(|| {
                cheapest().filter(|&it| (1..graph.spill_cost(group)).contains(&toll(it)))
            })?;
            graph.set_place(group, Place::Colored(reg));
            Some((group, Some(reg)))
        };
        groups.into_iter().filter_map(keep).collect()
    }
}

impl Setup {
    pub(super) fn of_ira(ira: &Arc<Ira>, options: Options) -> Result<Setup, Error> {
        let graph = match options.k {
            _ if options.strategy == Strategy::best() => {
                let cause = "GCC's dump gives a graph, and no instructions to search over; `optimal` colours that graph";
                return Err(Error::Usage(cause.into()));
            }
            Some(_) if options.strategy.is_compiler() => {
                return Err(super::compiler_run::takes_no_k());
            }
            Some(k) => Arc::new(ira.graph.with_k(k).map_err(Error::Usage)?),
            None => ira.graph.clone(),
        };
        Ok(Setup { ira: Some(IraRun::new(ira, options)), ..Setup::new(graph, options) })
    }

    /// `None` unless its steps are IRA's own.
    pub fn followed_ira(&self) -> Option<&Arc<Ira>> {
        self.ira.as_ref().filter(|_| self.strategy.is_compiler()).map(|it| &it.ira)
    }

    /// `None` for any other graph. IRA knows of no intervention.
    pub(super) fn on_iras_graph(&self, strategy: Strategy) -> Option<Result<Setup, Error>> {
        let run = self.ira.as_ref()?;
        let is_afresh = strategy.is_compiler()
            || strategy == Strategy::best()
            || self.strategy.is_compiler() && strategy.has_graph() && run.spiller.is_some();
        Some(match is_afresh {
            true => Setup::of_ira(
                &run.ira,
                Options { strategy, spiller: run.spiller, ..self.options() },
            ),
            false => Ok(Setup { strategy, ..self.clone() }),
        })
    }

    /// The user's, and all that is taken from IRA as given. There may be several for each node.
    pub(super) fn all_constraints(&self) -> Vec<Constraint> {
        self.with_given_spills().chain(self.ira.iter().flat_map(IraRun::forbidden_saves)).collect()
    }

    /// The user's constraints, and each of IRA's spills that those do not overrule.
    pub(super) fn with_given_spills(&self) -> impl Iterator<Item = Constraint> + '_ {
        let is_overruled = |&&node: &&Node| {
            self.constraints.iter().any(|it| {
                it.mentions(node) && !matches!(it, Constraint::Forbid(..) | Constraint::Apart(..))
            })
        };
        let given =
            self.ira.iter().flat_map(|it| &it.given_spills).filter(move |it| !is_overruled(it));
        self.constraints.iter().copied().chain(given.map(|&it| Constraint::Spill(it)))
    }

    /// The same graph for a strategy of ours, with none of IRA's spills.
    pub(super) fn without_given_spills(&self) -> Setup {
        let ira = self.ira.clone().map(|it| IraRun { given_spills: Vec::new(), ..it });
        let strategy =
            if self.followed_ira().is_some() { Strategy::quick() } else { self.strategy };
        Setup { ira, strategy, ..self.clone() }
    }

    /// Returns whether that is all that the intervention does.
    pub(super) fn change_given_spills(&mut self, made: &Intervention) -> bool {
        let (graph, is_followed) = (&self.graph, self.followed_ira().is_some());
        let Some(run) = &mut self.ira else { return false };
        run.keeps_saves &= matches!(made, Intervention::SetStrategy(_) | Intervention::Recolor(_));
        match made {
            Intervention::Keep(name) | Intervention::Release(name) => {
                let Some(node) = graph
                    .find(name)
                    .filter(|&node| !self.constraints.iter().any(|it| it.mentions(node)))
                else {
                    return false;
                };
                run.given_spills.extract_if(.., |it| *it == node).count() > 0
            }
            Intervention::Recolor(changes) if is_followed => {
                for (name, register) in changes.iter() {
                    if let Some(place) = graph.find(name).and_then(|it| run.disposition.get_mut(it))
                    {
                        *place = register
                            .as_ref()
                            .and_then(|it| super::intervention::find_register(graph, it).ok());
                    }
                }
                run.given_spills =
                    graph.virtual_registers().filter(|&it| run.disposition[it].is_none()).collect();
                true
            }
            _ => false,
        }
    }

    /// Decides from the run's state to the end.
    pub(super) fn allocate(&self, run: &mut Run) -> Result<(), Stopped> {
        match &self.ira {
            Some(own) if self.strategy.is_compiler() => own
                .ira
                .steps
                .iter()
                .skip(run.state.step())
                .try_for_each(|it| run.decide(it.decision.clone())),
            Some(own) if self.strategy == Strategy::repair() => {
                let kept = run.state.trial(|graph| own.kept(graph));
                if !kept.is_empty() {
                    run.decide(Decision::Recolor(Method::Compiler, kept.into()))?;
                }
                coloring::simplify_and_select(run)
            }
            _ => self.strategy.allocate(run),
        }
    }
}

/// The steps of `log`, each with only the registers that stay to the end, so that every one of them binds.
pub fn binding_steps(log: &[Decision], end: &Assignment) -> Vec<Decision> {
    let mut open = end.clone();
    let mut binding = |decision: &Decision| {
        let nodes = match decision {
            Decision::Select(node, _) => vec![*node],
            Decision::Recolor(_, changes) => changes.iter().map(|it| it.0).collect(),
            _ => Vec::new(),
        };
        let last =
            nodes.into_iter().filter_map(|it| Some((it, Some(open[it].take()?)))).collect_vec();
        match last.is_empty() {
            true => Decision::Program(Phase::Simplify, 0),
            false => Decision::Recolor(Method::Compiler, last.into()),
        }
    };
    let mut steps = log.iter().rev().map(&mut binding).collect_vec();
    steps.reverse();
    steps
}
