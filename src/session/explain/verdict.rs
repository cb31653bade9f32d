//! A verdict on an edit in words: the cure, what comes instead, or the facts that force it.

use itertools::Itertools;

use super::Story;
use super::edits::kind_word;
use crate::best::{Alternative, Cause, Change, ChangedEdit, Judgement, Need, Verdict};
use crate::model::{EditKind, Point, Problem, RegisterId, Site, Value};
use crate::session::{Intervention, Priced, Session};
use crate::text::{counted, grouped, listed_with, printable};

/// How many values, instructions or edits of one change are named.
const LISTED: usize = 3;

pub const UNDECIDED: &str = "Whether it had to be is not known yet; working on it…";

pub fn verdict_word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Avoidable => "avoidable",
        Verdict::Trade => "trade",
        Verdict::Forced => "forced",
        Verdict::Unknown => "unknown",
    }
}

/// What its cure saves.
pub fn gain(judgement: &Judgement) -> Option<u64> {
    let cure = judgement.alternative.as_ref().filter(|_| judgement.verdict == Verdict::Avoidable);
    cure.map(|it| it.baseline - it.cost)
}

/// Puts the verdict on the story's edit before its other lines, as far as that is known.
pub fn with_verdict(session: &Session, mut story: Story) -> Story {
    let Some((rank, priced)) =
        story.edit.zip(session.history().leaf().priced()).filter(|it| it.0 < it.1.edits().len())
    else {
        return story;
    };
    let lines = match priced.verdicts.of(rank) {
        Some(heard) if heard.is_final => {
            let (judgement, word) = (&*heard.judgement, verdict_word(heard.judgement.verdict));
            let offer = judgement.alternative.as_ref().map(|_| match judgement.verdict {
                Verdict::Avoidable => " To do so, `apply`.",
                _ => " To see that, `apply`.",
            });
            story.remedy = offer.map(|_| Intervention::Avoid(priced.name_of(rank)));
            let [head, facts] = sentences(priced, rank, judgement);
            vec![
                format!(
                    "{}: {}{}",
                    capitalized(word),
                    uncapitalized(&head),
                    offer.unwrap_or_default()
                ),
                facts,
            ]
        }
        Some(heard) => vec![UNDECIDED.into(), Teller(&priced.problem).facts(&heard.judgement)],
        None if session.can_judge() => vec![UNDECIDED.into()],
        None => Vec::new(),
    };
    story.lines.splice(..0, lines.into_iter().filter(|it| !it.is_empty()));
    story
}

/// Safe to print.
pub fn reason(priced: &Priced, rank: usize, judgement: &Judgement) -> String {
    sentences(priced, rank, judgement).iter().filter(|it| !it.is_empty()).join(" ")
}

/// What the verdict comes to, and the facts behind the edit.
fn sentences(priced: &Priced, rank: usize, judgement: &Judgement) -> [String; 2] {
    let (teller, kind) = (Teller(&priced.problem), priced.edits()[rank].kind);
    let bounds = || match judgement.lower {
        Some(lower) => format!(
            "This allocation costs {}, and none without it less than {}.",
            grouped(priced.cost),
            grouped(lower)
        ),
        None => format!("This allocation costs {}, and no bound is known.", grouped(priced.cost)),
    };
    let mut facts = teller.facts(judgement);
    let head = match (judgement.verdict, &judgement.alternative) {
        (Verdict::Avoidable, Some(cure)) => teller.cure(cure, kind),
        (Verdict::Forced, _) if facts.is_empty() => "Every allocation of these instructions has an edit of it here.".into(),
        (Verdict::Forced, _) => std::mem::take(&mut facts),
        (Verdict::Trade, Some(other)) => format!("Without it, {}.", teller.instead(other)),
        (_, Some(other)) => format!("Time ran out. In the best found without it, {}. {}", teller.instead(other), bounds()),
        _ if judgement.is_frozen => "An earlier run of LLVM's allocator chose these registers, and regscope does not search them.".into(),
        _ => format!("Time ran out. {}", bounds()),
    };
    let caveat = "Without the plugin, only the commutes, folds and rematerialisations that LLVM made were considered.";
    let caveat = (!priced.problem.has_stated_freedoms && judgement.verdict != Verdict::Avoidable)
        .then_some(caveat);
    [
        printable(&head),
        printable(&Some(&*facts).filter(|it| !it.is_empty()).into_iter().chain(caveat).join(" ")),
    ]
}

