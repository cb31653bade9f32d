//! The Compare view: what each strategy leaves on this graph, as bars.

use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use crate::alloc::Control;
use crate::check::Rank;
use crate::session::command::Cursor;
use crate::session::compare::StrategyResult;
use crate::session::explain::Story;
use crate::session::explain::edits::breakdown;
use crate::session::{Error, Session, Setup};
use crate::strategy::Strategy;
use crate::text::{counted, duration, grouped, printable};
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;

#[derive(Default)]
pub struct Compare {
    /// The problem that the results are for.
    setup: Option<Setup>,
    strategies: Vec<Strategy>,
    /// Of the first strategies.
    results: Vec<Result<StrategyResult, Error>>,
    cursor: usize,
}

impl Compare {
    /// Drops the results if they are for another problem, and returns whether it did.
    pub fn follow(&mut self, current: &Setup, strategies: impl Iterator<Item = Strategy>) -> bool {
        let is_stale = self.setup.take_if(|it| !it.is_like(current)).is_some();
        if is_stale {
            self.results.clear();
        }
        self.strategies = strategies.collect();
        self.cursor = self.cursor.min(self.strategies.len() - 1);
        is_stale
    }

    /// The work that fills the next row.
    pub fn next_run(
        &mut self,
        current: &Setup,
    ) -> Option<impl FnOnce(&Control) -> Result<StrategyResult, Error> + use<>> {
        let setup = self.setup.get_or_insert_with(|| current.clone()).clone();
        let strategy = *self.strategies.get(self.results.len())?;
        Some(move |control: &Control| setup.result_of(strategy, control))
    }

    pub fn add_result(&mut self, result: Result<StrategyResult, Error>) {
        self.results.push(result);
    }

    pub fn selected(&self) -> Option<Strategy> {
        self.strategies.get(self.cursor).copied()
    }

    /// Returns whether the row was selected already.
    pub fn select(&mut self, row: usize) -> bool {
        std::mem::replace(&mut self.cursor, row) == row
    }

    /// Selects the first strategy with this in its name.
    pub fn find(&mut self, text: &str) {
        let found = self.strategies.iter().position(|it| it.to_string().contains(text.trim()));
        self.cursor = found.filter(|_| !text.is_empty()).unwrap_or(self.cursor);
    }

    pub fn move_cursor(&mut self, cursor: Cursor, page: usize) {
        let row = match cursor {
            Cursor::First => 0,
            Cursor::Last => usize::MAX,
            Cursor::Rows(by) => self.cursor.saturating_add_signed(by),
            Cursor::Pages(by) => self.cursor.saturating_add_signed(by * page as isize),
        };
        self.cursor = row.min(self.strategies.len().saturating_sub(1));
    }

    pub fn draw(&self, painter: &mut Painter, area: Rect, session: &Session) {
        let (results, cursor) = (&self.results, self.cursor);
        let is_program = session.input().code().is_some();
        // A program's spills are paid for in its code.
        let rank = |it: &StrategyResult| -> Rank {
            match it.outcome.priced {
                Some(_) => (0, it.outcome.cost()),
                None => (it.spills, it.outcome.cost()),
            }
        };
        let has_cost = |it: &StrategyResult| !is_program || it.outcome.priced.is_some();
        let priced =
            results.iter().flatten().filter(|it| it.outcome.flaw().is_none() && has_cost(it));
        let best = priced.clone().map(rank).min();
        let highest = priced.map(|it| rank(it).1).max().unwrap_or(0);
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
        let measure = if is_program { "all edits" } else { "moves left" };
        let titles = ["  strategy", measure, "cost", "spills", "time"]
            .map(|it| painter.span(it, Role::Faint).into());
        draw_row(painter, heading, titles.into());
        let bar_of = |cost: u64| {
            bar(cost as f64 / highest.max(1) as f64 * f64::from(columns.split(heading)[1].width))
        };
        let height = usize::from(area.height).saturating_sub(1);
        let first = scrolled(0, Some(cursor), height, self.strategies.len());
        for (line, (index, &strategy)) in lines.zip(self.strategies.iter().enumerate().skip(first))
        {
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
                Some(Err(_)) => cells.push(painter.span("no result", Role::Faint).into()),
                Some(Ok(result)) if result.outcome.flaw().is_some() => {
                    cells.push(painter.span("wrong code", Role::Bad).into())
                }
                Some(Ok(result)) if !has_cost(result) => {
                    let text = format!("no code: {} without a register", grouped(result.spills));
                    cells.push(painter.span(text, Role::Bad).into())
                }
                Some(Ok(result)) => {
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
                    let time = (!strategy.is_compiler()).then(|| duration(result.outcome.seconds));
                    cells.extend(time.map(|it| painter.span(it, Role::Faint).into()));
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
    pub fn story(&self) -> Option<Story> {
        let strategy = self.selected()?;
        let result = self.results.get(self.cursor).map(|it| match it {
            Ok(result) => account(result),
            Err(error) => {
                format!("It has no result: {}", error.to_string().lines().take(1).format(""))
            }
        });
        let lines = [format!("{}.", strategy.summary())].into_iter().chain(result);
        Some(Story::new(strategy.to_string(), lines))
    }
}

fn account(StrategyResult { outcome, counts, .. }: &StrategyResult) -> String {
    if let Some(flaw) = outcome.flaw() {
        return format!("It has no price, since {}.", printable(&flaw.to_string()));
    } else if let Some(priced) = &outcome.priced {
        return format!("It pays {}.", breakdown(priced));
    }
    let merged = counts.merged.iter();
    let merged =
        merged.map(|(rule, it)| format!("{rule} {} ({})", grouped(it.moves), grouped(it.weight)));
    let undone = counted(counts.decoalesced.moves, "move");
    let facts = [
        (!counts.merged.is_empty()).then(|| format!("Merges (weight): {}.", merged.format(", "))),
        (counts.passes > 0).then(|| format!("Undone: {undone}, passes: {}.", counts.passes)),
        (counts.recolorings > 0)
            .then(|| format!("{}.", counted(counts.recolorings, "recolouring"))),
    ];
    facts.into_iter().flatten().join(" ")
}

/// To an eighth of a cell.
fn bar(cells: f64) -> String {
    let eighths = (cells * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
