//! The moves and spills of a colouring of IRA's graph, heaviest first, with their verdicts.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::alloc::Control;
use crate::best::Verdict;
use crate::gcc::{Ira, Loss, Motive};
use crate::graph::Weight;
use crate::session::explain::judgement::judge_within;
use crate::session::explain::verdict::Judged;
use crate::session::{Error, Session};

#[derive(Serialize)]
pub struct Finding {
    /// `move` or `spill`.
    pub kind: &'static str,
    pub cause: &'static str,
    pub name: String,
    pub cost: Weight,
    pub source_line: Option<usize>,
    #[serde(skip)]
    pub origin: Option<String>,
    #[serde(flatten)]
    pub judged: Option<Judged>,
}

/// Of the timeline's last run. The `count` heaviest share `limit` for verdicts, which need the session there.
pub fn findings(
    session: &Session,
    ira: &Ira,
    count: usize,
    limit: Duration,
    control: &Control,
) -> Result<Vec<Finding>, Error> {
    let losses = session
        .history()
        .leaf()
        .outcome
        .as_ref()
        .map(|it| ira.losses(&it.assignment))
        .unwrap_or_default();
    let (started, count) = (Instant::now(), count.min(losses.len()));
    let finding = |(rank, (loss, cost)): (usize, (Loss, Weight))| {
        let share = limit
            .saturating_sub(started.elapsed())
            .mul_f64((3.0 / (count.saturating_sub(rank) + 2) as f64).min(1.0));
        let story = (rank < count && !share.is_zero())
            .then(|| judge_within(session, loss.into(), share, control));
        let judged = match story.transpose()?.flatten() {
            Some(ruling) => Judged {
                verdict: ruling.verdict,
                gain: ruling.gain,
                reason: ruling.story.lines.join(" "),
            },
            None => {
                Judged { verdict: Verdict::Unknown, gain: None, reason: "Time ran out.".into() }
            }
        };
        let (kind, name) = match loss {
            Loss::Move(id) => ("move", ira.graph.move_label(id)),
            Loss::Spill(node) => ("spill", ira.graph.label(node)),
        };
        Ok(Finding {
            kind,
            cause: cause(ira, loss),
            name,
            cost,
            source_line: ira.line_of(loss),
            origin: super::origin(ira, loss.into()),
            judged: (rank < count).then_some(judged),
        })
    };
    losses.into_iter().enumerate().map(finding).collect()
}

fn cause(ira: &Ira, loss: Loss) -> &'static str {
    match loss {
        Loss::Spill(_) => "spill",
        Loss::Move(id) => match ira.moves[id].motive {
            Motive::Copy => "copy",
            Motive::Tied => "two-address",
            Motive::Preference => "fixed-register",
            Motive::Border => "loop-border",
        },
    }
}