/// `a, b and c`.
fn series(mut words: Vec<String>) -> String {
    match words.len() {
        2..=LISTED => {
            let last = words.pop().unwrap_or_default();
            format!("{} and {last}", words.join(", "))
        }
        _ => listed_with(words.into_iter(), LISTED, ", "),
    }
}

fn capitalized(text: &str) -> String {
    let mut rest = text.chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).collect()
}

/// Only a sentence's own first word, and never a name.
fn uncapitalized(text: &str) -> String {
    let words =
        ["The ", "Commute ", "Put ", "Keep ", "Without ", "Time ", "Every ", "An ", "Change "];
    if words.iter().any(|it| text.starts_with(it)) {
        text[..1].to_lowercase() + &text[1..]
    } else {
        text.into()
    }
}

#[derive(Clone, Copy)]
struct Teller<'a>(&'a Problem);

impl Teller<'_> {
    fn value(self, value: Value) -> String {
        let facts = &self.0.values[value];
        facts.variable.clone().unwrap_or_else(|| facts.name.clone())
    }

    fn register(self, id: RegisterId) -> String {
        self.0.registers[id].name.clone()
    }

    fn place(self, point: Point) -> String {
        let block = &self.0.blocks[point.block];
        let near = || {
            block.instructions[point.index..]
                .iter()
                .find_map(|it| it.source_line)
                .map(|it| format!("before line {it}"))
        };
        let own = self.0.instruction(point).source_line.map(|it| format!("at line {it}"));
        own.or_else(near).unwrap_or_else(|| format!("in {}", block.name))
    }

    fn instruction(self, point: Point) -> String {
        let (own, block) = (self.0.instruction(point), &self.0.blocks[point.block]);
        let word = match &*own.opcode {
            _ if own.clobbers.len() > 1 => "call",
            opcode if block.successors.is_empty() && opcode.to_lowercase().contains("ret") => {
                "return"
            }
            opcode => opcode,
        };
        format!("the {word} {}", self.place(point))
    }

    fn need(self, need: Need) -> String {
        match need {
            Need::Read(point) => format!("by {}", self.instruction(point)),
            Need::Phi(site) => format!("on the way into {}", site.name(self.0)),
        }
    }

    fn facts(self, judgement: &Judgement) -> String {
        let sentence =
            |text: String| if text.starts_with("the ") { capitalized(&text) } else { text } + ".";
        let count = if judgement.verdict == Verdict::Avoidable { 1 } else { usize::MAX };
        judgement.causes.iter().take(count).map(|it| sentence(self.fact(it))).dedup().join(" ")
    }

    fn fact(self, cause: &Cause) -> String {
        let (name, at) = (|it| self.value(it), |it| self.instruction(it));
        match *cause {
            Cause::Overwritten { value, by, need } => {
                format!(
                    "{} is tied to the result of {}, which overwrites it, and is needed again {}",
                    name(value),
                    at(by),
                    self.need(need)
                )
            }
            Cause::Misplaced { value, source, has, reader, wants } => {
                let (has, wants) = (self.register(has), self.register(wants));
                let arrival = source.map_or(format!("arrives in {has}"), |it| {
                    format!("comes from {} in {has}", at(it))
                });
                format!("{} {arrival}, and {} wants it in {wants}", name(value), at(reader))
            }
            Cause::Displaced { value, register, by, other } => {
                let register = self.register(register);
                let claim = other.map_or(format!("clobbers {register}"), |it| {
                    format!("needs {register} for {}", name(it))
                });
                format!(
                    "{} {claim} while {} is live, so that cannot stay in it",
                    at(by),
                    name(value)
                )
            }
            Cause::Early { value, definition, register, holder, reader } => format!(
                "{} is wanted in {}, but by the order of the instructions {} defines it while {} still needs {} from there",
                name(value),
                self.register(register),
                at(definition),
                at(reader),
                name(holder)
            ),
            Cause::Call { call, survivors: 0, example, .. } => {
                let family = self.register(example);
                format!(
                    "{} clobbers every {} register",
                    at(call),
                    family.trim_end_matches(|it: char| it.is_ascii_digit())
                )
            }
            Cause::Call { call, values, survivors, .. } => {
                let kept = if values > survivors {
                    counted(survivors, "register")
                } else {
                    "callee-saved registers".into()
                };
                let (values, verb) =
                    (counted(values, "value"), if values == 1 { "is" } else { "are" });
                format!("{values} {verb} live across {}, which preserves only {kept}", at(call))
            }
            Cause::Pressure { at: point, values, registers, class } => {
                let (own, registers) =
                    (class.map(|it| &self.0.classes[it].name), counted(registers, "register"));
                match own {
                    Some(class) => format!(
                        "{values} values of class {class} are live {}, and it has {registers}",
                        self.place(point)
                    ),
                    None => format!(
                        "{values} values are live {}, and {registers} can hold them",
                        self.place(point)
                    ),
                }
            }
            Cause::Unsaved { at: point, values, registers } => {
                format!(
                    "{values} values are live {}, and only {} need no save",
                    self.place(point),
                    counted(registers, "register")
                )
            }
            Cause::Shared { value, phi } if name(value) == name(phi) => {
                format!("{} goes on as two values, which need a place each", name(value))
            }
            Cause::Shared { value, phi } => format!(
                "{} is where {} starts from, and is needed beside it",
                name(value),
                name(phi)
            ),
            Cause::Overlap { definition, phi, need, .. } => {
                format!(
                    "{} defines the next {} while the present one is still needed {}",
                    at(definition),
                    name(phi),
                    self.need(need)
                )
            }
            Cause::Tuple { value, reader } => {
                format!("{} wants {} in a tuple of adjacent registers", at(reader), name(value))
            }
        }
    }

    fn edit(self, edit: &ChangedEdit) -> String {
        let of = edit.value.map(|it| format!(" of {}", self.value(it))).unwrap_or_default();
        format!("a {}{of} in {}", kind_word(edit.kind), Site::name(edit.site, self.0))
    }

    fn edits(self, edits: &[ChangedEdit]) -> String {
        let words = edits.iter().map(|it| self.edit(it)).dedup_with_count();
        let words =
            words.map(|(count, it)| if count > 1 { format!("{it} ({count} times)") } else { it });
        series(words.collect())
    }

    /// The values that have edits in memory only after the change.
    fn stacked(self, change: &Change) -> Vec<String> {
        let in_memory = |edits: &[ChangedEdit]| {
            let own = edits.iter().filter(|it| {
                matches!(it.kind, EditKind::Store | EditKind::Reload | EditKind::Folded)
            });
            own.filter_map(|it| Some(self.value(it.value?))).unique().collect_vec()
        };
        let before = in_memory(&change.removed);
        in_memory(&change.added).into_iter().filter(|it| !before.contains(it)).collect()
    }

    fn cure(
        self,
        Alternative { change, cost, baseline, .. }: &Alternative,
        kind: EditKind,
    ) -> String {
        let (commuted, stacked) = (
            change.commuted.iter().map(|&it| self.instruction(it)).dedup().collect_vec(),
            self.stacked(change),
        );
        let moved =
            change.values.iter().filter_map(|it| Some((self.value(it.0), self.register(it.1?))));
        let moved = moved.filter(|it| !stacked.contains(&it.0)).unique_by(|it| it.0.clone());
        let moved = moved.map(|(value, register)| format!("{value} in {register}")).collect_vec();
        let steps =
            [("commute", commuted, ""), ("put", moved, ""), ("keep", stacked, " on the stack")];
        let steps = steps.into_iter().filter(|it| !it.1.is_empty());
        let mut steps = steps
            .map(|(verb, all, ending)| format!("{verb} {}{ending}", series(all)))
            .collect_vec();
        let instead = match change.added.is_empty() {
            true => String::new(),
            false => format!(", for {}", self.edits(&change.added)),
        };
        if steps.is_empty() {
            steps.push(
                if change.added.is_empty() {
                    "change nothing else"
                } else {
                    "change only its own edits"
                }
                .into(),
            );
        }
        let more = Some(change.removed.len().saturating_sub(1)).filter(|&it| it > 0);
        let more =
            more.map(|it| format!(" with {}", counted(it, "other edit"))).unwrap_or_default();
        capitalized(&format!(
            "{}, and this {} goes{more}{instead}; saves {}.",
            steps.join("; "),
            kind_word(kind),
            grouped(baseline - cost)
        ))
    }

    fn instead(self, Alternative { change, cost, baseline, .. }: &Alternative) -> String {
        let price = match cost.saturating_sub(*baseline) {
            0 => "which costs the same".into(),
            more => format!("which costs {} more", grouped(more)),
        };
        match (self.stacked(change), self.edits(&change.added)) {
            (_, edits) if edits.is_empty() => format!("other edits take its place, {price}"),
            (stacked, edits) if stacked.is_empty() => format!("there is {edits} instead, {price}"),
            (stacked, edits) => {
                let verb = if stacked.len() == 1 { "goes" } else { "go" };
                format!("{} {verb} to the stack, with {edits}, {price}", series(stacked))
            }
        }
    }
}
