//! `check`: someone else's colouring, verified, priced, and held against the optimum.

use std::path::Path;

use itertools::Itertools;
use serde_json::json;

use super::args::Common;
use super::output::print_line;
use super::report::json_line;
use super::{Exit, entries, only_entry};
use crate::alloc::Control;
use crate::check::Price;
use crate::formats::solution::{self, Solution};
use crate::formats::{Format, files};
use crate::graph::{Assignment, Graph, MoveId};
use crate::session::explain::{exchange, proof_sentence};
use crate::session::optimum::Optimum;
use crate::session::{Error, Options, Session};
use crate::text::{counted, grouped};

/// The session on the graph that a solution is for, and its colouring or what is illegal in it.
pub type Opened = (Session, Result<(Assignment, Price), Vec<String>>);

pub fn open(file: &Path, solution_path: &Path, common: &Common) -> Result<Opened, Error> {
    let input = only_entry(entries(file, common)?)?.load()?;
    let solution = solution::read(&files::read_text(solution_path)?);
    let solution = solution.map_err(|fault| fault.in_file(files::shown(solution_path)))?;
    // A DIMACS file has no k of its own, so the solution's stands.
    let k = common.k.or((input.format == Format::Dimacs).then_some(solution.k));
    let session = Session::new(input, Options { k, ..common.options() })?;
    let mut verdict = price(session.graph(), &solution);
    if let (Err(found), Some(_)) = (&mut verdict, session.prepared()) {
        found[0] += " (in the program's first graph, before any rebuild or intervention)";
    }
    Ok((session, verdict))
}

pub fn price(graph: &Graph, solution: &Solution) -> Result<(Assignment, Price), Vec<String>> {
    let assignment = solution.assignment(graph)?;
    match crate::check::check(graph, &assignment) {
        Ok(price) => Ok((assignment, price)),
        Err(violations) => Err(violations.iter().map(|it| it.describe(graph)).collect()),
    }
}

pub fn check(file: &Path, solution_path: &Path, common: &Common) -> Result<Exit, Error> {
    let (session, verdict) = open(file, solution_path, common)?;
    let (setup, graph) = (&session.branch().setup, session.graph());
    let mut report = json!({
        "name": session.input().name, "nodes": graph.listed_count(), "registers": graph.target().nominal_k(),
        "legal": verdict.is_ok(), "violations": verdict.as_ref().err().cloned().unwrap_or_default(),
        "cost": null, "spilled": [], "lower_bound": null, "optimal": false, "gap": null, "avoidable": [],
    });
    let mut lines = Vec::new();
    match &verdict {
        Err(violations) => lines.extend(violations.iter().map(|it| format!("illegal: {it}"))),
        Ok((assignment, Price { cost, remaining, spilled })) => {
            let best = session.optima().find(setup, &Control::default())?;
            let lower = match Optimum::of(setup, &best) {
                Optimum::Proved(lower) | Optimum::Between(lower, _) => Some(lower),
                Optimum::Uncolorable | Optimum::Unknown => None,
            };
            let gap =
                lower.filter(|_| spilled.is_empty()).map(|_| cost.saturating_sub(best.price.cost));
            let is_beaten = lower.is_some() && gap != Some(0);
            let avoidable = if is_beaten {
                exchange(graph, assignment, &best.assignment).won
            } else {
                Vec::new()
            };
            let weight = |id: MoveId| graph.moves()[id].weight;

            report["cost"] = json!(cost);
            let mut spilled = spilled.iter().map(|&node| graph.name(node).to_owned()).collect_vec();
            spilled.extend(session.branch().spilled_names());
            report["spilled"] = json!(spilled);
            report["lower_bound"] = json!(lower);
            report["optimal"] = json!(spilled.is_empty() && lower == Some(*cost));
            report["gap"] = json!(gap);
            let entry = |&id: &MoveId| json!({"ends": graph.moves()[id].ends.map(|it| graph.name(it)), "weight": weight(id)});
            report["avoidable"] = avoidable.iter().map(entry).collect();

            let (moves, spills) =
                (counted(remaining.len(), "move"), counted(spilled.len(), "spill"));
            lines.extend([
                format!("legal: cost {} in {moves}, {spills}", grouped(cost)),
                proof_sentence(setup, &best),
            ]);
            lines.extend(gap.map(|gap| {
                format!(
                    "gap: {}{}",
                    if lower == Some(best.price.cost) { "" } else { "at least " },
                    grouped(gap)
                )
            }));
            lines.extend(avoidable.iter().map(|&id| {
                format!("avoidable: {} ({})", graph.move_label(id), grouped(weight(id)))
            }));
        }
    }
    print_line(if common.json { json_line(&report) } else { lines.join("\n") })?;
    Ok(if verdict.is_ok() { Exit::Done } else { Exit::Negative })
}
