//! Random inputs and slow, obvious reference algorithms for the tests.

pub mod colorings;
mod graphs;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use crate::formats::{self, Export, Format};
use crate::graph::merged::MergedGraph;
use crate::graph::{Graph, Move, Node, Weight};
use crate::input::Input;
use crate::session::{Intervention, Options, Session};
use crate::target::{Class, Reg, Target, TargetSpec};

pub fn ron_graph(text: &str) -> Arc<Graph> {
    ron_input(text).graph().unwrap().clone()
}

pub fn ron_input(text: &str) -> Input {
    Input::read("test", Format::Ron, text.into()).unwrap()
}

pub fn as_ron(graph: &Graph) -> String {
    formats::export(graph, Export::Ron).unwrap().text
}

pub fn session_on(graph: &Graph, options: Options) -> Session {
    Session::new(ron_input(&as_ron(graph)), options).unwrap()
}

/// Classes `half` and `pair`: `p0` is `h0` and `h1`, and so on.
pub fn paired_target(pairs: usize) -> Target {
    let halves = (0..2 * pairs).map(|index| format!("h{index}")).collect_vec();
    let wholes = (0..pairs).map(|index| format!("p{index}")).collect_vec();
    let part = |index: usize| {
        wholes.iter().cloned().zip(halves.iter().skip(index).step_by(2).cloned()).collect()
    };
    let parts = vec![("lo".into(), part(0)), ("hi".into(), part(1))];
    let spec = TargetSpec {
        registers: [halves.clone(), wholes.clone()].concat(),
        units: wholes.iter().cloned().zip(halves.chunks(2).map(<[_]>::to_vec)).collect(),
        classes: vec![("half".into(), halves), ("pair".into(), wholes)],
        parts,
        ..TargetSpec::default()
    };
    Target::new(spec).unwrap()
}

/// Runs `property` on seeded random graphs of up to `size` virtual registers. A failure prints its
/// case as a file that regscope opens. `REGSCOPE_SEEDS=50` tries fifty times as many.
pub fn for_random_graphs(cases: u64, size: usize, mut property: impl FnMut(&Arc<Graph>, &mut Rng)) {
    for seed in seeds(cases) {
        let mut rng = Rng::with_seed(seed);
        let graph = Arc::new(graphs::random_graph(&mut rng, size));
        if catch_unwind(AssertUnwindSafe(|| property(&graph, &mut rng))).is_err() {
            panic!("fails with seed {seed} on:\n{}", as_ron(&graph));
        }
    }
}

pub fn seeds(cases: u64) -> std::ops::Range<u64> {
    let factor = std::env::var("REGSCOPE_SEEDS").map_or(1, |it| it.parse().expect("a number"));
    0..cases * factor
}

pub fn random_intervention(graph: &Graph, rng: &mut Rng) -> Intervention {
    let mut virtual_register =
        || graph.name(Node::new(rng.usize(..graph.virtual_register_count()))).to_owned();
    let (a, b) = (virtual_register(), virtual_register());
    let reg =
        graph.target().name(Reg::new(rng.usize(..graph.target().register_count()))).to_owned();
    match rng.usize(..13) {
        0 | 1 => Intervention::Pin(a, reg),
        2 => Intervention::Unpin(a),
        3 => Intervention::Forbid(a, reg),
        4 | 5 => Intervention::Merge(a, b),
        6 => Intervention::Merge(a, reg),
        7 | 8 => Intervention::Split(a, b),
        9 => Intervention::Spill(a),
        10 => Intervention::Release(a),
        11 => Intervention::SetK(rng.usize(1..6)),
        _ => Intervention::SetStrategy(
            rng.choice(crate::strategy::Strategy::all().collect_vec()).unwrap(),
        ),
    }
}

