//! IRA's graph in words: what its nodes and moves stand for, and what a colouring of it pays for.

mod findings;
mod steps;

pub use self::findings::{Finding, findings};
pub use self::steps::step;
use super::{Focus, Story};
use crate::gcc::{Author, Ira, Loss, Mark, Motive, Row};
use crate::graph::{MoveId, Node};
use crate::model::EditKind;
use crate::session::explain::times_per_call;
use crate::text::{counted, grouped, printable, signed};

const NOT_IN_GRAPH: &str = "LRA added this after IRA, for an instruction's constraints or around a call. \
                            No move of IRA's graph stands for it.";

impl From<Loss> for Focus {
    fn from(loss: Loss) -> Focus {
        match loss {
            Loss::Move(id) => Focus::Move(id),
            Loss::Spill(node) => Focus::Node(node),
        }
    }
}

/// What a verdict is about.
pub fn scope(keeps_saves: bool) -> String {
    let given = if keeps_saves { ", with no further register saved" } else { "" };
    format!("IRA's graph{given}; LRA may add moves and reloads.")
}

fn at_line(line: Option<usize>) -> String {
    line.map(|it| format!(" at line {it}")).unwrap_or_default()
}

pub fn regions(ira: &Ira) -> String {
    format!(
        "This is the graph of GCC's IRA, in {}. The hottest block weighs 1,000.",
        counted(ira.regions, "region")
    )
}

/// Where a node or a move comes from.
pub fn origin(ira: &Ira, focus: Focus) -> Option<String> {
    match focus {
        Focus::Node(node) => ira.allocnos.get(node).map(|_| allocno(ira, node)),
        Focus::Move(id) => Some(motive(ira, id)),
    }
}

fn allocno(ira: &Ira, node: Node) -> String {
    let (own, name) = (&ira.allocnos[node], ira.graph.label(node));
    if let Some(member) = own.caps {
        return format!(
            "{name} is a cap: it keeps a place for {}, which lives only in a loop within.",
            ira.graph.label(member)
        );
    }
    let region = if own.region == 0 { String::new() } else { format!(" in loop {}", own.region) };
    let line = own.line.map(|it| format!(", used most at line {it}")).unwrap_or_default();
    let call = own.crossed_call.map(|it| format!(" It outlasts a call{}.", at_line(it)));
    let shuffles = own.shuffles.iter().map(|&it| ira.graph.label(it));
    let shuffles = (!own.shuffles.is_empty())
        .then(|| format!(" IRA would like it to share with {}.", crate::text::listed(shuffles, 3)));
    format!(
        "{name} is pseudo r{}{region}, of {}{line}; by IRA's tables, where a move costs 2, memory costs it {} more than a register.{}{}",
        own.pseudo,
        printable(&own.class),
        signed(own.spill_cost),
        call.unwrap_or_default(),
        shuffles.unwrap_or_default()
    )
}

fn motive(ira: &Ira, id: MoveId) -> String {
    let (own, line) = (&ira.moves[id], at_line(ira.line_of(Loss::Move(id))));
    let sentence = match own.motive {
        Motive::Copy => format!("It is a copy{line}."),
        Motive::Tied => format!(
            "The instruction{line} overwrites an operand, so LRA adds a move unless they share a register."
        ),
        Motive::Preference => format!(
            "The code{line} needs it in that register: for an argument, a result or a fixed operand."
        ),
        Motive::Border => {
            format!("The value enters or leaves the loop{line}, which IRA colours by itself.")
        }
    };
    let caveat = " Only one word of its ends conflicts, and this graph takes that for both.";
    let crossing = ira.graph.moves()[id].ends.into_iter().find_map(|node| {
        let call = ira.allocnos.get(node)?.crossed_call?;
        Some(format!(" {} outlasts a call{}.", ira.graph.label(node), at_line(call)))
    });
    let [node, other] = ira.graph.moves()[id].ends;
    let barred =
        ira.graph.as_register(other).filter(|&reg| !ira.graph.allows(node, reg)).map(|reg| {
            format!(
                " {} is in use while {} is live, or is not of its class.",
                ira.graph.register_label(reg),
                ira.graph.label(node)
            )
        });
    sentence
        + &crossing.or(barred).unwrap_or_default()
        + if own.has_partial_conflict { caveat } else { "" }
}

impl Ira {
    /// The move that a marked row is left of, or else its node.
    pub fn focus_of(&self, row: &Row) -> Option<Focus> {
        let is_spilled = |it: &Node| self.assignment[*it].is_none();
        let spill = row.node.filter(is_spilled).map(Focus::Node);
        spill.or(row.mark.and_then(|it| it.left_of).map(Focus::Move)).or(row.node.map(Focus::Node))
    }
}

/// Of a row of the final assembly.
pub fn row_story(ira: &Ira, row: &Row) -> Story {
    let focus = ira.focus_of(row);
    let is_in_graph =
        |it: Mark| it.left_of.is_some() || row.node.is_some_and(|it| ira.assignment[it].is_none());
    let author = row.mark.and_then(|it| match (it.kind, it.author) {
        (EditKind::Save, _) => {
            Some("The function uses this callee-saved register, and so saves it.")
        }
        (_, Author::Lra) if is_in_graph(it) => Some("LRA added this after IRA."),
        (_, Author::Lra) => Some(NOT_IN_GRAPH),
        (_, Author::Later) => Some("A pass after LRA made or rewrote this."),
        (_, Author::Ira) => None,
    });
    let weight =
        focus.and_then(|it| if let Focus::Move(id) = it { Some(id) } else { None }).map(|id| {
            format!(
                "It is what remains of {}, of weight {}.",
                ira.graph.move_label(id),
                grouped(ira.graph.moves()[id].weight)
            )
        });
    let runs = (row.frequency > 0).then(|| {
        format!(
            "It runs {}, by GCC's estimate.",
            times_per_call(row.frequency, ira.entry_frequency)
        )
    });
    let lines = weight
        .into_iter()
        .chain(focus.and_then(|it| origin(ira, it)))
        .chain(author.map(String::from))
        .chain(runs);
    Story { focus, ..Story::new(printable(&row.text), lines) }
}
