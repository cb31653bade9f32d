//! `why`: what has become of a move or a node, traced back to the decisions that did it.

use std::cmp::Reverse;

use itertools::Itertools;

use super::edits::{edit_named, edit_story};
use super::program::{Provenance, interference_story, provenance};
use super::rules::{Finding, all_findings, side_by_side};
use super::status::heaviest_remaining;
use super::words::{Clause, Words};
use super::{Focus, Story};
use crate::alloc::{Fate, MoveState, Rule, State};
use crate::graph::merged::{MergedGraph, Place};
use crate::graph::{Graph, MoveId, Node};
use crate::model::Cause;
use crate::session::history::Spot;
use crate::session::intervention::{are_joined, find_node};
use crate::session::{EditReport, Error, Session};
use crate::text::{grouped, printable};

/// One name is a node; two are the move between them.
pub fn find_focus(graph: &Graph, names: &[String]) -> Result<Focus, Error> {
    let nodes: Vec<Node> = names.iter().map(|name| find_node(graph, name)).try_collect()?;
    match nodes[..] {
        [node] => Ok(Focus::Node(node)),
        [a, b] => graph.move_between(a, b).map(Focus::Move).ok_or_else(|| {
            let but = if graph.interfere(a, b) { "; they interfere" } else { "" };
            let (a, b) = (graph.label(a), graph.label(b));
            Error::Refused(format!("there is no move between {a} and {b}{but}"))
        }),
        _ => Err(Error::Usage("name a node, or the two ends of a move".into())),
    }
}

/// About a node or a move, or in a program, about two nodes that interfere.
pub fn why_named(session: &Session, names: &[String]) -> Result<Story, Error> {
    if let Some(index) = edit_named(session, names) {
        return edit_story(session, index?);
    }
    match (session.narrator(), names) {
        (Some(it), []) if it.priced.edits().is_empty() => {
            return Ok(Story::new("why", [it.result()]));
        }
        (Some(_), []) => return edit_story(session, 0),
        (Some(narrator), _) => return narrator.why(names),
        (None, []) => return heaviest(session),
        (None, [a, b]) if are_joined(session.graph(), a, b) => {
            let node = session.graph().label(find_node(session.graph(), a)?);
            let sentence = format!("LLVM's coalescer joined them into {node}, so no move is left.");
            return Ok(Story::new(printable(&format!("why {a} {b}")), [sentence]));
        }
        (None, _) => {}
    }
    let nodes = names.iter().filter_map(|it| session.graph().find(it)).collect_array();
    find_focus(session.graph(), names)
        .map(|focus| Story {
            edit: heaviest_spill(session, focus),
            ..why(session, heaviest_alike(session, focus))
        })
        .or_else(|error| nodes.and_then(|[a, b]| interference_story(session, a, b)).ok_or(error))
}

/// The heaviest edit of a program, or the heaviest move that is left of a graph.
fn heaviest(session: &Session) -> Result<Story, Error> {
    if session.viewed().priced().is_some_and(|it| !it.edits().is_empty()) {
        return edit_story(session, 0);
    }
    let of_ira = session.input().ira().zip(session.branch().outcome.as_ref());
    if let Some(&(loss, _)) =
        of_ira.map(|(ira, it)| ira.losses(&it.assignment)).unwrap_or_default().first()
    {
        return Ok(why(session, loss.into()));
    }
    let nothing = || Story::new("why", ["This run leaves no move to ask about.".into()]);
    Ok(heaviest_remaining(session).map_or_else(nothing, |it| why(session, Focus::Move(it))))
}

/// Of a program's variable that is in memory, the rank of its heaviest edit there.
fn heaviest_spill(session: &Session, focus: Focus) -> Option<usize> {
    let (Focus::Node(node), prepared) = (focus, session.prepared()?) else { return None };
    let name = &prepared.source.virtual_registers
        [prepared.function.virtual_registers.get(node)?.origin]
        .name;
    let is_its =
        |it: &EditReport| it.origin == Some(Cause::Spill) && it.value.as_ref() == Some(name);
    session.viewed().priced()?.edits().iter().position(is_its)
}

