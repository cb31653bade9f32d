//! The result of one allocation, as text or as the JSON that scripts rely on.

use std::time::Duration;

use serde::Serialize;
use serde_json::{Map, Value};

use crate::alloc::counts::Counts;
use crate::alloc::{Control, Proof};
use crate::graph::chordal::Chordality;
use crate::graph::{Assignment, Graph, Weight};
use crate::model::EditKind;
use crate::session::explain::ira::{Finding, findings};
use crate::session::explain::verdict::Judged;
use crate::session::explain::{Narrator, proof_sentence};
use crate::session::{Branch, EditReport, Overhead, Priced, Session, Verdict};
use crate::text::{counted, grouped, listed, printable};
use crate::trace::{PlaceId, RangeId, State, Trace};

#[derive(Default, Serialize)]
pub struct Report {
    pub name: String,
    pub strategy: String,
    pub nodes: usize,
    pub registers: usize,
    /// Not known where only the compiler can allocate the function.
    pub greedy_k_colorable: Option<bool>,
    pub cost: Weight,
    remaining_moves: usize,
    pub spilled: Vec<String>,
    colorable: Option<bool>,
    pub lower_bound: Option<Weight>,
    pub optimal: bool,
    steps: usize,
    pub seconds: f64,
    chordal: Option<bool>,
    #[serde(flatten)]
    pub total: Option<Total>,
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
    #[serde(flatten)]
    pub of_gcc: Option<OfGcc>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assignment: Option<Map<String, Value>>,
}

/// Of a run on IRA's graph.
#[derive(Serialize)]
pub struct OfGcc {
    regions: usize,
    /// Where IRA's steps do not lead to the dump's disposition.
    parting: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub findings: Option<Vec<Finding>>,
}

/// Of a program's code.
#[derive(Serialize)]
pub struct Total {
    verified: bool,
    pub total_cost: Option<Weight>,
    total_lower_bound: Option<Weight>,
    total_optimal: bool,
    /// Without its copies.
    instructions: Option<usize>,
    /// Of the compiler's run: whether its steps are in the order that it took them.
    #[serde(skip_serializing_if = "Option::is_none")]
    true_order: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edits: Option<Vec<JudgedEdit>>,
}

#[derive(Serialize)]
struct JudgedEdit {
    #[serde(flatten)]
    edit: EditReport,
    /// Only `explain` judges.
    #[serde(flatten)]
    judged: Option<Judged>,
}

impl Total {
    fn of(branch: &Branch, verified: bool) -> Total {
        let total_cost = branch.priced().map(|it| it.cost);
        let true_order =
            branch.setup.compiler.as_ref().map(|it| it.compiled.trace.has_true_order());
        let total_lower_bound =
            branch.total_lower_bound().or(total_cost.filter(|&it| it == 0 && verified));
        let total_optimal = total_lower_bound.is_some() && total_lower_bound == total_cost;
        let blocks = branch.priced().map(|it| it.problem.blocks.iter());
        Total {
            verified,
            total_cost,
            true_order,
            total_lower_bound,
            total_optimal,
            instructions: blocks.map(|all| all.map(|it| it.instructions.len()).sum()),
            edits: None,
        }
    }
}

impl Report {
    /// Of the session's timeline, which is planned.
    pub fn new(session: &Session) -> Report {
        let history = session.history();
        let (first, last) = (&history[history.current_line()], history.leaf());
        let assignment = match Narrator::of(last) {
            Some(narrator) => Some(traced_by_name(narrator.trace)),
            None => last.outcome.as_ref().map(|it| by_name(&last.setup.graph, &it.assignment)),
        };
        let mut report =
            Report { assignment, steps: history.len(), ..Report::brief(session, [first, last]) };
        if let Some((own, ira)) = report.of_gcc.as_mut().zip(session.input().ira()) {
            own.findings = findings(session, ira, 0, Duration::ZERO, &Control::default()).ok();
        }
        if let Some(total) = &mut report.total {
            let edits = last.priced().map_or(&[][..], Priced::edits).iter().cloned();
            total.edits = Some(edits.map(|edit| JudgedEdit { edit, judged: None }).collect());
        }
        report
    }

    /// `verdicts` has one for each edit, and `lower` is a bound on the total cost.
    pub fn with_verdicts(mut self, verdicts: Vec<Judged>, lower: Option<Weight>) -> Report {
        if let Some(total) = &mut self.total {
            total.total_lower_bound = lower.or(total.total_lower_bound);
            total.total_optimal =
                total.total_cost.is_some() && total.total_lower_bound == total.total_cost;
            total
                .edits
                .iter_mut()
                .flatten()
                .zip(verdicts)
                .for_each(|(it, verdict)| it.judged = Some(verdict));
        }
        self
    }

