//! Where in the code a pin, or another wish about one value, holds.

use itertools::Itertools;

use crate::model::{Edit, EditKind};
use crate::session::{Branch, Intervention, Scope, Setup};
use crate::text::{counted, printable};

fn lines_in_words((first, last): (usize, usize)) -> String {
    if first == last { format!("line {first}") } else { format!("lines {first} to {last}") }
}

/// For compiled code, in which a variable is many values. `after` has the wish.
pub fn reach(made: &Intervention, after: &Branch) -> Option<String> {
    let setup = &after.setup;
    let ground = setup.ground().ok().filter(|it| it.function.machine.is_some())?;
    let (Intervention::Pin(name, _)
    | Intervention::Forbid(name, _)
    | Intervention::Keep(name)
    | Intervention::Spill(name)) = made.unscoped()
    else {
        return None;
    };
    let (problem, values) = (ground.problem(), ground.values(name).ok()?);
    let region = match made {
        Intervention::Within(_, scope) => scope.region(problem, &values).ok(),
        _ => None,
    };
    let sentence = match *made {
        Intervention::Within(_, scope) => {
            let place = match (scope, region.as_ref()?.lines(problem)) {
                (Scope::Lines(..), lines) => format!("at {}", lines_in_words(lines?)),
                (_, Some((first, _))) => format!("in the loop at line {first}"),
                (_, None) => "in that loop".into(),
            };
            format!("It holds only {place}; elsewhere, {name} may be anywhere.")
        }
        _ if let Some((held, all)) = partial_hold(made, setup) => format!(
            "It holds for {held} of the {} of {name}; the others cannot have that register.",
            counted(all, "live range")
        ),
        _ => {
            let own = problem.instructions().filter(|it| it.1.touches(&values));
            let lines = own.filter_map(|it| it.1.source_line).minmax().into_option();
            let lines = lines.map(|it| format!(", which is used at {}", lines_in_words(it)));
            format!(
                "It holds for the whole life of {name}{}. To narrow it, add \"loop\" or some lines.",
                lines.unwrap_or_default()
            )
        }
    };
    let mut edits = after.priced().into_iter().flat_map(|it| it.allocation.edits(problem));
    let is_reloaded = |it: Edit| {
        it.kind == EditKind::Reload
            && it.value.is_some_and(|it| values.contains(&it))
            && region.as_ref().is_none_or(|region| region.has_block(it.site.block))
    };
    let spill = match made.unscoped() {
        Intervention::Pin(..) if edits.any(is_reloaded) => {
            format!(" Even so, {name} is still reloaded there, as around a call.")
        }
        _ => String::new(),
    };
    Some(printable(&(sentence + &spill)))
}

/// Of a pin on a graph: how many of the variable's nodes have it, if not all of them do.
fn partial_hold(made: &Intervention, setup: &Setup) -> Option<(usize, usize)> {
    let Intervention::Pin(name, _) = made else { return None };
    let nodes = setup.nodes_of_variable(name);
    let is_pinned = |&&node: &&_| {
        let is_its = |it: &_| matches!(*it, crate::alloc::constraint::Constraint::Pin(own, _) if own == node);
        setup.constraints.iter().any(is_its)
    };
    Some((nodes.iter().filter(is_pinned).count(), nodes.len())).filter(|it| it.0 < it.1)
}
