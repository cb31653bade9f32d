//! The Code view: live ranges in a gutter, the pressure, and each line before and after.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Browser;
use crate::program::function::{Arg, Function, VReg};
use crate::program::listing::{Item, Row};
use crate::session::explain::Focus;
use crate::session::{Session, ShownCode};
use crate::target::Reg;
use crate::text::grouped;
use crate::tui::paint::{Click, Painter, scrolled};
use crate::tui::theme::Role;

/// From this width on, the source has a column. Below it, the caption has the cursor's line.
const BESIDE_SOURCE: u16 = 120;

/// A function on screen, and what is known of its virtual registers.
pub struct Scene<'a> {
    pub session: &'a Session,
    pub function: &'a Function,
    /// Whether its virtual registers are the graph's nodes, and not yet the source's.
    pub is_built: bool,
    pub focus: Option<Focus>,
}

impl Scene<'_> {
    pub fn color(&self, vreg: VReg) -> Option<Reg> {
        self.is_built.then(|| self.session.state().graph().color(vreg))?
    }

    pub fn is_selected(&self, vreg: VReg) -> bool {
        let Some(prepared) = self.session.prepared() else { return false };
        let is_it = |node: VReg| {
            if self.is_built {
                node == vreg
            } else {
                prepared.function.virtual_registers.get(node).is_some_and(|it| it.origin == vreg)
            }
        };
        match self.focus {
            Some(Focus::Node(node)) => is_it(node),
            Some(Focus::Move(id)) => prepared.graph.moves()[id].ends.into_iter().any(is_it),
            None => false,
        }
    }

    fn style(&self, painter: &Painter, vreg: VReg) -> Style {
        let style = self.color(vreg).map_or(Style::new(), |reg| painter.theme.register(reg));
        if self.is_selected(vreg) { painter.theme[Role::Lit].patch(style) } else { style }
    }
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let Some(ShownCode { function, listing, is_built, .. }) = ShownCode::of(session) else {
        return;
    };
    let (scene, cursor) =
        (Scene { session, function, is_built, focus: browser.focus }, browser.cursor_row(session));
    browser.code_line = listing.rows.get(browser.code_cursor).map_or(0, |it| it.line);
    browser.page = area.height.max(1).into();
    let list = browser.list(session);
    list.first_visible =
        scrolled(list.first_visible, cursor, area.height.into(), listing.rows.len());

    let units = function.target.unit_count();
    let last = listing.rows.iter().map(|it| function.shown_line(it.line)).max();
    let digits = last.unwrap_or(0).max(10).ilog10() as u16 + 1;
    let lanes = listing.lane_count.min(usize::from(area.width / 5)) as u16;
    let source_of = |row: &Row| function.machine.as_ref()?.source_of(row.line);
    let has_source = function.machine.as_ref().is_some_and(|it| !it.sources.is_empty());
    let mut last_source = None;
    let columns = [
        Length(digits + 1),
        Length(lanes),
        Length(3),
        Fill(1),
        Length(1),
        Fill(u16::from(is_built && area.width >= 60)),
        Fill(u16::from(has_source && area.width >= BESIDE_SOURCE)),
    ];
    let columns = Layout::horizontal(columns).spacing(1);
    let room = usize::from(columns.areas::<7>(area)[5].width);
    let allocated = |row: &Row| match is_built && row.item != Item::Label && room > 0 {
        true => wrapped(&row.allocated_text(function, &|vreg| scene.color(vreg)), room),
        false => Vec::new(),
    };
    let height = |rows: &[Row]| rows.iter().map(|it| allocated(it).len().max(1)).sum::<usize>();
    while cursor.is_some_and(|it| {
        list.first_visible < it
            && height(&listing.rows[list.first_visible..=it]) > usize::from(area.height)
    }) {
        list.first_visible += 1;
    }
    let mut lines = area.rows();
    for (index, row) in listing.rows.iter().enumerate().skip(list.first_visible) {
        let Some(line) = lines.next() else { break };
        let [number, gutter, pressure, before, mark, after, source] = columns.areas(line);
        if cursor == Some(index) {
            painter.render(
                painter.span(format!("▸{}", " ".repeat(line.width.into())), Role::Selected),
                line,
            );
        }
        let role = if row.pressure > units {
            Role::Bad
        } else if row.pressure == units {
            Role::Warning
        } else {
            Role::Faint
        };
        let peak = if index == listing.peak { "▲" } else { "" };
        painter.render(
            Line::from(painter.span(function.shown_line(row.line).to_string(), Role::Faint))
                .right_aligned(),
            number,
        );
        painter.render(lanes_of(painter, &scene, row, lanes.into()), gutter);
        painter.render(
            Line::from(painter.span(format!("{peak}{}", row.pressure), role)).right_aligned(),
            pressure,
        );
        painter.render(source_text(painter, &scene, row), before);
        if is_built && row.item != Item::Label {
            let colors = |vreg| scene.color(vreg);
            let is_slot = |args: Vec<Arg>| args.iter().any(|it| it.is_slot());
            let symbol = match (is_slot(row.defs(function)), is_slot(row.uses(function))) {
                (true, _) => painter.span("↓", Role::Warning),
                (_, true) => painter.span("↑", Role::Warning),
                _ if row.has_remaining_move(function, &colors) => painter.span("⇄", Role::Bad),
                _ => painter.span("│", Role::Border),
            };
            painter.render(symbol, mark);
            let places =
                [after].into_iter().chain(lines.by_ref().map(|it| columns.areas::<7>(it)[5]));
            for (text, place) in allocated(row).into_iter().zip(places) {
                painter.render(colored_words(painter, &scene, text), place);
            }
        }
        if let Some(own) = source_of(row)
            .filter(|&it| row.item != Item::Label && last_source.replace(it) != Some(it))
        {
            painter.render(painter.span(own.to_string(), Role::Faint), source);
        }
        painter.on_click(line, Click::Row(index));
    }
    let legend = if is_built {
        " line · live ranges · pressure · ⇄ move ↓ store ↑ reload "
    } else {
        " line · live ranges · pressure "
    };
    let at_cursor = cursor
        .and_then(|it| source_of(listing.rows.get(it)?))
        .filter(|_| area.width < BESIDE_SOURCE);
    painter.caption(
        area,
        painter.span(at_cursor.map_or(legend.into(), |it| format!(" {it} ")), Role::Faint),
    );
}

