//! `versus`: where two runs part, and what each wins.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;

use super::branching::BEFORE;
use super::explain::edits::kind_word;
use super::explain::{Choice, Story, change};
use super::history::Spot;
use super::{Branch, EditReport, Error, Priced, Rounds, Session};
use crate::alloc::Control;
use crate::graph::Weight;
use crate::strategy::Strategy;
use crate::text::{grouped, listed, printable};

/// Without a second name, against the current branch.
pub fn versus(session: &Session, names: &[String], control: &Control) -> Result<Story, Error> {
    let names = [names.first(), names.get(1)].map(|it| it.map(String::as_str));
    let Rounds { first: a, last: a_end } = rounds_of(session, names[0], control)?;
    let Rounds { first: b, last: b_end } = rounds_of(session, names[1], control)?;
    let [old, new] = names.map(|it| printable(it.unwrap_or("this run")));
    for (name, end) in [(&old, &a_end), (&new, &b_end)] {
        if let Some(flaw) = end.outcome.as_ref().and_then(|it| it.flaw()) {
            return Err(Error::Refused(format!("{name}: {flaw}")));
        }
    }
    let [was, is] = [&a_end, &b_end].map(|it| it.outcome.as_ref().map_or(0, |it| it.cost()));
    let [old_spills, new_spills] = [&a_end, &b_end].map(Branch::spilled_names);
    let mut lines = vec![format!(
        "Cost {}; spills {}.",
        change(was, is),
        change(old_spills.len() as u64, new_spills.len() as u64)
    )];

    let title = format!("from {old} to {new}");
    if !a.setup.has_graph() || !b.setup.has_graph() {
        let both = a_end.priced().zip(b_end.priced());
        lines.extend(both.into_iter().flat_map(|(old, new)| edit_changes(old, new)));
        return Ok(Story::new(title, lines));
    }
    let words = |branch: &Branch, step: usize| {
        branch.log.get(step).map_or("the end".into(), |it| branch.headline(it))
    };
    let step = (0..a.log.len().max(b.log.len())).find(|&step| words(&a, step) != words(&b, step));
    lines.push(match step {
        Some(step) => format!(
            "They part at decision {}: {} in {old}, but {} in {new}.",
            grouped(step + 1),
            words(&a, step),
            words(&b, step)
        ),
        None => "They make the same decisions.".into(),
    });
    let [old_moves, new_moves] = [&a_end, &b_end].map(remaining_moves);
    let only = |own: &BTreeMap<String, Weight>, other: &BTreeMap<String, Weight>| {
        let own =
            own.iter().filter(|it| !other.contains_key(it.0)).sorted_by_key(|it| Reverse(*it.1));
        own.map(|(label, weight)| format!("{label} ({})", grouped(weight))).collect_vec()
    };
    let without = |own: &[String], other: &[String]| {
        own.iter().filter(|it| !other.contains(it)).map(|it| printable(it)).collect_vec()
    };
    for (what, found) in [
        ("Moves that go", only(&old_moves, &new_moves)),
        ("New moves", only(&new_moves, &old_moves)),
        ("No longer spilled", without(&old_spills, &new_spills)),
        ("Newly spilled", without(&new_spills, &old_spills)),
    ] {
        lines.extend(
            (!found.is_empty()).then(|| format!("{what}: {}.", listed(found.into_iter(), 6))),
        );
    }
    let own = session.history.current_line();
    let position = step.filter(|_| names[1].is_none()).and_then(|step| {
        session.history.position(Spot { branch: own, step: (step + 1).max(b.carried) })
    });
    let menu = position.map(|it| Choice::jump(it, "go to where they part")).into_iter().collect();
    Ok(Story { menu, ..Story::new(title, lines) })
}

/// What each kind of edit costs in the two, and the heaviest edit that only one has.
pub fn edit_changes(old: &Priced, new: &Priced) -> Vec<String> {
    let [was, is] = [old, new].map(|it| BTreeMap::from_iter(it.by_kind()));
    let by_kind = was.keys().chain(is.keys()).sorted().dedup().map(|kind| {
        let [was, is] = [&was, &is].map(|it| it.get(kind).copied().unwrap_or(0));
        format!("{} {}", kind_word(*kind), change(was, is))
    });
    let by_kind = Some(by_kind.format("; ").to_string()).filter(|it| !it.is_empty());
    let only = |what: &str, own: &Priced, other: &Priced| {
        let key = |it: &EditReport| (it.kind, it.value.clone(), it.block.clone());
        let mut theirs = other.edits().iter().map(key).collect_vec();
        let is_unmatched = |edit: &&EditReport| {
            let own = key(edit);
            theirs.iter().position(|it| *it == own).map(|it| theirs.swap_remove(it)).is_none()
        };
        let own = own.edits().iter().filter(is_unmatched).collect_vec();
        let more = if own.len() > 1 { format!(", and {} more", own.len() - 1) } else { "".into() };
        own.first().map(|it| format!("{what}: the {} ({}){more}.", it.title(), grouped(it.cost)))
    };
    let by_kind = by_kind.map(|it| format!("By kind: {it}."));
    [by_kind, only("Gone", old, new), only("New", new, old)].into_iter().flatten().collect()
}

/// The first and last round of a branch, of a strategy's run, or of the run before the reload.
fn rounds_of(session: &Session, name: Option<&str>, control: &Control) -> Result<Rounds, Error> {
    let mut own = session.clone();
    match name.map(|name| (name, session.history.find_branch(name), name.parse::<Strategy>())) {
        None => {}
        Some((_, Some(id), _)) => own.enter(id),
        Some((_, _, Ok(strategy))) => {
            let setup = &session.history[session.history.current_line()].setup;
            return setup.run_rounds(strategy, control);
        }
        Some((BEFORE, ..)) => {
            return session
                .leftovers
                .replaced_run()
                .cloned()
                .ok_or(Error::Refused("the input has not been reloaded".into()));
        }
        Some((name, ..)) => {
            return Err(session.history.unknown_branch(name, ", strategy or `before`"));
        }
    }
    own.plan(control)?;
    Ok(own.history.rounds())
}

fn remaining_moves(branch: &Branch) -> BTreeMap<String, Weight> {
    let (graph, remaining) =
        (&branch.setup.graph, branch.outcome.iter().flat_map(|it| &it.price.remaining));
    remaining.map(|&id| (graph.move_label(id), graph.moves()[id].weight)).collect()
}
