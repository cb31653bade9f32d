//! Lays out the screen, and hands each pane what it shows. A small terminal drops the lesser panes.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::{Answer, App, Mode, PROGRESS_INTERVAL};
use crate::graph::Node;
use crate::session::Intervention;
use crate::session::command::View;
use crate::session::explain::edits::edit_story;
use crate::session::explain::verdict::with_verdict;
use crate::session::explain::{self, Story};
use crate::tui::jobs::Lane;
use crate::tui::paint::{Painter, Row};
use crate::tui::panes::why::Subject;
use crate::tui::panes::{footer, header, status, timeline, why};
use crate::tui::theme::Role;

impl App {
    pub fn draw(&mut self, frame: &mut Frame) {
        let (area, theme) = (frame.area(), self.theme.clone());
        frame.buffer_mut().set_style(area, theme[Role::Text]);
        let mut painter = Painter::new(frame, &theme, self.keymap.clone(), self.lit());
        let is_compiled = self.session.input().compiled().is_some();
        match &mut self.mode {
            Mode::Help(help) => help.draw(&mut painter, area, is_compiled),
            Mode::Picker(picker) => picker.draw(&mut painter, area, &self.source.entries),
            _ => self.draw_debugger(&mut painter, area),
        }
        if !matches!(self.mode, Mode::Normal | Mode::Picker(_) | Mode::Menu(_)) {
            painter.hits.clear();
        }
        self.hits = painter.hits;
    }

    fn draw_debugger(&mut self, painter: &mut Painter, area: Rect) {
        let (banners, mut status) =
            (self.banners(painter), status::lines(painter, &self.session, area.width));
        if self.browser.view() == View::Source
            && area.height < 30
            && self.session.input().ira().is_none()
        {
            status.truncate(1);
        }
        let from =
            |height: u16, rows: usize| Length(if area.height >= height { rows as u16 } else { 0 });
        let rows = [
            from(6, 1),
            Fill(1),
            from(8, banners.len()),
            from(5, status.len()),
            from(10, 1),
            Length(1),
        ];
        let [header, body, banner_area, status_area, timeline, footer] =
            Layout::vertical(rows).areas(area);
        let lesson_height = self.tour.map_or(0, |it| it.height(painter, &self.session, body.width));
        let [body, lesson] = Layout::vertical([Fill(1), Length(lesson_height)]).areas(body);
        let problems =
            [&self.source.input_problem, &self.source.theme_problem].into_iter().flatten();
        let why = why::Pane::new(painter, &self.session, self.why_subject(), problems);
        let [main, why_area] =
            Layout::vertical([Fill(1), Length(why.height(body, self.is_why_whole))]).areas(body);

        header::draw(painter, header, &self.session);
        if self.browser.view() == View::Compare {
            let inside = self.browser.draw_tabs(painter, main, &self.session);
            self.compare.draw(painter, inside, &self.session);
        } else {
            self.browser.draw(painter, main, &self.session);
        }
        why.draw(painter, why_area, self.is_why_whole);
        if let Some(tour) = self.tour {
            tour.draw(painter, lesson, &self.session);
        }
        painter.rows(banner_area, banners);
        painter.rows(status_area, status);
        self.draw_timeline(painter, timeline);
        self.draw_footer(painter, footer, timeline);
    }

    fn banners(&self, painter: &Painter) -> Vec<Row> {
        let banners = [
            self.autosave.problem_banner(painter),
            status::dormant_banner(painter, &self.session),
            self.autosave.offer_banner(painter),
        ];
        let of_build = status::build_banners(painter, &self.session);
        banners.into_iter().flatten().chain(of_build).collect()
    }

    fn draw_timeline(&self, painter: &mut Painter, area: Rect) {
        match self.jobs.get(Lane::Session).filter(|it| it.started.elapsed() >= PROGRESS_INTERVAL) {
            Some(job) => timeline::draw_progress(painter, area, job),
            None => {
                let lane = if self.session.viewed().setup.has_graph() {
                    Lane::Optimum
                } else {
                    Lane::Best
                };
                let search = self.jobs.get(lane).map(|job| &*job.control);
                let optimum = status::optimum(painter, &self.session, search);
                timeline::draw(painter, area, &self.session, self.playing.is_some(), optimum);
            }
        }
    }

    fn draw_footer(&self, painter: &mut Painter, area: Rect, above: Rect) {
        match &self.mode {
            Mode::Prompt(prompt) => prompt.draw(painter, area, above),
            Mode::Search(search) => search.draw(painter, area),
            _ => {
                let situation = footer::Situation {
                    offers_tour: self.source.entry.is_none() && self.tour.is_none(),
                    is_playing: self.playing.is_some(),
                    has_filter: self.browser.has_filter(),
                    view: self.browser.view(),
                    has_siblings: self.source.entries.len() > 1,
                    has_cure: self
                        .told()
                        .is_some_and(|it| matches!(it.remedy, Some(Intervention::Avoid(_)))),
                };
                footer::draw(painter, area, &self.session, situation);
            }
        }
    }

    fn why_subject(&self) -> Subject<'_> {
        match (&self.mode, &self.answer) {
            (Mode::Prompt(prompt), _) => {
                Subject::Prompt { prompt, is_previewing: self.jobs.get(Lane::Preview).is_some() }
            }
            (Mode::Menu(menu), Some(answer)) => Subject::Menu(answer, menu),
            (_, Some(answer)) => Subject::Answer(Box::new(Answer {
                story: with_verdict(&self.session, answer.story.clone()),
                role: answer.role,
            })),
            (_, None) => match self.told() {
                Some(story) => Subject::Row(Box::new(story)),
                None => Subject::Step { is_touring: self.tour.is_some() },
            },
        }
    }

    /// What the why pane tells in a view whose rows are not nodes or moves.
    pub(super) fn view_story(&self) -> Option<Story> {
        match self.browser.view() {
            View::Compare => self.compare.story(),
            View::Edits => edit_story(&self.session, self.browser.selected_edit()?).ok(),
            View::Source => self.browser.source_story(&self.session),
            View::Code | View::Registers => self.browser.traced_story(&self.session),
            View::Cuts => Some(explain::cut_story(&self.session, self.browser.selected_cut()?)),
            _ => None,
        }
    }

    /// The nodes that the why pane names.
    fn lit(&self) -> Vec<Node> {
        let preview = if let Mode::Prompt(prompt) = &self.mode { prompt.preview() } else { None };
        match preview.or(self.answer.as_ref()) {
            Some(answer) => answer.story.lit.clone(),
            None => self
                .view_story()
                .map_or_else(|| self.session.story().lit.clone(), |story| story.lit),
        }
    }
}
