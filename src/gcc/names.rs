//! What the user calls each allocno.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use index_vec::IndexVec;
use itertools::Itertools;

use super::{Aliases, Allocno};
use crate::graph::Node;
use crate::target::Target;
use crate::text::number_at;

/// A variable's busiest allocno is `sum`, and its others are such as `sum.a17`. Any other is `a17`, and a
/// cap is `cap89`. Each also answers to its number, and the busiest of a pseudo to that, as in `r92`.
pub fn of(allocnos: &IndexVec<Node, Allocno>, target: &Target) -> (Vec<String>, Aliases) {
    let (mut names, mut aliases) = (vec![String::new(); allocnos.len()], BTreeMap::new());
    let is_numbered = |name: &str| {
        ["a", "r", "cap"]
            .iter()
            .any(|it| name.strip_prefix(it).and_then(number_at).is_some_and(|it| it.1.is_empty()))
    };
    for (node, own) in allocnos
        .iter_enumerated()
        .sorted_by_key(|it| (it.1.caps.is_some(), Reverse(it.1.spill_cost)))
    {
        let number = format!("{}{}", if own.caps.is_some() { "cap" } else { "a" }, own.number);
        let is_free = |name: &&String| {
            !aliases.contains_key(*name) && target.find(name).is_none() && !is_numbered(name)
        };
        let name = match &own.variable {
            Some(variable) if own.caps.is_none() && is_free(&variable) => variable.clone(),
            Some(variable) => format!("{variable}.{number}"),
            // RISC-V has a register `a5`.
            None if target.find(&number).is_some() => format!("r{}.{number}", own.pseudo),
            None => number.clone(),
        };
        for alias in [name.clone(), format!("a{}", own.number), format!("r{}", own.pseudo)] {
            if target.find(&alias).is_none() {
                aliases.entry(alias).or_insert(name.clone());
            }
        }
        names[node.index()] = name;
    }
    (names, aliases.into())
}
