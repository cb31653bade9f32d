//! How regalloc2 merges the bundles of virtual registers, before it allocates any.

use std::collections::{BTreeMap, HashMap};

use itertools::Itertools;

use super::lines::Code;
use super::{number_after, point_after};
use crate::cranelift::pairing::value;
use crate::cranelift::results::Results;
use crate::model::Cause;
use crate::trace::{Copy, Fate, LiveRange, RangeId, Trace};

/// Adds the copies and the first ranges to `trace`, and returns the range of each bundle.
pub fn read(
    text: &str,
    results: &Results,
    code: &Code,
    trace: &mut Trace,
) -> Option<HashMap<usize, RangeId>> {
    let (mut members, mut pending) = (BTreeMap::<usize, Vec<usize>>::new(), None);
    let tied = |line| {
        Some((number_after(line, "def: src v")?, number_after(line, " to dst v")?, Cause::Tied))
    };
    let passed = |line| {
        Some((number_after(line, "blockparam v")?, number_after(line, " input v")?, Cause::Phi))
    };
    for line in text.rsplit("creating vreg bundles").next()?.lines() {
        if let Some(bundle) = number_after(line, " gets bundle") {
            members.insert(bundle, vec![number_after(line, "vreg v")?]);
        } else if let Some((to, from, cause)) = tied(line).or_else(|| passed(line)) {
            let (to, from, fate) = (value(to), value(from), Fate::Joined(String::new()));
            let line = code.line_of_copy(&to, &from, cause);
            let reason = Some("They are in one bundle already.".into());
            trace.copies.push(Copy { to, from, cause, source_line: None, line, fate, reason });
        } else if let Some(from) = number_after(line, "merging from bundle") {
            pending = Some((from, number_after(line, " to bundle")?));
        } else if line.contains("-> committing to merge") {
            let (from, to) = pending.take()?;
            let absorbed = members.remove(&from)?;
            members.get_mut(&to)?.extend(absorbed);
            trace.copies.last_mut()?.reason = Some(String::new());
        } else if let Some(reason) = refusal(line, code) {
            let copy = trace.copies.last_mut()?;
            (copy.fate, copy.reason) = (Fate::Left(None), Some(reason));
        }
    }
    let operands = results.instructions.iter().flat_map(|it| &it.operands);
    let classes: HashMap<usize, usize> = operands.map(|it| (it.vreg, it.class)).collect();
    let mut bundles = HashMap::new();
    for (bundle, vregs) in members {
        let class = vregs.iter().find_map(|it| classes.get(it).copied()).unwrap_or(0);
        let mut names = vregs.into_iter().sorted().map(value);
        let name = names.next()?;
        trace.aliases.extend(names.map(|it| (it, name.clone())));
        let range = LiveRange { name, variable: None, class, parent: None, spans: Vec::new() };
        bundles.insert(bundle, trace.ranges.push(range));
    }
    for copy in &mut trace.copies {
        if let Fate::Joined(name) = &mut copy.fate {
            name.clone_from(trace.aliases.get(&copy.to).unwrap_or(&copy.to));
        }
    }
    Some(bundles)
}

fn refusal(line: &str, code: &Code) -> Option<String> {
    if let Some((first, second)) =
        point_after(line, "-> overlap between").zip(point_after(line, " and "))
    {
        return Some(format!(
            "Their bundles are both live at {}.",
            code.describe(first.max(second))
        ));
    }
    let reasons = [
        ("reached merge complexity", "Their bundles have too many ranges for it to compare."),
        ("-> conflicting requirements", "Their bundles must be in different registers."),
        ("-> mismatching reg classes", "They are of different classes."),
    ];
    reasons.iter().find(|it| line.contains(it.0)).map(|it| it.1.into())
}
