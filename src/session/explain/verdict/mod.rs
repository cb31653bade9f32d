//! A verdict on an edit in words: the cure, what comes instead, or the facts that force it.

mod causes;
mod changes;
mod teller;

use std::time::Duration;

use itertools::Itertools;

use self::teller::Teller;
use super::Story;
use crate::alloc::Control;
use crate::best::{Judgement, Verdict};
use crate::session::{Intervention, Priced, Session};
use crate::text::{capitalized, grouped, printable};

pub const UNDECIDED: &str = "Whether it had to be is not known yet; working on it…";
const FROZEN: &str = "An earlier run of LLVM's allocator chose these registers, and regscope \
                      does not know which others would do.";
const WITHOUT_PLUGIN: &str = "Without the plugin, only the commutes, folds and \
                              rematerialisations that LLVM made were considered.";

/// A verdict as it is handed out.
#[derive(serde::Serialize)]
pub struct Judged {
    pub verdict: Verdict,
    pub gain: Option<u64>,
    pub reason: String,
}

impl Judged {
    /// For the `count` heaviest edits of `priced`, which is the session's run in view.
    pub fn heaviest(
        session: &Session,
        priced: &Priced,
        count: usize,
        limit: Duration,
        control: &Control,
    ) -> Vec<Judged> {
        let obstacle = match limit.is_zero() {
            true => "The time limit is 0.".into(),
            false => session
                .judge_heaviest(count, limit, control)
                .err()
                .map_or(String::new(), |it| format!("Nothing was searched: {it}.")),
        };
        let judged = |rank| match priced.verdicts.of(rank).map(|it| it.judgement) {
            Some(it) => {
                Judged { verdict: it.verdict, gain: gain(&it), reason: reason(priced, rank, &it) }
            }
            None => Judged { verdict: Verdict::Unknown, gain: None, reason: printable(&obstacle) },
        };
        (0..count.min(priced.edits().len())).map(judged).collect()
    }
}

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
        story.edit.zip(session.viewed().priced()).filter(|it| it.0 < it.1.edits().len())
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
            let (word, head) = (capitalized(word), head + offer.unwrap_or_default());
            match facts.is_empty() {
                true => vec![format!("{word}. {head}")],
                false => vec![format!("{word}. {facts}"), head],
            }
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
    let bounds = || match judgement.lower.filter(|&it| it > 0) {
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
        (Verdict::Forced, _) if facts.is_empty() => {
            "Every allocation of these instructions has an edit of it here.".into()
        }
        (Verdict::Forced, _) => std::mem::take(&mut facts),
        (Verdict::Trade, Some(other)) if other.baseline < priced.cost => {
            format!("The best allocation has it too. Without it, {}.", teller.instead(other))
        }
        (Verdict::Trade, Some(other)) => format!("Without it, {}.", teller.instead(other)),
        (_, Some(other)) => {
            let instead = teller.instead(other);
            format!("Time ran out. In the best found without it, {instead}. {}", bounds())
        }
        _ if judgement.is_frozen => FROZEN.into(),
        _ => format!("Time ran out. {}", bounds()),
    };
    let caveat = (!priced.problem.has_stated_freedoms && judgement.verdict != Verdict::Avoidable)
        .then_some(WITHOUT_PLUGIN);
    [
        printable(&head),
        printable(&Some(&*facts).filter(|it| !it.is_empty()).into_iter().chain(caveat).join(" ")),
    ]
}
