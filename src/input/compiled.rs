//! A function as a compiler allocated it, in the user's own build.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use crate::alloc::constraint::start_state;
use crate::assembly::Assemblies;
use crate::best::Peak;
use crate::check::allocation::{Flaw, verify};
use crate::formats::Fault;
use crate::graph::chordal::Chordality;
use crate::graph::greedy::stuck_core;
use crate::llvm::apply::Anchors;
use crate::llvm::dump::{self, Posed, Read};
use crate::llvm::dumping::Dumped;
use crate::llvm::machine::{self, Machine};
use crate::model::{Allocation, Description, Problem};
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
    /// For writing back inside LLVM. A recording has none.
    pub anchors: Option<Anchors>,
    /// Why the checker rejects the allocation.
    pub flaw: Option<String>,
    pub assemblies: Arc<Assemblies>,
    shape: OnceLock<Option<Shape>>,
    peaks: OnceLock<Vec<Peak>>,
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
            let place = step.map(|it| &allocation.steps(site)[it]).map(|step| {
                let line = step.source_line.map(|it| format!(" line {it},")).unwrap_or_default();
                format!(", at{line} `{}`", step.brief_text())
            });
            format!("in {}{}: {cause}", site.name(&problem), place.unwrap_or_default())
        });
        Compiled {
            problem,
            allocation,
            trace,
            function,
            remarks,
            anchors: None,
            flaw,
            assemblies: Arc::default(),
            shape: OnceLock::new(),
            peaks: OnceLock::new(),
        }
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
        let known = chosen.as_ref().or(dumped.machine.as_ref());
        let machines = known.map_or_else(|| machine::candidates(&dumped.target), |it| vec![it]);
        let assembly = dumped.assembly.function(dumps.name);
        let Read { problem, allocation, function, trace, anchors, placed } =
            dumps.read(&machines, &dumped.target, code.source.as_deref(), assembly)?;
        let untraced = dumped.untraced.clone().filter(|_| !trace.has_true_order());
        let is_contradicted = !trace.has_true_order() && untraced.is_none();
        let doubt = is_contradicted
            .then(|| "The dumps contradict the plugin, so the steps are in program order".into());
        let triple = dumped.target.split(' ').next().filter(|it| !it.is_empty());
        let is_stated = chosen.is_none() && dumped.machine.is_some();
        let foreign =
            triple.filter(|triple| !is_stated && !machines.iter().any(|it| it.suits(triple)));
        let lack = foreign.map(|it| format!("regscope has no target for {}", excerpt(it)));
        let guess = lack.iter().map(|it| format!("{it}, so edits may be missing"));
        let caveats = dumped.caveats.iter().cloned().chain(doubt).chain(guess).collect();
        let remarks = Remarks { caveats, untraced };
        let function = function.map_err(|it| it.cause).map(|mut function| {
            function.set_aliases(Arc::new(aliases(&trace, &problem, &function)));
            Arc::new(function)
        });
        let compiled =
            Compiled::new(problem, Arc::new(allocation), Arc::new(trace), function, remarks);
        placed.into_iter().for_each(|it| compiled.assemblies.add(it));
        match lack.filter(|_| compiled.flaw.is_some()) {
            Some(lack) => Err(Fault::new(
                1,
                format!("{lack}; install LLVM's headers, or give --target a machine file"),
            )),
            None => Ok(Compiled { anchors, ..compiled }),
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

    /// There are none if the function is one that we cannot work on.
    pub fn peaks(&self) -> &[Peak] {
        self.peaks.get_or_init(|| match self.function.is_ok() && self.flaw.is_none() {
            true => crate::best::peaks(self.problem.clone(), &self.allocation),
            false => Vec::new(),
        })
    }

    /// None until [`Compiled::peaks`] has been asked.
    pub fn known_peaks(&self) -> &[Peak] {
        self.peaks.get().map_or(&[], |it| it)
    }

    /// `None` until [`Compiled::shape`] has been asked.
    pub fn known_shape(&self) -> Option<Option<Shape>> {
        self.shape.get().copied()
    }
}

/// Of code that is one function's share of a brief dump.
pub fn posed(code: &Code, dumped: &Dumped) -> Result<Posed, Fault> {
    let chosen = code.target.as_deref().map(Machine::read).transpose()?;
    match (dump::functions(&code.text).first(), chosen.as_ref().or(dumped.machine.as_ref())) {
        (Some(dumps), Some(machine)) => dumps.pose(machine, &dumped.target),
        _ => Err(Fault::new(1, "the plugin has not described this function")),
    }
}

/// The names that were joined away, and the values' labels, unless a register has that name.
fn aliases(trace: &Trace, problem: &Problem, function: &Function) -> BTreeMap<String, String> {
    let ranges = trace.by_variable(problem).into_iter();
    let variables = ranges.map(|(name, all)| (name.to_owned(), trace.ranges[all[0]].name.clone()));
    let virtual_values = problem.values.iter().rev().filter(|it| it.name.starts_with('%'));
    let others = virtual_values.flat_map(|own| {
        let labels = own.other_variables.iter().chain(&own.variable).chain(&own.description);
        let brief = own.description.as_deref().and_then(Description::parse).map(|it| it.brief());
        labels.cloned().chain(brief).map(|it| (it, own.name.clone()))
    });
    let free = others.chain(variables).filter(|it| function.target.find(&it.0).is_none());
    free.chain(trace.aliases.clone()).collect()
}
