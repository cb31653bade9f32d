//! A line of assembly that is no edit: what it works on, and how often it runs.

use itertools::Itertools;

use super::Story;
use crate::graph::Weight;
use crate::model::{Access, Point, Problem};
use crate::session::Session;
use crate::text::{grouped, printable, series};

/// `20× per call`, by the compiler's estimate. `once` is the frequency of the entry.
pub fn times_per_call(frequency: Weight, once: Weight) -> String {
    match frequency as f64 / once.max(1) as f64 {
        times @ 10.0.. => format!("{}× per call", grouped(times.round() as u64)),
        times @ 0.01.. => format!("{}× per call", (times * 100.0).round() / 100.0),
        _ => "hardly ever".into(),
    }
}

/// `point` is the instruction of the problem that it is.
pub fn instruction_story(
    session: &Session,
    text: &str,
    point: Option<Point>,
    frequency: Weight,
) -> Story {
    let Some(problem) = session.input().compiled().map(|it| &*it.problem) else {
        return Story::default();
    };
    let mut lines = Vec::from_iter(point.and_then(|it| operands(problem, it)));
    if frequency > 0 {
        let times = times_per_call(frequency, problem.blocks[Problem::ENTRY].frequency);
        lines.push(format!("It runs {times}, by the compiler's estimate."));
    }
    lines.push(match session.viewed().priced().map_or(0, |it| it.edits().len()) {
        0 => "Register allocation adds nothing to this function.".into(),
        _ => "To see what allocation has added, go to the `next-edit`.".into(),
    });
    let source = point
        .and_then(|it| session.input().code()?.source_line(problem.instruction(it).source_line?));
    lines.extend(source.map(|it| printable(&it.replace('\t', " "))));
    Story::new(text, lines)
}

fn operands(problem: &Problem, point: Point) -> Option<String> {
    let clause = |(verb, is_read): (&str, bool)| {
        let own = problem
            .instruction(point)
            .operands
            .iter()
            .filter(|it| (it.access == Access::Read) == is_read);
        let labels = own.filter_map(|it| Some(printable(problem.values[it.value()?].label())));
        let labels = labels.unique().collect_vec();
        (!labels.is_empty()).then(|| format!("{verb} {}", series(labels, 6)))
    };
    let clauses = [("reads", true), ("gives", false)].into_iter().filter_map(clause).join("; it ");
    (!clauses.is_empty()).then(|| format!("It {clauses}."))
}
