//! Smaller graphs made from a graph: merged groups as single nodes, or a part with the rest fixed.

use index_vec::IndexVec;

use super::merged::MergedGraph;
use super::{Graph, GraphBuilder, Node, Variable};
use crate::target::Reg;

/// What a variable becomes.
#[derive(Clone, Copy, PartialEq)]
pub enum Image {
    Variable(Node),
    /// It keeps this register, which its neighbours then cannot have.
    Register(Reg),
    Gone,
}

/// A smaller graph, and the node that each of its variables stands for.
pub struct Projection {
    pub graph: Graph,
    pub origin: IndexVec<Node, Node>,
}

impl Graph {
    /// `members` are the variables whose image is one of `count` nameless variables. Moves that
    /// have no such end are left out. The work is in proportion to the members' edges.
    pub fn project(
        &self,
        count: usize,
        members: impl Iterator<Item = Node>,
        image: impl Fn(Node) -> Image,
    ) -> Graph {
        const SMALLER: &str = "a projection is within the limits that its graph was";
        let blank = Variable { spill_cost: 0, ..Variable::named("") };
        let mut builder = GraphBuilder::derived(self.target.clone(), vec![blank; count]);
        let image = |node| self.as_register(node).map_or_else(|| image(node), Image::Register);
        for member in members {
            let Image::Variable(own) = image(member) else { continue };
            let (variable, merged) = (self.variable(member), builder.variable_mut(own));
            merged.class = self.target.meet(merged.class, variable.class);
            merged.pin = merged.pin.or(variable.pin);
            merged.spill_cost += variable.spill_cost;
            self.barred(member).iter().for_each(|&reg| builder.bar(own, reg));
            // An edge between two members is met from both ends, and added from the first.
            let far_end = |builder: &GraphBuilder, other: Node| match image(other) {
                Image::Variable(node) => (member < other).then_some(node),
                Image::Register(reg) => Some(builder.node_of(reg)),
                Image::Gone => None,
            };
            for &neighbor in self.neighbors(member) {
                if let Some(other) = far_end(&builder, neighbor) {
                    builder.interfere(own, other).expect(SMALLER);
                }
            }
            for it in self.moves_of(member).iter().map(|&id| self.moves[id]) {
                if let Some(other) = far_end(&builder, it.other(member)) {
                    let [a, b] = if it.ends[0] == member { [own, other] } else { [other, own] };
                    builder.add_part_move(a, b, it.part, it.weight).expect(SMALLER);
                }
            }
        }
        builder.build()
    }

    /// The graph of `nodes`, which are sorted. `outside` says what becomes of each other variable.
    pub fn restricted_to(&self, nodes: &[Node], outside: impl Fn(Node) -> Image) -> Graph {
        let image = |node| {
            nodes
                .binary_search(&node)
                .map_or_else(|_| outside(node), |it| Image::Variable(Node::new(it)))
        };
        self.project(nodes.len(), nodes.iter().copied(), image)
    }
}

impl MergedGraph {
    /// The groups that `keeps` chooses, as variables. Any other that has a register is fixed to it.
    pub fn contract(&self, keeps: impl Fn(Node) -> bool) -> Projection {
        let input = self.input();
        let origin: IndexVec<Node, Node> =
            input.variables().filter(|&it| self.is_contender(it) && keeps(it)).collect();
        let other = |node| self.color(node).map_or(Image::Gone, Image::Register);
        let mut images: IndexVec<Node, Image> = input.variables().map(other).collect();
        for (variable, &group) in origin.iter_enumerated() {
            self.members(group)
                .iter()
                .for_each(|&member| images[member] = Image::Variable(variable));
        }
        Projection {
            graph: input.project(origin.len(), input.variables(), |node| images[node]),
            origin,
        }
    }
}
