//! The status pane at length: the result of a finished run, and the stuck core.

use std::cmp::Reverse;

use super::words::Words;
use super::{Focus, Story};
use crate::alloc::{Fate, Proof};
use crate::exact::ilp::cuts::Cut;
use crate::graph::chordal::Chordality;
use crate::graph::clique::large_clique;
use crate::graph::greedy::starved_node;
use crate::graph::{MoveId, Node};
use crate::session::Session;
use crate::text::{counted, grouped};

/// At the end of the timeline: what remains, and the first thing to ask about.
pub fn summary(session: &Session) -> Option<Story> {
    let price = &session.branch().outcome.as_ref().filter(|_| session.is_at_end())?.price;
    if let Some(narrator) = session.narrator() {
        return Some(Story::new("finished", [narrator.result()]));
    }
    let (graph, words) = (session.graph(), Words(session.state().graph()));
    let impossible = match session.playhead.tally().impossible {
        0 => String::new(),
        weight => format!(", of which {} was impossible from the start", grouped(weight)),
    };
    let mut story = Story::new(
        "finished",
        [format!(
            "{} leaves {} of weight {}{impossible}, and {}.",
            session.branch().setup.strategy,
            counted(price.remaining.len(), "move"),
            grouped(price.cost),
            match session.branch().spilled_names() {
                none if none.is_empty() => "no spills".into(),
                names => format!(
                    "{} ({})",
                    counted(names.len(), "spill"),
                    crate::text::listed(names.iter().map(|it| crate::text::printable(it)), 8)
                ),
            },
        )],
    );
    story.lines.extend(session.prepared().map(|_| super::program::result(session.branch())));
    let outcome = session.branch().outcome.as_ref().filter(|it| it.proof != Proof::None);
    story.lines.extend(outcome.map(|it| super::proof_sentence(&session.branch().setup, it)));
    if let Some(Proof::Uncolorable(blamed)) = outcome.map(|it| &it.proof) {
        story.lit = blamed.clone();
    }
    if let Some(&node) = price.spilled.first() {
        story.focus = Some(Focus::Node(node));
        story
            .lines
            .push(format!("{} is selected: `why` tells how it came to spill.", words.node(node)));
    } else if let Some(id) = heaviest_remaining(session) {
        story.focus = Some(Focus::Move(id));
        let (label, weight) = (graph.move_label(id), grouped(graph.moves()[id].weight));
        let how = if session.state().fate(id) == Fate::Impossible { "left" } else { "lost" };
        story.lines.push(format!("The heaviest one {how} is {label} ({weight}): `why` tells how."));
    }
    Some(story)
}

/// Of the moves that the run leaves. One that could have gone comes before one that could not.
pub fn heaviest_remaining(session: &Session) -> Option<MoveId> {
    let remaining = session.branch().outcome.as_ref()?.price.remaining.iter().copied();
    let is_impossible = |id| session.state().fate(id) == Fate::Impossible;
    remaining.min_by_key(|&id| (is_impossible(id), Reverse(session.graph().moves()[id].weight)))
}

/// Whether the input's interferences are chordal, and whether the merges so far keep them so.
pub fn chordality_story(session: &Session) -> Story {
    let (graph, words) = (session.state().graph(), Words(session.state().graph()));
    let describe = |subject: &str, chordality: &Chordality, nodes: &[Node]| match chordality {
        Chordality::Chordal { .. } => format!(
            "{subject} is chordal. Its largest clique has {}.",
            words.several(nodes, "node")
        ),
        Chordality::Hole(_) => format!(
            "{subject} is not chordal: a cycle of {} has no chord.",
            words.several(nodes, "node")
        ),
    };
    let input = session.chordality();
    let mut story = Story::new("chordality", [describe("The input", input, input.witness())]);
    story.lit = input.witness().to_vec();
    if session.graph().virtual_registers().any(|node| graph.group(node) != node) {
        let merged = graph.contract(|_| true);
        let chordality = Chordality::of(&merged.graph);
        story.lit = chordality.witness().iter().map(|&node| merged.origin[node]).collect();
        story.lines.push(describe("What merging has left of it", &chordality, &story.lit));
    }
    story.focus = story.lit.first().copied().map(Focus::Node);
    story
}

pub fn cut_story(session: &Session, cut: &Cut) -> Story {
    let (graph, moves) = (session.graph(), Words(session.state().graph()).moves(cut.moves()));
    let (title, sentence) = match cut {
        Cut::Path(_) => (
            "path cut",
            format!(
                "Keeping {moves} would put nodes in one register that cannot share one. So at least one must break."
            ),
        ),
        Cut::CliqueRay(_) => (
            "clique ray",
            format!(
                "{moves} join one node to nodes that exclude each other. So at most one can be kept."
            ),
        ),
    };
    let lit = cut.moves().iter().flat_map(|&id| graph.moves()[id].ends).collect();
    Story { lit, ..Story::new(title, [sentence]) }
}

pub fn core_story(session: &Session) -> Story {
    let (graph, core) = (session.state().graph(), &session.playhead.colorability().core);
    let (words, k) = (Words(graph), graph.target().k());
    if core.is_empty() {
        let sentence = format!("There is none: simplify can remove every node with {k} registers.");
        return Story::new("stuck core", [sentence]);
    }
    let stuck = format!(
        "Simplify cannot remove {}, whose neighbours could block every register.",
        words.several(core, "node"),
    );
    let clique = large_clique(graph, core);
    let outlook = match starved_node(graph) {
        Some(node) => format!(
            "Forced neighbours leave {} no register, so something must spill.",
            words.node(node)
        ),
        None if clique.len() > k => {
            format!(
                "{} all interfere with each other, so with k={k} one must spill.",
                words.several(&clique, "node")
            )
        }
        None => "Select may still find a register for each.".into(),
    };
    Story { lit: core.clone(), ..Story::new("stuck core", [stuck, outlook]) }
}
