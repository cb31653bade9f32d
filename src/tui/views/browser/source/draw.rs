//! Draws the two panes of the Source view.

use std::collections::HashMap;

use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::SourceView;
use super::sheet::{Change, Mark, Row};
use crate::graph::Weight;
use crate::model::{Problem, RegisterId};
use crate::session::Session;
use crate::session::explain::times_per_call;
use crate::target::Reg;
use crate::text::shortened;
use crate::tui::highlight::Language;
use crate::tui::paint::{Click, Painter, plain, scrolled};
use crate::tui::theme::Role;
use crate::tui::views::browser::Browser;
use crate::tui::views::browser::edits::{Badge, badge, fitted, verdict};

/// A narrower view has no room for the source.
const BESIDE_SOURCE: u16 = 60;
/// A narrower source pane halves the indentation.
const FULL_INDENTATION: u16 = 60;
/// Where the marks begin, if there is room.
const MARK_COLUMN: usize = 32;
const MNEMONIC_WIDTH: usize = 6;

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let notice = browser.source.sheet.shortfall.clone();
    let [top, body] = Layout::vertical([Length(notice.is_some().into()), Fill(1)]).areas(area);
    painter.row(top, painter.banner(&notice.unwrap_or_default()));

    let has_source = browser.source.text.is_some() && browser.source.source_line().is_some();
    let source_width = match body.width {
        width if has_source && width >= BESIDE_SOURCE => {
            (width * 2 / 5).max(width.saturating_sub(84))
        }
        _ => 0,
    };
    let columns = [Length(source_width), Length(source_width.min(1)), Fill(1)];
    let [left, rule, right] = Layout::horizontal(columns).areas(body);
    rule.rows().for_each(|it| painter.render(painter.span("│", Role::Border), it));

    let (height, cursor) = (usize::from(body.height), browser.source.cursor);
    browser.page = height.max(1);
    let is_fresh = std::mem::take(&mut browser.source.is_fresh);
    let list = browser.list(session);
    let first = if is_fresh { cursor.saturating_sub(height / 2) } else { list.first_visible };
    list.first_visible = centred(first, cursor, height, list.rows.len());
    let first = list.first_visible;
    draw_assembly(painter, right, session, &browser.source, first);
    draw_source(painter, left, &mut browser.source);

    let legend = match browser.source.sheet.is_diff {
        true => " against LLVM's: - gone  + new  ~ other operands ",
        false => " █ hot  ⇄ move  ↓ store  ↑ reload  ≡ folded  ↻ remat  ↧ save ",
    };
    painter.caption(area, painter.span(legend, Role::Faint));
}

/// A cursor that has jumped out of sight comes back in the middle.
fn centred(first: usize, cursor: usize, height: usize, count: usize) -> usize {
    let is_near = (first.saturating_sub(1)..=first + height).contains(&cursor);
    scrolled(
        if is_near { first } else { cursor.saturating_sub(height / 2) },
        Some(cursor),
        height,
        count,
    )
}

fn fill(painter: &mut Painter, line: Rect, role: Role) {
    painter.render(painter.span(" ".repeat(line.width.into()), role), line);
}

fn draw_source(painter: &mut Painter, area: Rect, view: &mut SourceView) {
    let lit = view.source_line();
    let Some((text, lit)) = view.text.as_mut().zip(lit).filter(|_| !area.is_empty()) else {
        return;
    };
    let (count, height) = (text.line_count(), usize::from(area.height));
    view.first_line = centred(view.first_line, lit.min(count).saturating_sub(1), height, count);
    let present = view.sheet.rows.iter().filter(|it| it.change != Change::Removed);
    let marks = present.filter_map(|it| it.source_line.zip(it.marks.first()));
    let heaviest: HashMap<usize, &Mark> = marks.sorted_by_key(|it| it.1.cost).collect();
    let digits = count.min(view.first_line + height).to_string().len();
    for (line, number) in area.rows().zip(view.first_line + 1..=count) {
        if number == lit {
            fill(painter, line, Role::Related);
        }
        let badge = heaviest.get(&number).map(|it| badge(it.kind));
        let mut spans = vec![
            painter.span(
                format!("{number:>digits$}"),
                if number == lit { Role::Key } else { Role::Faint },
            ),
            badge.map_or(" ".into(), |it| painter.span(it.sign, it.role)),
            " ".into(),
        ];
        let mut is_indentation = area.width < FULL_INDENTATION;
        for (word, role) in text.words(number) {
            let indentation = word.len() - word.trim_start_matches(' ').len();
            let cut = if is_indentation { indentation / 2 } else { 0 };
            is_indentation &= indentation == word.len();
            let word = word[cut..].to_owned();
            spans.push(role.map_or(word.clone().into(), |it| painter.span(word, it)));
        }
        painter.render(Line::from(spans), line);
        painter.on_click(line, Click::SourceLine(number));
    }
}

