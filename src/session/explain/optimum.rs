//! The optimum in words, and how it differs from a run's result.

use std::cmp::Reverse;

use itertools::Itertools;

use super::words::Words;
use super::{Focus, Story};
use crate::alloc::Proof;
use crate::check::check;
use crate::graph::{Assignment, Graph, MoveId};
use crate::session::optimum::{Gap, Optimum};
use crate::session::{Intervention, Outcome, Setup};
use crate::text::grouped;

/// How one colouring's remaining moves differ from another's; heaviest first.
#[derive(Default)]
pub struct Exchange {
    /// Those that the change removes.
    pub won: Vec<MoveId>,
    /// Those that it leaves in their place.
    pub lost: Vec<MoveId>,
}

pub fn exchange(graph: &Graph, from: &Assignment, to: &Assignment) -> Exchange {
    let [from, to] = [from, to].map(|it| check(graph, it).expect("a legal colouring").remaining);
    let only = |own: &[MoveId], other: &[MoveId]| {
        let own = own.iter().copied().filter(|id| other.binary_search(id).is_err());
        own.sorted_by_key(|&id| Reverse(graph.moves()[id].weight)).collect()
    };
    Exchange { won: only(&from, &to), lost: only(&to, &from) }
}

impl Gap {
    /// How the best known colouring differs from the run's.
    pub fn story(&self) -> Story {
        let Gap { setup, now, best } = self;
        let start = setup.start();
        let words = Words(start.graph());
        let kind = match self.optimum() {
            Optimum::Proved(_) if setup.program.is_some() => "The optimum of the moves",
            Optimum::Proved(_) => "The optimum",
            Optimum::Between(..) => "The best colouring found",
            Optimum::Uncolorable | Optimum::Unknown => {
                return Story::new("optimum", [proof_sentence(setup, best)]);
            }
        };
        if now.price.rank() <= best.price.rank() {
            return Story::new(
                "optimum",
                [format!(
                    "{kind} is no better than this run's result, cost {}.",
                    grouped(now.price.cost)
                )],
            );
        }
        let Exchange { won, lost } = exchange(&setup.graph, &now.assignment, &best.assignment);
        let list =
            |moves: &[MoveId]| if moves.is_empty() { "none".into() } else { words.moves(moves) };
        let cost = super::change(now.price.cost, best.price.cost);
        let spills = super::change(now.price.spilled.len() as u64, best.price.spilled.len() as u64);
        let lines = [
            format!("{kind}: cost {cost}; spills {spills}. `apply` adopts it."),
            format!("Moves it removes: {}.", list(&won)),
            format!("Moves it leaves instead: {}.", list(&lost)),
        ];
        let mut story = Story::new("optimum", lines);
        story.lit = won.iter().chain(&lost).flat_map(|&id| setup.graph.moves()[id].ends).collect();
        story.focus = won.first().copied().map(Focus::Move);
        Story {
            remedy: Some(Intervention::recoloring(
                &setup.graph,
                Some(&now.assignment),
                &best.assignment,
            )),
            ..story
        }
    }
}

/// What an exact strategy has proved.
pub fn proof_sentence(setup: &Setup, outcome: &Outcome) -> String {
    match (Optimum::of(setup, outcome), &outcome.proof) {
        (_, Proof::Uncolorable(blamed)) if !blamed.is_empty() => {
            format!(
                "No colouring avoids a spill: {}",
                Words(setup.start().graph()).conflict(blamed)
            )
        }
        (Optimum::Uncolorable, _) => "No colouring avoids a spill.".into(),
        (Optimum::Proved(cost), _) if setup.program.is_some() => {
            format!("Moves of weight {} are proved the least for these live ranges.", grouped(cost))
        }
        (Optimum::Proved(cost), _) => format!("Cost {} is proved optimal.", grouped(cost)),
        (Optimum::Between(lower, upper), _) => format!(
            "The optimum lies between {} and {}; time ran out.",
            grouped(lower),
            grouped(upper)
        ),
        (Optimum::Unknown, _) => {
            "Whether a spill can be avoided is not known yet; time ran out.".into()
        }
    }
}
