//! The guided tours: each lesson asks for one command, on a built-in sample.

use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use crate::session::Session;
use crate::tui::paint::Painter;
use crate::tui::samples::{COMPILED_SAMPLE, GRAPH_SAMPLE, PROGRAM_SAMPLE, Sample};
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

const OF_COMPILED_CODE: &[Lesson] = &[
    Lesson {
        opens: Some(COMPILED_SAMPLE),
        ..lesson(
            "next-edit",
            "This is C beside clang's assembly. The cursor is on the dearest thing that register allocation added, in the hot loop (█). Press `next-edit`.",
        )
    },
    lesson(
        "previous-edit",
        "Each such edit has its variable and a verdict, and the pane says why it is there. Press `previous-edit` to return to the dearest.",
    ),
    lesson(
        "inspect",
        "It is avoidable. Press `inspect` to go to the decision of LLVM's that caused it.",
    ),
    lesson(
        "back",
        "This is LLVM's machine IR at that moment. Its allocator can be stepped either way: press `back`.",
    ),
    lesson("source", "Press `source` to return to the assembly."),
    lesson("apply", "The verdict comes with a cure, which regscope has checked. Press `apply`."),
    lesson(
        "syntax",
        "This is clang's code with that cure, as a diff: the reload is gone (-), and the cost is lower. Press `syntax` for Intel's.",
    ),
    lesson("peak", "Press `peak` to see which variables compete for the registers."),
    lesson(
        "tour",
        "Now try `open` on C, C++ or Rust of your own. `emit` writes the better code. For graphs, there is `graph-tour`. Press `tour` to finish.",
    ),
];

const OF_GRAPHS: &[Lesson] = &[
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

/// The lesson that a tour has come to.
#[derive(Clone, Copy)]
pub struct Tour {
    lessons: &'static [Lesson],
    lesson: usize,
}

impl Tour {
    pub fn new(is_of_graphs: bool) -> Tour {
        Tour { lessons: if is_of_graphs { OF_GRAPHS } else { OF_COMPILED_CODE }, lesson: 0 }
    }

    /// `None` after the last lesson.
    pub fn next(self) -> Option<Tour> {
        Some(Tour { lesson: self.lesson + 1, ..self }).filter(|it| it.lesson < self.lessons.len())
    }

    /// The command line that ends the lesson, unless that is `tour` itself.
    pub fn awaited(self) -> Option<&'static str> {
        Some(self.lessons[self.lesson].waits_for).filter(|&it| it != "tour")
    }

    /// What the lesson opens.
    pub fn sample(self) -> Option<Sample> {
        self.lessons[self.lesson].opens
    }

    pub fn height(self, painter: &Painter, session: &Session, width: u16) -> u16 {
        self.text(painter, session).line_count(width.saturating_sub(4)).min(5) as u16 + 2
    }

    pub fn draw(self, painter: &mut Painter, area: Rect, session: &Session) {
        let title = format!(" Tour, {} of {} ", self.lesson + 1, self.lessons.len());
        let inside = painter.frame_box(area, painter.span(title, Role::Good));
        painter.render(self.text(painter, session), inside.inner(Margin::new(1, 0)));
        let hints = [painter.hint("tour", "skips"), painter.hint("end-tour", "leaves")].concat();
        painter.caption(inside, hints.into_iter().map(|it| it.0).collect::<Vec<_>>());
    }

    fn text(self, painter: &Painter, session: &Session) -> Paragraph<'static> {
        Paragraph::new(painter.highlighted(session, self.lessons[self.lesson].text))
            .wrap(Wrap { trim: true })
    }
}
