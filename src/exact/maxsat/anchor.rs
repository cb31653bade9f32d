//! Colours named after the nodes of one clique, in place of registers.
//!
//! Where a hot loop needs every register, the proof that one more value does not fit is the
//! pigeonhole principle, which a SAT solver tries for each order of the registers. With the loop's
//! own values as the names of the colours, it is a few steps of propagation. Which register each
//! colour is then becomes the unknown.

use itertools::Itertools;

use super::outline::Outline;
use super::sat::{Counter, Lit, Sat};
use crate::graph::{Graph, Node};
use crate::target::Reg;

/// The clauses of a restricted node grow with its square.
const MAX_PALETTE: usize = 32;

/// A colour is written as a register of the palette, and stands for any of them.
pub struct Anchor {
    /// For each register of the palette, whether it is each colour.
    pub names: Vec<Vec<(Reg, Lit)>>,
    /// For each scarce set, whether each colour is in it.
    is_inside: Vec<Vec<Lit>>,
}

impl Anchor {
    /// The clique with the most weight on the most nodes, if registers can be renamed at all.
    pub fn clique(graph: &Graph, outline: &Outline) -> Option<Vec<Node>> {
        let colors = outline.palette.len();
        let are_plain = !graph.target().has_aliases() && colors <= MAX_PALETTE;
        let heat = |&node: &Node| graph.partners(node).map(|it| it.1).sum::<u64>().isqrt();
        let fitting = outline.cliques.iter().filter(|it| are_plain && it.len() <= colors);
        fitting.max_by_key(|nodes| nodes.iter().map(heat).sum::<u64>()).cloned()
    }

    /// The clique has the first `named` colours.
    pub fn new(sat: &mut Sat, outline: &Outline, named: usize) -> Self {
        let palette = &outline.palette;
        let mut colors = || palette.iter().map(|&color| (color, !sat.literal())).collect_vec();
        let names = palette.iter().map(|_| colors()).collect_vec();
        for index in 0..palette.len() {
            sat.exactly_one(&names[index].iter().map(|it| it.1).collect_vec());
            sat.exactly_one(&names.iter().map(|it| it[index].1).collect_vec());
        }
        // The colours that the clique leaves over are alike, so they take registers in order.
        for (color, next) in (named..palette.len()).tuple_windows() {
            for [lower, higher] in names.iter().array_combinations() {
                sat.clause([!higher[color].1, !lower[next].1]);
            }
        }
        let mut is_inside = Vec::new();
        for set in &outline.scarce {
            let sides = palette.iter().map(|_| !sat.literal()).collect_vec();
            let (mut inner, mut outer) = (0, 0);
            for (reg, own) in palette.iter().zip(&names) {
                let is_member = set.registers.contains(reg);
                *(if is_member { &mut inner } else { &mut outer }) += 1;
                for (&(_, is_color), &side) in own.iter().zip(&sides) {
                    sat.clause([!is_color, if is_member { side } else { !side }]);
                }
            }
            sat.limit(&mut Counter::new(sides.clone()), inner);
            sat.limit(&mut Counter::new(sides.iter().map(|&it| !it).collect()), outer);
            is_inside.push(sides);
        }
        Anchor { names, is_inside }
    }

    /// Holds a node, which has a literal for each colour, to its registers and its sides.
    pub fn restrict(
        &self,
        sat: &mut Sat,
        graph: &Graph,
        outline: &Outline,
        node: Node,
        has: &[Lit],
    ) {
        for (set, colors) in outline.scarce.iter().zip(&self.is_inside) {
            for (&has, &is_inside) in has.iter().zip(colors) {
                sat.clause([!has, !is_inside, set.is_inside[node]]);
                sat.clause([!has, is_inside, !set.is_inside[node]]);
            }
        }
        let is_on_far_side = |reg: &Reg| {
            outline.scarce.iter().any(|set| {
                set.is_inside[node]
                    == if set.registers.contains(reg) { !outline.truth } else { outline.truth }
            })
        };
        for (reg, own) in outline.palette.iter().zip(&self.names) {
            if !graph.allows(node, *reg) && !is_on_far_side(reg) {
                own.iter()
                    .zip(has)
                    .for_each(|(&(_, is_color), &has)| sat.clause([!has, !is_color]));
            }
        }
    }

    /// In the solver's model.
    pub fn register(&self, sat: &Sat, outline: &Outline, color: Reg) -> Option<Reg> {
        let index = outline.palette.binary_search(&color).ok()?;
        Some(outline.palette[self.names.iter().position(|own| sat.is_true(own[index].1))?])
    }
}
