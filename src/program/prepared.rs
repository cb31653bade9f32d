//! A function made ready for colouring, and the steps that took it there.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::binding::Binding;
use super::function::{BlockId, Function, Stage, VReg};
use super::listing::Listing;
use super::spill::{self, Plan, Planned, Pressure, Reason, spill_everywhere};
use super::{build, lower, remat, rename, split};
use crate::graph::Graph;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, Deserialize, Serialize)]
pub enum Spiller {
    /// Lower the pressure first, by next use and frequency
    #[default]
    Decoupled,
    /// Spill what the colouring leaves over, and build again
    Chaitin,
    /// Only report what the colouring leaves over
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, Deserialize, Serialize)]
pub enum Splitter {
    /// Only where you ask
    #[default]
    None,
    /// Before each instruction with fixed or clobbered registers
    Constraints,
    /// Before every instruction
    Everywhere,
}

/// What the user has chosen. Virtual registers are the source's, by name.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Choices {
    pub spiller: Spiller,
    pub splitter: Splitter,
    pub spilled: Vec<String>,
    pub kept: Vec<String>,
    pub splits: Vec<SplitPoint<String>>,
}

/// Where the user splits live ranges.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct SplitPoint<V> {
    pub line: usize,
    /// The one to split there, if not all.
    pub virtual_register: Option<V>,
}

/// Why a function cannot be prepared as it was chosen.
#[derive(Debug)]
pub struct Refusal {
    pub line: usize,
    pub cause: String,
}

/// Virtual registers are the source's.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Step {
    Liveness(BlockId),
    Pressure,
    /// This many copies of constants become those constants.
    Rematerialize(usize),
    /// The user asked for it.
    Spill(VReg),
    /// This many virtual registers join others, to be spilled as one.
    Join(usize),
    /// `pressure` exceeded `limit`. The next use is `distance` away, or on a rarer path.
    Evict {
        vreg: VReg,
        line: usize,
        distance: Option<u32>,
        pressure: usize,
        limit: usize,
    },
    Split {
        line: usize,
        count: usize,
    },
    Build,
}

