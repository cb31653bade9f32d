//! A session as a Markdown report, to paste into a bug thread.

use std::cmp::Reverse;
use std::fmt::Write;

use itertools::Itertools;

use super::command::Motion;
use super::explain::edits::{allocator, breakdown};
use super::explain::{Narrator, proof_sentence};
use super::{Error, Outcome, Session};
use crate::alloc::Control;
use crate::text::{counted, grouped, listed, printable};

const LISTED: usize = 10;

/// No name can start markup, a tag, a table cell or a mention.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '@' => "@\u{2060}".into(),
        _ if "\\`*_[]<>|#&~!$".contains(c) => format!("\\{c}"),
        _ => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

pub fn report(original: &Session, control: &Control) -> Result<String, Error> {
    let mut session = original.clone();
    let outcome = session.plan(control)?;
    session.go(Motion::END, control)?;
    let mut text = format!("## Register allocation of {}\n\n", escaped(&original.input.name));
    text += &match Narrator::of(session.history.leaf()) {
        Some(narrator) => of_compiler(narrator),
        None => of_coloring(&mut session, &outcome, control)?,
    };
    let marks = session.marks.positions(&session.history).into_iter().dedup().collect_vec();
    text += if marks.is_empty() { "" } else { "\n### The session\n" };
    for position in marks {
        session.go(Motion::To(position), control)?;
        let names = session
            .marks()
            .bookmarks_on(session.history())
            .filter(|it| it.0 == position)
            .map(|it| format!(" ({})", it.1))
            .join("");
        _ = writeln!(
            text,
            "\n**Step {}: {}**\n",
            grouped(position),
            escaped(&(session.history.step_text(position) + &names))
        );
        session
            .note()
            .into_iter()
            .for_each(|note| _ = writeln!(text, "> Note: {}\n", escaped(note)));
        _ = writeln!(text, "{}", escaped(&session.story().lines.join(" ")));
    }
    if original.history.lines().count() > 1 {
        text += "\n### Branches\n\n";
        session
            .history
            .branches_story()
            .menu
            .iter()
            .for_each(|it| _ = writeln!(text, "- {}", escaped(&it.label)));
    }
    Ok(text + &format!("\nMade by regscope {}.\n", env!("CARGO_PKG_VERSION")))
}

fn of_compiler(narrator: Narrator) -> String {
    let (mut text, causes) = (escaped(&narrator.result()) + "\n", narrator.causes());
    if !narrator.priced.edits().is_empty() {
        text += "\n### The heaviest edits\n\n| cost | edit | instruction | origin |\n| ---: | --- | --- | --- |\n";
    }
    for edit in narrator.priced.edits().iter().take(LISTED) {
        let origin = [edit.reason(&narrator.priced.problem, allocator(narrator.branch))]
            .into_iter()
            .chain(narrator.tension(edit, &causes))
            .join(" ");
        let cells = [grouped(edit.cost), edit.title(), edit.instruction.clone(), origin];
        _ = writeln!(text, "| {} |", cells.iter().map(|it| escaped(it)).format(" | "));
    }
    text
}

fn of_coloring(
    session: &mut Session,
    outcome: &Outcome,
    control: &Control,
) -> Result<String, Error> {
    let (leaf, graph) = (session.history.leaf().clone(), session.graph().clone());
    let mut text = String::new();
    let spilled = leaf.spilled_names();
    let best = session.optima.find(&leaf.setup, control)?;
    let facts = [
        format!(
            "{} and {}.",
            counted(graph.virtual_register_count(), "node"),
            counted(graph.target().nominal_k(), "register")
        ),
        format!(
            "{} leaves {} of weight {}.",
            leaf.setup.strategy,
            counted(outcome.price.remaining.len(), "move"),
            grouped(outcome.price.cost)
        ),
        if spilled.is_empty() {
            "Nothing is spilled.".into()
        } else {
            format!("Spilled: {}.", listed(spilled.into_iter(), 20))
        },
        format!("The exact method: {}", proof_sentence(&leaf.setup, &best)),
    ];
    let total =
        leaf.priced().map(|it| format!("The code costs {}: {}.", grouped(it.cost), breakdown(it)));
    facts.iter().chain(&total).for_each(|it| _ = writeln!(text, "- {}", escaped(it)));

    let heaviest = outcome
        .price
        .remaining
        .iter()
        .copied()
        .sorted_by_key(|&id| Reverse(graph.moves()[id].weight));
    if !outcome.price.remaining.is_empty() {
        text += "\n### The heaviest remaining moves\n\n| move | weight | in the best colouring found |\n| --- | ---: | --- |\n";
    }
    for id in heaviest.take(LISTED) {
        let fate =
            if best.price.remaining.binary_search(&id).is_ok() { "remains" } else { "removed" };
        _ = writeln!(
            text,
            "| {} | {} | {fate} |",
            escaped(&graph.move_label(id)),
            grouped(graph.moves()[id].weight)
        );
    }
    Ok(text)
}
