//! The result of one allocation, as text or as the JSON that scripts rely on.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::alloc::Proof;
use crate::alloc::counts::Counts;
use crate::graph::{Assignment, Graph, Weight};
use crate::program::rewrite::Overhead;
use crate::session::explain::proof_sentence;
use crate::session::{Branch, Session, Verdict};
use crate::text::{counted, grouped, listed, printable};

#[derive(Serialize)]
pub struct Report {
    pub name: String,
    pub strategy: String,
    pub nodes: usize,
    pub registers: usize,
    pub greedy_k_colorable: bool,
    pub cost: Weight,
    remaining_moves: usize,
    pub spilled: Vec<String>,
    colorable: Option<bool>,
    pub lower_bound: Option<Weight>,
    pub optimal: bool,
    steps: usize,
    pub seconds: f64,
    chordal: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overhead: Option<Overhead>,
    /// What the checker has found wrong, in place of the overhead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flaw: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rounds: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pressure: Option<usize>,
    /// Nodes that have no colouring even by themselves.
    #[serde(skip_serializing_if = "Option::is_none")]
    conflict: Option<Vec<String>>,
    #[serde(skip)]
    proof: Option<String>,
    pub counts: Counts,
    #[serde(skip_serializing_if = "Option::is_none")]
    assignment: Option<Map<String, Value>>,
}

impl Report {
    /// Of the session's timeline, which is planned.
    pub fn new(session: &Session) -> Report {
        let history = session.history();
        let (first, last) = (&history[history.current_line()], history.leaf());
        let assignment = last.outcome.as_ref().map(|it| by_name(&last.setup.graph, &it.assignment));
        Report { assignment, steps: history.len(), ..Report::brief(session, [first, last]) }
    }

    /// Of the first and last round of any run on the session's input, and without the assignment.
    pub fn brief(session: &Session, [first, branch]: [&Branch; 2]) -> Report {
        let [at_first, outcome] =
            [first, branch].map(|it| it.outcome.as_deref().expect("it has run"));
        let (graph, spilled) = (&branch.setup.graph, branch.spilled_names());
        let prepared = first.setup.program.as_ref().map(|it| &it.prepared);
        let mut verdict = Verdict::of(&branch.setup, outcome);
        if let Some(prepared) = prepared.filter(|_| !spilled.is_empty()) {
            let colorable = if prepared.spilled.is_empty() {
                Verdict::of(&first.setup, at_first).colorable
            } else {
                prepared.must_spill().then_some(false)
            };
            verdict = Verdict { colorable, is_optimal: false, ..verdict };
        }
        Report {
            overhead: outcome.overhead(),
            flaw: outcome.flaw().map(ToString::to_string),
            rounds: branch.setup.program.as_ref().map(|it| it.prepared.round),
            pressure: prepared.map(|it| it.peak_pressure()),
            name: session.input().name.clone(),
            strategy: first.setup.strategy.to_string(),
            nodes: graph.listed_count(),
            registers: graph.target().nominal_k(),
            greedy_k_colorable: first.stuck_at_start == 0
                && prepared.is_none_or(|it| it.plan.edits.is_empty()),
            cost: outcome.price.cost,
            remaining_moves: outcome.price.remaining.len(),
            spilled,
            colorable: verdict.colorable,
            lower_bound: verdict.lower_bound,
            optimal: verdict.is_optimal,
            steps: branch.log.len(),
            seconds: outcome.seconds,
            chordal: session.chordality().is_chordal(),
            conflict: match &at_first.proof {
                Proof::Uncolorable(nodes) => {
                    Some(nodes.iter().map(|&node| first.setup.graph.name(node).into()).collect())
                }
                _ => None,
            },
            proof: (outcome.proof != Proof::None).then(|| proof_sentence(&branch.setup, outcome)),
            counts: Counts::of(graph, &branch.log),
            assignment: None,
        }
    }

    /// Whether the code is wrong, or there is proved to be no colouring and no spill code has made
    /// up for that.
    pub fn is_negative(&self) -> bool {
        self.flaw.is_some() || (self.conflict.is_some() && self.overhead.is_none())
    }

    pub fn json(&self) -> String {
        json_line(self)
    }

    pub fn text(&self) -> String {
        let Report { strategy, registers: k, .. } = self;
        let not = if self.greedy_k_colorable { "" } else { "not " };
        let mut text = format!(
            "{}: {}, k={k}, {not}greedy-{k}-colorable; {strategy}",
            printable(&self.name),
            counted(self.nodes, "node"),
        );
        if let Some(flaw) = &self.flaw {
            return format!("{text} fails: {}", printable(flaw));
        }
        let proof = match (self.optimal, self.overhead) {
            (true, None) => " (optimal)",
            (true, Some(_)) => " (optimal for these live ranges)",
            (false, _) => "",
        };
        text += &format!(
            " leaves {}, cost {}{proof}",
            counted(self.remaining_moves, "move"),
            grouped(self.cost)
        );
        text += &format!(", {}", counted(self.spilled.len(), "spill"));
        if !self.spilled.is_empty() {
            text += &format!(": {}", listed(self.spilled.iter().map(|name| printable(name)), 10));
        }
        if let Some(Overhead { stores, reloads, .. }) =
            self.overhead.filter(|it| it.stores + it.reloads > 0)
        {
            text += &format!(
                "; by frequency {} and {}",
                counted(stores, "store"),
                counted(reloads, "reload")
            );
        }
        match &self.proof {
            Some(proof) if !self.optimal => text += &format!("\n  {proof}"),
            None if self.colorable == Some(false) => text += "; no colouring avoids a spill",
            _ => {}
        }
        text
    }
}

/// Node name to register name, without the spilled nodes.
fn by_name(graph: &Graph, assignment: &Assignment) -> Map<String, Value> {
    let entry = |node| {
        let reg = graph.as_register(node).or_else(|| assignment[node])?;
        // The input knows a register that it lists as a node by its number.
        let name =
            graph.as_register(node).map_or(graph.name(node).into(), |_| reg.index().to_string());
        Some((name, graph.target().name(reg).into()))
    };
    graph.listed_nodes().filter_map(entry).collect()
}

/// JSON leaves DEL and the C1 controls as they are, but a terminal may act on them.
pub fn json_line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("reports have string keys");
    let escape = |c: char| format!("\\u{:04x}", u32::from(c));
    match json.contains(char::is_control) {
        true => json.chars().map(|c| if c.is_control() { escape(c) } else { c.into() }).collect(),
        false => json,
    }
}
