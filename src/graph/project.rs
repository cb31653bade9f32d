//! Smaller graphs made from a graph: merged groups as single nodes, or a part with the rest fixed.

use index_vec::IndexVec;

use super::merged::MergedGraph;
use super::{Graph, GraphBuilder, Node, VirtualRegister};
use crate::target::Reg;

/// What a virtual register becomes.
#[derive(Clone, Copy, PartialEq)]
pub enum Image {
    VirtualRegister(Node),
    /// It keeps this register, which its neighbours then cannot have.
    Register(Reg),
    Gone,
}

/// A smaller graph, and the node that each of its virtual registers stands for.
pub struct Projection {
    pub graph: Graph,
    pub origin: IndexVec<Node, Node>,
}

impl Graph {
    /// `members` are the virtual registers whose image is one of `count` nameless virtual registers.
    /// Moves that have no such end are left out. The work is in proportion to the members' edges.
    pub fn project(
        &self,
        count: usize,
        members: impl Iterator<Item = Node>,
        image: impl Fn(Node) -> Image,
    ) -> Graph {
        const SMALLER: &str = "a projection is within the limits that its graph was";
        let blank = VirtualRegister { spill_cost: 0, ..VirtualRegister::named("") };
        let mut builder = GraphBuilder::derived(self.target.clone(), vec![blank; count]);
        let image = |node| self.as_register(node).map_or_else(|| image(node), Image::Register);
        for member in members {
            let Image::VirtualRegister(own) = image(member) else { continue };
            let (virtual_register, merged) =
                (self.virtual_register(member), builder.virtual_register_mut(own));
            merged.class = self.target.meet(merged.class, virtual_register.class);
            merged.pin = merged.pin.or(virtual_register.pin);
            merged.spill_cost += virtual_register.spill_cost;
            self.barred(member).iter().for_each(|&reg| builder.bar(own, reg));
            // An edge between two members is met from both ends, and added from the first.
            let far_end = |builder: &GraphBuilder, other: Node| match image(other) {
                Image::VirtualRegister(node) => (member < other).then_some(node),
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

    /// The graph of `nodes`, which are sorted. `outside` says what becomes of each other virtual
    /// register.
    pub fn restricted_to(&self, nodes: &[Node], outside: impl Fn(Node) -> Image) -> Graph {
        let image = |node| {
            nodes
                .binary_search(&node)
                .map_or_else(|_| outside(node), |it| Image::VirtualRegister(Node::new(it)))
        };
        self.project(nodes.len(), nodes.iter().copied(), image)
    }
}

impl MergedGraph {
    /// The groups that `keeps` chooses, as virtual registers. Any other that has a register is fixed
    /// to it.
    pub fn contract(&self, keeps: impl Fn(Node) -> bool) -> Projection {
        let input = self.input();
        let origin: IndexVec<Node, Node> =
            input.virtual_registers().filter(|&it| self.is_contender(it) && keeps(it)).collect();
        let other = |node| self.color(node).map_or(Image::Gone, Image::Register);
        let mut images: IndexVec<Node, Image> = input.virtual_registers().map(other).collect();
        for (virtual_register, &group) in origin.iter_enumerated() {
            self.members(group)
                .iter()
                .for_each(|&member| images[member] = Image::VirtualRegister(virtual_register));
        }
        Projection {
            graph: input.project(origin.len(), input.virtual_registers(), |node| images[node]),
            origin,
        }
    }
}
