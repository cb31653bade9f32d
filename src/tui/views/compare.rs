//! The Compare view: what each strategy leaves on this graph, as bars.

use std::sync::Arc;

use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use crate::alloc::{Control, Stopped};
use crate::program::rewrite::Overhead;
use crate::session::command::Cursor;
use crate::session::compare::StrategyResult;
use crate::session::emit::Overheads;
use crate::session::explain::Story;
use crate::session::{Error, Session, Setup};
use crate::strategy::Strategy;
use crate::text::{counted, duration, grouped, printable};
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;

#[derive(Default)]
pub struct Compare {
    /// The problem that the results are for.
    setup: Option<Setup>,
    /// Of the first strategies, in the order of [`Strategy::all`].
    results: Vec<StrategyResult>,
    llvm: Option<LlvmResult>,
    cursor: usize,
}

/// What LLVM's own allocator leaves of some machine IR.
pub struct LlvmResult {
    pub text: Arc<str>,
    pub overheads: Result<Overheads, Error>,
}

impl Compare {
    /// Drops the results if they are for another problem, and returns whether it did.
    pub fn follow(&mut self, current: &Setup) -> bool {
        let is_stale = self.setup.take_if(|it| !it.is_like(current)).is_some();
        if is_stale {
            self.results.clear();
        }
        is_stale
    }

    /// The work that fills the next row.
    pub fn next_run(
        &mut self,
        current: &Setup,
    ) -> Option<impl FnOnce(&Control) -> Result<StrategyResult, Stopped> + use<>> {
        let setup = self.setup.get_or_insert_with(|| current.clone()).clone();
        let strategy = Strategy::all().nth(self.results.len())?;
        Some(move |control: &Control| setup.result_of(strategy, control))
    }

    pub fn add_result(&mut self, result: StrategyResult) {
        self.results.push(result);
    }

    /// Drops LLVM's result unless it is for this machine IR.
    pub fn follow_code(&mut self, text: Option<&Arc<str>>) {
        self.llvm.take_if(|known| text.is_none_or(|it| !Arc::ptr_eq(&known.text, it)));
    }

    pub fn has_llvm_result(&self) -> bool {
        self.llvm.is_some()
    }

    pub fn set_llvm_result(&mut self, result: LlvmResult) {
        self.llvm = Some(result);
    }

    pub fn selected(&self) -> Option<Strategy> {
        Strategy::all().nth(self.cursor)
    }

    /// Returns whether the row was selected already.
    pub fn select(&mut self, row: usize) -> bool {
        std::mem::replace(&mut self.cursor, row) == row
    }

    pub fn move_cursor(&mut self, cursor: Cursor, page: usize) {
        let row = match cursor {
            Cursor::First => 0,
            Cursor::Last => usize::MAX,
            Cursor::Rows(by) => self.cursor.saturating_add_signed(by),
            Cursor::Pages(by) => self.cursor.saturating_add_signed(by * page as isize),
        };
        self.cursor = row.min(Strategy::all().count() - 1);
    }

    pub fn draw(&self, painter: &mut Painter, area: Rect, session: &Session) {
        let (results, cursor) = (&self.results, self.cursor);
        // A program's spills are paid for in its code.
        let rank = |it: &StrategyResult| {
            it.outcome.overhead().map_or(
                (it.spills.max(usize::from(session.prepared().is_some())), it.outcome.price.cost),
                |it| (0, it.total()),
            )
        };
        let priced = results.iter().filter(|it| it.outcome.flaw().is_none());
        let best = priced.clone().map(rank).min();
        let highest = priced
            .map(|it| rank(it).1)
            .chain(self.llvm_overhead(session).map(Overhead::total))
            .max()
            .unwrap_or(0);
        let cost_width = grouped(highest).len().max(4) as u16;
        let columns =
            Layout::horizontal([Length(21), Fill(1), Length(cost_width), Length(6), Length(8)])
                .spacing(1);
        let draw_row = |painter: &mut Painter, line: Rect, cells: Vec<Line<'static>>| {
            for (index, (cell, &area)) in
                cells.into_iter().zip(columns.split(line).iter()).enumerate()
            {
                painter.render(if index < 2 { cell } else { cell.right_aligned() }, area);
            }
        };