/// The stuck core by the definition, from the input and the grouping alone, with `k` registers on
/// a plain target. `None` if a node is merged into a register beyond `k`.
pub fn naive_core(merged: &MergedGraph, k: Option<usize>) -> Option<Vec<Node>> {
    let input = k.map_or(Ok((**merged.input()).clone()), |k| merged.input().with_k(k)).ok()?;
    let target = input.target();
    let members =
        |group| input.virtual_registers().filter(move |&node| merged.group(node) == group);
    let adjacent = |a, b| members(a).any(|x| members(b).any(|y| input.interfere(x, y)));
    let class = |group| {
        members(group)
            .fold(Class::ANY, |class, it| target.meet(class, input.virtual_register(it).class))
    };
    let in_register = |node| Some((node, merged.input().as_register(merged.group(node))?));
    let mut fixed: Vec<(Node, Reg)> = input.virtual_registers().filter_map(in_register).collect();
    if fixed.iter().any(|&(_, reg)| !target.contains(Class::ANY, reg)) {
        return None;
    }
    let allowed = |group, fixed: &[(Node, Reg)]| {
        let is_taken = |member, reg| {
            fixed.iter().any(|&(it, has)| input.interfere(member, it) && target.conflict(has, reg))
        };
        let suits =
            |&reg: &Reg| members(group).all(|it| input.allows(it, reg) && !is_taken(it, reg));
        target.registers().filter(suits).collect_vec()
    };

    let mut left =
        input.virtual_registers().filter(|&node| merged.is_contender(node)).collect_vec();
    while let Some(index) = left.iter().position(|&group| allowed(group, &fixed).len() == 1) {
        let group = left.remove(index);
        let reg = allowed(group, &fixed)[0];
        fixed.extend(members(group).map(|member| (member, reg)));
    }
    let is_low = |group, left: &[Node]| {
        let neighbors = left.iter().filter(|&&other| adjacent(group, other));
        let blocked: u32 = neighbors.map(|&other| target.blocks(class(other), class(group))).sum();
        (blocked as usize) < allowed(group, &fixed).len()
    };
    while let Some(index) = left.iter().position(|&group| is_low(group, &left)) {
        left.remove(index);
    }
    Some(left)
}

/// The least cost of a colouring without spills, by trying them all.
pub fn optimum(graph: &Graph) -> Option<Weight> {
    optimum_where(graph, |_| true)
}

/// `accepts` sees the register of every node, the registers included.
pub fn optimum_where(graph: &Graph, accepts: impl Fn(&[Reg]) -> bool) -> Option<Weight> {
    fn extend(
        graph: &Graph,
        colors: &mut [Reg],
        next: usize,
        best: &mut Option<Weight>,
        accepts: &dyn Fn(&[Reg]) -> bool,
    ) {
        let is_known = |node: Node| node.index() < next || graph.as_register(node).is_some();
        let remains = |it: &&Move| {
            it.ends.into_iter().all(is_known)
                && Some(colors[it.ends[0].index()])
                    != graph.target().part_of(colors[it.ends[1].index()], it.part)
        };
        let cost = graph.moves().iter().filter(remains).map(|it| it.weight).sum();
        if best.is_some_and(|best| best <= cost) {
            return;
        }
        if next == graph.virtual_register_count() {
            return *best = Some(cost).filter(|_| accepts(colors)).or(*best);
        }
        for reg in graph.target().registers().filter(|&reg| graph.allows(Node::new(next), reg)) {
            let clashes =
                |it: &Node| it.index() < next && graph.target().conflict(colors[it.index()], reg);
            if !graph.neighbors(Node::new(next)).iter().any(clashes) {
                colors[next] = reg;
                extend(graph, colors, next + 1, best, accepts);
            }
        }
    }
    let mut colors = graph
        .virtual_registers()
        .map(|_| Reg::new(0))
        .chain(graph.target().registers())
        .collect_vec();
    let mut best = None;
    extend(graph, &mut colors, 0, &mut best, &accepts);
    best
}

pub fn program_session(text: &str, options: Options) -> Session {
    let opened = Session::new(Input::read("test", Format::Program, text.into()).unwrap(), options);
    opened.unwrap_or_else(|error| panic!("{error}"))
}

/// On a program whose spill code reloads what it never stored.
pub fn miscompiled_session() -> Session {
    let text = "k 2\nfunction f(a, b) {\nc = add a, b\nd = add c, a\ne = add d, b\nreturn e\n}";
    let good = program_session(text, Options::default());
    let mut plan = good.prepared().unwrap().plan.clone();
    plan.edits.retain(|it| it.action != crate::program::spill::Action::Store);
    Session::with_plan(good.input().clone(), Options::default(), Some(plan)).unwrap()
}

pub const DUMPS: &str = include_str!("../tests/fixtures/v1/dumps.txt");
/// Of the same function, with the plugin's trace.
pub const TRACED_DUMPS: &str = include_str!("../tests/fixtures/v1/traced-dumps.txt");

pub fn compiler_session(dumps: &str) -> Session {
    let path = std::path::Path::new("dumps");
    let entries =
        crate::input::catalog::entries_of("dumps", path, dumps.into(), &Default::default());
    let options = Options { strategy: crate::strategy::Strategy::compiler(), ..Options::default() };
    Session::new(entries.unwrap()[0].load().unwrap(), options).unwrap()
}
