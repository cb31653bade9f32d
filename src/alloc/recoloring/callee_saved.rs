//! Gives up each callee-saved register whose nodes can move elsewhere at no cost in moves.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::{Colors, Draft, adopt, colored_graph};
use crate::alloc::{Decision, Method, Run, Stopped};
use crate::graph::merged::Place;
use crate::graph::{Graph, MoveId, Node, Weight};
use crate::target::Reg;

/// A colouring with spills is not the last, and one that the user gave stays as it is.
pub fn release_callee_saved(run: &mut Run) -> Result<(), Stopped> {
    if run.graph().target().callee_saved().is_empty()
        || run.graph().groups_in(Place::Spilled).next().is_some()
        || run.log.iter().any(|it| matches!(it, Decision::Recolor(Method::User, _)))
    {
        return Ok(());
    }
    let (colored, colors) = colored_graph(run);
    let pinned = run
        .graph()
        .input()
        .virtual_registers()
        .filter(|&it| run.graph().is_register(run.graph().group(it)));
    let pinned = pinned.filter_map(|it| run.graph().color(it)).unique().collect();
    let mut mover = Mover { graph: &colored.graph, draft: Draft::new(colors), pinned };
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for &reg in colored.graph.target().callee_saved().iter().rev() {
            if mover.vacate(reg) {
                adopt(run, &colored, Method::Release, mover.draft.take_changes())?;
                is_changed = true;
            }
        }
    }
    Ok(())
}

struct Mover<'a> {
    graph: &'a Graph,
    draft: Draft,
    /// The registers that nodes have been merged into, and so cannot leave.
    pinned: Vec<Reg>,
}

