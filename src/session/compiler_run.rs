//! A branch that follows the compiler's own run, and the way between that and our strategies.

use std::sync::Arc;

use super::program::Program;
use super::{Branch, Error, Options, Outcome, Priced, Setup};
use crate::alloc::{Control, Decision, Phase};
use crate::check::Price;
use crate::graph::{Assignment, GraphBuilder, Weight};
use crate::input::{Code, Compiled};
use crate::model::EditKind;
use crate::program::{Spiller, Splitter};
use crate::strategy::Strategy;
use crate::target::{Target, TargetSpec};

#[derive(Clone, Debug)]
pub struct CompilerRun {
    pub code: Arc<Code>,
    pub compiled: Arc<Compiled>,
    /// For the strategy that takes over from it.
    spiller: Option<Spiller>,
    splitter: Option<Splitter>,
}

impl Setup {
    /// Its graph has only the registers, since the compiler does not colour one.
    pub(super) fn of_compiler(code: &Arc<Code>, options: Options) -> Result<Setup, Error> {
        let compiled = code.compiler_allocation(&Control::default())?;
        let registers = compiled.trace.registers.raw.clone();
        let target = Target::new(TargetSpec { registers, ..TargetSpec::default() });
        let target = target.or_else(|_| Target::plain(1)).expect("one register is a target");
        let Options { spiller, splitter, .. } = options;
        Ok(Setup {
            compiler: Some(CompilerRun { code: code.clone(), compiled, spiller, splitter }),
            ..Setup::new(Arc::new(GraphBuilder::new(target, []).build()), options)
        })
    }

    /// The same problem for another strategy. The compiler knows of no intervention.
    pub fn with_strategy(&self, strategy: Strategy) -> Result<Setup, Error> {
        let Setup { time_limit, costs, .. } = *self;
        let options = Options { strategy, time_limit, costs, ..Options::default() };
        match (&self.compiler, &self.program) {
            (Some(CompilerRun { code, spiller, splitter, .. }), _) if !strategy.is_compiler() => {
                let options = Options { spiller: *spiller, splitter: *splitter, ..options };
                let first = |source| Program::first(code, source, options, None);
                let program = code.compile(None).and_then(first).map_err(|it| {
                    Error::Refused(format!("only LLVM can allocate this function: {}", it.cause))
                })?;
                Ok(Setup::of_program(program, options))
            }
            (None, Some(Program { code, prepared })) if strategy.is_compiler() => {
                let (spiller, splitter) =
                    (Some(prepared.choices.spiller), Some(prepared.choices.splitter));
                Setup::of_compiler(code, Options { spiller, splitter, ..options })
            }
            (None, None) if strategy.is_compiler() => Err(crate::input::no_compiler()),
            _ => Ok(Setup { strategy, ..self.clone() }),
        }
    }
}

impl CompilerRun {
    /// The whole branch, which is known from the start.
    pub(super) fn fill(&self, branch: &mut Branch) {
        let Compiled { problem, allocation, trace, .. } = &*self.compiled;
        let phases = [(Phase::Coalesce, trace.copies.len()), (Phase::Greedy, trace.events.len())];
        let steps = phases.iter().flat_map(|&(phase, count)| std::iter::repeat_n(phase, count));
        let log = steps.zip(0..).map(|(phase, index)| Decision::Program(phase, index));
        branch.log = Arc::new(log.collect());
        let moves = allocation.edits(problem).filter(|it| it.kind == EditKind::Move);
        let cost = moves.map(|it| it.frequency).fold(0, Weight::saturating_add);
        branch.outcome = Some(Arc::new(Outcome {
            assignment: Assignment::new(),
            price: Price { cost, remaining: Vec::new(), spilled: Vec::new() },
            phases: vec![(Phase::Coalesce, 0), (Phase::Greedy, trace.copies.len())],
            seconds: 0.0,
            proof: Default::default(),
            allocated: None,
            priced: Some(Priced::new(problem.clone(), allocation.clone(), branch.setup.costs)),
        }));
    }
}

/// For a command that is about a graph and its colourings.
pub fn needs_graph() -> Error {
    Error::Refused(
        "LLVM's run has no interference graph; for that, switch to one of regscope's allocators \
         with `strategy quick`"
            .into(),
    )
}
