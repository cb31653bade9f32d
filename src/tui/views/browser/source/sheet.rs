//! The rows of assembly on show: the compiler's, or another allocation's as a diff against those.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;

use crate::assembly::{Difference, Placed, StepId, Syntax, compare};
use crate::graph::Weight;
use crate::model::{Access, Allocation, EditKind, Point, Problem, Value};
use crate::session::{EditReport, Priced, Session};
use crate::symbols::with_demangled;
use crate::text::printable;

#[derive(Clone, Default)]
pub struct Sheet {
    pub rows: Vec<Row>,
    pub is_diff: bool,
    /// The frequency of the entry.
    pub once: Weight,
    /// Why it is not of the run in view, or not in the syntax that was asked for.
    pub shortfall: Option<String>,
}

#[derive(Clone)]
pub struct Row {
    /// Safe to print, with symbols demangled.
    pub text: String,
    pub is_label: bool,
    pub change: Change,
    pub source_line: Option<usize>,
    pub frequency: Weight,
    /// The heaviest first.
    pub marks: Vec<Mark>,
    /// Set only if it is of the run in view.
    pub step: Option<StepId>,
    pub point: Option<Point>,
    /// What it writes, or else reads.
    pub value: Option<Value>,
}

#[derive(Clone, PartialEq)]
pub enum Change {
    None,
    /// With the compiler's operands.
    Operands(String),
    Removed,
    Added,
}

#[derive(Clone)]
pub struct Mark {
    pub kind: EditKind,
    pub subject: String,
    pub title: String,
    pub cost: Weight,
    /// Among the edits of the run in view, if it is one of those.
    pub rank: Option<usize>,
    /// Said in place of a verdict, where it is not the allocator's own.
    pub author: Option<&'static str>,
}

/// What a sheet is made of.
#[derive(Clone)]
pub struct Makings {
    compilers: Arc<Placed>,
    changed: Option<Arc<Placed>>,
    viewed: Option<Arc<Allocation>>,
    shortfall: Option<String>,
}

impl Makings {
    /// `None` if the input has no assembly.
    pub fn of(session: &Session, wanted: Syntax) -> Option<Makings> {
        let theirs = &session.input().compiled()?.assemblies;
        let ours = session.changed_code().map(|it| &it.assemblies);
        let both =
            |syntax| [Some(theirs), ours].into_iter().flatten().map(move |it| it.get(syntax));
        let lack = |syntax| {
            both(syntax).find_map(|it| match it {
                None => Some("the compiler is at work…"),
                Some(made) => made.as_ref().err().map(String::as_str),
            })
        };
        let own = theirs.first()?.assembly.syntax;
        let syntax = if lack(wanted).is_none() { wanted } else { own };
        let shortfall = match (lack(syntax), lack(wanted)) {
            (Some(cause), _) => Some(format!("LLVM's code, and not yet yours: {cause}")),
            (_, cause) => cause.map(|it| format!("Not in that syntax: {it}")),
        };
        let made = |it: &Arc<crate::assembly::Assemblies>| it.get(syntax)?.clone().ok();
        Some(Makings {
            compilers: made(theirs)?,
            changed: ours.and_then(made),
            viewed: session.viewed().priced().map(|it| it.allocation.clone()),
            shortfall: shortfall.map(|it| printable(&it)),
        })
    }

    pub fn is_of_same_run(&self, other: &Makings) -> bool {
        self.viewed.as_ref().map(Arc::as_ptr) == other.viewed.as_ref().map(Arc::as_ptr)
            && self.changed.is_some() == other.changed.is_some()
    }

    pub fn is_like(&self, other: &Makings) -> bool {
        self.is_of_same_run(other)
            && Arc::ptr_eq(&self.compilers, &other.compilers)
            && self.shortfall == other.shortfall
    }
}

