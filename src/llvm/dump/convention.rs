//! Which registers a function may use, and which it must preserve: as the plugin states it, or else
//! as the target and the dumps suggest.

use std::collections::HashSet;

use itertools::Itertools;

use super::facts::Facts;
use super::listing::Listing;
use crate::llvm::machine::{Family, Machine};
use crate::llvm::mir::features::Features;
use crate::llvm::mir::registers::Convention;
use crate::llvm::mir::syntax::{Register, Statement};

/// A function before greedy, after the rewriter, and with its prologue.
pub struct Evidence<'a, 'b> {
    pub machine: &'a Machine,
    pub before: &'b Listing<'a>,
    pub rewritten: &'b Listing<'a>,
    pub framed: &'b Listing<'a>,
}

impl<'a> Evidence<'a, '_> {
    /// Those that `target` names, and those that the code shows.
    pub fn features(&self, target: &str) -> Features<'a> {
        let assigned = self.assigned();
        let optional = self.machine.file.only_with.0.iter();
        let shown =
            optional.filter(|it| self.machine.families(&it.1).any(|it| assigned.contains(&it)));
        // A feature is followed by a comma, as in LLVM's attribute.
        let words = target.split_whitespace().chain(shown.map(|it| &*it.0));
        let text = words.map(|it| format!("{it},")).join(" ");
        Features::stated(self.machine, text, &self.before.body)
    }

    pub fn convention(&self, features: &Features, facts: &Facts<'a>) -> Convention<'a> {
        let machine = self.machine;
        let usual = Convention::usual(machine, features);
        // LLVM also reserves the narrow names that a mode lacks, such as `sil` on i386.
        let whole = |name: &&str| machine.find(name).filter(|it| it.row == 0).map(|it| it.family);
        let reserved = match &facts.reserved {
            Some(names) => names.iter().filter_map(whole).collect(),
            None => &(&usual.reserved | &self.frame_pointers()) - &self.assigned(),
        };
        Convention {
            reserved,
            callee_saved: facts.callee_saved.clone().unwrap_or(usual.callee_saved),
            classes: facts.classes.clone(),
            narrow_classes: facts.narrow_classes.clone(),
        }
    }

    fn family(&self, register: &Register) -> Option<Family> {
        Some(self.machine.find(register.name.strip_prefix('$')?)?.family)
    }

    fn in_rewritten(&self, is_wanted: impl Fn(&Register) -> bool) -> HashSet<Family> {
        let all = self.rewritten.body.statements.iter().flat_map(|it| it.registers());
        let families = all.filter(|it| is_wanted(it)).filter_map(|it| self.family(it)).unique();
        families.flat_map(|it| self.machine.atoms(it).iter().copied().chain([it])).collect()
    }

    fn assigned(&self) -> HashSet<Family> {
        self.in_rewritten(|it| it.has("renamable"))
    }

    /// The frame pointer and the base pointer, if only the prologue computes them.
    fn frame_pointers(&self) -> HashSet<Family> {
        let file = &self.machine.file;
        let computes = |it: &&Statement| {
            it.results == 1 && it.memory.is_empty() && !it.head.contains("frame-destroy")
        };
        let results = self.framed.body.statements.iter().filter(computes);
        let computed: HashSet<Family> =
            results.filter_map(|it| self.family(it.registers().next()?)).collect();
        let written = self.in_rewritten(|it| it.is_def);
        let pointers =
            [&file.frame_pointer, &file.base_pointer].map(|it| self.machine.families(it));
        pointers
            .into_iter()
            .flatten()
            .filter(|it| computed.contains(it) && !written.contains(it))
            .collect()
    }
}
