//! Opens the prompt with the selection filled in, and previews what its command would do.

use super::{Answer, App, Mode};
use crate::alloc::{Control, Fate};
use crate::graph::MoveId;
use crate::model::EditKind;
use crate::session::command::{Command, Spec, View, quote};
use crate::session::explain::{Focus, Story};
use crate::tui::jobs::Lane;
use crate::tui::theme::Theme;
use crate::tui::views::Prompt;

impl App {
    /// What a key does: run its command, or offer it in the prompt with the selection filled in.
    pub(super) fn invoke(&mut self, spec: &'static Spec) {
        if spec.required() == 0 && spec.name != "note" {
            return self.execute_line(spec.name);
        }
        let mut names =
            if spec.name == "break" { self.selected_names() } else { self.arguments_for(spec) };
        names.extend(
            self.browser
                .line(&self.session)
                .filter(|_| spec.parameter(0) == Some("LINE"))
                .map(|it| it.to_string()),
        );
        let words = names.iter().map(|name| quote(name) + " ").collect::<String>();
        let note = self.session.note().filter(|_| spec.name == "note").unwrap_or_default();
        self.open_prompt(format!("{} {words}{note}", spec.name));
    }

    pub(super) fn open_prompt(&mut self, text: String) {
        self.playing = None;
        self.mode = Mode::Prompt(Box::new(Prompt::new(text)));
        self.find_candidates();
        self.preview();
    }

    pub(super) fn find_candidates(&mut self) {
        if let Mode::Prompt(prompt) = &mut self.mode {
            prompt.find_candidates(&self.session, &Theme::names(self.folders.config.as_deref()));
        }
    }

    /// Tries the intervention in the prompt on a copy of the session.
    pub(super) fn preview(&mut self) {
        self.jobs.abandon(Lane::Preview);
        let Mode::Prompt(prompt) = &mut self.mode else { return };
        prompt.set_preview(None);
        let Ok(Command::Intervene(made)) = prompt.text().parse() else { return };
        let mut session = self.session.clone();
        let work = move |control: &Control| {
            session.intervene(made, control)?;
            session.plan(control)?;
            let story = session.story();
            let title = story.title.replacen("you:", "if you", 1);
            Ok(Story { title, ..story.clone() })
        };
        self.jobs.spawn(Lane::Preview, work, |app, result| {
            if let Mode::Prompt(prompt) = &mut app.mode {
                prompt.set_preview(Some(Answer::of(result)));
            }
        });
    }

    pub(super) fn selected_names(&self) -> Vec<String> {
        let graph = self.session.graph();
        let edit = self
            .browser
            .selected_edit()
            .and_then(|it| self.session.viewed().priced()?.edits().get(it));
        match (self.browser.view(), self.session.narrator()) {
            (View::Source, _) if self.session.input().ira().is_none() => {
                return Vec::from_iter(self.browser.name_in_source(&self.session));
            }
            (_, Some(narrator)) => {
                let range = self.browser.selected_range().map(|it| narrator.label(it));
                let of_edit =
                    edit.filter(|it| it.kind != EditKind::Save).and_then(|it| it.name.clone());
                return Vec::from_iter(of_edit.or(range));
            }
            _ => {}
        }
        match self.browser.focus() {
            Some(Focus::Node(node)) => vec![graph.command_name(node)],
            Some(Focus::Move(id)) => {
                graph.moves()[id].ends.map(|end| graph.command_name(end)).into()
            }
            None => Vec::new(),
        }
    }

    /// The selection, as the node or the pair of nodes that `spec` takes.
    fn arguments_for(&self, spec: &Spec) -> Vec<String> {
        let (graph, state) = (self.session.graph(), self.session.state());
        let is_by_name = self.session.narrator().is_some()
            || self.browser.view() == View::Source && self.session.input().ira().is_none();
        if is_by_name && spec.parameter(0) == Some("NODE") {
            return self.selected_names();
        }
        let nodes =
            match (self.browser.focus(), [0, 1].map(|it| spec.parameter(it) == Some("NODE"))) {
                (None, _) | (_, [false, _]) => Vec::new(),
                (Some(Focus::Move(id)), [_, true]) => graph.moves()[id].ends.to_vec(),
                (Some(Focus::Move(id)), _) => {
                    let constraints = &self.session.branch().setup.constraints;
                    let is_free = |node| !constraints.iter().any(|it| it.mentions(node));
                    let lifts = matches!(spec.name, "unpin" | "release");
                    let rank =
                        |&node: &_| (graph.as_register(node).is_some(), lifts && is_free(node));
                    graph.moves()[id].ends.into_iter().min_by_key(rank).into_iter().collect()
                }
                (Some(Focus::Node(node)), [_, true]) => {
                    let suits =
                        |id: MoveId| (state.fate(id) == Fate::Merged) == (spec.name == "split");
                    let moves = graph.moves_of(node).iter().filter(|&&id| suits(id));
                    let heaviest = moves.map(|&id| graph.moves()[id]).max_by_key(|it| it.weight);
                    [node].into_iter().chain(heaviest.map(|it| it.other(node))).collect()
                }
                (Some(Focus::Node(node)), _) => vec![node],
            };
        nodes.into_iter().map(|node| graph.command_name(node)).collect()
    }
}
