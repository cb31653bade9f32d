//! Carries out the commands that need no screen.

use std::path::Path;

use super::breakpoints::Stop;
use super::command::{Command, Motion};
use super::emit::{Job, Tunings, can_write_back};
use super::explain::verdict::with_verdict;
use super::explain::{self, Story, advice};
use super::hints::hints;
use super::optimum::Gap;
use super::versus::versus;
use super::{Error, Intervention, Session, markdown, needs_graph, node_history};
use crate::alloc::Control;
use crate::exact::Budget;
use crate::formats::{self, Export, Written, files, solution};
use crate::llvm::FileType;
use crate::strategy::Strategy;
use crate::text::{counted, listed, printable};

/// A file that a session can write.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Artifact {
    Recording,
    Solution,
    /// The allocated program.
    Code,
    /// The allocations, added to a file that a build applies.
    Tuning,
    /// The input with the current k, without the interventions; or a picture or report of the run.
    Graph(Export),
}

impl Session {
    /// Returns what there is to tell beyond the story of the step where the session now is.
    /// No command writes over `input_path`.
    pub fn execute(
        &mut self,
        command: &Command,
        input_path: Option<&Path>,
        control: &Control,
    ) -> Result<Option<Story>, Error> {
        let told = |title: &str, line: String| Ok(Some(Story::new(title, [printable(&line)])));
        match command {
            _ if command.needs_graph() && !self.branch().setup.has_graph() => {
                return Err(needs_graph());
            }
            Command::Hints | Command::Blame | Command::Difference
                if !self.history.leaf().setup.has_graph() =>
            {
                let story = match command {
                    Command::Hints => advice::hints(self, control),
                    Command::Blame => advice::blame(self, control),
                    _ => advice::difference(self, control),
                }?;
                self.offer_remedy(&story);
                return Ok(Some(story));
            }
            Command::Adopt if !self.viewed().setup.has_graph() => {
                self.plan(control)?;
                let end = self.end_of_viewed_run();
                self.visit(end);
                return self
                    .intervene_and_report(Intervention::SetStrategy(Strategy::best()), control)
                    .map(Some);
            }
            Command::Go(motion) => self.go(*motion, control)?,
            Command::Resume { is_forward } => return self.resume(*is_forward, control),
            Command::Bookmark(name) => {
                let line = if self.marks.toggle_bookmark(self.playhead.spot(), name) {
                    format!("`goto {name}` returns here.")
                } else {
                    format!("Removed {name}.")
                };
                return told("bookmark", line);
            }
            Command::GoToBookmark(name) => {
                let spot = self.marks.find_bookmark(name)?;
                if self.history.position(spot).is_none() {
                    self.history.choose(spot.branch);
                }
                self.visit(spot);
            }
            Command::Marks => return Ok(Some(self.marks.story(&self.history))),
            Command::Break(breakpoint) => {
                breakpoint.check(self)?;
                self.plan(control)?;
                let here = self.position();
                return Ok(Some(self.breakpoints.add(breakpoint, &self.history, here, control)?));
            }
            Command::Breakpoints => return Ok(Some(self.breakpoints.story())),
            Command::Delete(number) => {
                self.breakpoints.delete(*number)?;
                return told(
                    "delete",
                    format!("{} left.", counted(self.breakpoints.len(), "breakpoint")),
                );
            }
            Command::History(names) => return node_history::story(self, names, control).map(Some),
            Command::Hints => return hints(self, control).map(Some),
            Command::NameBranch(name) => {
                self.history.name_branch(name)?;
                return told("branch", format!("This branch is now called {name}."));
            }
            Command::Branches => return Ok(Some(self.history.branches_story())),
            Command::Switch(name) => self.switch(name, control)?,
            Command::Versus(names) => return versus(self, names, control).map(Some),
            Command::Intervene(intervention) => self.intervene(intervention.clone(), control)?,
            Command::Undo => return told("undo", format!("Took back `{:#}`.", self.undo()?)),
            Command::Redo => return told("redo", format!("Made `{:#}` again.", self.redo()?)),
            Command::Forget => {
                let forgotten = counted(self.leftovers.dormant().len(), "intervention");
                self.leftovers.forget_dormant();
                return told("forget", format!("Dropped {forgotten} that no longer applied."));
            }
            Command::Why(names) => {
                self.plan(control)?;
                let mut story = explain::why_named(self, names)?;
                if let Some(verdict) = story
                    .focus
                    .map(|focus| explain::judge(self, focus, control))
                    .transpose()?
                    .flatten()
                {
                    story.lead_with(verdict);
                }
                if let Some(edit) = story.edit.filter(|_| self.can_judge()) {
                    self.judge(edit, &Budget::new(self.history.leaf().setup.time_limit, control))?;
                }
                let story = with_verdict(self, story);
                self.offer_remedy(&story);
                return Ok(Some(story));
            }
            Command::Peak => return explain::peak_story(self).map(Some),
            Command::Fewest => return explain::fewest_story(self, control).map(Some),
            Command::Blame => return explain::blame(self, control).map(Some),
            Command::Difference => {
                let story = Gap::of(self, control)?.story();
                self.offer_remedy(&story);
                return Ok(Some(story));
            }
            Command::Apply => {
                let nothing =
                    Error::Refused("nothing is on offer; ask `why` or `diff` first".into());
                match self.remedy.clone().ok_or(nothing)? {
                    made @ Intervention::Recolor(_) => self.intervene(made, control)?,
                    made => return self.intervene_and_report(made, control).map(Some),
                }
            }
            Command::Adopt => match Gap::of(self, control)?.story() {
                Story { remedy: Some(remedy), .. } => self.intervene(remedy, control)?,
                story => return Ok(Some(story)),
            },
            Command::Chordality => return Ok(Some(explain::chordality_story(self))),
            Command::Note(text) => self.marks.edit_note(self.playhead.spot(), text),
            Command::Write(_, None) => return Err(Error::Usage("give a path to write to".into())),
            Command::Write(artifact, Some(path)) => {
                files::refuse_input(path, input_path).map_err(Error::Usage)?;
                return self.write(*artifact, path, &[], control).map(Some);
            }
            Command::Screen(_) => {
                return Err(Error::Usage("that command needs the screen".into()));
            }
        }
        Ok(None)
    }