/// A phi or a parallel copy may become more moves than fit on a line.
fn wrapped(text: &str, room: usize) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for piece in text.split_inclusive("; ") {
        match lines.last_mut().filter(|it| it.len() + piece.trim_end().len() <= room) {
            Some(last) => *last += piece,
            None => lines.push(piece.into()),
        }
    }
    lines
}

fn lanes_of(painter: &Painter, scene: &Scene, row: &Row, room: usize) -> Line<'static> {
    let defs = row.defs(scene.function);
    let lane = |lane: &Option<VReg>| match *lane {
        None => Span::from(" "),
        Some(vreg) => {
            let symbol = [["│", "┃"], ["┬", "┳"]][usize::from(defs.contains(&Arg::VReg(vreg)))]
                [usize::from(scene.is_selected(vreg))];
            let plain = if scene.is_selected(vreg) {
                painter.theme[Role::Key]
            } else {
                painter.theme[Role::Faint]
            };
            Span::styled(symbol, scene.color(vreg).map_or(plain, |reg| painter.theme.register(reg)))
        }
    };
    let shown = if row.lanes.len() > room { room.saturating_sub(1) } else { room };
    row.lanes
        .iter()
        .take(shown)
        .map(lane)
        .chain((row.lanes.len() > room).then(|| painter.span("+", Role::Faint)))
        .collect()
}

fn source_text(painter: &Painter, scene: &Scene, row: &Row) -> Line<'static> {
    let (function, block) = (scene.function, &scene.function.blocks[row.block]);
    if row.item == Item::Label {
        return vec![
            painter.span(format!("{}:", block.name), Role::Title),
            painter.span(format!(" ×{}", grouped(block.frequency)), Role::Faint),
        ]
        .into();
    }
    let operands: Vec<VReg> =
        row.defs(function).into_iter().chain(row.uses(function)).filter_map(Arg::vreg).collect();
    let styled = |word: &str| {
        let vreg = operands.iter().find(|&&it| function.virtual_registers[it].name == word);
        Span::styled(word.to_owned(), vreg.map_or(Style::new(), |&it| scene.style(painter, it)))
    };
    [Span::from("  ")]
        .into_iter()
        .chain(words(&row.text(function, &|arg| function.arg_text(arg))).map(styled))
        .collect()
}

fn colored_words(painter: &Painter, scene: &Scene, text: String) -> Line<'static> {
    let styled = |word: &str| match scene.function.target.find(word) {
        Some(reg) => Span::styled(word.to_owned(), painter.theme.register(reg)),
        None => Span::from(word.to_owned()),
    };
    words(&text).map(styled).collect()
}

/// Names, and the marks between them.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let is_mark = |c: char| " ,;:()@[]".contains(c);
    text.split_inclusive(is_mark).flat_map(move |piece| {
        <[&str; 2]>::from(piece.split_at(piece.trim_end_matches(is_mark).len()))
    })
}
