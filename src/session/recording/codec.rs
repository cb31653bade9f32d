//! A decision as one short word: a tag, then numbers with dots between them.
//!
//! Virtual registers, moves and registers are numbered from 0 in the input's order.

use itertools::Itertools;

use crate::alloc::{Decision, Method, Phase, Rule};
use crate::graph::{Graph, MoveId, Node};
use crate::target::Reg;

/// These are stored as their index here, so new ones go at the end.
const RULES: &[Rule] =
    &[Rule::Briggs, Rule::George, Rule::BruteForce, Rule::Chordal, Rule::Aggressive];
const METHODS: &[Method] = &[
    Method::Pieces,
    Method::Chunk,
    Method::Swap,
    Method::Solver,
    Method::User,
    Method::Release,
    Method::Compiler,
    Method::Rescue,
];

const PHASES: &[Phase] =
    &[Phase::Liveness, Phase::Evict, Phase::Split, Phase::Build, Phase::Rewrite];

fn code<T: PartialEq>(table: &[T], item: T) -> usize {
    table.iter().position(|it| *it == item).expect("the table is complete")
}

pub fn encode(decision: &Decision) -> String {
    let then_nodes = |head: &[usize], nodes: &[Node]| {
        head.iter().copied().chain(nodes.iter().map(|it| it.index())).collect()
    };
    let (tag, numbers): (char, Vec<usize>) = match *decision {
        Decision::Force(node, reg) => ('f', vec![node.index(), reg.index()]),
        Decision::Simplify(node) => ('s', vec![node.index()]),
        Decision::Merge(id, rule) => ('m', vec![id.index(), code(RULES, rule)]),
        Decision::MergePath(id, ref path) => ('h', then_nodes(&[id.index()], path)),
        Decision::Fold(ref moves) => ('l', moves.iter().map(|id| id.index()).collect()),
        Decision::Postpone(id, rule) => ('w', vec![id.index(), code(RULES, rule)]),
        Decision::Refuse(id, rule) => ('n', vec![id.index(), code(RULES, rule)]),
        Decision::Constrained(id) => ('x', vec![id.index()]),
        Decision::Split(id, pass, ref part) => {
            ('d', then_nodes(&[id.index(), pass as usize], part))
        }
        Decision::Scatter(node) => ('a', vec![node.index()]),
        Decision::Enqueue(node) => ('q', vec![node.index()]),
        Decision::Program(phase, index) => ('g', vec![code(PHASES, phase), index as usize]),
        Decision::Freeze(node) => ('z', vec![node.index()]),
        Decision::PotentialSpill(node) => ('p', vec![node.index()]),
        Decision::Select(node, reg) => ('c', vec![node.index(), reg.index()]),
        Decision::Spill(node) => ('o', vec![node.index()]),
        Decision::Recolor(method, ref changes) => {
            let pairs = changes
                .iter()
                .flat_map(|(node, reg)| [node.index(), reg.map_or(0, |it| it.index() + 1)]);
            ('r', [code(METHODS, method)].into_iter().chain(pairs).collect())
        }
    };
    format!("{tag}{}", numbers.iter().format("."))
}

/// `None` unless the word is a decision about things that `graph` has.
pub fn decode(word: &str, graph: &Graph) -> Option<Decision> {
    let (tag, rest) = word.split_at_checked(1)?;
    let numbers: Vec<usize> = rest.split('.').map(|it| it.parse().ok()).collect::<Option<_>>()?;
    let node = |index| (index < graph.virtual_register_count()).then(|| Node::new(index));
    let id = |index| (index < graph.moves().len()).then(|| MoveId::new(index));
    let reg = |index| (index < graph.target().register_count()).then(|| Reg::new(index));
    let rule = |index: usize| RULES.get(index).copied();
    let node_or_register = |&index: &usize| (index < graph.node_count()).then(|| Node::new(index));
    let change = |pair: &[usize]| match *pair {
        [it, 0] => Some((node(it)?, None)),
        [it, after] => Some((node(it)?, Some(reg(after - 1)?))),
        _ => None,
    };
    Some(match (tag, &numbers[..]) {
        ("f", &[a, b]) => Decision::Force(node(a)?, reg(b)?),
        ("s", &[a]) => Decision::Simplify(node(a)?),
        ("m", &[a, b]) => Decision::Merge(id(a)?, rule(b).filter(|&it| it != Rule::Chordal)?),
        ("h", &[a, ref path @ ..]) => {
            Decision::MergePath(id(a)?, path.iter().map(node_or_register).collect::<Option<_>>()?)
        }
        ("l", moves) => Decision::Fold(moves.iter().map(|&it| id(it)).collect::<Option<_>>()?),
        ("w", &[a, b]) => Decision::Postpone(id(a)?, rule(b)?),
        ("n", &[a, b]) => Decision::Refuse(id(a)?, rule(b)?),
        ("x", &[a]) => Decision::Constrained(id(a)?),
        ("d", &[a, pass, ref part @ ..]) if !part.is_empty() => Decision::Split(
            id(a)?,
            pass.try_into().ok()?,
            part.iter().map(|&it| node(it)).collect::<Option<_>>()?,
        ),
        ("a", &[a]) => Decision::Scatter(node(a)?),
        ("q", &[a]) => Decision::Enqueue(node(a)?),
        ("g", &[phase, index]) => Decision::Program(*PHASES.get(phase)?, index.try_into().ok()?),
        ("z", &[a]) => Decision::Freeze(node(a)?),
        ("p", &[a]) => Decision::PotentialSpill(node(a)?),
        ("c", &[a, b]) => Decision::Select(node(a)?, reg(b)?),
        ("o", &[a]) => Decision::Spill(node(a)?),
        ("r", &[method, ref pairs @ ..]) => Decision::Recolor(
            *METHODS.get(method)?,
            pairs.chunks(2).map(change).collect::<Option<_>>()?,
        ),
        _ => return None,
    })
}
