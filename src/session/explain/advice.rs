//! `blame`, `hints` and `diff` for a run that has no graph. They go by the verdicts on its edits.

use std::cmp::Reverse;

use itertools::Itertools;

use super::verdict::gain;
use super::{Choice, Narrator, Story};
use crate::alloc::Control;
use crate::best::Best;
use crate::graph::Weight;
use crate::session::command::Motion;
use crate::session::versus::edit_changes;
use crate::session::{Error, Intervention, Priced, Session};
use crate::strategy::Strategy;
use crate::text::grouped;

/// How many of the heaviest edits are judged, and how many cures are listed.
const JUDGED: usize = 24;
const LISTED: usize = 8;

/// `The optimum is 97,000 (proved)`, or what is known short of that.
pub fn standing(best: &Best) -> String {
    match best.lower.filter(|&it| it > 0) {
        _ if best.is_optimal() => format!("The optimum is {} (proved)", grouped(best.cost)),
        Some(lower) => format!(
            "The best found costs {}, and none less than {}",
            grouped(best.cost),
            grouped(lower)
        ),
        None => format!("The best found costs {}", grouped(best.cost)),
    }
}

/// The same, and then the run's own cost.
fn compared(best: &Best, own: &Priced) -> String {
    format!("{}, and this run ends at {}.", standing(best), grouped(own.cost))
}

/// The avoidable ones among the heaviest edits, by their ranks, with the greatest gain first.
fn cures(session: &mut Session, control: &Control) -> Result<(Best, Vec<(usize, Weight)>), Error> {
    session.go(Motion::END, control)?;
    let limit = session.history.leaf().setup.time_limit;
    session.judge_heaviest(JUDGED, limit, control)?;
    let verdicts = session.history.leaf().priced().map(|it| &it.verdicts);
    let cure = |rank| Some((rank, gain(&verdicts?.of(rank)?.judgement)?));
    Ok((
        session.find_best(limit, control)?,
        (0..JUDGED).filter_map(cure).sorted_by_key(|it| Reverse(it.1)).collect(),
    ))
}

fn priced(session: &Session) -> Result<&Priced, Error> {
    session.history.leaf().priced().ok_or(Error::Stopped)
}

/// Moves to the decision whose edit gains most by going.
pub fn blame(session: &mut Session, control: &Control) -> Result<Story, Error> {
    let (best, cures) = cures(session, control)?;
    let (priced, leaf) = (priced(session)?, session.history.leaf());
    let compared = compared(&best, priced);
    if priced.cost <= best.cost {
        let ending = if best.is_optimal() {
            "Nothing is to blame"
        } else {
            "Nothing is known to be to blame"
        };
        return Ok(Story::new("blame", [format!("{compared} {ending}.")]));
    }
    let Some(narrator) = Narrator::of(leaf).filter(|it| !it.trace.is_settled) else {
        let line = format!("{compared} It has no decisions; `hints` lists what can go.");
        return Ok(Story::new("blame", [line]));
    };
    let causes = narrator.causes();
    let at_fault = cures
        .iter()
        .filter_map(|&(rank, gain)| Some((causes.of(&priced.edits()[rank])?, rank, gain)));
    let at_fault = at_fault.unique_by(|it| it.0).take(LISTED).collect_vec();
    let position = |step| session.history.position_after(step);
    let describe = |&(step, rank, gain): &(usize, usize, Weight)| {
        let when = position(step)
            .map_or("Before your last intervention".into(), |it| format!("Step {}", grouped(it)));
        format!(
            "{when}, {}: it leads to the {}, and lost {}.",
            narrator.headline(step),
            priced.edits()[rank].title(),
            grouped(gain)
        )
    };
    let verdict = if at_fault.is_empty() {
        "No one decision was found at fault; `adopt` takes the best."
    } else {
        "These decisions lost most:"
    };
    let lines = [format!("{compared} {verdict}")].into_iter().chain(at_fault.iter().map(describe));
    let remedy = at_fault.first().map(|it| Intervention::Avoid(priced.name_of(it.1)));
    let story = Story { remedy, ..Story::new("blame", lines) };
    if let Some(to) = at_fault.first().and_then(|it| position(it.0)) {
        session.go(Motion::To(to), control)?;
    }
    Ok(Story { line: session.story().line, ..story })
}

pub fn hints(session: &mut Session, control: &Control) -> Result<Story, Error> {
    let (best, cures) = cures(session, control)?;
    let priced = priced(session)?;
    let choice = |(rank, gain): (usize, Weight)| {
        let label = format!("gains {}: avoid the {}", grouped(gain), priced.edits()[rank].title());
        Choice::new(label, [Intervention::Avoid(priced.name_of(rank)).to_string()])
    };
    let all = priced.cost.checked_sub(best.cost).filter(|&it| it > 0);
    let all = all.map(|it| {
        Choice::new(format!("gains {}: take the best allocation", grouped(it)), ["adopt".into()])
    });
    let menu = all.into_iter().chain(cures.into_iter().take(LISTED).map(choice)).collect_vec();
    let advice = match menu.len() {
        0 => "Nothing was found that lowers it.",
        1 => "This lowers it.",
        _ => "Each gain is that of the change by itself.",
    };
    Ok(Story { menu, ..Story::new("hints", [format!("{} {advice}", compared(&best, priced))]) })
}

pub fn difference(session: &mut Session, control: &Control) -> Result<Story, Error> {
    session.go(Motion::END, control)?;
    let setup = &session.history.leaf().setup;
    let (best, own) = (session.find_best(setup.time_limit, control)?, priced(session)?);
    let mut story = Story::new("diff", [compared(&best, own)]);
    if best.cost < own.cost {
        story.lines.extend(edit_changes(
            own,
            &Priced::new(own.problem.clone(), best.allocation, setup.costs),
        ));
        story.lines.push("To take it, `adopt`.".into());
        story.remedy = Some(Intervention::SetStrategy(Strategy::best()));
    }
    Ok(story)
}
