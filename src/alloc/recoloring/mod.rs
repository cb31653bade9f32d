//! Strategies that colour first, and then change registers until moves disappear.

mod affinities;
mod bonds;
mod callee_saved;
mod chains;
mod chunks;
mod crossover;
pub mod detour;
mod exchange;
pub mod fold;
mod rescue;
pub mod search;
mod swap;
#[cfg(test)]
mod tests;

use index_vec::IndexVec;

pub use self::callee_saved::release_callee_saved;
use super::{Decision, Method, Run, Scheme, Stopped, coloring};
use crate::graph::merged::Place;
use crate::graph::project::Projection;
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// The register of every node of a graph, the registers themselves included.
pub type Colors = IndexVec<Node, Reg>;

/// The nodes that change, with their new registers.
pub type Changes = Vec<(Node, Reg)>;

/// Hack and Goos's recolouring of affinity chunks.
pub fn recolor(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    coloring::constrain(run)?;
    coloring::simplify_and_select(run)?;
    let (colored, colors) = colored_graph(run);
    let mut chunks = chunks::Chunks::new(&colored.graph, colors);
    while let Some(changes) = chunks.color_next() {
        adopt(run, &colored, Method::Chunk, changes)?;
    }
    Ok(())
}

/// Folds what cannot pay, colours the rest, and improves on that by local search.
pub fn quick(run: &mut Run, _: Scheme) -> Result<(), Stopped> {
    coloring::constrain(run)?;
    fold::reduce(run)?;
    color_and_improve(run, || true)?;
    coloring::select(run)
}

/// Colours the nodes in the graph. What was on the stack before stays there, to be coloured last.
pub fn color_and_improve(run: &mut Run, has_time: impl Fn() -> bool) -> Result<(), Stopped> {
    let set_aside = run.state.stack().len();
    coloring::simplify(run)?;
    coloring::select_down_to(run, set_aside)?;
    rescue::rescue_spills(run)?;
    let (colored, colors) = colored_graph(run);
    let ended = search::improve(&colored.graph, colors, 0, |changes| {
        adopt(run, &colored, Method::Swap, changes).map_err(Some)?;
        if has_time() { Ok(()) } else { Err(None) }
    });
    ended.or_else(|stopped| stopped.map_or(Ok(()), Err))
}

fn colored_graph(run: &Run) -> (Projection, Colors) {
    let graph = run.graph();
    let colored = graph.contract(|group| matches!(graph.place(group), Place::Colored(_)));
    let colors = with_registers(
        &colored.graph,
        colored.origin.iter().filter_map(|&group| graph.color(group)),
    );
    (colored, colors)
}

pub fn with_registers(graph: &Graph, of_virtual_registers: impl Iterator<Item = Reg>) -> Colors {
    of_virtual_registers.chain(graph.target().registers()).collect()
}

fn adopt(
    run: &mut Run,
    colored: &Projection,
    method: Method,
    changes: Changes,
) -> Result<(), Stopped> {
    if changes.is_empty() {
        return run.control.proceed();
    }
    let changes = changes.into_iter().map(|(node, reg)| (colored.origin[node], Some(reg)));
    run.decide(Decision::Recolor(method, changes.collect()))
}

/// Colours that remember their changes, to take them back or to report them.
struct Draft {
    colors: Colors,
    /// Each change's node, and the register that it had.
    trail: Changes,
}

impl Draft {
    fn new(colors: Colors) -> Self {
        Draft { colors, trail: Vec::new() }
    }

    fn set(&mut self, node: Node, reg: Reg) {
        self.trail.push((node, std::mem::replace(&mut self.colors[node], reg)));
    }

    /// Each of `nodes` has one register of the pair, and gets the other.
    fn swap(&mut self, nodes: &[Node], [a, b]: [Reg; 2]) {
        nodes.iter().for_each(|&node| self.set(node, if self.colors[node] == a { b } else { a }));
    }

    fn roll_back(&mut self, length: usize) {
        self.trail.drain(length..).rev().for_each(|(node, was)| self.colors[node] = was);
    }

    /// The net changes since the last call.
    fn take_changes(&mut self) -> Changes {
        self.trail.sort_by_key(|&(node, _)| node);
        self.trail.dedup_by_key(|&mut (node, _)| node);
        let changed = self.trail.drain(..).filter(|&(node, was)| self.colors[node] != was);
        changed.map(|(node, _)| (node, self.colors[node])).collect()
    }
}
