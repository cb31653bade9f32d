//! An allocation in progress, which decisions change and [`State::undo`] changes back.
//!
//! [`State::apply`] checks that a decision is legal, not that it is wise: a recording replays
//! whatever became of the heuristic that made it.

use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::{Decision, Method, Rule};
use crate::graph::merged::{Mark, MergedGraph, Place};
use crate::graph::{Graph, MoveId, Node};
use crate::target::Reg;

/// What the strategy last decided about a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MoveState {
    Waiting,
    Postponed(Rule),
    Merged(Rule),
    Folded,
    /// Merged, and then split again.
    Undone,
    Refused,
    Constrained,
    Frozen,
    Impossible,
}

/// Where a move's weight stands. A move that was given up is still open until its ends are
/// coloured, since select may give them the same register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Lost,
    Open,
    Merged,
    /// Ruled out by the input alone.
    Impossible,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Move { id: MoveId, was: MoveState },
    Pushed,
    Popped(Node),
}

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    graph: MergedGraph,
    /// Each node's group under the user's constraints alone, and the size of the group it named.
    start: Arc<IndexVec<Node, (Node, u32)>>,
    moves: IndexVec<MoveId, MoveState>,
    stack: Vec<Node>,
    journal: Vec<Change>,
    /// Where both journals stood before each decision.
    steps: Vec<(Mark, u32)>,
}

type Legal = Result<(), &'static str>;

