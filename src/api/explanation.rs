//! What regscope makes of a function's allocation.

use std::time::Duration;

use crate::alloc::Control;
use crate::best;
use crate::input::Input;
use crate::session::explain::verdict::Judged;
use crate::session::{EditReport, Error, Options, Session};
use crate::strategy::Strategy;

/// An allocation's edits with their verdicts. Costs count instructions and memory accesses in 1,000 calls.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Of your allocation.
    pub cost: u64,
    /// Of the cheapest allocation that was found.
    pub best_cost: u64,
    /// Whether it is proved that none costs less than that.
    pub is_best_optimal: bool,
    /// The heaviest first.
    pub edits: Vec<Edit>,
}

/// Something that allocation has added to the code.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edit {
    /// `move`, `swap`, `store`, `reload`, `folded`, `remat`, `save` or `jump`.
    pub kind: &'static str,
    /// The value that it carries, or the register that is saved.
    pub value: Option<String>,
    /// Its line in [`Function::to_text`](crate::Function::to_text). A save has none.
    pub line: Option<usize>,
    /// What it costs.
    pub cost: u64,
    /// Whether it had to be.
    pub verdict: Verdict,
    /// The cure, what would come instead, or the facts that force it.
    pub reason: String,
}

/// Whether an edit had to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// There is a checked allocation without it that costs less.
    Avoidable,
    /// Proved: it can go, but at no gain.
    Trade,
    /// Proved: with these instructions in this order, the value needs an edit here.
    Forced,
    /// Time ran out.
    Unknown,
}

impl Explanation {
    pub(super) fn of(input: Input, time_limit: Duration) -> Result<Explanation, Error> {
        let options = Options { strategy: Strategy::compiler(), time_limit, ..Options::default() };
        let session = Session::new(input, options)?;
        let priced = session.viewed().priced().ok_or(Error::Stopped)?;
        let verdicts =
            Judged::heaviest(&session, priced, usize::MAX, time_limit, &Control::default());
        let best = session.known_best();
        Ok(Explanation {
            cost: priced.cost,
            best_cost: best.as_ref().map_or(priced.cost, |it| it.cost),
            is_best_optimal: best.is_some_and(|it| it.is_optimal()),
            edits: priced.edits().iter().zip(verdicts).map(edit).collect(),
        })
    }
}

fn edit((own, judged): (&EditReport, Judged)) -> Edit {
    Edit {
        kind: own.kind.name(),
        value: own.value.clone(),
        line: own.source_line,
        cost: own.cost,
        verdict: match judged.verdict {
            best::Verdict::Avoidable => Verdict::Avoidable,
            best::Verdict::Trade => Verdict::Trade,
            best::Verdict::Forced => Verdict::Forced,
            best::Verdict::Unknown => Verdict::Unknown,
        },
        reason: judged.reason,
    }
}