    /// Of the first and last round of any run on the session's input, and without the assignment
    /// and the edits.
    pub fn brief(session: &Session, [first, branch]: [&Branch; 2]) -> Report {
        if let Some(narrator) = Narrator::of(branch) {
            return Report::of_compiler(session, branch, narrator);
        }
        if branch.setup.search.is_some() {
            let (name, strategy) =
                (session.input().name.clone(), branch.setup.strategy.to_string());
            let (flaw, total) =
                (branch.allocated().err().map(|it| it.to_string()), Some(Total::of(branch, false)));
            return Report { name, strategy, flaw, total, ..Report::default() };
        }
        let [at_first, outcome] =
            [first, branch].map(|it| it.outcome.as_deref().expect("it has run"));
        let (graph, spilled) = (&branch.setup.graph, branch.spilled_names());
        let prepared = first.setup.program.as_ref().map(|it| &it.prepared);
        let own = session.narrator().map(|_| Chordality::of(&first.setup.graph));
        let chordality = own.as_ref().unwrap_or_else(|| session.chordality());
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
            overhead: outcome.priced.as_ref().map(Priced::overhead),
            flaw: outcome.flaw().map(ToString::to_string),
            rounds: branch.setup.program.as_ref().map(|it| it.prepared.round),
            pressure: prepared.map(|it| it.peak_pressure()),
            name: session.input().name.clone(),
            strategy: first.setup.strategy.to_string(),
            nodes: graph.listed_count(),
            registers: graph.target().nominal_k(),
            greedy_k_colorable: Some(
                first.stuck_at_start == 0 && prepared.is_none_or(|it| it.plan.edits.is_empty()),
            ),
            total: prepared.map(|_| Total::of(branch, branch.priced().is_some())),
            cost: outcome.price.cost,
            remaining_moves: outcome.price.remaining.len(),
            spilled,
            colorable: verdict.colorable,
            lower_bound: verdict.lower_bound,
            optimal: verdict.is_optimal,
            steps: branch.log.len(),
            seconds: outcome.seconds,
            chordal: Some(chordality.is_chordal()),
            conflict: match &at_first.proof {
                Proof::Uncolorable(nodes) => {
                    Some(nodes.iter().map(|&node| first.setup.graph.name(node).into()).collect())
                }
                _ => None,
            },
            proof: (outcome.proof != Proof::None).then(|| proof_sentence(&branch.setup, outcome)),
            counts: Counts::of(graph, &branch.log),
            of_gcc: session.input().ira().map(|it| OfGcc {
                regions: it.regions,
                parting: it.parting.clone(),
                findings: None,
            }),
            assignment: None,
        }
    }

    fn of_compiler(session: &Session, branch: &Branch, narrator: Narrator) -> Report {
        let Narrator { compiled, trace, priced, .. } = narrator;
        let (shape, spilled, overhead) =
            (compiled.shape(), branch.spilled_names(), priced.overhead());
        let is_spill_free = spilled.is_empty() && compiled.flaw.is_none();
        Report {
            name: session.input().name.clone(),
            strategy: branch.setup.strategy.to_string(),
            nodes: trace.ranges.iter().filter(|it| it.parent.is_none()).count(),
            registers: shape.map_or(trace.registers.len(), |it| it.k),
            greedy_k_colorable: shape.map(|it| it.is_greedy),
            cost: overhead.moves,
            remaining_moves: priced.edits().iter().filter(|it| it.kind == EditKind::Move).count(),
            spilled,
            colorable: is_spill_free.then_some(true),
            steps: branch.log.len(),
            chordal: shape.map(|it| it.is_chordal),
            total: Some(Total::of(branch, compiled.flaw.is_none())),
            overhead: Some(overhead),
            flaw: compiled.flaw.clone(),
            rounds: Some(1),
            seconds: branch.outcome.as_ref().map_or(0.0, |it| it.seconds),
            pressure: shape.map(|it| it.pressure),
            ..Report::default()
        }
    }

    /// The total of a program's code, or the weight of a graph's moves. A program with no code has none.
    pub fn shown_cost(&self) -> Option<Weight> {
        self.total.as_ref().map_or(Some(self.cost), |it| it.total_cost)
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
        let greedy = match self.greedy_k_colorable {
            Some(true) => format!(", k={k}, greedy-{k}-colorable"),
            Some(false) => format!(", k={k}, not greedy-{k}-colorable"),
            None => String::new(),
        };
        let mut text = format!(
            "{}: {}{greedy}; {strategy}",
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
        let measure = if self.total.is_some() { " of weight" } else { ", cost" };
        text += &format!(
            " leaves {}{measure} {}{proof}",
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
        if let Some(Total { total_cost: Some(cost), total_lower_bound, .. }) = self.total {
            text += &format!("; cost {}", grouped(cost));
            match total_lower_bound.filter(|_| cost > 0) {
                Some(lower) if lower == cost => text += " (optimal)",
                Some(lower) => text += &format!(" (the optimum is at least {})", grouped(lower)),
                None => {}
            }
        }
        if let Some(parting) = self.of_gcc.as_ref().and_then(|it| it.parting.as_ref()) {
            text += &format!("\n  IRA's steps part from the dump: {}", printable(parting));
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
    let joined =
        graph.joined_names().filter_map(|(name, node)| Some((name.into(), entry(node)?.1)));
    graph.listed_nodes().filter_map(entry).chain(joined).collect()
}

/// The same for the live ranges that end in a register.
fn traced_by_name(trace: &Trace) -> Map<String, Value> {
    let end = State::at_end(trace);
    // A settled trace has several pieces of one name, of which the first is the main one.
    let is_named =
        |it: &(RangeId, PlaceId)| !trace.is_settled || trace.ranges[it.0].parent.is_none();
    let entry = |(range, place): (RangeId, PlaceId)| {
        (trace.ranges[range].name.clone(), trace.places[place].name.clone().into())
    };
    let mut all: Map<String, Value> = end.assigned().filter(is_named).map(entry).collect();
    for (name, survivor) in &trace.aliases {
        all.extend(all.get(survivor).cloned().map(|it| (name.clone(), it)));
    }
    all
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