fn draw_assembly(
    painter: &mut Painter,
    area: Rect,
    session: &Session,
    view: &SourceView,
    first: usize,
) {
    let (rows, lit) = (&view.sheet.rows, view.source_line());
    let hottest = rows.iter().map(|it| it.frequency).max().unwrap_or(0);
    let once = view.sheet.once;
    let problem = session.input().compiled().map(|it| &*it.problem);
    for (line, (index, row)) in area.rows().zip(rows.iter().enumerate().skip(first)) {
        if index == view.cursor {
            fill(painter, line, Role::Selected);
        } else if row.source_line.is_some() && row.source_line == lit {
            fill(painter, line, Role::Related);
        }
        let pointer = if index == view.cursor { "▸" } else { " " };
        let mut spans = vec![heat(painter, row.frequency, once, hottest), pointer.into()];
        spans.extend(view.sheet.is_diff.then(|| match row.change {
            Change::None => "  ".into(),
            Change::Operands(_) => painter.span("~ ", Role::Warning),
            Change::Removed => painter.span("- ", Role::Bad),
            Change::Added => painter.span("+ ", Role::Good),
        }));
        let margin = Line::from(spans.clone()).width();
        spans.extend(code(painter, problem, row));
        let (used, room) = (Line::from(spans.clone()).width(), usize::from(line.width));
        let column = (margin + MARK_COLUMN).min(room / 2 + 3).max(used + 1);
        let remark = remark(painter, session, row, once, room.saturating_sub(column));
        let width = Line::from(remark.clone()).width();
        let column = column.min(room.saturating_sub(width)).max(room / 3) as u16;
        let [text, beside] = Layout::horizontal([Length(column), Fill(1)]).areas(line);
        painter.row(if remark.is_empty() { line } else { text }, plain(spans));
        painter.render(Line::from(remark), beside);
        painter.on_click(line, Click::Row(index));
    }
}

fn heat(painter: &Painter, frequency: Weight, once: Weight, hottest: Weight) -> Span<'static> {
    match frequency {
        _ if frequency <= once => " ".into(),
        _ if frequency >= hottest / 2 => painter.span("█", Role::Bad),
        _ => painter.span("▌", Role::Warning),
    }
}

/// Each register has one colour at all its widths.
fn code(painter: &Painter, problem: Option<&Problem>, row: &Row) -> Vec<Span<'static>> {
    let text = match row.text.split_once(' ') {
        Some((mnemonic, operands)) => format!("{mnemonic:MNEMONIC_WIDTH$} {operands}"),
        None => row.text.clone(),
    };
    match row.change {
        Change::Removed => return vec![painter.span(text, Role::Bad)],
        _ if row.is_label => return vec![painter.span(text, Role::Title)],
        _ => {}
    }
    let style = |word: &str, role: Option<Role>| {
        let bank = |problem: &Problem| {
            let id = problem.find_register(word)?;
            let unit = |it: RegisterId| problem.registers[it].lanes.first().map(|it| it.0);
            problem.banks.iter().flatten().position(|&it| unit(it) == unit(id))
        };
        let register = problem.and_then(bank).map(|it| painter.theme.register(Reg::new(it)));
        register.or(role.map(|it| painter.theme[it])).unwrap_or_default()
    };
    let tokens = Language::Assembly.tokens(&text);
    let words = tokens.into_iter().flat_map(|(range, role)| {
        let pieces = text[range].chars().chunk_by(|&it| it.is_alphanumeric() || "%_".contains(it));
        pieces.into_iter().map(|it| (it.1.collect::<String>(), role)).collect_vec()
    });
    words.map(|(word, role)| Span::styled(word.clone(), style(&word, role))).collect()
}

/// What stands beside a row, in about so many columns.
fn remark(
    painter: &Painter,
    session: &Session,
    row: &Row,
    once: Weight,
    room: usize,
) -> Vec<Span<'static>> {
    let Some(mark) = row.marks.first() else {
        let text = match &row.change {
            _ if row.is_label && row.frequency > 0 => times_per_call(row.frequency, once),
            Change::Operands(old) => format!("was {}", old.split_once(' ').map_or("", |it| it.1)),
            _ => return Vec::new(),
        };
        return Vec::from_iter((text.width() <= room).then(|| painter.span(text, Role::Faint)));
    };
    let Badge { sign, word, role } = badge(mark.kind);
    let verdict = match mark.rank {
        Some(rank) => verdict(painter, session, rank).unwrap_or(painter.span("…", Role::Faint)),
        None if row.change == Change::Removed => painter.span("gone", Role::Good),
        None => painter.span(mark.author.unwrap_or_default(), Role::Warning),
    };
    let left = room.saturating_sub(verdict.width() + 4);
    let subjects = row.marks.iter().map(|it| fitted(&it.subject, left)).unique().join(", ");
    let has_room = subjects.width() + word.len() < left || subjects.is_empty();
    let word = if has_room { format!("{word} ") } else { String::new() };
    let subjects = shortened(&subjects, left.max(16));
    vec![painter.span(format!(" {sign} {word}"), role), format!("{subjects} ").into(), verdict]
}
