//! The 0/1 model in CPLEX's LP format, which Gurobi, CBC and HiGHS read too.

use std::fmt::Write;
use std::sync::Arc;

use itertools::Itertools;

use crate::alloc::Variant;
use crate::exact::ilp::model::{Column, Sense};
use crate::exact::ilp::whole_model;
use crate::graph::Graph;
use crate::text::shortened;

/// Readers limit the length of a line.
const TERMS_PER_LINE: usize = 6;

pub fn write(graph: &Arc<Graph>, variant: Variant) -> String {
    let model = whole_model(graph, variant);
    let name = |column: usize| match model.columns[column].0 {
        Column::Remains(id) => format!("y{}", id.index()),
        Column::Has(node, reg) => format!("x{}_{}", node.index(), reg.index()),
    };
    // The column `nil` stands in where a sum is empty, which the format does not allow.
    let sum = |terms: Vec<(usize, i64)>| {
        let line = |terms: &[(usize, i64)]| {
            terms.iter().map(|&(it, factor)| format!("{factor:+} {}", name(it))).join(" ")
        };
        if terms.is_empty() {
            "0 nil".into()
        } else {
            terms.chunks(TERMS_PER_LINE).map(line).join("\n   ")
        }
    };

    let mut text =
        String::from("\\ xV_C: variable V has register C. yM: move M remains. All count from 0.\n");
    for node in graph.virtual_registers() {
        _ = writeln!(text, "\\ x{}: {}", node.index(), shortened(&graph.label(node), 50));
    }
    let costs = model
        .columns
        .iter()
        .enumerate()
        .filter(|it| it.1.1 > 0)
        .map(|(index, it)| (index, it.1 as i64));
    _ = writeln!(text, "Minimize\n cost: {}\nSubject To\n none: nil = 0", sum(costs.collect()));
    for (index, row) in model.rows.iter().enumerate() {
        let sense = match row.sense {
            Sense::AtMost => "<=",
            Sense::Equal => "=",
            Sense::AtLeast => ">=",
        };
        let terms = row.terms.iter().map(|&(column, factor)| (column, factor.into())).collect();
        _ = writeln!(text, " c{index}: {} {sense} {}", sum(terms), row.bound);
    }
    let used = model.rows.iter().flat_map(|row| &row.terms).map(|it| it.0);
    let used = used
        .chain((0..model.columns.len()).filter(|&it| model.columns[it].1 > 0))
        .sorted_unstable()
        .dedup();
    _ = writeln!(text, "Binaries\n nil\n {}\nEnd", used.map(name).format("\n "));
    text
}
