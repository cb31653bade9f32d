//! Puts decisions, interventions and the answers to `why` into words.

pub mod advice;
mod blame;
mod decision;
pub mod edits;
mod instruction;
mod intervals;
pub mod ira;
mod judgement;
mod optimum;
mod pressure;
mod program;
mod reach;
mod regrouping;
mod rules;
mod status;
mod traced;
pub mod verdict;
mod why;
mod words;

pub use blame::blame;
use decision::decision;
pub use decision::headline;
pub use instruction::{instruction_story, times_per_call};
pub use judgement::{GLANCE, judge, judge_within};
pub use optimum::{exchange, proof_sentence};
pub use program::{fewest_story, operands, peak_story};
pub use status::{chordality_story, core_story, cut_story, summary};
pub use traced::Narrator;
pub use why::{find_focus, why_named};
#[cfg(test)]
pub use {program::interference_story, why::why};

use super::history::{BranchId, Spot};
use super::versus::edit_changes;
use super::{Branch, History, Intervention, Options};
use crate::alloc::{Decision, State};
use crate::graph::{MoveId, Node};
use crate::input::Input;
use crate::model::Point;
use crate::text::{counted, grouped, listed, printable};

/// What a story is about, and what the user can select.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Focus {
    Node(Node),
    Move(MoveId),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Story {
    pub title: String,
    pub lines: Vec<String>,
    /// Lines to show as they are, below the others.
    pub figure: Vec<String>,
    pub focus: Option<Focus>,
    /// The program's line that it is about.
    pub line: Option<usize>,
    /// The instruction of compiled code that it is about.
    pub point: Option<Point>,
    /// The rank of the edit whose verdict goes with it.
    pub edit: Option<usize>,
    /// The nodes that tipped it.
    pub lit: Vec<Node>,
    /// The intervention that it suggests.
    pub remedy: Option<Intervention>,
    /// What the user may choose from.
    pub menu: Vec<Choice>,
    /// It will say more once the strategy has run to the end.
    pub is_provisional: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// Safe to print.
    pub label: String,
    pub commands: Vec<String>,
}

impl Choice {
    pub fn new(label: String, commands: impl IntoIterator<Item = String>) -> Choice {
        Choice { label: printable(&label), commands: commands.into_iter().collect() }
    }

    /// Goes to a position on the timeline.
    pub fn jump(position: usize, label: &str) -> Choice {
        Choice::new(format!("step {}: {label}", grouped(position)), [format!("goto {position}")])
    }
}

impl Story {
    pub fn lead_with(&mut self, verdict: Story) {
        self.lines.splice(..0, verdict.lines);
        (self.lit, self.remedy) = (verdict.lit, verdict.remedy);
    }

    pub fn new(title: impl Into<String>, lines: impl IntoIterator<Item = String>) -> Self {
        Story { title: title.into(), lines: lines.into_iter().collect(), ..Story::default() }
    }
}

/// Why a decision was made. `before` is left as it was.
pub fn step(branch: &Branch, before: &mut State, made: &Decision) -> Story {
    match (made, Narrator::of(branch)) {
        (&Decision::Program(_, index), Some(narrator)) => narrator.story(index as usize),
        (&Decision::Program(phase, index), None) => program::step(branch, before, phase, index),
        _ => {
            let iras = branch.setup.followed_ira().and_then(|it| ira::step(it, before, made));
            iras.unwrap_or_else(|| decision(before, made))
        }
    }
}

impl Branch {
    pub fn headline(&self, decision: &Decision) -> String {
        match (decision, Narrator::of(self), &self.setup.program) {
            (&Decision::Program(_, index), Some(narrator), _) => narrator.headline(index as usize),
            (&Decision::Program(phase, index), _, Some(it)) => {
                program::headline(&it.prepared, phase, index)
            }
            _ => headline(&self.setup.graph, decision),
        }
    }
}

pub fn start(input: &Input, options: Options, branch: &Branch, last_round: &Branch) -> Story {
    if let Some(narrator) = Narrator::of(branch) {
        return narrator.start();
    }
    let (graph, strategy) = (&branch.setup.graph, branch.setup.strategy);
    if !branch.setup.has_graph() {
        let searching = || {
            "Searching for the cheapest allocation; `cancel` settles for the best so far.".into()
        };
        let line = branch
            .outcome
            .as_ref()
            .and(branch.allocated().err())
            .map_or_else(searching, |it| format!("No code: {it}."));
        return Story { is_provisional: branch.outcome.is_none(), ..Story::new("start", [line]) };
    }
    let mut lines = vec![format!(
        "{} to colour with {}, and {} of total weight {}.",
        counted(graph.virtual_register_count(), "node"),
        counted(graph.target().nominal_k(), "register"),
        counted(graph.moves().len(), "move"),
        grouped(graph.moves().iter().map(|it| it.weight).sum::<u64>()),
    )];
    lines.extend(input.ira().map(|it| ira::regions(it)));
    lines.extend(
        input.choice_of_k().filter(|_| options.k.is_none()).map(|it| format!("Note: {it}.")),
    );
    lines.extend(last_round.outcome.as_ref().map(|outcome| {
        let price = &outcome.price;
        let total =
            outcome.priced.as_ref().map(|it| format!(" Its code costs {}.", grouped(it.cost)));
        let total = total.unwrap_or_default();
        format!(
            "{strategy} leaves {} of weight {}, with {}.{total}",
            counted(price.remaining.len(), "move"),
            grouped(price.cost),
            counted(last_round.spilled_names().len(), "spill"),
        )
    }));
    Story { is_provisional: branch.outcome.is_none(), ..Story::new("start", lines) }
}