impl Step {
    pub fn line(&self) -> Option<usize> {
        match *self {
            Step::Evict { line, .. } | Step::Split { line, .. } => Some(line),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct Prepared {
    pub source: Arc<Function>,
    pub choices: Choices,
    pub plan: Plan,
    /// One for each of the plan's evictions, or none.
    pub(super) reasons: Vec<Reason>,
    pub function: Function,
    pub graph: Arc<Graph>,
    pub steps: Vec<Step>,
    /// From 1; each of Chaitin's rebuilds begins another.
    pub round: usize,
    /// The source's virtual registers that are in memory somewhere.
    pub spilled: Vec<VReg>,
    pub(super) listings: [OnceLock<Listing>; 2],
    /// One for all rounds.
    pub(super) binding: Arc<OnceLock<Arc<Binding>>>,
}

impl Prepared {
    /// A `recorded` plan overrules the decoupled spiller's.
    pub fn new(
        source: Arc<Function>,
        choices: Choices,
        recorded: Option<Plan>,
    ) -> Result<Prepared, Refusal> {
        let (mut function, first_line) =
            (lower::lower(&source), source.blocks[Function::ENTRY].line);
        let repeated =
            if source.traits.has_left_ssa { remat::replace_copies(&mut function) } else { 0 };
        let pressure = Pressure::new(&function);
        if let Some((_, tight)) = function.instructions().find(|it| !pressure.suffices_for(it.1)) {
            let k = source.target.nominal_k();
            return Err(Refusal {
                line: tight.line,
                cause: format!("this instruction's own operands need more registers than k={k}"),
            });
        }
        let find = |name: &String| source.find_virtual_register(name);
        let forced = choices.spilled.iter().filter_map(find).collect_vec();
        spill_everywhere(&mut function, &forced);
        let kept = choices
            .kept
            .iter()
            .filter_map(|name| function.find_virtual_register(name))
            .collect_vec();
        let is_decoupled = choices.spiller == Spiller::Decoupled;
        let own = if is_decoupled { spill::plan(&function, &kept) } else { Default::default() };
        // A recording holds no reasons, so they are known only if the spiller still decides the same.
        let recorded = recorded.filter(|it| *it != own.plan);
        let Planned { plan, reasons } =
            recorded.map_or(own, |plan| Planned { plan, reasons: Vec::new() });
        let refusal = |cause| Refusal { line: first_line, cause };
        let misfit = || refusal("the recorded spill code does not fit the function".into());
        let plan = plan.checked(&mut function).ok_or_else(misfit)?;
        let is_kept = |it: &&spill::Edit| kept.iter().any(|&vreg| plan.leader_of(vreg) == it.vreg);
        if let Some(edit) = plan.edits.iter().find(is_kept) {
            let line = plan
                .evictions
                .iter()
                .find(|it| matches!(it, Step::Evict { vreg, .. } if *vreg == edit.vreg))
                .and_then(Step::line);
            let cause = format!(
                "there is no room to keep {} in a register",
                function.virtual_registers[edit.vreg].name
            );
            return Err(Refusal { line: line.unwrap_or(function.blocks[edit.block].line), cause });
        }
        let in_lowered =
            |name: &String| function.find_virtual_register(name).map(|it| plan.leader_of(it));
        let by_hand = choices.splits.iter().filter_map(|SplitPoint { line, virtual_register }| {
            let virtual_register =
                virtual_register.as_ref().map_or(Some(None), |it| in_lowered(it).map(Some))?;
            Some(SplitPoint { line: *line, virtual_register })
        });
        let by_hand = by_hand.collect_vec();
        let of_source = |step: &Step| match *step {
            Step::Evict { vreg, line, distance, pressure, limit } => Step::Evict {
                vreg: function.virtual_registers[vreg].origin,
                line,
                distance,
                pressure,
                limit,
            },
            ref other => other.clone(),
        };
        let mut steps =
            source.blocks.indices().rev().map(Step::Liveness).chain([Step::Pressure]).collect_vec();
        steps.extend((repeated > 0).then_some(Step::Rematerialize(repeated)));
        steps.extend(forced.iter().copied().map(Step::Spill));
        steps.extend((!plan.joins.is_empty()).then_some(Step::Join(plan.joins.len())));
        steps.extend(plan.evictions.iter().map(of_source));
        let evicted = plan.edits.iter().map(|it| function.virtual_registers[it.vreg].origin);
        let spilled = forced.into_iter().chain(evicted).sorted().dedup().collect();

        plan.apply(&mut function);
        steps.extend(
            split::split(&mut function, &choices, &by_hand).into_iter().chain([Step::Build]),
        );
        // In code that has left SSA form too, phis let a move stand on the edge that needs it.
        rename::rename(&mut function, source.is_ssa() || source.traits.has_left_ssa);
        if source.traits.is_coalesced {
            rename::favour_heaviest(&mut function);
        }
        for (block, original) in function.blocks.iter_mut().zip(&source.blocks) {
            for phi in &mut block.phis {
                let origin = phi.result.vreg().map(|it| function.virtual_registers[it].origin);
                phi.line = original
                    .phis
                    .iter()
                    .find(|it| it.result.vreg() == origin)
                    .map_or(phi.line, |it| it.line);
            }
        }
        let graph = Arc::new(build::build(&function, !source.is_ssa()).map_err(refusal)?);
        Ok(Prepared {
            source,
            choices,
            plan,
            reasons,
            function,
            graph,
            steps,
            round: 1,
            binding: Arc::default(),
            spilled,
            listings: Default::default(),
        })
    }

    /// Whether the next round splits these nodes, and does not yet spill them. The decoupled spiller
    /// has lowered machine code's pressure everywhere, so pieces that may change register usually fit.
    pub fn would_split(&self, nodes: &[VReg]) -> bool {
        self.source.traits.fills_fixed_registers
            && self.choices.spiller == Spiller::Decoupled
            && nodes.iter().any(|&it| self.function.virtual_registers[it].stage == Stage::Whole)
    }

    /// The next round, with these nodes split or in memory.
    pub fn rebuilt(&self, nodes: &[VReg]) -> Result<Prepared, String> {
        let (mut function, mut spilled) = (self.function.clone(), self.spilled.clone());
        if self.would_split(nodes) {
            function = lower::lower(&function);
            split::loosen(&mut function, nodes);
            rename::rename(&mut function, true);
        } else {
            spilled = spilled
                .into_iter()
                .chain(nodes.iter().map(|&it| function.virtual_registers[it].origin))
                .sorted()
                .dedup()
                .collect();
            spill_everywhere(&mut function, nodes);
        }
        Ok(Prepared {
            source: self.source.clone(),
            choices: self.choices.clone(),
            plan: self.plan.clone(),
            reasons: self.reasons.clone(),
            graph: Arc::new(build::build(&function, !self.source.is_ssa())?),
            function,
            steps: vec![Step::Build],
            round: self.round + 1,
            binding: self.binding.clone(),
            spilled,
            listings: Default::default(),
        })
    }

    /// What to split when a colouring leaves `failed` over: the whole virtual registers that are
    /// stuck with them, and of those the ones that lack some register. The rest is a chordal graph.
    pub fn rigid(&self, failed: &[VReg], core: &[VReg]) -> Vec<VReg> {
        let (graph, mut stack, mut stuck) = (&self.graph, failed.to_vec(), BTreeSet::new());
        while let Some(vreg) = stack.pop() {
            if stuck.insert(vreg) {
                stack.extend(
                    graph.neighbors(vreg).iter().filter(|it| core.binary_search(it).is_ok()),
                );
            }
        }
        let whole = stuck
            .into_iter()
            .filter(|&it| self.function.virtual_registers[it].stage == Stage::Whole)
            .collect_vec();
        let target = graph.target();
        let is_restricted = |&vreg: &VReg| {
            let own = graph.virtual_register(vreg).class;
            let is_roomier = |class| {
                target.size(class) > target.size(own) && target.size(target.meet(class, own)) > 0
            };
            graph.allowed(vreg).count() < target.size(own)
                || graph
                    .neighbors(vreg)
                    .iter()
                    .any(|&it| is_roomier(graph.virtual_register(it).class))
        };
        let restricted = whole.iter().copied().filter(is_restricted).collect_vec();
        if restricted.is_empty() { whole } else { restricted }
    }

    /// What to put in memory when a colouring leaves `failed` over. Where that cannot help a node,
    /// or the user forbids it, its cheapest neighbour goes instead.
    pub fn victims(&self, failed: &[VReg], is_pinned: impl Fn(VReg) -> bool) -> Vec<VReg> {
        let can_go = |&vreg: &VReg| {
            let virtual_register = &self.function.virtual_registers[vreg];
            virtual_register.stage != Stage::Fleeting
                && !is_pinned(vreg)
                && !self
                    .choices
                    .kept
                    .contains(&self.source.virtual_registers[virtual_register.origin].name)
        };
        let stand_in = |vreg| {
            self.graph
                .neighbors(vreg)
                .iter()
                .copied()
                .filter(can_go)
                .min_by_key(|&it| self.graph.virtual_register(it).spill_cost)
        };
        failed
            .iter()
            .filter_map(|&vreg| Some(vreg).filter(can_go).or_else(|| stand_in(vreg)))
            .sorted()
            .dedup()
            .collect()
    }

    /// Of the eviction that is this step.
    pub fn reason(&self, step: usize) -> Option<Reason> {
        let first = self.steps.iter().position(|it| matches!(it, Step::Evict { .. }))?;
        self.reasons.get(step.checked_sub(first)?).copied()
    }

    pub fn peak_pressure(&self) -> usize {
        self.source_listing().rows[self.source_listing().peak].pressure
    }

    /// Whether the pressure alone proves a spill. Outside SSA form, copies may share a register.
    pub fn must_spill(&self) -> bool {
        self.source.is_ssa() && self.peak_pressure() > self.source.target.unit_count()
    }

    /// Of the source.
    pub fn binding(&self) -> &Arc<Binding> {
        let given = || self.source.binding().cloned();
        self.binding.get_or_init(|| given().unwrap_or_else(|| Arc::new(Binding::of(&self.source))))
    }

    pub fn source_listing(&self) -> &Listing {
        self.listings[0].get_or_init(|| Listing::of(&self.source))
    }

    pub fn listing(&self) -> &Listing {
        self.listings[1].get_or_init(|| Listing::of(&self.function))
    }
}
