//! A store between an exclusive load and its exclusive store may clear the processor's monitor, and
//! then the loop around them never ends.

use std::collections::HashSet;

use super::anchors::{Anchors, Monitor};
use crate::model::{Action, Allocation, Location, Problem, Site};

/// Whether some path has a spill between the two.
pub fn is_disturbed(problem: &Problem, allocation: &Allocation, anchors: &Anchors) -> bool {
    let monitor = |site: Site, action: &Action| match *action {
        Action::Run { index, .. } => anchors.blocks[site.block].instructions[index].monitor,
        _ => None,
    };
    let all =
        allocation.sites().flat_map(|(site, steps)| (0..).zip(steps).map(move |it| (site, it)));
    let loads = all.filter(|(site, (_, step))| monitor(*site, &step.action) == Some(Monitor::Arms));
    let mut pending: Vec<_> = loads.map(|(site, (at, _))| (site, at + 1, false)).collect();
    let mut seen = HashSet::new();
    'paths: while let Some((site, start, mut has_stored)) = pending.pop() {
        for step in &allocation.steps(site)[start..] {
            match monitor(site, &step.action) {
                Some(Monitor::Tests) if has_stored => return true,
                Some(_) => continue 'paths,
                None => {}
            }
            has_stored |= matches!(step.action, Action::Transfer { to: Location::Slot { .. }, .. });
        }
        let successors = &problem.blocks[site.block].successors;
        let onward = match site.edge {
            Some(edge) => vec![Site::of(successors[edge])],
            None => (0..successors.len()).map(|it| Site { edge: Some(it), ..site }).collect(),
        };
        pending
            .extend(onward.into_iter().map(|it| (it, 0, has_stored)).filter(|&it| seen.insert(it)));
    }
    false
}
