//! A graph whose nodes are being merged, stacked and coloured, with a journal to undo it.
//!
//! Nodes form *groups*, each named after one of its members; a register names its own group.
//! An edge between groups counts the input edges behind it, so one primitive, moving a node to
//! another group, serves to merge, to split, and to undo either.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::multiset::Multiset;
use super::{Assignment, Graph, MoveId, Node, Weight};
use crate::target::{Class, Reg, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    InGraph,
    Stacked,
    Colored(Reg),
    Spilled,
    /// Spilled before the allocation starts, and so no part of it.
    Excluded,
    /// Merged into a group that has another name.
    Absorbed,
}

/// Why two groups cannot become one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    Interfere,
    NoCommonRegister,
}

#[derive(Clone, Debug, PartialEq)]
struct Group {
    members: Vec<Node>,
    /// Groups of virtual registers, wherever they are. Not kept for a register, which meets too many.
    neighbors: Multiset<Node>,
    /// Registers ruled out by the input, or by a neighbour merged into one.
    barred: Multiset<Reg>,
    class: Class,
    place: Place,
    /// How many registers of the class are not barred.
    choices: u32,
    /// How many registers the neighbours still in the graph can block: the degree, on k colours.
    degree: u32,
    spill_cost: Weight,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Moved { node: Node, from: Node, slot: u32 },
    Placed { group: Node, was: Place },
    Classed { group: Node, was: Class },
}

/// A point in the journal to roll back to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark(u32);

#[derive(Clone, Debug)]
pub struct MergedGraph {
    input: Arc<Graph>,
    groups: IndexVec<Node, Group>,
    group_of: IndexVec<Node, Node>,
    /// Each node's index among its group's members.
    slot: IndexVec<Node, u32>,
    journal: Vec<Change>,
}

impl PartialEq for MergedGraph {
    fn eq(&self, other: &Self) -> bool {
        self.groups == other.groups && self.group_of == other.group_of
    }
}

impl MergedGraph {
    /// Every node on its own, but for those that the input pins.
    pub fn new(input: Arc<Graph>) -> Self {
        let mut merged = MergedGraph {
            groups: input.nodes().map(|node| Group::alone(&input, node)).collect(),
            group_of: input.nodes().collect(),
            slot: input.nodes().map(|_| 0).collect(),
            journal: Vec::new(),
            input: input.clone(),
        };
        for node in input.virtual_registers() {
            merged.recount(node);
        }
        for node in input.virtual_registers() {
            if let Some(pin) = input.virtual_register(node).pin {
                merged.merge(node, input.node_of(pin));
            }
        }
        merged
    }

    pub fn input(&self) -> &Arc<Graph> {
        &self.input
    }

    pub fn target(&self) -> &Target {
        self.input.target()
    }

    pub fn group(&self, node: Node) -> Node {
        self.group_of[node]
    }

    /// The groups at the two ends of a move.
    pub fn ends(&self, id: MoveId) -> [Node; 2] {
        self.input.moves()[id].ends.map(|end| self.group(end))
    }

