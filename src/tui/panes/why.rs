//! The why pane: the story of this step, an answer, or what the command in the prompt would do.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use crate::session::explain::Story;
use crate::session::{Event, Session};
use crate::text::printable;
use crate::tui::app::App;
use crate::tui::jobs::Lane;
use crate::tui::paint::{Painter, Row};
use crate::tui::theme::Role;
use crate::tui::views::Mode;

pub struct Pane {
    title: Span<'static>,
    text: Paragraph<'static>,
    caption: Span<'static>,
    /// Asked for, and so worth the other panes' room on a small screen.
    is_answer: bool,
    /// The choices on show, below the text.
    menu: Vec<Row>,
}

impl Pane {
    pub fn new(painter: &Painter, app: &App) -> Pane {
        let session = &app.session;
        let (story, role, caption) = match (&app.mode, &app.answer) {
            (Mode::Prompt(prompt), _) => match prompt.preview() {
                Some(it) if it.role == Role::Title => {
                    (it.story.clone(), Role::Warning, "enter confirms · esc cancels".into())
                }
                Some(it) => (it.story.clone(), it.role, "esc cancels".into()),
                None => (
                    prompt.usage(app.jobs.get(Lane::Preview).is_some()),
                    Role::Title,
                    String::new(),
                ),
            },
            (Mode::Menu(menu), Some(it)) => {
                (it.story.clone(), it.role, menu.caption(&it.story.menu))
            }
            (_, Some(answer)) => (answer.story.clone(), answer.role, "esc closes".into()),
            (_, None) => match app.view_story() {
                Some(story) => (story, Role::Title, String::new()),
                None => (step_story(app), Role::Title, upcoming(session)),
            },
        };

        let problems = [&app.source.input_problem, &app.source.theme_problem].into_iter().flatten();
        let problem = |it: &crate::session::Error| {
            let text = format!(
                "✗ {it}
Showing the last good version."
            );
            text.lines()
                .map(|line| Line::from(painter.span(line.to_owned(), Role::Bad)))
                .collect::<Vec<_>>()
        };
        let note = session.note().filter(|_| !matches!(app.mode, Mode::Prompt(..)));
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
            menu: if let Mode::Menu(menu) = &app.mode {
                menu.rows(painter, &story.menu)
            } else {
                Vec::new()
            },
            is_answer: app.answer.is_some() || matches!(app.mode, Mode::Prompt(..)),
            title: painter.span(format!(" {} ", story.title), role),
            text: Paragraph::new(lines).wrap(Wrap { trim: false }),
            caption: painter.span(
                if caption.is_empty() { caption } else { format!(" {caption} ") },
                Role::Faint,
            ),
        }
    }

    /// Steady while stepping, and taller for a long answer.
    pub fn height(&self, body: Rect) -> u16 {
        let needed = self.text.line_count(body.width.saturating_sub(4)).min(200) as u16
            + self.menu.len() as u16
            + 2;
        let usual = if body.height >= 30 { 8 } else { 6 };
        match needed.max(usual) {
            height if height + 4 <= body.height => height,
            _ if self.is_answer => body.height,
            _ => (body.height / 2).max(3),
        }
    }

    pub fn draw(self, painter: &mut Painter, area: Rect) {
        let inside = painter.frame_box(area, self.title);
        let room = inside.inner(Margin::new(1, 0));
        let lines = self
            .text
            .line_count(room.width)
            .min(usize::from(room.height).saturating_sub(self.menu.len()));
        let [text, menu] = Layout::vertical([Length(lines as u16), Fill(1)]).areas(room);
        painter.render(self.text, text);
        painter.rows(menu, self.menu);
        painter.caption(inside, self.caption);
    }
}

fn step_story(app: &App) -> Story {
    let session = &app.session;
    let mut story = session.story().clone();
    match session.history().event_at(session.position()) {
        Event::Start if session.note().is_none() && app.tour.is_none() => {
            story.lines.push(
                "Take a `step`, or `continue` to the end and ask `why` a move is left.".into(),
            );
            story.lines.push("New here? Take the `tour`: it lasts five minutes.".into());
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
