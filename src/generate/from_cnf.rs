//! Lee, Palsberg and Pereira's reduction: 3-SAT to aligned coloured flow, to aliased intervals, to
//! a straight-line program whose variables fit in 2K registers exactly if the formula is satisfiable.

use std::fmt::Write;

use itertools::Itertools;

use crate::target::Reg;

/// Variables count from 1, and a negative literal is a negated one.
pub struct Formula {
    pub variables: usize,
    pub clauses: Vec<[i32; 3]>,
}

/// Section 6's simple graph. Vertices are numbered in a topological order, and an edge of capacity
/// 2 or more must hold an aligned pair.
pub struct Network {
    vertices: Vec<String>,
    edges: Vec<Edge>,
    /// The edge from S to T, and for each variable the edge that enters its lobe's lower path.
    bypass: usize,
    lower_entries: Vec<usize>,
}

struct Edge {
    from: usize,
    to: usize,
    capacity: usize,
}

pub struct Interval {
    edge: usize,
    is_long: bool,
}

const SOURCE: usize = 0;
/// It gets its number last.
const SINK: usize = usize::MAX;

impl Network {
    pub fn new(formula: &Formula) -> Network {
        let mut network = Network {
            vertices: vec!["Source".into()],
            edges: Vec::new(),
            bypass: 0,
            lower_entries: Vec::new(),
        };
        let start = network.supplied("S".into());
        let (mut previous, mut to_clauses) = (start, Vec::new());
        for variable in 1..=formula.variables as i32 {
            let supply = network.supplied(format!("s{variable}_0"));
            let fork = network.vertex(format!("a{variable}"), &[previous, supply]);
            network.edge(supply, SINK, 1);
            let upper = network.path(formula, variable, fork, &mut to_clauses).1;
            let (entry, lower) = network.path(formula, -variable, fork, &mut to_clauses);
            network.lower_entries.push(entry);
            previous = network.vertex(format!("b{variable}"), &[upper, lower]);
            network.edge(previous, SINK, 1);
        }
        network.bypass = network.edges.len();
        let end = network.vertex("T".into(), &[start, previous]);
        network.edge(end, SINK, 2);
        for clause in 0..formula.clauses.len() {
            let sources =
                to_clauses.iter().filter(|it| it.1 == clause).map(|it| it.0).collect_vec();
            let vertex = network.vertex(format!("c{}", clause + 1), &sources);
            network.edge(vertex, SINK, 6);
        }
        let sink = network.vertex("Sink".into(), &[]);
        network.edges.iter_mut().for_each(|edge| edge.to = edge.to.min(sink));
        network
    }

    /// One side of a lobe: a vertex for each occurrence of the literal, and one more. Returns the
    /// edge that enters it, and its last vertex.
    fn path(
        &mut self,
        formula: &Formula,
        literal: i32,
        fork: usize,
        to_clauses: &mut Vec<(usize, usize)>,
    ) -> (usize, usize) {
        let occurrences =
            formula.clauses.iter().positions(|it| it.contains(&literal)).collect_vec();
        let (bar, mut entry, mut previous) = (if literal < 0 { "n" } else { "" }, 0, fork);
        for index in 0..=occurrences.len() {
            let supply = self.supplied(format!("{bar}s{}_{}", literal.abs(), index + 1));
            entry = if index == 0 { self.edges.len() } else { entry };
            previous =
                self.vertex(format!("{bar}x{}_{}", literal.abs(), index + 1), &[previous, supply]);
            for (vertex, occurrence) in [(supply, Some(index)), (previous, index.checked_sub(1))] {
                match occurrence.and_then(|it| occurrences.get(it)) {
                    Some(&clause) => to_clauses.push((vertex, clause)),
                    None => self.edge(vertex, SINK, 1),
                }
            }
        }
        (entry, previous)
    }

    fn vertex(&mut self, name: String, sources: &[usize]) -> usize {
        sources.iter().for_each(|&from| self.edge(from, self.vertices.len(), 1));
        self.vertices.push(name);
        self.vertices.len() - 1
    }

    fn supplied(&mut self, name: String) -> usize {
        self.edge(SOURCE, self.vertices.len(), 2);
        self.vertex(name, &[])
    }

    fn edge(&mut self, from: usize, to: usize, capacity: usize) {
        self.edges.push(Edge { from, to, capacity });
    }

