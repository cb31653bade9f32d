//! The control flow of a pair, in which a block that only serves a critical edge is that edge again.
//!
//! Such a block vanishes from the code unless allocation puts something in it. So its jump is
//! allocation's doing, and is priced.

use std::collections::HashMap;

use index_vec::IndexVec;
use itertools::Itertools;

use super::{Block, CALLS, Pair, Statement};
use crate::formats::Fault;
use crate::graph::Weight;
use crate::model::BlockId;
use crate::program::flow::Flow;
use crate::text::{counted, excerpt, suggestion};

/// A loop whose frequency is not given is taken to turn so often, down to this depth.
const TURNS: Weight = 10;
const MAX_DEPTH: u32 = 6;

pub struct Node<'a> {
    pub block: &'a Block,
    pub frequency: Weight,
    pub ways: Vec<Way<'a>>,
}

pub struct Way<'a> {
    pub to: BlockId,
    pub arguments: &'a [String],
    /// The block that it ran through, with its frequency.
    pub through: Option<(&'a Block, Weight)>,
}

impl Pair {
    pub(super) fn nodes(&self) -> Result<IndexVec<BlockId, Node<'_>>, Fault> {
        let mut nodes = self.all_nodes()?;
        let successors = nodes.iter().map(|it| it.ways.iter().map(|it| it.to).collect_vec());
        let successors = successors.collect_vec();
        let flow = Flow::over(nodes.len(), |it| &successors[it.index()]);
        check_flow(&nodes, &flow)?;
        for (node, depth) in nodes.iter_mut().zip(flow.loop_depths()) {
            node.frequency =
                node.block.frequency.unwrap_or(CALLS * TURNS.pow(depth.min(MAX_DEPTH)));
        }
        let mut is_kept = index_vec::index_vec![true; nodes.len()];
        for id in nodes.indices() {
            if let Some((from, edge)) = edge_served_by(id, &nodes, &flow) {
                let through = Some((nodes[id].block, nodes[id].frequency));
                nodes[from].ways[edge] = Way { through, ..nodes[id].ways[0] };
                is_kept[id] = false;
            }
        }
        let mut count = 0;
        let numbers: IndexVec<BlockId, BlockId> = (is_kept.iter())
            .map(|&it| {
                count += usize::from(it);
                BlockId::new(count - 1)
            })
            .collect();
        nodes.iter_mut().flat_map(|it| &mut it.ways).for_each(|it| it.to = numbers[it.to]);
        Ok(nodes.into_iter().zip(is_kept).filter(|it| it.1).map(|it| it.0).collect())
    }

    fn all_nodes(&self) -> Result<IndexVec<BlockId, Node<'_>>, Fault> {
        if let Some(twice) = self.blocks.iter().duplicates_by(|it| &it.name).next() {
            return Err(Fault::new(twice.line, "another block has this name"));
        }
        let numbers: HashMap<&str, usize> =
            self.blocks.iter().map(|it| &*it.name).zip(0..).collect();
        let mut nodes = IndexVec::new();
        for block in &self.blocks {
            let last = block.statements.last();
            let line = last.map_or(block.line, |it| it.line);
            if last.and_then(Statement::instruction).is_none() {
                return Err(Fault::new(line, "a block ends with the instruction that leaves it"));
            }
            let mut ways = Vec::new();
            for successor in &block.successors {
                let name = &successor.block;
                let &to = numbers.get(&**name).ok_or_else(|| {
                    let hint = suggestion(name, self.blocks.iter().map(|it| &*it.name));
                    Fault::new(line, format!("there is no block {}{hint}", excerpt(name)))
                })?;
                let (wanted, arguments) = (self.blocks[to].parameters.len(), &successor.arguments);
                if wanted != arguments.len() {
                    let (name, wanted) = (excerpt(name), counted(wanted, "argument"));
                    return Err(Fault::new(line, format!("{name} takes {wanted}")));
                }
                ways.push(Way { to: BlockId::new(to), arguments, through: None });
            }
            if ways.iter().unique_by(|it| (it.to, it.arguments)).duplicates_by(|it| it.to).count()
                > 0
            {
                let cause =
                    "two edges to one block have different arguments; give one a block of its own";
                return Err(Fault::new(line, cause));
            }
            nodes.push(Node { block, frequency: 0, ways });
        }
        if nodes.is_empty() {
            Err(Fault::new(self.line, "this function has no block"))
        } else {
            Ok(nodes)
        }
    }
}

fn check_flow(nodes: &IndexVec<BlockId, Node>, flow: &Flow) -> Result<(), Fault> {
    let entry = nodes[0].block;
    if !flow.predecessors[0].is_empty() || !entry.parameters.is_empty() {
        return Err(Fault::new(
            entry.line,
            "nothing may jump to the entry, and it has no parameters",
        ));
    }
    let mut is_reached = vec![false; nodes.len()];
    flow.order.iter().for_each(|it| is_reached[it.index()] = true);
    let lost = nodes.iter().zip(is_reached).find(|it| !it.1);
    lost.map_or(Ok(()), |it| Err(Fault::new(it.0.block.line, "nothing leads to this block")))
}

/// The branch and the index of its edge, if the block has nothing but edits and a jump to a join.
fn edge_served_by(
    id: BlockId,
    nodes: &IndexVec<BlockId, Node>,
    flow: &Flow,
) -> Option<(BlockId, usize)> {
    let (&[from], [way], block) =
        (&flow.predecessors[id][..], &nodes[id].ways[..], nodes[id].block)
    else {
        return None;
    };
    let (last, edits) = block.statements.split_last()?;
    let jump = last.instruction().filter(|it| it.is_bare());
    let is_bare =
        jump.is_some() && edits.iter().all(Statement::is_edit) && block.parameters.is_empty();
    let ways = &nodes[from].ways;
    let is_critical = ways.len() > 1 && flow.predecessors[way.to].len() > 1;
    // A phi has one source for each block.
    let is_only_way = ways.iter().all(|it| it.to != way.to);
    let edge = ways.iter().position(|it| it.to == id)?;
    (is_bare && is_critical && is_only_way && !nodes[from].block.has_fixed_edges)
        .then_some((from, edge))
}
