//! The guided tour: each lesson asks for one command, on a built-in sample.

use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use crate::session::Session;
use crate::tui::paint::Painter;
use crate::tui::samples::{GRAPH_SAMPLE, PROGRAM_SAMPLE, Sample};
use crate::tui::theme::Role;

struct Lesson {
    text: &'static str,
    /// The command that ends it, and that skipping it runs.
    waits_for: &'static str,
    opens: Option<Sample>,
}

const fn lesson(waits_for: &'static str, text: &'static str) -> Lesson {
    Lesson { text, waits_for, opens: None }
}

const LESSONS: [Lesson; 14] = [
    Lesson {
        opens: Some(GRAPH_SAMPLE),
        ..lesson(
            "step",
            "Nodes joined by a line need different registers. A move (⇄) is free only if both ends get the same one. Press `step` for the allocator's first decision.",
        )
    },
    lesson(
        "back",
        "The pane above says why it decided so. Any decision can be taken back: press `back`.",
    ),
    lesson(
        "continue",
        "Press `continue` to run to the end, and watch the moves in the status line below.",
    ),
    lesson(
        "why",
        "A move of weight 10 is lost, yet the optimum is 0. That move is selected: ask `why` it is there.",
    ),
    lesson(
        "blame",
        "It was avoidable. Press `blame` to go to the decision that put the optimum out of reach.",
    ),
    lesson(
        "history",
        "After this choice, no register was left for both ends of the move. Press `history` for every step that touched this node.",
    ),
    lesson(
        "hints",
        "Enter jumps to a step, and Esc closes the list. Now press `hints`: what would help this allocator?",
    ),
    lesson(
        "merge idx pos",
        "Press 1 to make that intervention. The allocator carries on from there, and honours it.",
    ),
    lesson(
        "branches",
        "The cost is 0. Your intervention opened a branch, and the old future is kept: press `branches`.",
    ),
    lesson(
        "compare",
        "Close the list with Esc, and press `compare` to run every strategy on this graph.",
    ),
    lesson(
        "tour",
        "Enter would open a strategy's run. That is all for graphs; press `tour` to open a program.",
    ),
    Lesson {
        opens: Some(PROGRAM_SAMPLE),
        ..lesson(
            "peak",
            "This function has four registers. The lines at the left are its live ranges. Press `peak` to see what is live where they are too few.",
        )
    },
    lesson(
        "continue",
        "Press `continue` to see the code before and after: ↓ is a store, ↑ a reload, ⇄ a move that remains.",
    ),
    lesson(
        "tour",
        "Next, try `open` on C, machine IR or a graph of your own; saving it reloads it. `help` lists every key. Press `tour` to finish.",
    ),
];

/// The lesson that the tour has come to; the default is the first.
#[derive(Clone, Copy, Default)]
pub struct Tour {
    lesson: usize,
}

impl Tour {
    /// `None` after the last lesson.
    pub fn next(self) -> Option<Tour> {
        Some(Tour { lesson: self.lesson + 1 }).filter(|it| it.lesson < LESSONS.len())
    }

    /// The command line that ends the lesson, unless that is `tour` itself.
    pub fn awaited(self) -> Option<&'static str> {
        Some(LESSONS[self.lesson].waits_for).filter(|&it| it != "tour")
    }

    /// What the lesson opens.
    pub fn sample(self) -> Option<Sample> {
        LESSONS[self.lesson].opens
    }

    pub fn height(self, painter: &Painter, session: &Session, width: u16) -> u16 {
        self.text(painter, session).line_count(width.saturating_sub(4)).min(5) as u16 + 2
    }

    pub fn draw(self, painter: &mut Painter, area: Rect, session: &Session) {
        let title = format!(" Tour, {} of {} ", self.lesson + 1, LESSONS.len());
        let inside = painter.frame_box(area, painter.span(title, Role::Good));
        painter.render(self.text(painter, session), inside.inner(Margin::new(1, 0)));
        let hints = [painter.hint("tour", "skips"), painter.hint("end-tour", "leaves")].concat();
        painter.caption(inside, hints.into_iter().map(|it| it.0).collect::<Vec<_>>());
    }

    fn text(self, painter: &Painter, session: &Session) -> Paragraph<'static> {
        Paragraph::new(painter.highlighted(session, LESSONS[self.lesson].text))
            .wrap(Wrap { trim: true })
    }
}
