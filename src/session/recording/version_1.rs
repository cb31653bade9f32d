//! What only recordings of version 1 need.
//!
//! They hold a program's text and its spiller's plan, but not its graph. So the passes are run again,
//! and must give the graph that they gave then. For machine IR, the machine file of version 1 that
//! the recording embeds tells the reader so, by `Machine::is_first_version`, and the passes by
//! `Traits::keeps_released_graph`. For our own language, the passes cannot change without
//! a switch of the same kind; `tests/released.rs` replays what was released.

use super::RunEntry;
use super::open::Opener;
use crate::program::Step;
use crate::program::spill::{Action, Edit, Plan};
use crate::session::Error;

const ACTIONS: &[Action] = &[Action::Store, Action::Reload, Action::ReadSlot, Action::WriteSlot];

impl Opener<'_> {
    /// What the decoupled spiller decided, where the run's program is not the one before's.
    pub(super) fn plan(&self, run: &RunEntry) -> Result<Option<Plan>, Error> {
        let decode = |lines: &Vec<String>| {
            decode_plan(lines).ok_or_else(|| self.malformed("spill_code:", "this is no spill code"))
        };
        run.spill_code.as_ref().map(decode).transpose()
    }
}

/// A join is `jVARIABLE.LEADER`, an edit `eBLOCK.INDEX.ACTION.VARIABLE`, and an eviction
/// `vVARIABLE.LINE.PRESSURE.LIMIT[.DISTANCE]`.
fn decode_plan(lines: &[String]) -> Option<Plan> {
    let mut plan = Plan::default();
    for word in lines.iter().flat_map(|line| line.split_whitespace()) {
        let (tag, rest) = word.split_at_checked(1)?;
        let numbers: Vec<usize> = rest
            .split('.')
            .map(|it| it.parse::<u32>().ok().map(|it| it as usize))
            .collect::<Option<_>>()?;
        match (tag, &numbers[..]) {
            ("j", &[vreg, leader]) => plan.joins.push((vreg.into(), leader.into())),
            ("e", &[block, index, action, vreg]) => plan.edits.push(Edit {
                block: block.into(),
                index,
                action: *ACTIONS.get(action)?,
                vreg: vreg.into(),
            }),
            ("v", &[vreg, line, pressure, limit, ref distance @ ..]) => {
                let distance = distance.first().map(|&it| it as u32);
                plan.evictions.push(Step::Evict {
                    vreg: vreg.into(),
                    line,
                    distance,
                    pressure,
                    limit,
                });
            }
            _ => return None,
        }
    }
    Some(plan)
}
