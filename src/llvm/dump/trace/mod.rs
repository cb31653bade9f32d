//! How LLVM came to its allocation, as a [`Trace`].
//!
//! The dumps show what the coalescer joined and what became of each virtual register. The order of
//! greedy's decisions is known only if the plugin has reported it.

mod inferred;
mod joins;
mod lines;
mod places;
mod reported;
mod spans;

use std::collections::HashMap;

use self::places::Places;
use super::listing::Listing;
use super::names::Names;
use super::origin::Origins;
use super::rewritten::Stages;
use crate::formats::Fault;
use crate::llvm::mir::syntax::Register;
use crate::model::{Allocation, Problem};
use crate::program::flow::Flow;
use crate::trace::{LiveRange, RangeId, Trace};

/// What has been read of a function's dumps.
#[derive(Clone, Copy)]
pub struct Evidence<'a, 'b> {
    pub stages: &'b Stages<'a, 'b>,
    /// The dumps before and after that pass.
    pub coalescer: [&'b Listing<'a>; 2],
    /// Of the code before greedy.
    pub names: &'b Names<'a>,
    pub origins: &'b Origins<'a, 'b>,
    pub flow: &'b Flow,
    pub problem: &'b Problem,
    pub allocation: &'b Allocation,
}

/// `report` holds the plugin's lines, each with its number. One that the dumps contradict is not used.
pub fn read<'a>(evidence: Evidence<'a, '_>, report: &[(&'a str, usize)]) -> Result<Trace, Fault> {
    let Stages { before, after, file, .. } = evidence.stages;
    let mut tracer = Tracer {
        evidence,
        trace: Trace::default(),
        places: Places::new(file.machine),
        by_name: HashMap::new(),
        lines: lines::Positions::of(evidence),
    };
    for register in before.forms.iter().flat_map(|it| it.virtuals()) {
        tracer.range(register.name, register.class, None);
    }
    if report.is_empty() {
        after.forms.iter().flat_map(|it| it.virtuals()).for_each(|it| _ = tracer.piece(it));
    } else {
        tracer.read_report(report)?;
        if !tracer.ends_as_rewritten()? {
            return read(evidence, &[]);
        }
    }
    tracer.add_lines()?;
    tracer.add_spans();
    tracer.add_copies();
    if report.is_empty() {
        tracer.infer_events()?;
    }
    tracer.name_variables();
    Ok(tracer.places.into_trace(tracer.trace))
}

struct Tracer<'a, 'b> {
    evidence: Evidence<'a, 'b>,
    trace: Trace,
    places: Places<'a>,
    by_name: HashMap<&'a str, RangeId>,
    lines: lines::Positions,
}

impl<'a> Tracer<'a, '_> {
    /// The range of that name, which is made if it is new.
    fn range(&mut self, name: &'a str, class: Option<&'a str>, parent: Option<RangeId>) -> RangeId {
        if let Some(&known) = self.by_name.get(name) {
            return known;
        }
        let inherited = parent.filter(|_| class.is_none()).map(|it| self.trace.ranges[it].class);
        let class = inherited.unwrap_or_else(|| self.places.class(class.unwrap_or_default()));
        let range =
            LiveRange { name: name.into(), variable: None, class, parent, spans: Vec::new() };
        let id = self.trace.ranges.push(range);
        self.by_name.insert(name, id);
        id
    }

    /// The range of an operand after greedy.
    fn piece(&mut self, operand: &Register<'a>) -> RangeId {
        let piece = super::align::Piece::Virtual(operand.name);
        let family = self.evidence.stages.alignment.family(piece);
        let parent = family.and_then(|it| self.by_name.get(it)).copied();
        self.range(operand.name, operand.class, parent)
    }

    fn name_variables(&mut self) {
        let values = self.evidence.problem.values.iter().rev();
        let variables: HashMap<&str, &String> =
            values.filter_map(|it| Some((&*it.name, it.variable.as_ref()?))).collect();
        for id in self.trace.ranges.indices() {
            let root = &self.trace.ranges[self.trace.root(id)];
            self.trace.ranges[id].variable = variables.get(&*root.name).map(|it| it.to_string());
        }
    }
}