impl Sheet {
    pub fn of(session: &Session, makings: &Makings) -> Sheet {
        let Some(compiled) = session.input().compiled() else { return Sheet::default() };
        let theirs = Priced::of_compiled(compiled, session.viewed().setup.costs);
        let is_viewed =
            makings.viewed.as_ref().is_some_and(|it| Arc::ptr_eq(it, &theirs.allocation));
        let old = rows_of(&makings.compilers, &theirs, is_viewed);
        let (shortfall, once) =
            (makings.shortfall.clone(), theirs.problem.blocks[Problem::ENTRY].frequency);
        let Some((placed, ours)) = makings.changed.as_ref().zip(session.changed_code()) else {
            return Sheet { rows: old, is_diff: false, once, shortfall };
        };
        let new = rows_of(placed, ours, true);
        let row = |difference| match difference {
            Difference::Same { new: index, .. } => new[index].clone(),
            Difference::Changed { old: was, new: index } => {
                Row { change: Change::Operands(old[was].text.clone()), ..new[index].clone() }
            }
            Difference::Removed(index) => Row { change: Change::Removed, ..old[index].clone() },
            Difference::Added(index) => Row { change: Change::Added, ..new[index].clone() },
        };
        let differences =
            compare((&makings.compilers, &theirs.allocation), (placed, &ours.allocation));
        Sheet { rows: differences.into_iter().map(row).collect(), is_diff: true, once, shortfall }
    }

    pub fn row_of_edit(&self, rank: usize) -> Option<usize> {
        self.rows.iter().position(|row| row.marks.iter().any(|it| it.rank == Some(rank)))
    }

    /// The heaviest edit that has gone, or that has come, or else the heaviest of all.
    pub fn row_of_most_note(&self) -> usize {
        let note = |row: &Row| {
            let has_changed = matches!(row.change, Change::Removed | Change::Added);
            let mark = row.marks.first();
            let (cost, rank) = (mark.map_or(0, |it| it.cost), mark.and_then(|it| it.rank));
            (has_changed && cost > 0, cost, row.change == Change::Removed, std::cmp::Reverse(rank))
        };
        (0..self.rows.len()).rev().max_by_key(|&it| note(&self.rows[it])).unwrap_or(0)
    }
}

fn rows_of(placed: &Placed, priced: &Priced, is_viewed: bool) -> Vec<Row> {
    let Priced { problem, allocation, .. } = priced;
    let ranked = priced.edits().iter().enumerate();
    let edits: HashMap<StepId, Vec<(usize, &EditReport)>> =
        ranked.into_group_map_by(|it| (it.1.id.site, it.1.id.step));
    let row = |(index, line): (usize, &crate::assembly::Line)| {
        let own = placed.steps[index].iter().filter_map(|it| edits.get(it)).flatten();
        let own = own.sorted_by_key(|it| it.0).collect_vec();
        let mark = |&&(rank, edit): &&(usize, &EditReport)| Mark {
            kind: edit.kind,
            subject: edit.subject(),
            title: edit.title(),
            cost: edit.cost,
            rank: is_viewed.then_some(rank),
            author: None,
        };
        let step = placed.steps_at(index, allocation).next();
        let point = step.and_then(|(site, it)| it.action.instruction(site.block));
        let operands = point.into_iter().flat_map(|it| &problem.instruction(it).operands);
        let operands = operands.sorted_by_key(|it| it.access == Access::Read);
        let source_line = own.first().map(|it| it.1.source_line);
        Row {
            text: printable(&with_demangled(&line.text)),
            is_label: line.is_label(),
            change: Change::None,
            source_line: source_line
                .unwrap_or(step.and_then(|it| it.1.source_line).or(line.source_line)),
            frequency: placed.sites[index].map_or(0, |it| it.frequency(problem)),
            marks: own.iter().map(mark).collect(),
            step: placed.steps[index].first().copied().filter(|_| is_viewed),
            point,
            value: operands.filter_map(|it| it.value()).next(),
        }
    };
    placed.assembly.lines.iter().enumerate().map(row).collect()
}