/// What the intervention at `from` did.
pub fn intervention(made: &Intervention, from: Spot, opened: BranchId, history: &History) -> Story {
    let (after, step) = (&history[opened], from.step);
    if let Intervention::Rebuild(nodes) = made {
        let before = history[from.branch].setup.program.as_ref().map(|it| &it.prepared);
        let is_split = before.is_some_and(|it| {
            it.would_split(&nodes.iter().filter_map(|name| it.graph.find(name)).collect::<Vec<_>>())
        });
        let names = listed(nodes.iter().map(|it| printable(it)), 8);
        let sentence = match nodes.len() {
            0 => "Spilling cannot help the nodes that got no register, so the exact strategy takes over.".into(),
            _ if is_split => format!("Not every node got a register, though the pressure is nowhere too high. So {names} may now change register at each block and fixed register, and the graph is built again."),
            _ => format!("Not every node got a register. So {names} go to memory, stored after each definition and reloaded before each use, and the graph is built again."),
        };
        return Story::new("another round", [sentence]);
    }
    let mut lines = impact(history, from.branch, history, opened);
    let (before, strategy) = (&history[from.branch].setup, after.setup.strategy);
    if strategy != before.strategy && !matches!(made, Intervention::SetStrategy(_)) {
        lines.push(match strategy.has_graph() {
            true => format!(
                "That takes a graph, so this is now regscope's {strategy}; `undo` goes back."
            ),
            false => {
                "The rest of the allocation is as it was, as far as it can be; `undo` goes back."
                    .into()
            }
        });
    }
    if !after.setup.has_graph() && !matches!(made, Intervention::SetStrategy(_)) {
        let both = history.last_round(from.branch).priced().zip(after.priced());
        lines.splice(
            1.min(lines.len())..1.min(lines.len()),
            both.into_iter().flat_map(|(old, new)| edit_changes(old, new).into_iter().skip(1)),
        );
    }
    let kept = after.setup.wishes();
    let replaced = before.wishes().into_iter().filter(|it| made.is_wish() && !kept.contains(it));
    let replaced = replaced.filter(|_| !after.setup.has_graph());
    let replaced = replaced.map(|it| printable(&format!("It replaces your \"{it}\".")));
    lines.splice(..0, reach::reach(made, after).into_iter().chain(replaced));
    let is_afresh = !before.strategy.has_graph() || !strategy.has_graph();
    if step > 0 && !is_afresh && !matches!(made, Intervention::Recolor(_)) {
        let (kept, made) = (grouped(after.carried), counted(step, "decision"));
        lines.push(match after.carried < step {
            true => format!("Kept {kept} of the {made} so far; the rest are made again."),
            false => format!("Kept the {made} so far."),
        });
    }
    let focus = made.nodes().first().and_then(|name| after.setup.graph.find(name)).map(Focus::Node);
    let title = format!("you: {}", printable(&format!("{made:#}")));
    Story { focus, is_provisional: after.outcome.is_none(), ..Story::new(title, lines) }
}

/// How two branches differ in colourability, and in the end in cost and spills.
pub fn impact(old: &History, from: BranchId, new: &History, to: BranchId) -> Vec<String> {
    let mut lines =
        Vec::from_iter(colorability_change(&old[old.first_round(from)], &new[new.first_round(to)]));
    let ends = [old.last_round(from), new.last_round(to)];
    if let [Some(before), Some(after)] = ends.map(|it| it.outcome.as_ref()) {
        let [was, is] = ends.map(|it| it.spilled_names().len() as u64);
        let spills = change(was, is);
        lines.push(match (before.priced.is_some(), after.priced.is_some(), ends[1].allocated()) {
            (_, false, Err(error))
                if ends[1].setup.program.is_some() || ends[1].setup.search.is_some() =>
            {
                format!("Spills {spills}. No code: {error}.")
            }
            // The compiler calls a value spilled that it only computes again, and a search does not.
            (true, ..) if ends.iter().any(|it| it.setup.search.is_some()) => {
                format!("Final cost {}.", change(before.cost(), after.cost()))
            }
            (false, true, _) => format!("Final cost {}; spills {spills}.", grouped(after.cost())),
            _ => format!("Final cost {}; spills {spills}.", change(before.cost(), after.cost())),
        });
    }
    lines
}

/// `None` where one of the two has no graph.
fn colorability_change(before: &Branch, after: &Branch) -> Option<String> {
    let greedy = after.setup.greedy_term();
    let stuck = counted(after.stuck_at_start, "node");
    Some(match (before.stuck_at_start, after.stuck_at_start) {
        _ if !before.setup.has_graph() || !after.setup.has_graph() => return None,
        _ if before.setup.followed_ira().or(after.setup.followed_ira()).is_some() => return None,
        (0, 0) => format!("The graph stays {greedy}."),
        (0, _) => format!("Harm: the graph is no longer {greedy}, with {stuck} stuck."),
        (_, 0) => format!("The graph becomes {greedy}."),
        (was, _) => {
            format!("The graph is still not {greedy}: {stuck} stuck, {} before.", grouped(was))
        }
    })
}

/// `64 → 96 (32 worse)`.
pub fn change(before: u64, after: u64) -> String {
    let verdict = if after > before { "worse" } else { "better" };
    match before.abs_diff(after) {
        0 => format!("{} (unchanged)", grouped(after)),
        by => format!("{} → {} ({} {verdict})", grouped(before), grouped(after), grouped(by)),
    }
}
