//! The source's names for values, from the debug statements.

use std::collections::HashMap;

use itertools::Itertools;

use crate::llvm::mir::syntax::{Statement, leading_number};
use crate::model::{Lane, Problem};

/// With any other expression, the variable is only computed from the value.
const PLAIN: [&str; 2] = ["!DIExpression()", "!DIExpression(DW_OP_LLVM_arg, 0)"];

#[derive(Default)]
pub struct Variables<'a> {
    described: Vec<(&'a str, Vec<Option<Lane>>)>,
    /// x86 names the instruction that gives a variable, by a number.
    referred: Vec<(&'a str, u32)>,
    results: HashMap<u32, Vec<Option<Lane>>>,
}

impl<'a> Variables<'a> {
    /// `lanes` are those of the statement's register.
    pub fn note(&mut self, statement: &Statement<'a>, lanes: Vec<Option<Lane>>) {
        let name = statement.others().find_map(|it| it.strip_prefix("!\"")?.strip_suffix('"'));
        let Some(name) = name.filter(|_| statement.others().any(|it| PLAIN.contains(&it))) else {
            return;
        };
        let number = |it: &str| leading_number(it.strip_prefix("dbg-instr-ref(").unwrap_or(it));
        match statement.opcode() {
            "DBG_INSTR_REF" => {
                self.referred.extend(statement.others().find_map(number).map(|it| (name, it)))
            }
            // With a number in second place, the register holds the variable's address.
            _ if statement.others().next() == Some("$noreg") => self.described.push((name, lanes)),
            _ => {}
        }
    }

    pub fn note_result(&mut self, statement: &Statement, lanes: Vec<Option<Lane>>) {
        let number = statement.annotation("debug-instr-number").and_then(leading_number);
        self.results.extend(number.map(|it| (it, lanes)));
    }

    pub fn name_values(
        self,
        problem: &mut Problem,
        resolve: impl Fn(Option<Lane>) -> Option<Lane>,
    ) {
        let referred = self.referred.iter().filter_map(|it| Some((it.0, self.results.get(&it.1)?)));
        for (name, lanes) in self.described.iter().map(|it| (it.0, &it.1)).chain(referred) {
            for lane in lanes.iter().filter_map(|&it| resolve(it)) {
                let facts = &mut problem.values[lane.value];
                // Many variables start as one constant.
                if !facts.is_constant {
                    facts.variable.get_or_insert(name.into());
                }
            }
        }
        // A phi is of the variable that its named sources agree on.
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
                let mut sources = phi
                    .sources
                    .iter()
                    .filter_map(|it| problem.values[it.1?.value].variable.as_ref());
                let agreed = sources.all_equal_value().ok().cloned();
                let own = &mut problem.values[phi.result].variable;
                if own.is_none() && agreed.is_some() {
                    (*own, is_changed) = (agreed, true);
                }
            }
        }
    }
}
