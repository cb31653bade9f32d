//! A branch that follows the compiler's own run, and the way between that and our strategies.

use std::sync::Arc;

use super::ground::{Ground, needs_code, only_compiler};
use super::program::Program;
use super::{Branch, Error, Options, Outcome, Priced, Setup};
use crate::alloc::{Control, Decision, Phase};
use crate::formats::Format;
use crate::input::{Code, Compiled};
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
    pub(super) fn of_compiler(code: &Arc<Code>, options: Options) -> Result<Setup, Error> {
        let compiled = code.compiler_allocation(&Control::default())?;
        let registers = compiled.trace.registers.raw.clone();
        let target = Target::new(TargetSpec { registers, ..TargetSpec::default() });
        let target = target.or_else(|_| Target::plain(1)).expect("one register is a target");
        let Options { spiller, splitter, .. } = options;
        Ok(Setup {
            compiler: Some(CompilerRun { code: code.clone(), compiled, spiller, splitter }),
            ..Setup::of_registers(target, options)
        })
    }

    /// `None` for a graph.
    pub fn code(&self) -> Option<&Arc<Code>> {
        let programs = self.program.iter().map(|it| &it.code);
        let searched = self.search.iter().map(|it| &it.ground.code);
        programs.chain(searched).chain(self.compiler.iter().map(|it| &it.code)).next()
    }

    /// The same problem for another strategy. The compiler knows of no intervention.
    pub fn with_strategy(&self, strategy: Strategy) -> Result<Setup, Error> {
        if let Some(setup) = self.on_iras_graph(strategy) {
            return setup;
        }
        let (spiller, splitter) = match (&self.compiler, &self.program) {
            (Some(run), _) => (run.spiller, run.splitter),
            (_, Some(Program { prepared, .. })) => {
                (Some(prepared.choices.spiller), Some(prepared.choices.splitter))
            }
            _ => (None, None),
        };
        let options = Options { strategy, spiller, splitter, ..self.options() };
        if self.has_graph() && strategy.has_graph()
            || self.compiler.is_some() && strategy.is_compiler()
        {
            return Ok(Setup { strategy, ..self.clone() });
        }
        let code = self.code().ok_or_else(|| {
            if strategy.is_compiler() { crate::input::no_compiler() } else { needs_code() }
        })?;
        // A program in our own language may have been given another k.
        let own = || self.ground().ok().filter(|it| it.function.machine.is_none());
        if strategy.is_compiler() {
            Setup::of_compiler(code, options)
        } else if strategy.has_graph() {
            let source = own().map_or_else(|| code.compile(None), |it| Ok(it.function));
            let program = source.and_then(|it| Program::first(code, it, options, None));
            let setup =
                Setup::of_program(program.map_err(|it| only_compiler(code, &it.cause))?, options);
            self.wishes().iter().try_fold(setup, |setup, it| Ok(it.apply(&setup, None)?.0))
        } else {
            let ground = own()
                .map_or_else(|| Ground::of_code(code, None), Ok)
                .map_err(|it| only_compiler(code, &it.cause))?;
            Ok(Setup::of_search(ground, self.wishes(), options))
        }
    }
}

impl CompilerRun {
    /// One for its copies and one for its events, unless it has no steps.
    pub(super) fn phases(&self) -> Vec<Phase> {
        match self.code.format {
            _ if self.compiled.trace.is_settled => Vec::new(),
            Format::Regalloc2 => vec![Phase::Coalesce, Phase::Allocate],
            _ => vec![Phase::Coalesce, Phase::Greedy],
        }
    }

    /// The whole branch, which is known from the start.
    pub(super) fn fill(&self, branch: &mut Branch) {
        let (trace, phases) = (&self.compiled.trace, self.phases());
        let counts = phases.iter().zip([trace.copies.len(), trace.events.len()]);
        let steps = counts.flat_map(|(&phase, count)| std::iter::repeat_n(phase, count));
        let log = steps.zip(0..).map(|(phase, index)| Decision::Program(phase, index));
        branch.log = Arc::new(log.collect());
        let priced = Priced::of_compiled(&self.compiled, branch.setup.costs);
        let phases = phases.into_iter().zip([0, trace.copies.len()]).collect();
        branch.outcome = Some(Arc::new(Outcome { phases, ..Outcome::of_code(Some(priced)) }));
    }
}

pub fn takes_no_k() -> Error {
    Error::Usage("the compiler has its own registers, so no k".into())
}

/// For a command that is about a graph and its colourings.
pub fn needs_graph() -> Error {
    Error::Refused(
        "this run has no interference graph; for that, switch to an allocator that colours one \
         with `strategy quick`"
            .into(),
    )
}