/// Two names may stand for several moves; the one to ask about is the heaviest that remains.
fn heaviest_alike(session: &Session, focus: Focus) -> Focus {
    let (Focus::Move(id), graph) = (focus, session.graph()) else { return focus };
    let [a, b] = graph.moves()[id].ends;
    let remaining =
        graph.moves_between(a, b).filter(|&it| session.branch().has_lost(Focus::Move(it)));
    remaining.min_by_key(|&it| Reverse(graph.moves()[it].weight)).map_or(focus, Focus::Move)
}

pub fn why(session: &Session, focus: Focus) -> Story {
    let mut trace = Trace {
        session,
        state: session.state().clone(),
        story: Story::default(),
        steps: Vec::new(),
    };
    match focus {
        Focus::Move(id) => trace.follow_move(id),
        Focus::Node(node) => trace.follow_node(node),
    }
    if let Some(Provenance { line, sentence }) = provenance(session, focus) {
        trace.story.lines[0] += &format!(" {sentence}");
        trace.story.line = Some(line);
    }
    let of_ira = session.input().ira().and_then(|it| super::ira::origin(it, focus));
    trace.story.lines.splice(1..1, of_ira);
    trace.story.lines.extend(trace.steps.into_iter().rev());
    Story { focus: Some(focus), ..trace.story }
}

/// Walks a copy of the state back through the log.
struct Trace<'a> {
    session: &'a Session,
    state: State,
    story: Story,
    /// The decisions that mattered, the latest first.
    steps: Vec<String>,
}

