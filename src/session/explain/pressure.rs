//! The pressure on each class of registers in compiled code, and what is live at its peak.

use itertools::Itertools;

use super::{Narrator, Story};
use crate::best::Peak;
use crate::model::{Action, Problem};
use crate::session::Session;
use crate::text::{capitalized, counted, printable, series};

/// More than any real machine has registers.
const LISTED: usize = 48;

/// `None` unless a compiler has allocated this function.
pub fn story(session: &Session) -> Option<Story> {
    let compiled = session.input().compiled()?;
    let peaks = compiled.peaks();
    let fullest = peaks.iter().max_by_key(|it| it.pressure * 1000 / it.registers.max(1))?;
    let lines = peaks.iter().map(|it| printable(&sentence(&compiled.problem, it)));
    let line = session.narrator().and_then(|Narrator { trace, priced, .. }| {
        trace.lines.iter().position(|it| {
            let steps = &priced.allocation.blocks[it.block];
            let action = it.step.filter(|_| it.edge.is_none()).and_then(|it| Some(&steps.get(it)?.action));
            matches!(action, Some(&Action::Run { index, .. }) if it.block == fullest.at.block && index >= fullest.at.index)
        })
    });
    let line = line.or_else(|| {
        let source_line = compiled.problem.instruction(fullest.at).source_line?;
        session.prepared()?.source.first_instruction_at(source_line)
    });
    Some(Story { line, point: Some(fullest.at), ..Story::new("peak", lines) })
}

fn sentence(problem: &Problem, peak: &Peak) -> String {
    let Peak { class, registers, pressure, at, live, crossing } = peak;
    let facts = live.iter().map(|&it| &problem.values[it]);
    let names = facts.sorted_by_key(|it| (it.variable.is_none(), it.label())).map(|it| it.label());
    let names = names.dedup_with_count().map(|(count, name)| match count {
        1 => name.into(),
        _ => format!("{name} (×{count})"),
    });
    let crossing = crossing.map(|it| {
        format!(
            " {} values outlast {}, which preserves {}.",
            it.values,
            problem.describe(it.call),
            counted(it.survivors, "register")
        )
    });
    format!(
        "{} registers: {pressure} needed {}, and there are {registers}. Live there: {}.{}",
        capitalized(class),
        problem.whereabouts(*at),
        series(names.collect(), LISTED),
        crossing.unwrap_or_default()
    )
}