    pub fn groups_in(&self, place: Place) -> impl Iterator<Item = Node> + '_ {
        self.input.virtual_registers().filter(move |&group| self.place(group) == place)
    }

    pub fn members(&self, group: Node) -> &[Node] {
        &self.groups[group].members
    }

    pub fn place(&self, group: Node) -> Place {
        self.groups[group].place
    }

    /// Whether the group takes part in the allocation, however far that has come.
    pub fn is_contender(&self, group: Node) -> bool {
        !self.is_register(group) && !matches!(self.place(group), Place::Excluded | Place::Absorbed)
    }

    pub fn is_register(&self, group: Node) -> bool {
        self.input.as_register(group).is_some()
    }

    pub fn is_spilled(&self, group: Node) -> bool {
        matches!(self.place(group), Place::Spilled | Place::Excluded)
    }

    pub fn is_in_graph(&self, group: Node) -> bool {
        self.place(group) == Place::InGraph
    }

    /// The register that the node has by now, through its group.
    pub fn color(&self, node: Node) -> Option<Reg> {
        match self.place(self.group(node)) {
            Place::Colored(reg) => Some(reg),
            _ => None,
        }
    }

    pub fn assignment(&self) -> Assignment {
        self.input.virtual_registers().map(|node| self.color(node)).collect()
    }

    pub fn class(&self, group: Node) -> Class {
        self.groups[group].class
    }

    pub fn choices(&self, group: Node) -> u32 {
        self.groups[group].choices
    }

    pub fn degree(&self, group: Node) -> u32 {
        self.groups[group].degree
    }

    /// Whether its neighbours could block all of its registers: "degree ≥ k".
    pub fn is_significant(&self, group: Node) -> bool {
        self.degree(group) >= self.choices(group)
    }

    pub fn spill_cost(&self, group: Node) -> Weight {
        self.groups[group].spill_cost
    }

    /// The most registers that `neighbor` can take from `victim`.
    pub fn blocks(&self, neighbor: Node, victim: Node) -> u32 {
        self.target().blocks(self.class(neighbor), self.class(victim))
    }

    pub fn neighbors(&self, group: Node) -> impl ExactSizeIterator<Item = Node> + Clone + '_ {
        self.groups[group].neighbors.iter()
    }

    pub fn neighbors_in_graph(&self, group: Node) -> impl Iterator<Item = Node> + Clone + '_ {
        self.neighbors(group).filter(|&neighbor| self.is_in_graph(neighbor))
    }

    /// The significant neighbours that removing the group would make insignificant.
    pub fn freed_by(&self, group: Node) -> impl Iterator<Item = Node> + '_ {
        self.neighbors_in_graph(group).filter(move |&it| {
            self.is_significant(it) && self.degree(it) - self.blocks(group, it) < self.choices(it)
        })
    }

    pub fn adjacent(&self, a: Node, b: Node) -> bool {
        self.groups[a].neighbors.contains(b)
    }

    pub fn barred(&self, group: Node) -> impl Iterator<Item = Reg> + '_ {
        self.groups[group].barred.iter()
    }

    pub fn allows(&self, group: Node, reg: Reg) -> bool {
        match self.input.as_register(group) {
            Some(own) => own == reg,
            None => {
                self.target().contains(self.class(group), reg)
                    && !self.groups[group].barred.contains(reg)
            }
        }
    }

    pub fn allowed(&self, group: Node) -> impl Iterator<Item = Reg> + '_ {
        self.target().members(self.class(group)).filter(move |&reg| self.allows(group, reg))
    }

    /// The neighbours that have a register by now, with it.
    pub fn colored_neighbors(&self, group: Node) -> impl Iterator<Item = (Node, Reg)> + '_ {
        self.neighbors(group).filter_map(|neighbor| Some((neighbor, self.color(neighbor)?)))
    }

    /// The allowed registers that no coloured neighbour blocks.
    pub fn free_registers(&self, group: Node) -> Vec<Reg> {
        let (target, mut is_blocked) =
            (self.target(), FixedBitSet::with_capacity(self.target().register_count()));
        self.barred(group).for_each(|reg| is_blocked.insert(reg.index()));
        for (_, taken) in self.colored_neighbors(group) {
            target.conflicts(taken).iter().for_each(|reg| is_blocked.insert(reg.index()));
        }
        target.members(self.class(group)).filter(|reg| !is_blocked[reg.index()]).collect()
    }

    /// A member of each group, such that the two interfere.
    pub fn interfering_members(&self, a: Node, b: Node) -> Option<[Node; 2]> {
        self.members(a).iter().find_map(|&member| {
            let other = self.input.neighbors(member).iter().find(|&&n| self.group(n) == b)?;
            Some([member, *other])
        })
    }

    /// The moves that leave the group, each with the group at its other end.
    pub fn moves(&self, group: Node) -> impl Iterator<Item = (MoveId, Node)> + '_ {
        let partners_of = move |&member: &Node| {
            let partner = move |id: MoveId| self.group(self.input.moves()[id].other(member));
            self.input.moves_of(member).iter().map(move |&id| (id, partner(id)))
        };
        self.members(group).iter().flat_map(partners_of).filter(move |&(_, to)| to != group)
    }

    pub fn obstacle(&self, a: Node, b: Node) -> Option<Obstacle> {
        if self.adjacent(a, b) {
            Some(Obstacle::Interfere)
        } else if self.common_choices(a, b) > 0 {
            None
        } else {
            Some(Obstacle::NoCommonRegister)
        }
    }

    /// How many registers both groups are allowed.
    pub fn common_choices(&self, a: Node, b: Node) -> u32 {
        let [low, high] = [a.min(b), a.max(b)];
        match self.input.as_register(high) {
            Some(reg) => self.allows(low, reg).into(),
            None if self.class(a) == self.class(b) => {
                self.choices(a) - self.barred(b).filter(|&reg| self.allows(a, reg)).count() as u32
            }
            None => self.allowed(a).filter(|&reg| self.allows(b, reg)).count() as u32,
        }
    }

    /// Whether `group` is allowed every register that `other` is.
    pub fn allows_all_of(&self, group: Node, other: Node) -> bool {
        self.common_choices(group, other) == self.choices(other)
    }

    /// Which of two groups would name their merge, and which would be absorbed.
    pub fn survivor_first(&self, a: Node, b: Node) -> [Node; 2] {
        let rank = |group: Node| {
            (self.is_register(group), self.members(group).len(), std::cmp::Reverse(group))
        };
        if rank(a) > rank(b) { [a, b] } else { [b, a] }
    }

    /// Merges two groups that have no obstacle between them, and returns the result's name.
    pub fn merge(&mut self, a: Node, b: Node) -> Node {
        let [kept, absorbed] = self.survivor_first(a, b);
        self.set_class(kept, self.target().meet(self.class(a), self.class(b)));
        while let Some(&member) = self.members(absorbed).last() {
            self.transfer(member, kept);
        }
        self.set_place(absorbed, Place::Absorbed);
        kept
    }

    /// Takes `part` out of its group, whose namesake stays. It enters the graph under the name of
    /// its first node.
    pub fn split(&mut self, part: &[Node]) {
        let (rest, name) = (self.group(part[0]), part[0]);
        self.set_place(name, Place::InGraph);
        part.iter().for_each(|&node| self.transfer(node, name));
        for group in [rest, name]
            .into_iter()
            .filter(|&it| !self.target().is_plain() && !self.is_register(it))
            .collect::<Vec<_>>()
        {
            let classes =
                self.members(group).iter().map(|&it| self.input.virtual_register(it).class);
            self.set_class(group, classes.fold(Class::ANY, |a, b| self.target().meet(a, b)));
        }
    }

    pub fn set_place(&mut self, group: Node, place: Place) {
        self.journal.push(Change::Placed { group, was: self.place(group) });
        self.replace(group, place, self.class(group));
    }

    /// Runs `experiment`, and takes back whatever it changed.
    pub fn trial<T>(&mut self, experiment: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let result = experiment(self);
        self.roll_back(mark);
        result
    }

    pub fn mark(&self) -> Mark {
        Mark(self.journal.len() as u32)
    }

    pub fn roll_back(&mut self, mark: Mark) {
        while self.journal.len() > mark.0 as usize {
            match self.journal.pop().expect("longer than the mark") {
                Change::Placed { group, was } => self.replace(group, was, self.class(group)),
                Change::Classed { group, was } => self.replace(group, self.place(group), was),
                Change::Moved { node, from, slot } => {
                    self.relocate(node, from);
                    let members = &mut self.groups[from].members;
                    let last = members.len() - 1;
                    members.swap(slot as usize, last);
                    self.slot.swap(members[slot as usize], members[last]);
                }
            }
        }
    }

    fn set_class(&mut self, group: Node, class: Class) {
        let was = self.class(group);
        if class != was && !self.is_register(group) {
            self.journal.push(Change::Classed { group, was });
            self.replace(group, self.place(group), class);
        }
    }

    fn transfer(&mut self, node: Node, to: Node) {
        self.journal.push(Change::Moved { node, from: self.group(node), slot: self.slot[node] });
        self.relocate(node, to);
    }

    fn relocate(&mut self, node: Node, to: Node) {
        let (input, from) = (self.input.clone(), self.group(node));
        for &neighbor in input.neighbors(node) {
            self.count_edge(from, self.group(neighbor), Count::Down);
            self.count_edge(to, self.group(neighbor), Count::Up);
        }
        for &reg in input.barred(node) {
            self.count_bar(from, reg, Count::Down);
            self.count_bar(to, reg, Count::Up);
        }
        self.groups[from].spill_cost -= input.virtual_register(node).spill_cost;
        self.groups[to].spill_cost += input.virtual_register(node).spill_cost;

        let (members, slot) = (&mut self.groups[from].members, self.slot[node]);
        members.swap_remove(slot as usize);
        if let Some(&displaced) = members.get(slot as usize) {
            self.slot[displaced] = slot;
        }
        self.slot[node] = self.members(to).len() as u32;
        self.groups[to].members.push(node);
        self.group_of[node] = to;
    }

    fn count_edge(&mut self, a: Node, b: Node, count: Count) {
        for (group, other) in [(a, b), (b, a)] {
            if let Some(reg) = self.input.as_register(other) {
                for index in 0..self.target().conflicts(reg).len() {
                    self.count_bar(group, self.target().conflicts(reg)[index], count);
                }
            } else if !self.is_register(group)
                && count.item(&mut self.groups[group].neighbors, other)
                && self.is_in_graph(other)
            {
                let blocked = self.blocks(other, group);
                count.by(&mut self.groups[group].degree, blocked);
            }
        }
    }

    fn count_bar(&mut self, group: Node, reg: Reg, count: Count) {
        if !self.is_register(group)
            && count.item(&mut self.groups[group].barred, reg)
            && self.target().contains(self.class(group), reg)
        {
            count.opposite().by(&mut self.groups[group].choices, 1);
        }
    }

    /// Changes a group's place and class, and the degrees that depend on them.
    fn replace(&mut self, group: Node, place: Place, class: Class) {
        self.count_in_degrees(group, Count::Down);
        self.groups[group].place = place;
        if std::mem::replace(&mut self.groups[group].class, class) != class {
            self.recount(group);
        }
        self.count_in_degrees(group, Count::Up);
    }

    fn count_in_degrees(&mut self, group: Node, count: Count) {
        if self.is_in_graph(group) {
            let neighbors = self.neighbors(group).len();
            for index in 0..neighbors {
                let neighbor = self.groups[group].neighbors.get(index);
                let blocked = self.blocks(group, neighbor);
                count.by(&mut self.groups[neighbor].degree, blocked);
            }
        }
    }

    fn recount(&mut self, group: Node) {
        let (target, class) = (self.target(), self.class(group));
        let barred = self.barred(group).filter(|&reg| target.contains(class, reg)).count();
        self.groups[group].choices = (target.size(class) - barred) as u32;
        self.groups[group].degree =
            self.neighbors_in_graph(group).map(|neighbor| self.blocks(neighbor, group)).sum();
    }
}

impl Group {
    fn alone(input: &Graph, node: Node) -> Group {
        let (place, class, spill_cost) = match input.as_register(node) {
            Some(reg) => (Place::Colored(reg), Class::ANY, 0),
            None => (
                Place::InGraph,
                input.virtual_register(node).class,
                input.virtual_register(node).spill_cost,
            ),
        };
        Group {
            members: vec![node],
            neighbors: Multiset::from_sorted(input.neighbors(node)),
            barred: Multiset::from_sorted(input.barred(node)),
            class,
            place,
            choices: 1,
            degree: 0,
            spill_cost,
        }
    }
}

#[derive(Clone, Copy)]
enum Count {
    Up,
    Down,
}

impl Count {
    fn opposite(self) -> Count {
        match self {
            Count::Up => Count::Down,
            Count::Down => Count::Up,
        }
    }

    fn by(self, total: &mut u32, amount: u32) {
        match self {
            Count::Up => *total += amount,
            Count::Down => *total -= amount,
        }
    }

    /// Returns whether `item` entered or left the set.
    fn item<T: Copy + Ord>(self, set: &mut Multiset<T>, item: T) -> bool {
        match self {
            Count::Up => set.add(item),
            Count::Down => set.remove(item),
        }
    }
}