    /// Goes to the nearest stop in that direction, or else to that end of the timeline.
    fn resume(&mut self, is_forward: bool, control: &Control) -> Result<Option<Story>, Error> {
        self.plan(control)?;
        let stop =
            self.breakpoints.next_stop(&self.history, self.position(), is_forward, control)?;
        let Some(Stop { position, breakpoint }) = stop else {
            self.go(if is_forward { Motion::END } else { Motion::To(0) }, control)?;
            return Ok(None);
        };
        let name = printable(&breakpoint.to_string());
        self.go(Motion::To(position), control)?;
        Ok(Some(Story {
            title: format!("break {name}: {}", self.story.title),
            ..self.story().clone()
        }))
    }

    /// `tuned` are sessions on other functions of the same file, whose code goes with this one's.
    pub fn write(
        &mut self,
        artifact: Artifact,
        path: &Path,
        tuned: &[Session],
        control: &Control,
    ) -> Result<Story, Error> {
        let (mut remark, mut warnings) = (String::new(), Vec::new());
        if matches!(artifact, Artifact::Code | Artifact::Tuning) {
            can_write_back(self.input.format)?;
            self.plan(control)?;
            let job = Job::of([&*self].into_iter().chain(tuned).cloned().collect());
            if artifact == Artifact::Tuning {
                let toolchain =
                    self.machine_code().map(|it| it.toolchain.clone()).unwrap_or_default();
                return Tunings::of(&job.sessions).save(&toolchain, path);
            }
            let emitted = job.emit(FileType::of(path), control)?;
            files::write_atomically(path, emitted.bytes)?;
            warnings = emitted.warnings;
            if !tuned.is_empty() {
                let names = job
                    .sessions
                    .iter()
                    .filter(|it| it.is_tuned())
                    .map(|it| it.input.name.clone())
                    .collect::<Vec<_>>();
                remark = format!(", with your allocations of {}", listed(names.into_iter(), 6));
            }
        } else {
            let written = self.render(artifact, control)?;
            files::write_atomically(path, &written.text)?;
            remark = written.caveat();
        }
        let caveat = self.history.solution_caveat().filter(|_| artifact == Artifact::Solution);
        let wrote = printable(&format!("Wrote {}{remark}.", path.display()));
        Ok(Story::new(
            "written",
            [wrote].into_iter().chain(caveat.map(String::from)).chain(warnings),
        ))
    }

    /// An intervention as the debugger makes it: with the story of how the run would end, and
    /// back at the end if the session was there.
    pub fn intervene_and_report(
        &mut self,
        made: Intervention,
        control: &Control,
    ) -> Result<Story, Error> {
        let was_at_end = self.is_at_end();
        self.intervene(made, control)?;
        self.plan(control)?;
        let story = self.story().clone();
        if was_at_end {
            self.go(Motion::END, control)?;
        }
        Ok(story)
    }

    pub fn render(&mut self, artifact: Artifact, control: &Control) -> Result<Written, Error> {
        match artifact {
            Artifact::Recording => Ok(Written::whole(self.record_in_full(control))),
            Artifact::Code => {
                self.plan(control)?;
                Job::of(vec![self.clone()]).text(control).map(Written::whole)
            }
            Artifact::Tuning => {
                Err(Error::Usage("tuning is added to a file; give its path".into()))
            }
            Artifact::Graph(Export::Markdown) => {
                markdown::report(self, control).map(Written::whole)
            }
            _ if !self.history.leaf().setup.has_graph() => Err(needs_graph()),
            Artifact::Solution => {
                let outcome = self.plan(control)?;
                let graph = &self.history.leaf().setup.graph;
                Ok(Written::whole(solution::write(graph, &outcome.assignment)))
            }
            Artifact::Graph(Export::Lp) => {
                let variant = self.branch().setup.strategy.scheme().model;
                Ok(Written::whole(formats::lp::write(self.graph(), variant)))
            }
            Artifact::Graph(Export::Svg) => {
                let (outcome, setup) = (self.plan(control)?, &self.history.leaf().setup);
                let program = setup.program.as_ref().map(|it| &*it.prepared);
                Ok(Written::whole(formats::svg::write(&setup.graph, &outcome.assignment, program)))
            }
            Artifact::Graph(format) => formats::export(self.graph(), format).map_err(Error::Usage),
        }
    }
}