        let mut lines = area.rows();
        let Some(heading) = lines.next() else { return };
        let measure =
            if session.prepared().is_some() { "copies and spill code" } else { "moves left" };
        let titles = ["  strategy", measure, "cost", "spills", "time"]
            .map(|it| painter.span(it, Role::Faint).into());
        draw_row(painter, heading, titles.into());
        let bar_of = |cost: u64| {
            bar(cost as f64 / highest.max(1) as f64 * f64::from(columns.split(heading)[1].width))
        };
        if let Some((cost, line)) =
            self.llvm_overhead(session).and_then(|it| Some((it.total(), lines.next()?)))
        {
            let cells = ["  LLVM's greedy".into(), bar_of(cost), grouped(cost)];
            draw_row(painter, line, cells.map(|it| painter.span(it, Role::Warning).into()).into());
        }
        let height = usize::from(area.height)
            .saturating_sub(1 + usize::from(self.llvm_overhead(session).is_some()));
        let first = scrolled(0, Some(cursor), height, Strategy::all().count());
        for (line, (index, strategy)) in lines.zip(Strategy::all().enumerate().skip(first)) {
            if index == cursor {
                painter.render(painter.span(" ".repeat(line.width.into()), Role::Selected), line);
            }
            let is_open = strategy == session.history().leaf().setup.strategy;
            let name = format!(
                "{} {strategy}{}",
                if index == cursor { '▸' } else { ' ' },
                if is_open { " ●" } else { "" }
            );
            let mut cells = vec![Line::from(name)];
            match results.get(index) {
                Some(result) if result.outcome.flaw().is_some() => {
                    cells.push(painter.span("wrong code", Role::Bad).into())
                }
                Some(result) => {
                    let (spills, cost) = rank(result);
                    let role = match spills {
                        _ if Some((spills, cost)) == best => Role::Good,
                        _ if best.is_some_and(|best| spills > best.0) => Role::Bad,
                        _ => Role::Affinity,
                    };
                    cells.extend(
                        [bar_of(cost), grouped(cost), grouped(result.spills)]
                            .map(|text| painter.span(text, role).into()),
                    );
                    cells.push(painter.span(duration(result.outcome.seconds), Role::Faint).into());
                }
                None if index == results.len() => {
                    cells.push(painter.span("running…", Role::Faint).into())
                }
                None => {}
            }
            draw_row(painter, line, cells);
            painter.on_click(line, Click::Strategy(index));
        }
        painter.caption(
            area,
            painter.hint("inspect", "opens its run").into_iter().map(|it| it.0).collect_vec(),
        );
    }

    /// What the why pane tells about the selected strategy.
    pub fn story(&self, session: &Session) -> Option<Story> {
        let strategy = Strategy::all().nth(self.cursor)?;
        let mut story = Story::new(strategy.to_string(), [format!("{}.", strategy.summary())]);
        if let Some(StrategyResult { counts, .. }) = self.results.get(self.cursor) {
            let merged = counts
                .merged
                .iter()
                .map(|(rule, it)| format!("{rule} {} ({})", grouped(it.moves), grouped(it.weight)));
            let facts = [
                (!counts.merged.is_empty())
                    .then(|| format!("Merges (weight): {}.", merged.format(", "))),
                (counts.passes > 0).then(|| {
                    format!(
                        "Undone: {}, passes: {}.",
                        counted(counts.decoalesced.moves, "move"),
                        counts.passes
                    )
                }),
                (counts.recolorings > 0)
                    .then(|| format!("{}.", counted(counts.recolorings, "recolouring"))),
            ];
            story.lines.push(facts.into_iter().flatten().join(" "));
        }
        if let Some(ours) = self.results.get(self.cursor).and_then(|it| it.outcome.overhead()) {
            story.lines[1] = format!("It runs {}.", breakdown(ours));
        }
        if let Some(flaw) = self.results.get(self.cursor).and_then(|it| it.outcome.flaw()) {
            story.lines[1] = format!("It has no price, since {}.", printable(&flaw.to_string()));
        }
        story.lines.extend(
            self.llvm_overhead(session)
                .map(|it| format!("LLVM's greedy allocator runs {}.", breakdown(it))),
        );
        let failure =
            self.llvm.as_ref().and_then(|it| it.overheads.as_ref().err()).map(ToString::to_string);
        story.lines.extend(
            failure
                .and_then(|it| Some(format!("LLVM's result is missing: {}", it.lines().next()?))),
        );
        Some(story)
    }

    /// Of the open function.
    fn llvm_overhead(&self, session: &Session) -> Option<Overhead> {
        let (name, all) =
            (&session.prepared()?.source.name, self.llvm.as_ref()?.overheads.as_ref().ok()?);
        Some(all.iter().find(|it| it.0 == *name)?.1)
    }
}

fn breakdown(it: Overhead) -> String {
    let [moves, stores, reloads] = [it.moves + 3 * it.swaps, it.stores, it.reloads].map(grouped);
    format!("{moves} copies, {stores} stores and {reloads} reloads")
}

/// To an eighth of a cell.
fn bar(cells: f64) -> String {
    let eighths = (cells * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