impl Mover<'_> {
    /// Moves every node out of the register, or none. Returns whether any has moved.
    fn vacate(&mut self, reg: Reg) -> bool {
        let target = self.graph.target();
        let is_in_it = |colors: &Colors, node: Node| target.conflict(colors[node], reg);
        let tenants = self
            .graph
            .virtual_registers()
            .filter(|&it| is_in_it(&self.draft.colors, it))
            .collect_vec();
        if tenants.is_empty() || self.pinned.iter().any(|&it| target.conflict(it, reg)) {
            return false;
        }
        let open = self.open_registers(reg);
        let has_moved = tenants
            .into_iter()
            .all(|node| !is_in_it(&self.draft.colors, node) || self.move_chunk(node, &open));
        if !has_moved {
            self.draft.roll_back(0);
        }
        has_moved
    }

    /// Those that overlap neither `vacated` nor a callee-saved register that nothing uses yet.
    fn open_registers(&self, vacated: Reg) -> FixedBitSet {
        let target = self.graph.target();
        let used = self
            .graph
            .virtual_registers()
            .map(|it| self.draft.colors[it])
            .chain(self.pinned.iter().copied());
        let used: FixedBitSet =
            used.flat_map(|it| target.conflicts(it)).map(|it| it.index()).collect();
        let unused = target.callee_saved().iter().copied().filter(|it| !used.contains(it.index()));
        let closed = unused.chain([vacated]).flat_map(|it| target.conflicts(it)).collect_vec();
        target.registers().filter(|it| !closed.contains(&it)).map(Reg::index).collect()
    }

    /// Moves the node, and with it those that it shares a register with across a move.
    fn move_chunk(&mut self, first: Node, open: &FixedBitSet) -> bool {
        let (graph, chunk) = (self.graph, self.chunk(first));
        let moves =
            chunk.iter().flat_map(|it| graph.moves_of(it.0)).copied().unique().collect_vec();
        let (before, mark) = (self.cost(&moves), self.draft.trail.len());
        for reg in graph.allowed(first).filter(|it| open.contains(it.index())) {
            let follows = |&(node, link): &(Node, Option<MoveId>)| {
                let own = link.map_or(Some(reg), |id| {
                    let theirs = self.draft.colors[graph.moves()[id].other(node)];
                    graph.keeping(id, node, theirs).find(|&it| graph.allows(node, it))
                });
                own.filter(|it| open.contains(it.index()))
                    .map(|it| self.draft.set(node, it))
                    .is_some()
            };
            let is_placed = chunk.iter().all(follows);
            if is_placed && chunk.iter().all(|it| self.is_free(it.0)) && self.cost(&moves) <= before
            {
                return true;
            }
            self.draft.roll_back(mark);
        }
        false
    }

    /// Each node with the move that links it to an earlier one.
    fn chunk(&self, first: Node) -> Vec<(Node, Option<MoveId>)> {
        let (graph, mut chunk) = (self.graph, vec![(first, None)]);
        let mut is_seen = FixedBitSet::with_capacity(graph.virtual_register_count());
        is_seen.insert(first.index());
        let mut next = 0;
        while let Some(&(node, _)) = chunk.get(next) {
            for &id in graph.moves_of(node).iter().filter(|&&it| self.is_kept(it)) {
                let other = graph.moves()[id].other(node);
                if graph.as_register(other).is_none() && !is_seen.put(other.index()) {
                    chunk.push((other, Some(id)));
                }
            }
            next += 1;
        }
        chunk
    }

    fn is_kept(&self, id: MoveId) -> bool {
        self.graph.is_kept(id, |it| self.draft.colors[it])
    }

    fn cost(&self, moves: &[MoveId]) -> Weight {
        moves.iter().filter(|&&it| !self.is_kept(it)).map(|&it| self.graph.moves()[it].weight).sum()
    }

    fn is_free(&self, node: Node) -> bool {
        let (colors, target) = (&self.draft.colors, self.graph.target());
        self.graph.neighbors(node).iter().all(|&it| !target.conflict(colors[node], colors[it]))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::alloc::Control;
    use crate::alloc::constraint::start_state;
    use crate::check::check;
    use crate::graph::{Assignment, GraphBuilder, VirtualRegister};
    use crate::strategy::Strategy;
    use crate::target::{Target, TargetSpec};

    /// Five registers, of which the first two may be callee-saved, so that select prefers those.
    fn random_graph(seed: u64, callee_saved: &[&str]) -> Arc<Graph> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let callee_saved = callee_saved.iter().map(|it| it.to_string()).collect();
        let spec = TargetSpec { callee_saved, ..TargetSpec::default().with_k(5).unwrap() };
        let mut graph =
            GraphBuilder::new(Target::new(spec).unwrap(), (0..7).map(VirtualRegister::named));
        for _ in 0..14 {
            let (a, b) = (Node::new(rng.usize(..7)), Node::new(rng.usize(..12)));
            _ = if rng.usize(..3) > 0 {
                graph.interfere(a, b)
            } else {
                graph.add_move(a, b, rng.u64(1..9))
            };
        }
        Arc::new(graph.build())
    }

    fn colored(graph: &Arc<Graph>, strategy: Strategy) -> Assignment {
        let mut state = start_state(graph, &[]).unwrap();
        strategy.allocate(&mut Run::new(&mut state, &mut Vec::new(), &Control::default())).unwrap();
        state.graph().assignment()
    }

    #[test]
    fn no_move_comes_back_and_no_callee_saved_register_could_simply_be_renamed() {
        let (saved, mut released) = ([0, 1].map(Reg::new), 0);
        let strategies = ["irc", "quick", "elimination-order"].map(|it| it.parse().unwrap());
        for (seed, strategy) in (0..100).cartesian_product(strategies) {
            let graph = random_graph(seed, &["r0", "r1"]);
            let [plain, ours] = [&random_graph(seed, &[]), &graph].map(|it| colored(it, strategy));
            let cost = |it: &Assignment| check(&graph, it).ok().map(|it| it.rank());
            let uses = |all: &Assignment, reg| all.contains(&Some(reg));
            assert!(cost(&ours).unwrap() <= cost(&plain).unwrap(), "seed {seed}");
            assert!(saved.iter().all(|&it| uses(&plain, it) || !uses(&ours, it)), "seed {seed}");
            released += saved.iter().filter(|&&it| uses(&plain, it) && !uses(&ours, it)).count();
            // What is merged into a register, or must keep a move with it, stays there.
            let is_free = |reg: &Reg| {
                let is_held = |node| ours[node] == Some(*reg) && graph.allowed(node).count() < 3;
                graph.moves_of(graph.node_of(*reg)).is_empty()
                    && !graph.virtual_registers().any(is_held)
            };
            let used = saved.into_iter().filter(|&it| uses(&ours, it)).filter(is_free);
            for (from, to) in used.cartesian_product((2..5).map(Reg::new)) {
                let renamed =
                    ours.iter().map(|&it| if it == Some(from) { Some(to) } else { it }).collect();
                let is_no_worse = cost(&renamed).is_some_and(|it| Some(it) <= cost(&ours));
                assert!(ours.contains(&None) || !is_no_worse, "seed {seed}, {strategy}");
            }
        }
        assert!(released > 100, "{released}");
    }
}
