//! The allocated code as a trace's lines, and where regalloc2's program points lie on those.

use std::collections::HashMap;
use std::ops::Range;

use itertools::Itertools;

use crate::cranelift::machine::Machine;
use crate::cranelift::results::{Place, Point, Results};
use crate::model::{Access, Action, Cause, Location, Problem, Site, Step};
use crate::pair::Posed;
use crate::program::machine::Piece;
use crate::target::Reg;
use crate::trace::{Line, RangeId, Span, Word};

/// A line to be.
struct Row<'a> {
    site: Site,
    /// With its index. A label has none.
    step: Option<(usize, &'a Step)>,
    /// What is live at this point outlasts the line.
    point: Point,
}

pub struct Code<'a> {
    results: &'a Results<'a>,
    problem: &'a Problem,
    rows: Vec<Row<'a>>,
    /// Their indices, in the order of their points.
    by_point: Vec<usize>,
    /// For each value, the rows that define it, or that move it for a phi or a tie.
    by_value: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Code<'a> {
    pub fn of(results: &'a Results<'a>, Posed { problem, allocation, .. }: &'a Posed) -> Self {
        let instructions =
            results.instructions.iter().zip(0..).map(|(it, index)| (it.line, 2 * index + 1));
        let points: HashMap<usize, Point> =
            instructions.chain(results.moves.iter().map(|it| (it.line, it.point))).collect();
        let mut rows = Vec::new();
        for (site, steps) in allocation.sites().sorted_by_key(|it| it.0) {
            let point_of = |step: &Step| points.get(&step.line?).copied();
            let mut point = steps.iter().find_map(point_of).unwrap_or(0) & !1;
            rows.push(Row { site, step: None, point });
            for (index, step) in steps.iter().enumerate() {
                point = point_of(step).unwrap_or(point);
                rows.push(Row { site, step: Some((index, step)), point });
            }
        }
        let subjects = rows.iter().zip(0..).filter_map(|(row, index)| {
            let step = row.step?.1;
            let own =
                step.action.instruction(row.site.block).map(|it| &problem.instruction(it).operands);
            let result =
                own.and_then(|all| all.iter().find(|it| it.access != Access::Read)?.value());
            Some((&*problem.values[step.value.or(result)?].name, index))
        });
        let (by_value, by_point) = (
            subjects.into_group_map(),
            (0..rows.len()).sorted_by_key(|&it| rows[it].point).collect(),
        );
        Code { results, problem, rows, by_point, by_value }
    }

    /// The move that is left of it, or else where one of its ends is defined.
    pub fn line_of_copy(&self, to: &str, from: &str, cause: Cause) -> usize {
        let rows = |name| self.by_value.get(name).into_iter().flatten().copied();
        let is_its_move = |&it: &usize| {
            self.rows[it]
                .step
                .and_then(|it| it.1.origin.as_ref())
                .is_some_and(|it| it.cause == cause)
        };
        let definition = rows(to).find(|_| cause == Cause::Tied);
        let moves =
            rows(from).filter(is_its_move).filter(|&it| definition.is_none_or(|own| it + 1 == own));
        moves.chain(definition).chain(rows(from)).next().unwrap_or(0)
    }

    /// `inst9, the call in block1`.
    pub fn describe(&self, point: Point) -> String {
        let later =
            &self.by_point[self.by_point.partition_point(|&it| self.rows[it].point < point | 1)..];
        let run = later.first().map(|&it| &self.rows[it]).filter(|it| it.point == point | 1);
        let own = run.and_then(|it| it.step?.1.action.instruction(it.site.block));
        format!(
            "inst{}{}",
            point / 2,
            own.map(|it| format!(" ({})", self.problem.describe(it))).unwrap_or_default()
        )
    }

    pub fn spans(&self, stretches: impl Iterator<Item = Range<Point>>) -> Vec<Span> {
        let first_at = |point| self.by_point.partition_point(|&it| self.rows[it].point < point);
        let lines = stretches
            .filter(|it| !it.is_empty())
            .flat_map(|it| &self.by_point[first_at(it.start)..first_at(it.end)]);
        let spans = lines.sorted().map(|&it| Span(it, it + 1));
        spans.coalesce(|a, b| if b.0 <= a.1 { Ok(Span(a.0, b.1)) } else { Err((a, b)) }).collect()
    }

    /// `ranges` has the range of each of the results' pieces.
    pub fn lines(&self, machine: &Machine, ranges: &[RangeId]) -> Vec<Line> {
        let pieces = self.results.pieces.iter().zip(ranges).sorted_by_key(|it| it.0.points.start);
        let name = |place| match place {
            Place::Register(own) => machine.name(own),
            Place::Slot(number) => format!("stack{number}"),
        };
        let holders = Holders(
            pieces
                .map(|(it, &range)| (name(it.place), (it.points.clone(), range)))
                .into_group_map(),
        );
        self.rows.iter().map(|it| self.line(it, machine, &holders)).collect()
    }

    fn name(&self, location: Location) -> String {
        match location {
            Location::Register(id) => self.problem.registers[id].name.clone(),
            _ => format!("stack{}", location.slot_number().unwrap_or(0)),
        }
    }

    fn line(&self, row: &Row, machine: &Machine, holders: &Holders) -> Line {
        let step = row.step.map(|it| it.1);
        let instruction = step
            .and_then(|it| it.action.instruction(row.site.block))
            .map(|it| self.problem.instruction(it));
        let word = |location, points: &[Point]| {
            let name = self.name(location);
            points
                .iter()
                .find_map(|&it| holders.at(&name, it))
                .map_or(Word::Text(name), Word::Range)
        };
        let words = match (step, instruction) {
            (Some(step), Some(own)) if !own.text.is_empty() => {
                let locations = step.action.locations().collect_vec();
                let piece = |piece: &Piece| match *piece {
                    Piece::Text(ref text) => Word::Text(text.clone()),
                    Piece::Operand(at) if own.operands[at].access == Access::Read => {
                        word(locations[at], &[row.point & !1])
                    }
                    Piece::Operand(at) => word(locations[at], &[row.point]),
                };
                own.text.iter().map(piece).collect()
            }
            (Some(&Step { action: Action::Transfer { to, from }, .. }), _) => {
                let (arrival, departure) = self.sides(row.point);
                vec![word(to, &arrival), Word::Text(" <- ".into()), word(from, &departure)]
            }
            (Some(&Step { action: Action::Save(id), .. }), _) => {
                let place = machine
                    .allocatable
                    .iter()
                    .position(|&it| machine.name(it) == self.problem.registers[id].name);
                [Word::Text("save ".into())]
                    .into_iter()
                    .chain(place.map(|it| Word::Place(it.into())))
                    .collect()
            }
            _ => Vec::from_iter(step.map(|it| Word::Text(it.text.clone()))),
        };
        let survives =
            |&reg: &usize| instruction.is_some_and(|it| it.clobbers.iter().all(|it| it.0 != reg));
        let preserved = (0..machine.allocatable.len()).filter(survives).map(Reg::new);
        Line {
            block: row.site.block,
            edge: row.site.edge,
            words,
            source_line: None,
            step: row.step.map(|it| it.0),
            is_added: step.is_some_and(|it| matches!(it.action, Action::Transfer { .. })),
            in_memory: None,
            subject: None,
            preserved: instruction.filter(|it| it.is_call()).map(|_| preserved.collect()),
        }
    }

    /// The points where a move's destination may begin, and those where its source may end, the likeliest first.
    /// A move for an edge stands before the jump, or at the start of the block that it leads to.
    fn sides(&self, point: Point) -> (Vec<Point>, Vec<Point>) {
        let blocks = &self.results.blocks;
        let id =
            blocks.partition_point(|it| it.instructions.end <= point / 2).min(blocks.len() - 1);
        let own = &blocks[id];
        let onward = own
            .successors
            .iter()
            .exactly_one()
            .ok()
            .filter(|_| own.instructions.end == point / 2 + 1);
        let arrival = onward
            .map(|&it| 2 * blocks[it].instructions.start)
            .into_iter()
            .chain([point, point + 1]);
        let departure = match point == 2 * own.instructions.start {
            true => blocks[..id]
                .iter()
                .rfind(|it| it.successors.contains(&id))
                .map(|it| 2 * it.instructions.end - 1),
            false => point.checked_sub(1),
        };
        (arrival.collect(), departure.into_iter().chain([point]).collect())
    }
}

/// For each location by its name: what is in it, and when, in order.
struct Holders(HashMap<String, Vec<(Range<Point>, RangeId)>>);

impl Holders {
    fn at(&self, location: &str, point: Point) -> Option<RangeId> {
        let own = self.0.get(location)?;
        let last = own[..own.partition_point(|it| it.0.start <= point)].last()?;
        last.0.contains(&point).then_some(last.1)
    }
}
