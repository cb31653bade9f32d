//! The source's names for values, from the debug statements.

use std::collections::HashMap;

use itertools::Itertools;

use super::listing::Listing;
use crate::llvm::mir::syntax::{Statement, leading_number};
use crate::model::{Lane, Problem, Value};

/// With any other expression, the variable is only computed from the value.
const PLAIN: [&str; 2] = ["!DIExpression()", "!DIExpression(DW_OP_LLVM_arg, 0)"];

/// Of the variables that share a value, it goes by the one that stands first here.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Own,
    /// A field of a struct or a slice. Its name has its offset in bytes: `data+8`.
    Piece,
    /// Such as the `self` of a library's function, or the `__begin1` of a C++ loop.
    InlinedOrImplicit,
}

type Name = (String, Standing);

#[derive(Default)]
pub struct Variables<'a> {
    described: Vec<(Name, Vec<Option<Lane>>)>,
    /// x86 names the instruction that gives a variable, by a number.
    referred: Vec<(Name, u32)>,
    /// By the stack object that each argument arrives in.
    on_stack: HashMap<&'a str, Name>,
    results: HashMap<u32, Vec<Option<Lane>>>,
}

impl<'a> Variables<'a> {
    /// `lanes` are those of the statement's register.
    pub fn note(&mut self, statement: &Statement<'a>, is_inlined: bool, lanes: Vec<Option<Lane>>) {
        let whole = variable(statement).map(|it| (it.to_owned(), Standing::Own));
        let Some(mut name) = whole.or_else(|| Some((piece(statement)?, Standing::Piece))) else {
            return;
        };
        if is_inlined || name.0.starts_with("__") {
            name.1 = Standing::InlinedOrImplicit;
        }
        let number = |it: &str| leading_number(it.strip_prefix("dbg-instr-ref(").unwrap_or(it));
        match statement.opcode() {
            "DBG_INSTR_REF" => {
                self.referred.extend(statement.others().find_map(number).map(|it| (name, it)))
            }
            _ if let Some(object) = argument_slot(statement) => {
                _ = self.on_stack.insert(object, name)
            }
            _ if is_in_register(statement) => self.described.push((name, lanes)),
            _ => {}
        }
    }

    pub fn note_result(&mut self, statement: &Statement<'a>, lanes: Vec<Option<Lane>>) {
        let is_plain_load = statement.registers().count() == 1 && statement.memory.contains("load");
        let argument =
            argument_slot(statement).filter(|_| is_plain_load).and_then(|it| self.on_stack.get(it));
        self.described.extend(argument.map(|name| (name.clone(), lanes.clone())));
        let number = statement.annotation("debug-instr-number").and_then(leading_number);
        self.results.extend(number.map(|it| (it, lanes)));
    }

    pub fn name_values(
        self,
        problem: &mut Problem,
        resolve: impl Fn(Option<Lane>) -> Option<Lane>,
    ) {
        let referred =
            self.referred.iter().filter_map(|it| Some((&it.0, self.results.get(&it.1)?)));
        let all = self.described.iter().map(|it| (&it.0, &it.1)).chain(referred);
        for standing in [Standing::Own, Standing::Piece, Standing::InlinedOrImplicit] {
            for ((name, _), lanes) in all.clone().filter(|it| it.0.1 == standing) {
                lanes
                    .iter()
                    .filter_map(|&it| resolve(it))
                    .for_each(|it| give(problem, it.value, name));
            }
            name_phis(problem);
            name_next_values(problem);
        }
    }
}

fn give(problem: &mut Problem, value: Value, name: &str) {
    let own = problem.values[value].definition.map(|it| problem.instruction(it));
    let is_loaded = own.is_some_and(|it| it.reads_memory && it.needs_frame);
    let facts = &mut problem.values[value];
    // Many variables start as one constant.
    if (is_loaded || !facts.is_constant)
        && facts.variable.get_or_insert(name.into()) != name
        && !facts.other_variables.iter().any(|it| it == name)
    {
        facts.other_variables.push(name.into());
    }
}

/// A phi is of the variable that its named sources agree on.
fn name_phis(problem: &mut Problem) {
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
            let mut sources =
                phi.sources.iter().filter_map(|it| problem.values[it.1?.value].variable.as_ref());
            let agreed = sources.all_equal_value().ok().cloned();
            let own = &mut problem.values[phi.result].variable;
            if own.is_none() && agreed.is_some() {
                (*own, is_changed) = (agreed, true);
            }
        }
    }
}

/// The `i + 1` that a loop computes for its next turn is `i` too.
fn name_next_values(problem: &mut Problem) {
    for phi in problem.blocks.iter().flat_map(|it| &it.phis) {
        for source in phi.sources.iter().filter_map(|it| Some(it.1?.value)) {
            let own = problem.values[source].definition.map(|it| problem.instruction(it));
            if own.is_some_and(|it| it.touches(&[phi.result]))
                && problem.values[source].variable.is_none()
            {
                problem.values[source].variable = problem.values[phi.result].variable.clone();
            }
        }
    }
}

/// Where greedy has run twice, the debug statements are gone before the second run. The dump after
/// the coalescer still says which virtual registers have one variable throughout.
pub fn name_by_registers(problem: &mut Problem, coalesced: &Listing) {
    if problem.values.iter().any(|it| it.variable.is_some()) {
        return;
    }
    let described = coalesced
        .body
        .statements
        .iter()
        .filter(|it| it.opcode() == "DBG_VALUE" && is_in_register(it));
    let described = described.filter_map(|it| Some((it.registers().next()?.name, variable(it)?)));
    let variables = described.into_group_map();
    let counts = problem.values.iter().map(|it| it.name.clone()).counts();
    for facts in problem.values.iter_mut().filter(|it| !it.is_constant) {
        let own = variables
            .get(&*facts.name)
            .filter(|it| counts[&facts.name] == 1 || it.iter().all_equal());
        facts.variable = own.map(|it| it[0].into());
    }
}

/// Of a debug statement that gives one's value as it is.
fn variable<'a>(statement: &Statement<'a>) -> Option<&'a str> {
    quoted_name(statement).filter(|_| statement.others().any(|it| PLAIN.contains(&it)))
}

/// Of one that gives a part of a variable as it is.
fn piece(statement: &Statement) -> Option<String> {
    let fragment = |it| str::strip_prefix(it, "!DIExpression(DW_OP_LLVM_fragment, ");
    let bits = statement.others().find_map(fragment).and_then(leading_number)?;
    Some(format!("{}+{}", quoted_name(statement)?, bits / 8))
}

fn quoted_name<'a>(statement: &Statement<'a>) -> Option<&'a str> {
    statement.others().find_map(|it| it.strip_prefix("!\"")?.strip_suffix('"'))
}

fn argument_slot<'a>(statement: &Statement<'a>) -> Option<&'a str> {
    statement.others().find(|it| it.starts_with("%fixed-stack."))
}

/// With a number in second place, the register holds the variable's address.
fn is_in_register(statement: &Statement) -> bool {
    statement.others().next() == Some("$noreg")
}
