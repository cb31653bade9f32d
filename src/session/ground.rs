//! What a search over the whole model starts from: a function, its problem, and the allocations at hand.

use std::sync::Arc;

use super::program::Program;
use super::{Error, Options, Setup};
use crate::alloc::Control;
use crate::best::Solver;
use crate::formats::{Fault, Format};
use crate::input::{Code, Compiled};
use crate::model::{Allocation, Costs, Problem};
use crate::program::Spiller;
use crate::program::binding::Binding;
use crate::program::function::Function;
use crate::strategy::Strategy;

#[derive(Clone, Debug)]
pub struct Ground {
    pub code: Arc<Code>,
    pub function: Arc<Function>,
    pub binding: Arc<Binding>,
}

pub fn needs_code() -> Error {
    Error::Usage("a graph has no code to search; `optimal` finds its least cost".into())
}

pub fn only_compiler(code: &Code, cause: &str) -> Error {
    Error::Refused(format!("only {} can allocate this function: {cause}", code.format.compiler()))
}

impl Ground {
    pub fn new(code: &Arc<Code>, function: Arc<Function>) -> Ground {
        let binding =
            function.binding().cloned().unwrap_or_else(|| Arc::new(Binding::of(&function)));
        Ground { code: code.clone(), function, binding }
    }

    /// The problem that the compiler solved, if there is a compiler to ask.
    pub fn of_code(code: &Arc<Code>, k: Option<usize>) -> Result<Ground, Fault> {
        let is_worth_asking =
            code.format == Format::Mir && code.has_compiler() && !code.is_restart() && k.is_none();
        let compiled =
            is_worth_asking.then(|| code.compiler_allocation(&Control::default()).ok()).flatten();
        let function = compiled.and_then(|it| it.function.clone().ok());
        Ok(Ground::new(code, function.map_or_else(|| code.compile(k), Ok)?))
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.binding.problem
    }

    /// If it has solved this same problem, and the checker agrees.
    pub fn compiled(&self) -> Option<&Arc<Compiled>> {
        self.code
            .compiled
            .get()
            .filter(|it| Arc::ptr_eq(&it.problem, self.problem()) && it.flaw.is_none())
    }

    /// `quick`'s allocation, or why it has none.
    pub fn quick(&self, control: &Control) -> Result<Arc<Allocation>, Error> {
        let options = Options {
            strategy: Strategy::quick(),
            spiller: Some(Spiller::Decoupled),
            ..Options::default()
        };
        let program = Program::first(&self.code, self.function.clone(), options, None);
        let setup = Setup::of_program(program.map_err(|it| Error::Refused(it.cause))?, options);
        Ok(setup.run_rounds(options.strategy, control)?.last.allocated()?.allocation.clone())
    }

    /// The compiler's allocation and `quick`'s, or the one of them that there is.
    pub fn starts(&self, control: &Control) -> Result<Vec<Arc<Allocation>>, Error> {
        let compilers = self.compiled().map(|it| it.allocation.clone());
        match (self.quick(control), compilers) {
            (Ok(quicks), compilers) => Ok(compilers.into_iter().chain([quicks]).collect()),
            (Err(error), Some(compilers)) if !matches!(error, Error::Stopped) => {
                Ok(vec![compilers])
            }
            (Err(error), _) => Err(error),
        }
    }

    /// `known` are allocations that the checker has passed.
    pub fn solver(&self, costs: Costs, known: &[Arc<Allocation>]) -> Solver {
        let compilers = self.compiled().map(|it| &it.allocation);
        let others = known.iter().filter(|&it| compilers.is_none_or(|own| !Arc::ptr_eq(own, it)));
        let given = compilers.into_iter().chain(others).cloned().collect();
        Solver::new(self.problem().clone(), costs, given, self.binding.first_slot)
    }
}

impl Setup {
    /// Of the problem that this setup's allocation is one of.
    pub fn ground(&self) -> Result<Ground, Error> {
        match (&self.search, &self.compiler, &self.program) {
            (Some(run), ..) => Ok(run.ground.clone()),
            (_, Some(run), _) => Ok(Ground::new(
                &run.code,
                run.compiled.function.clone().map_err(|it| only_compiler(&run.code, &it))?,
            )),
            (.., Some(Program { code, prepared })) => Ok(Ground {
                code: code.clone(),
                function: prepared.source.clone(),
                binding: prepared.binding().clone(),
            }),
            _ => Err(needs_code()),
        }
    }
}
