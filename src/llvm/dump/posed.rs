//! The problem alone, from the one dump that the plugin prints. That is enough to allocate and to
//! write back, and takes a fraction of the time that reading LLVM's own allocation does.

use std::sync::Arc;

use itertools::Itertools;

use super::align::Side;
use super::classes::Classes;
use super::convention::Evidence;
use super::facts::Facts;
use super::form::Form;
use super::function::Importer;
use super::names::Names;
use super::origin::Origins;
use super::register_file::RegisterFile;
use super::values::{Numbering, constant_keys};
use super::{Dumps, PLUGIN, anchoring, blocks, report};
use crate::formats::Fault;
use crate::llvm::apply::Anchors;
use crate::llvm::machine::Machine;
use crate::program::function::Function;

#[derive(Debug)]
pub struct Posed {
    /// It is bound to its problem.
    pub function: Arc<Function>,
    pub anchors: Anchors,
}

impl Dumps<'_> {
    /// The arguments are those of [`Dumps::read`].
    pub fn pose(&self, machine: &Machine, target: &str) -> Result<Posed, Fault> {
        let report = report::lines(&self.snapshots)?;
        let facts = Facts::read(&report)?;
        let listing = facts.without_assigned(self.listing(false, &[PLUGIN])?).with_arrivals();
        let evidence =
            Evidence { machine, before: &listing, rewritten: &listing, framed: &listing };
        let features = evidence.features(target);
        let convention = evidence.convention(&features, &facts);
        let file = RegisterFile::new(machine, &convention, listing.body.statements.iter());
        let first_slot = listing.stack_objects;
        let before = Side { listing: &listing, forms: &Form::of_all(&listing, &file, first_slot) };

        let (blocks, flow) = blocks(&listing)?;
        let names = &Names::of(before, &file, &flow);
        let constant_keys = &constant_keys(before, machine, facts.constants(before).into_iter());
        let numbering = Numbering { side: before, file: &file, names, constant_keys };
        let mut valued = numbering.problem(blocks, &flow);
        let mut classes = Classes::constrain(before, &file, &mut valued);
        facts.permit(before, &file, &mut valued, &mut classes)?;
        valued.problem.classes = classes.all;
        let (mut problem, points) = (valued.problem, &valued.points);
        let saved = convention.callee_saved.iter().filter_map(|it| file.named(it));
        problem.set_callee_saved(&saved.collect_vec());

        let (name, origins) = (self.name, &Origins::new(before, names, [&listing; 2]));
        let importer =
            Importer { name, before, file: &file, origins, facts: &facts, points, first_slot };
        let function = importer.function(features, None, &mut problem)?.bind(Arc::new(problem));
        let lacking = || Fault::new(self.snapshots[0].line, "the plugin gave no fingerprint");
        let anchors = anchoring::anchors(&facts, before, &file, points).ok_or_else(lacking)?;
        Ok(Posed { function: Arc::new(function), anchors })
    }
}
