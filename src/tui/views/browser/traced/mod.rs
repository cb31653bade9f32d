//! The Code and Registers views of a compiler's run, which show its live ranges as they stand.

mod code;
mod registers;

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Browser;
use crate::model::Site;
use crate::session::Session;
use crate::session::command::View;
use crate::session::explain::edits::edit_story;
use crate::session::explain::{Narrator, Story};
use crate::text::{grouped, printable};
use crate::trace::{PlaceId, RangeId, Standing, State, Step, Word};
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

/// The run at its current step.
struct Scene<'a> {
    session: &'a Session,
    narrator: Narrator<'a>,
    state: State<'a>,
    selected: Option<RangeId>,
    /// The row of the cursor.
    cursor: Option<usize>,
}

/// The lines that are in the code by now.
pub fn rows(session: &Session) -> Vec<usize> {
    let Some(Narrator { trace, .. }) = session.narrator() else { return Vec::new() };
    let state = State::after(trace, session.state().step());
    (0..trace.lines.len()).filter(|&it| state.has_line(it)).collect()
}

/// What a search looks in: a line's words, with the labels of its live ranges.
pub fn line_text(session: &Session, line: usize) -> String {
    let Some(narrator) = session.narrator() else { return String::new() };
    let word = |word: &Word| match *word {
        Word::Text(ref text) => text.clone(),
        Word::Place(it) => narrator.register(it),
        Word::Range(it) => narrator.full_name(it),
    };
    narrator.trace.lines[line].words.iter().map(word).collect()
}

pub fn draw(painter: &mut Painter, area: Rect, session: &Session, browser: &mut Browser) {
    let Some(narrator) = session.narrator() else { return };
    let state = State::after(narrator.trace, session.state().step());
    let selected = browser.range.map(|it| state.present(it));
    let scene = Scene { session, narrator, state, selected, cursor: browser.cursor_row(session) };
    match browser.view {
        View::Registers => registers::draw(painter, area, &scene, browser),
        _ => code::draw(painter, area, &scene, browser),
    }
}

impl Browser {
    /// Selects the live range that the cursor's line is about.
    pub(super) fn select_at_line(&mut self, session: &Session) {
        let line = session.narrator().and_then(|it| it.trace.lines.get(self.code_cursor));
        self.range =
            line.and_then(|it| it.in_memory.or(it.subject).or(it.ranges().next())).or(self.range);
    }

    /// Selects the live range that the compiler's last step was about.
    pub(super) fn follow_step(&mut self, session: &Session) {
        let last = session.narrator().zip(session.state().step().checked_sub(1));
        self.range = match last.map(|(it, step)| (it.trace, it.trace.step(step))) {
            Some((_, Step::Event(event))) => Some(event.range),
            Some((trace, Step::Copy(copy))) => trace.find(&copy.to),
            None => None,
        };
    }

    /// Once a compiler's run is over: the edit at the cursor, or else the selected live range.
    pub fn traced_story(&self, session: &Session) -> Option<Story> {
        let is_over = session.state().step() == session.branch().log.len();
        let narrator = session.narrator().filter(|_| is_over)?;
        let causes = narrator.causes();
        let mut edits = narrator.priced.edits().iter();
        match edits.position(|it| causes.line_of(it) == Some(self.code_cursor)) {
            Some(index) => edit_story(session, index).ok(),
            _ if narrator.priced.edits().is_empty() && self.code_cursor == 0 => {
                Some(Story::new("finished", [narrator.result()]))
            }
            _ => Some(narrator.of_range(narrator.trace.root(self.range?))),
        }
    }

    pub fn select_range(&mut self, name: &str, session: &Session) {
        let Some(narrator @ Narrator { trace, .. }) = session.narrator() else { return };
        self.range = narrator.find(name).ok();
        let first = self.range.and_then(|it| trace.ranges[it].first_line());
        self.code_cursor = first.unwrap_or(self.code_cursor);
        let heaviest =
            narrator.priced.edits().iter().position(|it| it.name.as_deref() == Some(name));
        heaviest.into_iter().for_each(|it| self.choose_edit(it, session));
    }
}

impl Scene<'_> {
    /// A piece of the selected range is selected too.
    fn is_selected(&self, range: RangeId) -> bool {
        self.narrator.trace.lineage(range).any(|it| Some(it) == self.selected)
    }

    fn style_of(&self, painter: &Painter, place: PlaceId) -> Style {
        painter.theme.register(self.narrator.trace.places[place].registers[0])
    }

    /// A line's label, or its statement with the registers so far.
    fn text(&self, painter: &Painter, line: usize) -> Line<'static> {
        let line = &self.narrator.trace.lines[line];
        if line.words.is_empty() {
            let (problem, site) =
                (&self.narrator.compiled.problem, Site { block: line.block, edge: line.edge });
            let name = painter.span(format!("{}:", printable(&site.name(problem))), Role::Title);
            return vec![
                name,
                painter.span(format!(" ×{}", grouped(site.frequency(problem))), Role::Faint),
            ]
            .into();
        }
        let word = |word: &Word| match *word {
            Word::Text(ref text) => Span::from(printable(text)),
            Word::Place(it) => Span::styled(self.narrator.register(it), self.style_of(painter, it)),
            Word::Range(range) => self.operand(painter, self.state.present(range)),
        };
        ["  ".into()].into_iter().chain(line.words.iter().map(word)).collect()
    }

    fn operand(&self, painter: &Painter, range: RangeId) -> Span<'static> {
        let name = self.narrator.name(range);
        let span = match self.state.standings[range] {
            Standing::Assigned(it) => Span::styled(
                format!("{name}:{}", self.narrator.register(it)),
                self.style_of(painter, it),
            ),
            _ => name.into(),
        };
        let lit = if self.is_selected(range) { painter.theme[Role::Lit] } else { Style::new() };
        let style = lit.patch(span.style);
        span.style(style)
    }
}
