//! Dynamic programming for graphs of small width.
//!
//! Nodes are eliminated one by one, fewest neighbours first. Each leaves a table: for every
//! colouring of its remaining neighbours, the least that it and the nodes behind it can cost.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::Incumbent;
use super::incumbent::UNCOLORABLE;
use super::pieces::adjacent;
use crate::alloc::recoloring::{Colors, with_registers};
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;

/// A node's table and its own registers together. Beyond this the SAT solver is the faster.
const MAX_ENTRIES: usize = 400;

struct Table {
    node: Node,
    /// The neighbours that are left when the node goes.
    scope: Vec<Node>,
    /// The least cost, and the node's register that gives it.
    entries: Vec<(Weight, Reg)>,
}

/// Settles the incumbent, or leaves it alone if the graph is too wide.
pub fn solve(graph: &Graph, incumbent: &Incumbent) {
    let options: IndexVec<Node, Vec<Reg>> =
        graph.virtual_registers().map(|node| graph.allowed(node).collect()).collect();
    if options.iter().any(Vec::is_empty) {
        return incumbent.prove(UNCOLORABLE);
    }
    let Some(mut tables) = elimination(graph, &options) else { return };
    let mut turn = index_vec![0; graph.node_count()];
    tables.iter().enumerate().for_each(|(index, table)| turn[table.node] = index);
    let index_of = |scope: &[Node], colors: &Colors| {
        let place =
            |node: Node| options[node].binary_search(&colors[node]).expect("an allowed register");
        scope.iter().fold(0, |index, &node| index * options[node].len() + place(node))
    };

    let mut colors = with_registers(graph, options.iter().map(|own| own[0]));
    let (mut inherited, mut total) = (vec![Vec::new(); tables.len()], 0_u64);
    for index in 0..tables.len() {
        let (node, scope) = (tables[index].node, tables[index].scope.clone());
        let is_later = |it: Node| graph.as_register(it).is_some() || turn[it] > index;
        for choice in scope.iter().map(|&it| &options[it]).multi_cartesian_product() {
            scope.iter().zip(choice).for_each(|(&it, &reg)| colors[it] = reg);
            let cost_with = |&reg: &Reg| {
                colors[node] = reg;
                let clashes = graph
                    .neighbors(node)
                    .iter()
                    .any(|&it| is_later(it) && graph.target().conflict(colors[it], reg));
                let remains = |&&id: &&MoveId| {
                    is_later(graph.moves()[id].other(node)) && !graph.is_kept(id, |end| colors[end])
                };
                let moves =
                    graph.moves_of(node).iter().filter(remains).map(|&id| graph.moves()[id].weight);
                let behind = inherited[index]
                    .iter()
                    .map(|&it: &usize| tables[it].entries[index_of(&tables[it].scope, &colors)].0);
                (
                    if clashes {
                        UNCOLORABLE
                    } else {
                        moves.chain(behind).fold(0, Weight::saturating_add)
                    },
                    reg,
                )
            };
            let best =
                options[node].iter().map(cost_with).min().expect("no node is without options");
            tables[index].entries.push(best);
        }
        match scope.iter().map(|&it| turn[it]).min() {
            Some(heir) => inherited[heir].push(index),
            None => total = total.saturating_add(tables[index].entries[0].0),
        }
    }
    if total != UNCOLORABLE {
        for table in tables.iter().rev() {
            colors[table.node] = table.entries[index_of(&table.scope, &colors)].1;
        }
        incumbent.offer(graph, &colors);
    }
    incumbent.prove(total);
}

/// The tables in their order, still empty.
fn elimination(graph: &Graph, options: &IndexVec<Node, Vec<Reg>>) -> Option<Vec<Table>> {
    let mut scopes: IndexVec<Node, BTreeSet<Node>> =
        graph.virtual_registers().map(|it| adjacent(graph, it).collect()).collect();
    let mut queue: BTreeSet<(usize, Node)> =
        graph.virtual_registers().map(|node| (scopes[node].len(), node)).collect();
    let mut tables = Vec::new();
    while let Some((_, node)) = queue.pop_first() {
        let scope = scopes[node].iter().copied().collect_vec();
        let entries = scope
            .iter()
            .fold(options[node].len(), |product, &it| product.saturating_mul(options[it].len()));
        if entries > MAX_ENTRIES {
            return None;
        }
        for &neighbor in &scope {
            queue.remove(&(scopes[neighbor].len(), neighbor));
            scopes[neighbor].remove(&node);
            scopes[neighbor].extend(scope.iter().filter(|&&it| it != neighbor));
            queue.insert((scopes[neighbor].len(), neighbor));
        }
        tables.push(Table { node, scope, entries: Vec::new() });
    }
    Some(tables)
}