fn require(condition: bool, otherwise: &'static str) -> Legal {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl State {
    /// `graph` is `input` under the user's constraints.
    pub fn new(input: &Graph, graph: MergedGraph) -> Self {
        let start =
            |id| if input.is_impossible(id) { MoveState::Impossible } else { MoveState::Waiting };
        let moves = input.moves().indices().map(start).collect();
        let start = input.nodes().map(|it| (graph.group(it), graph.members(it).len() as u32));
        let start = Arc::new(start.collect());
        State { graph, start, moves, stack: Vec::new(), journal: Vec::new(), steps: Vec::new() }
    }

    pub fn graph(&self) -> &MergedGraph {
        &self.graph
    }

    /// The group that the node was in before any decision, which no split may break up.
    pub fn start_group(&self, node: Node) -> Node {
        self.start[node].0
    }

    pub fn stack(&self) -> &[Node] {
        &self.stack
    }

    /// How many decisions have been applied.
    pub fn step(&self) -> usize {
        self.steps.len()
    }

    pub fn move_state(&self, id: MoveId) -> MoveState {
        self.moves[id]
    }

    /// Whether a strategy has yet to merge the move or give it up.
    pub fn is_undecided(&self, id: MoveId) -> bool {
        matches!(self.moves[id], MoveState::Waiting | MoveState::Postponed(_) | MoveState::Undone)
            && self.is_in_play(id)
    }

    /// Whether the move joins two groups, and neither has left the graph.
    pub fn is_in_play(&self, id: MoveId) -> bool {
        let [a, b] = self.graph.ends(id);
        a != b
            && self.is_present(a)
            && self.is_present(b)
            && self.graph.input().moves()[id].part.is_none()
    }

    fn is_present(&self, group: Node) -> bool {
        self.graph.is_in_graph(group) || self.graph.is_register(group)
    }

    /// The group's undecided moves, each with the group at its other end.
    pub fn undecided_moves(&self, group: Node) -> impl Iterator<Item = (MoveId, Node)> + '_ {
        self.graph.moves(group).filter(|&(id, _)| self.is_undecided(id))
    }

    pub fn fate(&self, id: MoveId) -> Fate {
        let graph = &self.graph;
        let [a, b] = graph.ends(id);
        let open_if = |possible| if possible { Fate::Open } else { Fate::Lost };
        match (graph.color(a), graph.color(b)) {
            _ if self.moves[id] == MoveState::Impossible => Fate::Impossible,
            _ if graph.is_spilled(a) || graph.is_spilled(b) => Fate::Lost,
            _ if graph.input().moves()[id].part.is_some() => self.fate_of_part_move(id),
            (of_a, of_b) if a == b || (of_a.is_some() && of_a == of_b) => Fate::Merged,
            (Some(_), Some(_)) => Fate::Lost,
            (Some(reg), None) => open_if(graph.allows(b, reg) && !graph.adjacent(a, b)),
            (None, Some(reg)) => open_if(graph.allows(a, reg) && !graph.adjacent(a, b)),
            (None, None) => open_if(graph.obstacle(a, b).is_none()),
        }
    }

    fn fate_of_part_move(&self, id: MoveId) -> Fate {
        let (graph, input, [a, b]) = (&self.graph, self.graph.input(), self.graph.ends(id));
        let [first, second] = input.moves()[id].ends;
        let can_follow = |end: Node, theirs: Reg| {
            input.keeping(id, end, theirs).any(|reg| graph.allows(graph.group(end), reg))
        };
        let part_of = |reg| graph.target().part_of(reg, input.moves()[id].part);
        let is_open = match (graph.color(a), graph.color(b)) {
            (Some(of_a), Some(of_b)) if part_of(of_b) == Some(of_a) => return Fate::Merged,
            (Some(_), Some(_)) => false,
            // A register has no neighbours: they are barred from it instead.
            (Some(reg), None) => can_follow(second, reg),
            (None, Some(reg)) => can_follow(first, reg),
            (None, None) => a != b,
        };
        if is_open && !graph.adjacent(a, b) { Fate::Open } else { Fate::Lost }
    }

    /// Whether every node has a register or is spilled.
    pub fn is_finished(&self) -> bool {
        self.stack.is_empty() && self.graph.groups_in(Place::InGraph).next().is_none()
    }

    /// Runs `experiment` on the graph, and takes back whatever it changed.
    pub fn trial<T>(&mut self, experiment: impl FnOnce(&mut MergedGraph) -> T) -> T {
        self.graph.trial(experiment)
    }

    /// An illegal decision changes nothing, and the error says what is wrong with it.
    pub fn apply(&mut self, decision: &Decision) -> Legal {
        self.steps.push((self.graph.mark(), self.journal.len() as u32));
        self.perform(decision).inspect_err(|_| self.undo())
    }

    pub fn undo(&mut self) {
        let Some((mark, length)) = self.steps.pop() else { return };
        self.graph.roll_back(mark);
        for change in self.journal.drain(length as usize..).rev() {
            match change {
                Change::Move { id, was } => self.moves[id] = was,
                Change::Pushed => drop(self.stack.pop()),
                Change::Popped(node) => self.stack.push(node),
            }
        }
    }

    /// Applies or undoes decisions of `log`, the state's own history, until `step` are applied.
    pub fn seek(&mut self, log: &[Decision], step: usize) {
        while self.step() > step {
            self.undo();
        }
        for decision in &log[self.step()..step] {
            self.apply(decision).expect("a logged decision was legal");
        }
    }

    fn perform(&mut self, decision: &Decision) -> Legal {
        match *decision {
            Decision::Force(node, reg) => {
                self.require_in_graph(node)?;
                self.merge(node, self.graph.input().node_of(reg))
            }
            Decision::Merge(id, rule) => {
                self.mark_move(id, MoveState::Merged(rule))?;
                let [a, b] = self.graph.ends(id);
                self.merge(a, b)
            }
            Decision::MergePath(id, ref path) => {
                self.mark_move(id, MoveState::Merged(Rule::Chordal))?;
                let [a, b] = self.graph.ends(id);
                [&b].into_iter()
                    .chain(path)
                    .try_for_each(|&node| self.merge(self.graph.group(a), node))
            }
            Decision::Fold(ref moves) => moves.iter().try_for_each(|&id| {
                self.mark_move(id, MoveState::Folded)?;
                let [a, b] = self.graph.ends(id);
                self.merge(a, b)
            }),
            Decision::Split(_, _, ref part) => self.split(part),
            Decision::Scatter(node) => self.scatter(node),
            Decision::Recolor(Method::User, ref changes) => self.assign(changes),
            Decision::Recolor(_, ref changes) => self.recolor(changes),
            Decision::Postpone(id, rule) => self.mark_move(id, MoveState::Postponed(rule)),
            Decision::Refuse(id, _) => self.mark_move(id, MoveState::Refused),
            Decision::Constrained(id) => self.mark_move(id, MoveState::Constrained),
            Decision::Freeze(node) => {
                self.require_in_graph(node)?;
                let moves: Vec<_> = self.undecided_moves(node).collect();
                moves.into_iter().try_for_each(|(id, _)| self.mark_move(id, MoveState::Frozen))
            }
            Decision::Program(..) => Ok(()),
            Decision::Simplify(node) | Decision::PotentialSpill(node) | Decision::Enqueue(node) => {
                self.push(node)
            }
            Decision::Select(node, reg) => {
                self.require_free(node, reg)?;
                self.pop(node, Place::Colored(reg))
            }
            Decision::Spill(node) => self.pop(node, Place::Spilled),
        }
    }

    fn require_in_graph(&self, node: Node) -> Legal {
        require(self.graph.is_in_graph(node), "the node is not in the graph")
    }

    fn require_free(&self, node: Node, reg: Reg) -> Legal {
        let clashes = |(_, taken)| self.graph.target().conflict(reg, taken);
        let free = self.graph.allows(node, reg) && !self.graph.colored_neighbors(node).any(clashes);
        require(free, "the register is not free for the node")
    }

    fn merge(&mut self, a: Node, b: Node) -> Legal {
        require(a != b && self.is_present(a) && self.is_present(b), "a node is not in the graph")?;
        require(self.graph.obstacle(a, b).is_none(), "the nodes cannot share a register")?;
        let [kept, absorbed] = self.graph.survivor_first(a, b);
        if let Some(reg) = self.graph.input().as_register(kept) {
            self.require_free(absorbed, reg)?;
        }
        self.graph.merge(a, b);
        Ok(())
    }

    fn split(&mut self, part: &[Node]) -> Legal {
        let group = self.graph.group(*part.first().ok_or("nothing is split off")?);
        let is_member = |&node: &Node| node != group && self.graph.group(node) == group;
        require(
            part.iter().all(is_member) && part.iter().all_unique(),
            "the nodes are not part of one group",
        )?;
        require(self.is_present(group), "the group is not in the graph")?;
        let is_whole = |(start, count): (Node, usize)| count == self.start[start].1 as usize;
        let start_groups = part.iter().map(|&node| self.start_group(node)).counts();
        require(start_groups.into_iter().all(is_whole), "it undoes a pin or a forced merge")?;
        self.graph.split(part);
        let severed: Vec<_> = self
            .graph
            .moves(part[0])
            .filter(|&(_, to)| to == group)
            .filter(|it| self.is_in_play(it.0))
            .collect();
        severed.into_iter().try_for_each(|(id, _)| self.mark_move(id, MoveState::Undone))
    }

    fn scatter(&mut self, group: Node) -> Legal {
        self.pop(group, Place::InGraph)?;
        self.dissolve(group)
    }

    /// Splits a group that is in the graph into those that it started as.
    fn dissolve(&mut self, group: Node) -> Legal {
        let members = self.graph.members(group).iter().map(|&it| (self.start_group(it), it));
        // Each piece gets the name that it started with.
        let members: Vec<_> =
            members.sorted_unstable_by_key(|&(start, it)| (start, it != start)).collect();
        let pieces = members
            .chunk_by(|a, b| a.0 == b.0)
            .map(|piece| piece.iter().map(|it| it.1).collect_vec());
        pieces.filter(|piece| !piece.contains(&group)).try_for_each(|piece| self.split(&piece))
    }

    fn assign(&mut self, changes: &[(Node, Option<Reg>)]) -> Legal {
        let is_news = |&&(node, reg): &&(Node, Option<Reg>)| {
            self.graph.color(node) != reg || self.graph.is_in_graph(self.graph.group(node))
        };
        let news =
            changes.iter().filter(is_news).map(|&(node, reg)| (self.start_group(node), node, reg));
        let news =
            news.sorted_unstable_by_key(|&(start, node, _)| (start, node != start)).collect_vec();
        let mut wishes = Vec::new();
        for piece in news.chunk_by(|a, b| a.0 == b.0) {
            let (start, group) = (piece[0].0, self.graph.group(piece[0].1));
            let is_whole = piece.len() == self.start[start].1 as usize
                && piece.iter().map(|it| it.2).all_equal();
            require(
                is_whole && self.graph.place(group) != Place::Excluded,
                "it undoes a pin, a merge or a spill of yours",
            )?;
            if self.graph.is_register(group) {
                self.split(&piece.iter().map(|it| it.1).collect_vec())?;
            } else if self.graph.members(group).len() > piece.len() {
                let (place, members) =
                    (self.graph.place(group), self.graph.members(group).to_vec());
                require(place != Place::Stacked, "a node is on the stack")?;
                self.graph.set_place(group, Place::InGraph);
                self.dissolve(group)?;
                members
                    .into_iter()
                    .for_each(|it| self.graph.set_place(self.graph.group(it), place));
            }
            wishes.push((self.graph.group(start), piece[0].2));
        }
        self.recolor(&wishes)
    }

    fn recolor(&mut self, changes: &[(Node, Option<Reg>)]) -> Legal {
        let nodes = changes.iter().map(|it| it.0).sorted_unstable();
        require(nodes.dedup().count() == changes.len(), "a node is changed twice")?;
        for &(node, reg) in changes {
            let is_free_to_change =
                self.graph.is_contender(node) && self.graph.place(node) != Place::Stacked;
            require(is_free_to_change, "a node is on the stack, or merged")?;
            self.graph.set_place(node, reg.map_or(Place::Spilled, Place::Colored));
        }
        changes
            .iter()
            .try_for_each(|&(node, reg)| reg.map_or(Ok(()), |reg| self.require_free(node, reg)))
    }

    fn mark_move(&mut self, id: MoveId, state: MoveState) -> Legal {
        require(self.is_in_play(id), "the move is merged already, or an end has left the graph")?;
        require(self.moves[id] != MoveState::Impossible, "the move is impossible")?;
        let was = std::mem::replace(&mut self.moves[id], state);
        self.journal.push(Change::Move { id, was });
        Ok(())
    }

    fn push(&mut self, node: Node) -> Legal {
        self.require_in_graph(node)?;
        self.graph.set_place(node, Place::Stacked);
        self.stack.push(node);
        self.journal.push(Change::Pushed);
        Ok(())
    }

    fn pop(&mut self, node: Node, place: Place) -> Legal {
        require(self.stack.last() == Some(&node), "the node is not on top of the stack")?;
        self.stack.pop();
        self.journal.push(Change::Popped(node));
        self.graph.set_place(node, place);
        Ok(())
    }
}
