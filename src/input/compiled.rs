//! A function as a compiler allocated it, in the user's own build.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use crate::alloc::constraint::start_state;
use crate::check::allocation::{Flaw, verify};
use crate::formats::Fault;
use crate::graph::chordal::Chordality;
use crate::graph::greedy::stuck_core;
use crate::llvm::dump::{self, Read};
use crate::llvm::dumping::Dumped;
use crate::llvm::mir::machine::{self, Machine};
use crate::model::{Allocation, Problem};
use crate::program::function::Function;
use crate::program::{Choices, Prepared, Spiller};
use crate::text::excerpt;
use crate::trace::Trace;

use super::Code;

#[derive(Debug)]
pub struct Compiled {
    pub problem: Arc<Problem>,
    pub allocation: Arc<Allocation>,
    pub trace: Arc<Trace>,
    /// The same problem for our strategies, or why they cannot work on it.
    pub function: Result<Arc<Function>, String>,
    pub remarks: Remarks,
    /// Why the checker rejects the allocation.
    pub flaw: Option<String>,
    shape: OnceLock<Option<Shape>>,
}

/// What the user should know of the build.
#[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct Remarks {
    /// Where it falls short of the user's own.
    pub caveats: Vec<String>,
    /// What to do for the true order of the decisions, if that is missing.
    pub untraced: Option<String>,
}

/// Of the function's interference graph, before anything is spilled.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub k: usize,
    pub is_greedy: bool,
    pub is_chordal: bool,
    pub pressure: usize,
}

impl Compiled {
    pub fn new(
        problem: Arc<Problem>,
        allocation: Arc<Allocation>,
        trace: Arc<Trace>,
        function: Result<Arc<Function>, String>,
        remarks: Remarks,
    ) -> Compiled {
        let flaw = verify(&problem, &allocation).err().map(|Flaw { site, step, cause }| {
            let place =
                step.map(|it| format!(", at `{}`", allocation.steps(site)[it].brief_text()));
            format!("in {}{}: {cause}", site.name(&problem), place.unwrap_or_default())
        });
        Compiled { problem, allocation, trace, function, remarks, flaw, shape: OnceLock::new() }
    }

    /// Of the code's function, from `text`, which is all or part of what was `dumped`.
    pub fn read(code: &Code, text: &str, dumped: &Dumped) -> Result<Compiled, Fault> {
        let name = code.function.as_deref();
        let mut functions = dump::functions(text).into_iter().filter(|it| it.is_allocated());
        let dumps =
            functions.find(|it| name.is_none_or(|name| name == it.name)).ok_or_else(|| {
                Fault::new(
                    1,
                    format!("greedy did not run on {}", name.map_or("it".into(), excerpt)),
                )
            })?;
        let chosen = code.target.as_deref().map(Machine::read).transpose()?;
        let machines = match &chosen {
            Some(machine) => std::slice::from_ref(machine),
            None => machine::candidates(&dumped.target),
        };
        let Read { problem, allocation, function, trace } =
            dumps.read(machines, &dumped.target, code.source.as_deref())?;
        let untraced = dumped.untraced.clone().filter(|_| !trace.has_true_order());
        let is_contradicted = !trace.has_true_order() && untraced.is_none();
        let doubt = is_contradicted
            .then(|| "The dumps contradict the plugin, so the steps are in program order".into());
        let triple = dumped.target.split(' ').next().filter(|it| !it.is_empty());
        let foreign = triple.filter(|triple| !machines.iter().any(|it| it.suits(triple)));
        let lack = foreign.map(|it| format!("regscope has no target for {}", excerpt(it)));
        let guess = lack.iter().map(|it| format!("{it}, so edits may be missing"));
        let caveats = dumped.caveats.iter().cloned().chain(doubt).chain(guess).collect();
        let remarks = Remarks { caveats, untraced };
        let function = function.map_err(|it| it.cause).map(|mut function| {
            function.traits.is_coalesced = true;
            function.set_aliases(Arc::new(aliases(&trace, &problem, &function)));
            Arc::new(function)
        });
        let compiled =
            Compiled::new(problem, Arc::new(allocation), Arc::new(trace), function, remarks);
        match lack.filter(|_| compiled.flaw.is_some()) {
            Some(lack) => Err(Fault::new(1, format!("{lack}; --target takes a machine file"))),
            None => Ok(compiled),
        }
    }

    /// It takes as long as a strategy's first steps, and is then remembered.
    pub fn shape(&self) -> Option<Shape> {
        *self.shape.get_or_init(|| {
            let choices = Choices { spiller: Spiller::None, ..Choices::default() };
            let prepared = Prepared::new(self.function.clone().ok()?, choices, None).ok()?;
            let start = start_state(&prepared.graph, &[]).ok()?;
            Some(Shape {
                k: prepared.graph.target().nominal_k(),
                is_greedy: stuck_core(start.graph()).is_empty(),
                is_chordal: Chordality::of(&prepared.graph).is_chordal(),
                pressure: prepared.peak_pressure(),
            })
        })
    }

    /// `None` until [`Compiled::shape`] has been asked.
    pub fn known_shape(&self) -> Option<Option<Shape>> {
        self.shape.get().copied()
    }
}

/// The names that were joined away, and the source's variables, unless a register has that name.
fn aliases(trace: &Trace, problem: &Problem, function: &Function) -> BTreeMap<String, String> {
    let ranges = trace.by_variable(problem).into_iter();
    let variables = ranges.map(|(name, all)| (name.to_owned(), trace.ranges[all[0]].name.clone()));
    let free = variables.filter(|it| function.target.find(&it.0).is_none());
    free.chain(trace.aliases.clone()).collect()
}
