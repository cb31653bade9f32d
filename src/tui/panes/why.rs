//! The why pane: the story of this step, an answer, or what the command in the prompt would do.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use crate::session::explain::Story;
use crate::session::{Error, Event, Session};
use crate::text::{grouped, printable};
use crate::tui::answer::Answer;
use crate::tui::paint::{Painter, Row, plain};
use crate::tui::theme::Role;
use crate::tui::views::{Menu, Prompt};

/// What the pane tells of.
pub enum Subject<'a> {
    Prompt {
        prompt: &'a Prompt,
        is_previewing: bool,
    },
    Menu(&'a Answer, &'a Menu),
    Answer(Box<Answer>),
    /// The selected row of a view whose rows are not nodes or moves.
    Row(Box<Story>),
    Step {
        is_touring: bool,
    },
}

pub struct Pane {
    title: Span<'static>,
    text: Paragraph<'static>,
    caption: Span<'static>,
    /// The choices on show, below the text.
    menu: Vec<Row>,
}

impl Pane {
    /// `problems` say why the input or the theme on show is not the file's.
    pub fn new<'a>(
        painter: &Painter,
        session: &Session,
        subject: Subject,
        problems: impl Iterator<Item = &'a Error>,
    ) -> Pane {
        let (story, role, caption) = match subject {
            Subject::Prompt { prompt, is_previewing } => match prompt.preview() {
                Some(it) if it.role == Role::Title => {
                    (it.story.clone(), Role::Warning, "enter confirms · esc cancels".into())
                }
                Some(it) => (it.story.clone(), it.role, "esc cancels".into()),
                None => (prompt.usage(is_previewing), Role::Title, String::new()),
            },
            Subject::Menu(it, menu) => (it.story.clone(), it.role, menu.caption(&it.story.menu)),
            Subject::Answer(ref answer) => (answer.story.clone(), answer.role, "esc closes".into()),
            Subject::Row(ref story) => (Story::clone(story), Role::Title, standing(session, story)),
            Subject::Step { is_touring } => {
                (step_story(session, is_touring), Role::Title, upcoming(session))
            }
        };

        let problem = |it: &Error| {
            let text = format!(
                "✗ {it}
Showing the last good version."
            );
            text.lines()
                .map(|line| Line::from(painter.span(line.to_owned(), Role::Bad)))
                .collect::<Vec<_>>()
        };
        let note = session.note().filter(|_| !matches!(subject, Subject::Prompt { .. }));
        let note =
            note.map(|note| Line::from(painter.span(format!("¶ {}", printable(note)), Role::Good)));
        let sentences = story.lines.iter().map(|line| painter.highlighted(session, line));
        let piece = |text: &str| {
            painter.span(text.to_owned(), if text.contains('━') { Role::Good } else { Role::Faint })
        };
        let figure = story.figure.iter().map(|row| row.split_inclusive(' ').map(piece).collect());
        let lines: Vec<Line> =
            problems.flat_map(problem).chain(note).chain(sentences).chain(figure).collect();
        Pane {
            menu: if let Subject::Menu(_, menu) = subject {
                menu.rows(painter, &story.menu)
            } else {
                Vec::new()
            },
            title: painter.span(format!(" {} ", story.title), role),
            text: Paragraph::new(lines).wrap(Wrap { trim: false }),
            caption: painter.span(
                if caption.is_empty() { caption } else { format!(" {caption} ") },
                Role::Faint,
            ),
        }
    }

    /// Steady while stepping, and taller for a long answer. It leaves the code half of the room,
    /// unless the user has asked for the `whole`, or there is a choice to make.
    pub fn height(&self, body: Rect, is_whole: bool) -> u16 {
        let needed = self.text.line_count(body.width.saturating_sub(4)).min(200) as u16
            + self.menu.len() as u16
            + 2;
        let usual = if body.height >= 30 { 8 } else { 6 };
        match needed.max(usual) {
            height if !is_whole && self.menu.is_empty() => height.min(body.height / 2).max(3),
            height if height + 4 <= body.height => height,
            _ => body.height,
        }
    }

    pub fn draw(self, painter: &mut Painter, area: Rect, is_whole: bool) {
        let inside = painter.frame_box(area, self.title);
        let room = inside.inner(Margin::new(1, 0));
        let needed = self.text.line_count(room.width);
        let lines = needed.min(usize::from(room.height).saturating_sub(self.menu.len()));
        let [text, menu] = Layout::vertical([Length(lines as u16), Fill(1)]).areas(room);
        painter.render(self.text, text);
        painter.rows(menu, self.menu);
        painter.caption(inside, self.caption);
        if lines < needed && !is_whole {
            let mut hint = [plain([" ".into()]), painter.hint("more", "shows the rest")].concat();
            hint.last_mut().into_iter().for_each(|it| it.0.style = painter.theme[Role::Warning]);
            painter.row(Rect { y: inside.bottom(), height: inside.height.min(1), ..inside }, hint);
        }
    }
}

/// Of an edit: where it ranks, and what it costs.
fn standing(session: &Session, story: &Story) -> String {
    let edits = session.viewed().priced().map_or(&[][..], |it| it.edits());
    let words = |rank: usize| {
        let cost = grouped(edits.get(rank)?.cost);
        Some(format!("edit {} of {} · cost {cost}", grouped(rank + 1), grouped(edits.len())))
    };
    story.edit.and_then(words).unwrap_or_default()
}

fn step_story(session: &Session, is_touring: bool) -> Story {
    let mut story = session.story().clone();
    match session.history().event_at(session.position()) {
        Event::Start if session.branch().setup.search.is_some() => {}
        Event::Start if session.narrator().is_some() => {
            story.lines.push("Take a `step`, or `continue` to the end and its `edits`.".into())
        }
        Event::Start if session.note().is_none() && !is_touring => {
            story.lines.push(
                "Take a `step`, or `continue` to the end and ask `why` a move is left.".into(),
            );
            story
                .lines
                .push("New here? Take the `tour`, on a reload that clang really emits.".into());
        }
        Event::Decision(..) => story.title = format!("Why {}", story.title),
        _ => {}
    }
    story
}

fn upcoming(session: &Session) -> String {
    match session.position() + 1 {
        next if next <= session.history().len() => {
            format!("next: {}", session.history().step_text(next))
        }
        _ if session.is_at_end() => "the end".into(),
        _ => String::new(),
    }
}