impl Trace<'_> {
    fn follow_move(&mut self, id: MoveId) {
        let graph = self.session.graph();
        let it = graph.moves()[id];
        self.story.title = format!("why {}", graph.move_label(id));
        self.story.lines.push(format!("Weight {}, {}.", grouped(it.weight), self.standing(id)));
        self.name_interventions(&it.ends);
        if self.session.branch().setup.followed_ira().is_none() {
            self.test(id);
        }
        if it.part.is_some() {
            self.story.lines.push("No merge can say that one end is a part of the other, so no test applies: select prefers the register that removes it, and quick and the exact strategies weigh it in full.".into());
        }
        match self.state.fate(id) {
            Fate::Impossible => {}
            Fate::Open if self.state.is_undecided(id) => {}
            Fate::Open => self.follow_refusal(id),
            Fate::Merged => _ = self.explain_last_change(|state| state.fate(id)),
            Fate::Lost => {
                if self.explain_last_change(|state| state.fate(id)) {
                    self.name_obstacle(id);
                    self.follow_refusal(id);
                } else if let Some(Clause { text: cause, .. }) =
                    Words(self.state.graph()).obstacle(id)
                {
                    self.story.lines.push(format!("From the start, {cause}."));
                }
            }
        }
    }

    /// If the decision just explained was a merge, says how that ruled out the move.
    fn name_obstacle(&mut self, id: MoveId) {
        let (log, step) = (&self.session.branch().log, self.state.step());
        self.state.seek(log, step + 1);
        if let (Some(Clause { text: cause, lit }), Some(told)) =
            (Words(self.state.graph()).obstacle(id), self.steps.last_mut())
            && log[step].regroups()
        {
            *told += &format!(" That rules out this move: {cause}.");
            self.story.lit.extend(lit);
        }
        self.state.undo();
    }

    /// Why the move was not merged while it could be.
    fn follow_refusal(&mut self, id: MoveId) {
        if self.state.fate(id) != Fate::Open {
            return;
        }
        if !self.state.is_undecided(id) {
            self.explain_last_change(|state| state.is_undecided(id));
        }
        if self.state.move_state(id) != MoveState::Waiting {
            self.explain_last_change(|state| state.move_state(id));
        }
    }

    fn follow_node(&mut self, node: Node) {
        let words = Words(self.state.graph());
        let group = self.state.graph().group(node);
        let standing = match self.state.graph().place(group) {
            _ if self.state.graph().is_register(node) => "is a register".into(),
            Place::InGraph => format!("has {}", words.degree_and_choices(group)),
            Place::Colored(reg) => format!("has {}", words.register(reg)),
            Place::Stacked => "is on the stack".into(),
            _ => "is spilled".into(),
        };
        self.story.title = format!("why {}", words.node(node));
        let name = if self.state.graph().is_register(group) {
            words.node(node)
        } else {
            words.member(node)
        };
        self.story.lines.push(format!("{name} {standing}."));
        self.name_interventions(&[node]);
        let place = |state: &State| state.graph().place(state.graph().group(node));
        let was_spilled = place(&self.state) == Place::Spilled;
        if self.explain_last_change(place) && was_spilled {
            self.explain_last_change(place);
        }
    }

    fn standing(&self, id: MoveId) -> String {
        let graph = self.state.graph();
        let words = Words(graph);
        let ends = graph.input().moves()[id].ends;
        let has = |node: Node| match graph.color(node) {
            Some(_) if graph.is_register(node) => None,
            Some(reg) => Some(format!("{} has {}", words.node(node), words.register(reg))),
            None => graph
                .is_spilled(graph.group(node))
                .then(|| format!("{} is spilled", words.node(node))),
        };
        let facts = ends.into_iter().filter_map(has).join(", ");
        let facts = if facts.is_empty() { facts } else { format!(": {facts}") };
        match self.state.fate(id) {
            Fate::Merged => format!("merged{facts}"),
            Fate::Open => format!("still open{facts}"),
            Fate::Lost => match words.obstacle(id).filter(|_| facts.is_empty()) {
                Some(Clause { text: cause, .. }) => format!("lost: {cause}"),
                None => format!("remains{facts}"),
            },
            Fate::Impossible => {
                let input = MergedGraph::new(self.session.graph().clone());
                let cause = Words(&input).obstacle(id).map(|it| it.text);
                format!(
                    "impossible from the start: {}",
                    cause.unwrap_or("no register suits both".into())
                )
            }
        }
    }

    fn name_interventions(&mut self, nodes: &[Node]) {
        let relevant = nodes.iter().flat_map(|&node| self.session.constraints_on(node));
        let commands = relevant.map(|made| format!("`{made}`")).unique().join(", ");
        if !commands.is_empty() {
            self.story.lines.push(format!("You asked for {}.", printable(&commands)));
        }
    }

    /// All four tests: now if the move is still in play, and else at the last step where it was.
    fn test(&mut self, id: MoveId) {
        let (log, now) = (&self.session.branch().log, self.state.step());
        let can_be_tested = |state: &State| {
            let [a, b] = state.graph().ends(id);
            state.is_in_play(id) && state.graph().obstacle(a, b).is_none()
        };
        while !can_be_tested(&self.state) && self.state.step() > 0 {
            self.state.undo();
        }
        if can_be_tested(&self.state) {
            let findings = self.state.trial(|graph| all_findings(graph, id));
            let when = if self.state.step() == now {
                "now".into()
            } else {
                self.when(self.state.step()).to_lowercase()
            };
            self.story.lines.push(format!("Tests ({when}): {}", side_by_side(&findings)));
            if self.state.step() == now {
                let is_news =
                    |it: &&Finding| it.rule != Rule::Chordal || findings[2].passes == Some(false);
                for found in findings.iter().filter(is_news) {
                    self.story.lines.push(found.sentence());
                    self.story.lit.extend(&found.nodes);
                    self.story.figure.extend(found.figure.clone());
                }
            }
        }
        self.state.seek(log, now);
    }

    /// Where on the timeline the state after `step` decisions is.
    fn when(&self, step: usize) -> String {
        let position = self.session.history.position(Spot { step, ..self.session.playhead.spot() });
        match position.filter(|_| step > self.session.branch().carried || step == 0) {
            Some(position) => format!("Step {}", grouped(position)),
            None => "Before your last intervention".into(),
        }
    }

    /// Goes back to just before the last decision that changed `fact`, and explains that one.
    /// Returns whether there was one.
    fn explain_last_change<T: PartialEq>(&mut self, fact: impl Fn(&State) -> T) -> bool {
        let now = fact(&self.state);
        while self.state.step() > 0 {
            self.state.undo();
            if fact(&self.state) != now {
                let step = self.state.step();
                let branch = self.session.branch();
                let mut told = super::step(branch, &mut self.state, &branch.log[step]);
                if branch.setup.followed_ira().is_some() {
                    told.lines.truncate(1);
                }
                let when = self.when(step + 1);
                // The verdicts side by side stand once, above.
                let sentences = told.lines.iter().map(|it| {
                    it.split("Briggs").next().filter(|_| it.contains(" · ")).unwrap_or(it).trim()
                });
                self.steps
                    .push(format!("{when}: {}", sentences.filter(|it| !it.is_empty()).format(" ")));
                self.story.lit.extend(told.lit);
                return true;
            }
        }
        false
    }
}
