//! Phrases about the nodes and registers of a merged graph.

use itertools::Itertools;

use crate::alloc::constraint::{Cause, why_not};
use crate::graph::merged::{MergedGraph, Obstacle};
use crate::graph::{MoveId, Node};
use crate::target::{Pairing, Part, Reg};
use crate::text::{counted, grouped, listed, printable};

/// How many names a sentence lists before it says "and 3 more".
const NAMES: usize = 8;

/// Part of a sentence, and the nodes that it names.
pub struct Clause {
    pub text: String,
    pub lit: Vec<Node>,
}

#[derive(Clone, Copy)]
pub struct Words<'a>(pub &'a MergedGraph);

impl Words<'_> {
    pub fn node(self, node: Node) -> String {
        self.0.input().label(node)
    }

    /// The node, and the group that it has been merged into.
    pub fn member(self, node: Node) -> String {
        match self.0.group(node) {
            group if group == node => self.node(node),
            group => format!("{} (in {})", self.node(node), self.node(group)),
        }
    }

    pub fn register(self, reg: Reg) -> String {
        self.0.input().register_label(reg)
    }

    pub fn nodes(self, nodes: &[Node]) -> String {
        listed(nodes.iter().map(|&node| self.node(node)), NAMES)
    }

    pub fn registers(self, registers: &[Reg]) -> String {
        listed(registers.iter().map(|&reg| self.register(reg)), NAMES)
    }

    /// `a ⇄ b (10), c ⇄ d (4) and 2 more`.
    pub fn moves(self, moves: &[MoveId]) -> String {
        let input = self.0.input();
        let one = |&id: &MoveId| {
            format!("{} ({})", input.move_label(id), grouped(input.moves()[id].weight))
        };
        let more = moves.len().saturating_sub(3);
        let shown = moves.iter().take(3).map(one).join(", ");
        if more == 0 { shown } else { format!("{shown} and {} more", grouped(more)) }
    }

    /// `a→r1 b→spill`.
    pub fn changes(self, changes: impl ExactSizeIterator<Item = (Node, Option<Reg>)>) -> String {
        let change = |(node, reg): (Node, Option<Reg>)| {
            format!("{}→{}", self.node(node), reg.map_or("spill".into(), |it| self.register(it)))
        };
        listed(changes.map(change), 6)
    }

    /// The interferences and restrictions that leave these groups without a colouring.
    pub fn conflict(self, groups: &[Node]) -> String {
        let graph = self.0;
        if let [only] = *groups {
            return format!(
                "{} has no register left: {}.",
                self.node(only),
                self.blockers(only).text
            );
        }
        let pairs = groups
            .iter()
            .array_combinations()
            .filter(|&[&a, &b]| graph.adjacent(a, b))
            .collect_vec();
        let interferences = match pairs.len() * 2 + groups.len() == groups.len().pow(2) {
            true => "they all interfere".into(),
            false => format!(
                "{} interfere",
                listed(
                    pairs.iter().map(|&[&a, &b]| format!("{}–{}", self.node(a), self.node(b))),
                    NAMES
                )
            ),
        };
        let by_allowed =
            groups.iter().copied().into_group_map_by(|&group| graph.allowed(group).collect_vec());
        let restricted = by_allowed
            .into_iter()
            .filter(|it| it.0.len() < graph.target().k())
            .sorted()
            .collect_vec();
        let clauses = restricted.iter().take(4).map(|(allowed, nodes)| {
            format!("; {} may only have {}", self.nodes(nodes), self.registers(allowed))
        });
        let more = if restricted.len() > 4 { "; and more are restricted" } else { "" };
        format!(
            "{} cannot all get one of the {} registers: {interferences}{}{more}.",
            self.several(groups, "node"),
            graph.target().nominal_k(),
            clauses.format("")
        )
    }

    /// `2 neighbours (a b)`, or `no neighbours`.
    pub fn several(self, nodes: &[Node], noun: &str) -> String {
        match nodes.len() {
            0 => format!("no {noun}s"),
            count => format!("{} ({})", counted(count, noun), self.nodes(nodes)),
        }
    }

    /// `3 neighbours (a b c) and 5 registers to choose from`.
    pub fn degree_and_choices(self, group: Node) -> String {
        let neighbors = self.0.neighbors_in_graph(group).collect_vec();
        let (degree, choices) = (self.0.degree(group), counted(self.0.choices(group), "register"));
        let listed = self.several(&neighbors, "neighbour");
        match degree as usize == neighbors.len() {
            true => format!("{listed} left in the graph and {choices} to choose from"),
            false => format!("{listed}, which can block at most {degree} of its {choices}"),
        }
    }

    /// Who or what keeps each register of its class from the group: `r0 (the input), r1 (a)`.
    pub fn blockers(self, group: Node) -> Clause {
        let graph = self.0;
        let blocker = |reg: Reg| {
            let in_the_way = |&(_, taken): &(Node, Reg)| graph.target().conflict(reg, taken);
            if graph.allows(group, reg) {
                return graph.colored_neighbors(group).find(in_the_way).map(|(node, _)| Some(node));
            }
            match why_not(graph, group, reg) {
                Cause::TakenBy(_, neighbor, _) => Some(Some(neighbor)),
                _ => Some(None),
            }
        };
        let class = graph.target().members(graph.class(group));
        let blocked = class.filter_map(|reg| Some((reg, blocker(reg)?))).collect_vec();
        let barred = blocked.iter().filter(|it| it.1.is_none()).map(|it| it.0).collect_vec();
        let held = blocked.iter().filter_map(|&(reg, node)| Some((reg, node?))).collect_vec();

        let mut clauses = Vec::new();
        if graph.target().size(graph.class(group)) == 0 {
            clauses.push("its class has none to hand out".into());
        }
        if !barred.is_empty() {
            clauses.push(format!("it is not allowed {}", self.registers(&barred)));
        }
        if !held.is_empty() {
            let holder = |&(reg, node): &(Reg, Node)| {
                format!("{} ({})", self.register(reg), self.node(node))
            };
            clauses.push(format!("neighbours hold {}", listed(held.iter().map(holder), NAMES)));
        }
        Clause {
            text: clauses.join(", and "),
            lit: held.into_iter().map(|(_, node)| graph.group(node)).collect(),
        }
    }

    /// If enough units are free for the group, but no register's worth together: who is in the way.
    pub fn fragmentation(self, group: Node) -> Option<String> {
        let (graph, target) = (self.0, self.0.target());
        let holders = graph.colored_neighbors(group).collect_vec();
        let holder = |unit: &usize| holders.iter().find(|it| target.units(it.1).contains(unit));
        let width = graph.allowed(group).map(|reg| target.units(reg).len()).min()?;
        let free = graph
            .allowed(group)
            .flat_map(|reg| target.units(reg))
            .filter(|it| holder(it).is_none())
            .unique()
            .count();
        let half_free = graph
            .allowed(group)
            .filter(|&reg| target.units(reg).iter().any(|it| holder(it).is_none()));
        let in_the_way = half_free.filter_map(|reg| {
            let &(node, held) = target.units(reg).iter().find_map(holder)?;
            Some(format!(
                "{} in {} blocks {}",
                self.node(node),
                self.register(held),
                self.register(reg)
            ))
        });
        let kind = if target.spec().pairing.is_none_or(|it| it == Pairing::Aligned) {
            "aligned"
        } else {
            "adjacent"
        };
        let shape = if width == 2 { "pair".into() } else { format!("group of {width}") };
        (free >= width).then(|| {
            format!(
                "{} are free, and it needs {width}, but no {kind} {shape} is: {}.",
                counted(free, "unit"),
                in_the_way.take(6).format(", ")
            )
        })
    }

    /// Why the ends of a move cannot share a register, with the nodes in the way.
    pub fn obstacle(self, id: MoveId) -> Option<Clause> {
        let graph = self.0;
        let [a, b] = graph.ends(id);
        if let Some(part) = graph.input().moves()[id].part.filter(|_| !graph.adjacent(a, b)) {
            return self.part_obstacle(id, part);
        }
        let ([kept, other], obstacle) = (graph.survivor_first(a, b), graph.obstacle(a, b)?);
        let own_ends = graph.input().moves()[id].ends.map(|end| self.member(end));
        Some(match (obstacle, graph.input().as_register(kept)) {
            (Obstacle::Interfere, _) => {
                let [x, y] = graph.interfering_members(a, b)?;
                Clause {
                    text: format!("{} interferes with {}", self.member(x), self.member(y)),
                    lit: vec![a, b],
                }
            }
            (_, Some(_)) if graph.is_register(other) => Clause {
                text: format!("{} and {} are in different registers", own_ends[0], own_ends[1]),
                lit: vec![],
            },
            (_, Some(reg)) => match why_not(graph, other, reg) {
                Cause::TakenBy(member, neighbor, _) => {
                    let (member, holder) = (self.member(member), self.member(neighbor));
                    Clause {
                        text: format!("{member} interferes with {holder}"),
                        lit: vec![neighbor],
                    }
                }
                Cause::NotAllowed(member, _) => Clause {
                    text: format!("{} is not allowed {}", self.member(member), self.register(reg)),
                    lit: vec![],
                },
                _ => unreachable!("why_not names a neighbour or a member"),
            },
            (_, None) => {
                let allowed = |group| match graph.allowed(group).collect_vec() {
                    none if none.is_empty() => "no register".into(),
                    some => self.registers(&some),
                };
                let [first, second] = &own_ends;
                Clause {
                    text: format!("{first} is allowed {}, but {second} {}", allowed(a), allowed(b)),
                    lit: vec![],
                }
            }
        })
    }

    /// Why the first end of a move cannot have that part of any register of the second's.
    fn part_obstacle(self, id: MoveId, part: Part) -> Option<Clause> {
        let (graph, target, [a, b]) = (self.0, self.0.target(), self.0.ends(id));
        let ends = graph.input().moves()[id].ends;
        let [first, second] = ends.map(|end| self.member(end));
        let name = printable(target.part_name(part));
        let wholes = target.registers().filter(|&reg| graph.allows(b, reg));
        let parts = wholes.filter_map(|reg| target.part_of(reg, Some(part))).unique().collect_vec();
        if graph.input().interfere(ends[0], ends[1]) {
            return Some(Clause {
                text: format!("{first} interferes with {second}"),
                lit: vec![a, b],
            });
        } else if a == b {
            return Some(Clause {
                text: format!("{first} and {second} share a whole register"),
                lit: vec![],
            });
        } else if parts.iter().any(|&reg| graph.allows(a, reg)) {
            return None;
        } else if parts.is_empty() {
            return Some(Clause {
                text: format!("no register that {second} can have has a part {name}"),
                lit: vec![],
            });
        }
        let wanted =
            format!("{}{}", if parts.len() > 1 { "one of " } else { "" }, self.registers(&parts));
        if graph.is_register(a) {
            return Some(Clause {
                text: format!("{second}.{name} is {wanted}, and never {first}"),
                lit: vec![],
            });
        }
        let holder = |&reg: &Reg| match why_not(graph, a, reg) {
            Cause::TakenBy(_, neighbor, _) => Some(neighbor),
            _ => None,
        };
        let holders = parts.iter().filter_map(holder).unique().collect_vec();
        let is_barred = parts.iter().any(|reg| holder(reg).is_none());
        let names = listed(holders.iter().map(|&it| self.member(it)), NAMES);
        let cause = match (holders.is_empty(), is_barred) {
            (true, _) => "is not allowed that".into(),
            (false, false) => format!("interferes with {names}"),
            (false, true) => format!("interferes with {names} and is not allowed the rest"),
        };
        Some(Clause { text: format!("{first} would need {wanted}, but {cause}"), lit: holders })
    }
}