    pub fn dot(&self) -> String {
        let line = |it: &Edge| {
            let style = if it.capacity > 1 {
                format!(" [label={}, penwidth=2]", it.capacity)
            } else {
                String::new()
            };
            format!("  {} -> {}{style};\n", self.vertices[it.from], self.vertices[it.to])
        };
        format!("digraph flow {{\n  rankdir=LR;\n{}}}\n", self.edges.iter().map(line).format(""))
    }

    /// Section 5's intervals, in the order that the program defines them.
    fn intervals(&self) -> Vec<Interval> {
        let by_start = (0..self.edges.len()).sorted_by_key(|&edge| self.edges[edge].from);
        let of_edge = |edge: usize| {
            let has_long = self.edges[edge].capacity > 1;
            (0..self.edges[edge].capacity - usize::from(has_long))
                .map(move |index| Interval { edge, is_long: has_long && index == 0 })
        };
        by_start.flat_map(of_edge).collect()
    }

    pub fn interval_table(&self) -> String {
        let mut text = String::new();
        for (index, it) in self.intervals().iter().enumerate() {
            let (Edge { from, to, .. }, length) = (&self.edges[it.edge], it.length());
            _ = writeln!(
                text,
                "v{index} {length} [{from}, {to}[ {} -> {}",
                self.vertices[*from], self.vertices[*to]
            );
        }
        text
    }

    /// Lemma 1's program: at each vertex, the intervals that end there, and then those that begin.
    pub fn program(&self) -> String {
        let statements = |(index, it): (usize, &Interval)| {
            let Edge { from, to, .. } = self.edges[it.edge];
            [
                ((from, true), format!("{} v{index} =\n", it.length())),
                ((to, false), format!("= v{index}\n")),
            ]
        };
        self.intervals()
            .iter()
            .enumerate()
            .flat_map(statements)
            .sorted_by_key(|it| it.0)
            .map(|it| it.1)
            .collect()
    }

    /// Appendix B: a variable is true if S's pair is split between the bypass and its lower path.
    /// `register` gives the short register of the program's nth variable.
    pub fn assignment(&self, register: impl Fn(usize) -> Reg) -> Vec<bool> {
        let intervals = self.intervals();
        let color = |edge| {
            register(intervals.iter().position(|it| it.edge == edge).expect("each edge has one"))
                .index()
        };
        self.lower_entries.iter().map(|&edge| color(edge) == color(self.bypass) ^ 1).collect()
    }
}

impl Interval {
    fn length(&self) -> &'static str {
        if self.is_long { "long" } else { "short" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alloc::Control;
    use crate::session::Options;
    use crate::strategy::Strategy;
    use crate::testing::program_session;

    #[test]
    fn the_program_fits_exactly_when_brute_force_satisfies_the_formula() {
        let mut verdicts = Vec::new();
        for seed in 0..8 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let signs = (0..8)
                .map(|bits| [0, 1, 2].map(|it| if bits >> it & 1 == 1 { it + 1 } else { -it - 1 }));
            let mut clauses: Vec<[i32; 3]> = signs.collect_vec();
            rng.shuffle(&mut clauses);
            clauses.truncate(if seed == 0 { 8 } else { rng.usize(1..6) });
            let satisfies = |values: &[bool]| {
                clauses.iter().all(|it| {
                    it.iter().any(|&lit| values[lit.unsigned_abs() as usize - 1] == (lit > 0))
                })
            };
            let is_satisfiable =
                (0..8).any(|bits| satisfies(&[0, 1, 2].map(|it| bits >> it & 1 == 1)));

            let network = Network::new(&Formula { variables: 3, clauses: clauses.clone() });
            let options = Options {
                strategy: Strategy::optimal(),
                time_limit: std::time::Duration::MAX,
                ..Options::default()
            };
            let mut session = program_session(&network.program(), options);
            assert_eq!(session.graph().target().nominal_k(), 2 * (3 * clauses.len() + 10));
            let outcome = session.plan(&Control::default()).unwrap();
            assert_eq!(outcome.price.spilled.is_empty(), is_satisfiable);
            assert!(
                !is_satisfiable
                    || satisfies(&network.assignment(|it| outcome.assignment[it].unwrap()))
            );
            verdicts.push(is_satisfiable);
        }
        assert!(!verdicts.iter().all_equal());
    }
}
