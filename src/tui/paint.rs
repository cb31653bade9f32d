//! What all panes and views draw with: boxes, rows that can be clicked, and names in their colours.

use std::borrow::Cow;

use fixedbitset::FixedBitSet;
use ratatui::Frame;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Widget};
use tui_input::Input;

use crate::graph::Node;
use crate::graph::merged::MergedGraph;
use crate::session::Session;
use crate::session::command::find_spec;
use crate::session::explain::Focus;
use crate::target::Reg;
use crate::text::printable;
use crate::tui::keys::Keymap;
use crate::tui::theme::{Role, Theme};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Click {
    Command(&'static str),
    Position(usize),
    Focus(Focus),
    Sort(&'static str),
    Entry(usize),
    Strategy(usize),
    Row(usize),
    SourceLine(usize),
    Choice(usize),
}

/// What a click does, wherever the last frame put something.
#[derive(Default)]
pub struct Hits(Vec<(Rect, Click)>);

impl Hits {
    pub fn at(&self, position: Position) -> Option<Click> {
        self.0.iter().rev().find(|(area, _)| area.contains(position)).map(|&(_, click)| click)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// Pieces of a line, each with what a click on it does.
pub type Row = Vec<(Span<'static>, Option<Click>)>;

pub struct Painter<'a, 'f> {
    pub theme: &'a Theme,
    pub keymap: Keymap,
    pub hits: Hits,
    frame: &'a mut Frame<'f>,
    lit: FixedBitSet,
}

impl<'a, 'f> Painter<'a, 'f> {
    pub fn new(frame: &'a mut Frame<'f>, theme: &'a Theme, keymap: Keymap, lit: Vec<Node>) -> Self {
        Painter {
            theme,
            keymap,
            hits: Hits::default(),
            frame,
            lit: lit.into_iter().map(Node::index).collect(),
        }
    }

    pub fn render(&mut self, widget: impl Widget, area: Rect) {
        self.frame.render_widget(widget, area.intersection(self.frame.area()));
    }

    pub fn on_click(&mut self, area: Rect, click: Click) {
        self.hits.0.push((area, click));
    }

    /// Returns the inside of the box.
    pub fn frame_box(&mut self, area: Rect, title: impl Into<Line<'static>>) -> Rect {
        let block = Block::bordered().border_type(BorderType::Rounded);
        let block = block.border_style(self.theme[Role::Border]).title(title);
        let inside = block.inner(area);
        self.render(block, area);
        inside
    }

    /// Writes at the right of a box's lower edge.
    pub fn caption(&mut self, inside: Rect, caption: impl Into<Line<'static>>) {
        let caption = caption.into();
        let width = (caption.width() as u16).min(inside.width);
        let edge = Rect::new(inside.right() - width, inside.bottom(), width, inside.height.min(1));
        self.render(caption, edge);
    }

    pub fn row(&mut self, area: Rect, row: Row) {
        let mut rest = Rect { height: area.height.min(1), ..area };
        // Half a number would be read as a whole one.
        let text: String = row.iter().map(|it| &*it.0.content).collect();
        let is_cut =
            Span::raw(text.trim_end()).width() > usize::from(area.width) && !rest.is_empty();
        let last = is_cut.then(|| Rect { x: rest.right() - 1, width: 1, ..rest });
        for (span, click) in row {
            let width = span.width().min(rest.width.into()) as u16;
            self.hits.0.extend(click.map(|click| (Rect { width, ..rest }, click)));
            self.render(span, rest);
            rest = Rect { x: rest.x + width, width: rest.width - width, ..rest };
        }
        last.into_iter().for_each(|it| self.render(self.span("…", Role::Faint), it));
    }

    pub fn rows(&mut self, area: Rect, rows: Vec<Row>) {
        area.rows().zip(rows).for_each(|(line, row)| self.row(line, row));
    }

    /// A line being edited, with the terminal's cursor in it.
    pub fn input(&mut self, area: Rect, label: &'static str, input: &Input) {
        let room = usize::from(area.width).saturating_sub(label.len() + 1);
        let scroll = input.visual_scroll(room);
        let mut hidden = 0;
        let visible: String = (input.value().chars())
            .skip_while(|&c| {
                hidden += unicode_width::UnicodeWidthChar::width(c).unwrap_or(0);
                hidden <= scroll && scroll > 0
            })
            .collect();
        self.render(
            Line::from(vec![self.span(label, Role::Key), printable(&visible).into()]),
            area,
        );
        let column = label.len() + input.visual_cursor().saturating_sub(scroll);
        if column < usize::from(area.width) && area.height > 0 {
            self.frame.set_cursor_position((area.x + column as u16, area.y));
        }
    }

    pub fn span(&self, text: impl Into<Cow<'static, str>>, role: Role) -> Span<'static> {
        Span::styled(text, self.theme[role])
    }

    /// `n step`, to be pressed or clicked.
    pub fn hint(&self, command: &'static str, label: &str) -> Row {
        let key = self.keymap.key(command).map_or_else(|| format!(":{command}"), String::from);
        let click = Some(Click::Command(command));
        vec![(self.span(key, Role::Key), click), (format!(" {label}  ").into(), click)]
    }

    /// The start of a row that asks for attention.
    pub fn banner(&self, text: &str) -> Row {
        plain([self.span(format!(" {text} "), Role::Warning)])
    }

    pub fn register(&self, graph: &MergedGraph, reg: Reg) -> Span<'static> {
        Span::styled(graph.input().register_label(reg), self.theme.register(reg))
    }

    pub fn is_lit(&self, graph: &MergedGraph, node: Node) -> bool {
        self.lit.contains(node.index()) || self.lit.contains(graph.group(node).index())
    }

    /// A node's name, in its register's colour once it has one.
    pub fn node(&self, graph: &MergedGraph, node: Node) -> Span<'static> {
        let mut style =
            if self.is_lit(graph, node) { self.theme[Role::Lit] } else { Default::default() };
        if let Some(reg) = graph.color(node) {
            style = style.patch(self.theme.register(reg));
        } else if graph.is_spilled(graph.group(node)) {
            style = style.patch(self.theme[Role::Bad]);
        }
        Span::styled(graph.input().label(node), style)
    }

    /// `a:r1`: a colour is always named as well.
    pub fn node_with_register(&self, graph: &MergedGraph, node: Node) -> Span<'static> {
        let span = self.node(graph, node);
        match graph.color(node).filter(|_| !graph.is_register(node)) {
            Some(reg) => {
                span.clone().content(format!("{span}:{}", graph.input().register_label(reg)))
            }
            None => span,
        }
    }

    /// Colours the registers and verdicts in a sentence, and gives each `command` its key.
    pub fn highlighted(&self, session: &Session, sentence: &str) -> Line<'static> {
        let graph = session.state().graph();
        let is_punctuation = |c: char| " ,.;:()+".contains(c);
        let mut spans = Vec::new();
        for piece in sentence.split_inclusive(is_punctuation) {
            let (word, rest) = piece.split_at(piece.trim_end_matches(is_punctuation).len());
            let command = word.strip_prefix('`').and_then(|it| find_spec(it.strip_suffix('`')?));
            match (word, command.map(|spec| (spec.name, self.keymap.key(spec.name)))) {
                (_, Some((name, Some(key)))) => {
                    spans.extend([
                        format!("{name} [").into(),
                        self.span(key.to_owned(), Role::Key),
                        "]".into(),
                    ]);
                }
                (_, Some((name, None))) => spans.push(self.span(format!(":{name}"), Role::Key)),
                ("✓" | "better" | "Forced" | "Trade", _) => {
                    spans.push(self.span(word.to_owned(), Role::Good))
                }
                ("Impossible" | "Avoidable" | "trade", _) => {
                    spans.push(self.span(word.to_owned(), Role::Key))
                }
                ("✗" | "worse" | "Harm", _) => spans.push(self.span(word.to_owned(), Role::Bad)),
                _ => spans.push(match graph.target().find(word) {
                    Some(reg) => self.register(graph, reg),
                    None => word.to_owned().into(),
                }),
            }
            spans.push(rest.to_owned().into());
        }
        spans.into()
    }
}

pub fn plain(spans: impl IntoIterator<Item = Span<'static>>) -> Row {
    spans.into_iter().map(|span| (span, None)).collect()
}

pub fn width(row: &Row) -> usize {
    row.iter().map(|(span, _)| span.width()).sum()
}

/// The first row to show, so that `cursor` is among the `height` visible ones with a margin.
pub fn scrolled(first: usize, cursor: Option<usize>, height: usize, count: usize) -> usize {
    let margin = height.saturating_sub(1).min(4) / 2;
    let first = cursor.map_or(first, |cursor| {
        first.min(cursor.saturating_sub(margin)).max((cursor + margin + 1).saturating_sub(height))
    });
    first.min(count.saturating_sub(height))
}
