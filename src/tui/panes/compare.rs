//! The Compare view: what each strategy leaves on this graph, as bars.

use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::Click;
use super::paint::{Painter, scrolled};
use crate::program::rewrite::Overhead;
use crate::session::contest::Entrant;
use crate::session::explain::Story;
use crate::strategy::Strategy;
use crate::text::{counted, duration, grouped, printable};
use crate::tui::app::App;
use crate::tui::theme::Role;

fn entrants(app: &App) -> &[Entrant] {
    app.contest.as_ref().map_or(&[], |(_, entrants)| entrants)
}

/// What LLVM's allocator leaves of the open function.
fn llvm(app: &App) -> Option<Overhead> {
    let (name, all) = (&app.session.prepared()?.source.name, app.llvm.as_ref()?.1.as_ref().ok()?);
    Some(all.iter().find(|it| it.0 == *name)?.1)
}

fn overhead(entrant: &Entrant) -> Option<Overhead> {
    entrant.outcome.overhead()
}

fn breakdown(it: Overhead) -> String {
    let [moves, stores, reloads] = [it.moves + 3 * it.swaps, it.stores, it.reloads].map(grouped);
    format!("{moves} copies, {stores} stores and {reloads} reloads")
}

pub fn draw(painter: &mut Painter, area: Rect, app: &App) {
    let (entrants, cursor) = (entrants(app), app.browser.strategy_cursor);
    // A program's spills are paid for in its code.
    let rank = |it: &Entrant| {
        overhead(it).map_or(
            (it.spills.max(usize::from(app.session.prepared().is_some())), it.outcome.price.cost),
            |it| (0, it.total()),
        )
    };
    let priced = entrants.iter().filter(|it| it.outcome.flaw().is_none());
    let best = priced.clone().map(rank).min();
    let dearest =
        priced.map(|it| rank(it).1).chain(llvm(app).map(Overhead::total)).max().unwrap_or(0);
    let cost_width = grouped(dearest).len().max(4) as u16;
    let columns =
        Layout::horizontal([Length(21), Fill(1), Length(cost_width), Length(6), Length(8)])
            .spacing(1);
    let draw_row = |painter: &mut Painter, line: Rect, cells: Vec<Line<'static>>| {
        for (index, (cell, &area)) in cells.into_iter().zip(columns.split(line).iter()).enumerate()
        {
            painter.render(if index < 2 { cell } else { cell.right_aligned() }, area);
        }
    };

    let mut lines = area.rows();
    let Some(heading) = lines.next() else { return };
    let measure =
        if app.session.prepared().is_some() { "copies and spill code" } else { "moves left" };
    let titles = ["  strategy", measure, "cost", "spills", "time"]
        .map(|it| painter.span(it, Role::Faint).into());
    draw_row(painter, heading, titles.into());
    let bar_of = |cost: u64| {
        bar(cost as f64 / dearest.max(1) as f64 * f64::from(columns.split(heading)[1].width))
    };
    if let Some((cost, line)) = llvm(app).and_then(|it| Some((it.total(), lines.next()?))) {
        let cells = ["  LLVM's greedy".into(), bar_of(cost), grouped(cost)];
        draw_row(painter, line, cells.map(|it| painter.span(it, Role::Warning).into()).into());
    }
    let height = usize::from(area.height).saturating_sub(1 + usize::from(llvm(app).is_some()));
    let first = scrolled(0, Some(cursor), height, Strategy::all().count());
    for (line, (index, strategy)) in lines.zip(Strategy::all().enumerate().skip(first)) {
        if index == cursor {
            painter.render(painter.span(" ".repeat(line.width.into()), Role::Selected), line);
        }
        let is_open = strategy == app.session.history().leaf().setup.strategy;
        let name = format!(
            "{} {strategy}{}",
            if index == cursor { '▸' } else { ' ' },
            if is_open { " ●" } else { "" }
        );
        let mut cells = vec![Line::from(name)];
        match entrants.get(index) {
            Some(entrant) if entrant.outcome.flaw().is_some() => {
                cells.push(painter.span("wrong code", Role::Bad).into())
            }
            Some(entrant) => {
                let (spills, cost) = rank(entrant);
                let role = match spills {
                    _ if Some((spills, cost)) == best => Role::Good,
                    _ if best.is_some_and(|best| spills > best.0) => Role::Bad,
                    _ => Role::Affinity,
                };
                cells.extend(
                    [bar_of(cost), grouped(cost), grouped(entrant.spills)]
                        .map(|text| painter.span(text, role).into()),
                );
                cells.push(painter.span(duration(entrant.outcome.seconds), Role::Faint).into());
            }
            None if index == entrants.len() => {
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

/// To an eighth of a cell.
fn bar(cells: f64) -> String {
    let eighths = (cells * 8.0).ceil() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

/// What the why pane tells about the selected strategy.
pub fn story(app: &App) -> Option<Story> {
    let strategy = Strategy::all().nth(app.browser.strategy_cursor)?;
    let mut story = Story::new(strategy.to_string(), [format!("{}.", strategy.summary())]);
    if let Some(Entrant { counts, .. }) = entrants(app).get(app.browser.strategy_cursor) {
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
    if let Some(ours) = entrants(app).get(app.browser.strategy_cursor).and_then(overhead) {
        story.lines[1] = format!("It runs {}.", breakdown(ours));
    }
    if let Some(flaw) =
        entrants(app).get(app.browser.strategy_cursor).and_then(|it| it.outcome.flaw())
    {
        story.lines[1] = format!("It has no price, since {}.", printable(&flaw.to_string()));
    }
    story
        .lines
        .extend(llvm(app).map(|it| format!("LLVM's greedy allocator runs {}.", breakdown(it))));
    let failure = app.llvm.as_ref().and_then(|it| it.1.as_ref().err()).map(ToString::to_string);
    story.lines.extend(
        failure.and_then(|it| Some(format!("LLVM's result is missing: {}", it.lines().next()?))),
    );
    Some(story)
}
