//! Where each live range and each fixed register is live, on the lines of a trace.

use std::collections::HashMap;

use itertools::Itertools;

use super::{Evidence, Tracer};
use crate::llvm::dump::align::Side;
use crate::llvm::dump::names::{Name, Names};
use crate::model::BlockId;
use crate::trace::Span;

impl<'a> Tracer<'a, '_> {
    /// What the plugin has reported stands. Else a range that greedy was given is as it was then.
    pub fn add_spans(&mut self) {
        let Evidence { stages, names, flow, .. } = self.evidence;
        let later = Names::of(stages.after, stages.file, flow);
        let before = self.spans(stages.before, names, &self.lines.before);
        let after = self.spans(stages.after, &later, &self.lines.after);
        for (name, spans) in &after {
            let Name::Unit(unit) = *name else { continue };
            let holding =
                stages.file.registers.iter().filter(|it| it.lanes.iter().any(|it| it.0 == unit));
            let narrowest = holding.min_by_key(|it| it.lanes.len());
            for register in narrowest.into_iter().flat_map(|it| self.places.registers_of(&it.name))
            {
                self.trace.fixed.extend(spans.iter().map(|&it| (register, it)));
            }
        }
        self.trace.fixed.sort_by_key(|&(register, span)| (span.0, span.1, register));
        self.trace.fixed.dedup();
        for found in [before, after] {
            let lanes = found.into_iter().filter_map(|(name, spans)| match name {
                Name::Virtual(name, _) => Some((*self.by_name.get(name)?, spans)),
                _ => None,
            });
            for (id, lanes) in lanes.into_group_map() {
                let own = &mut self.trace.ranges[id].spans;
                if own.is_empty() {
                    *own = united(lanes.concat());
                }
            }
        }
    }

    /// Each name's, in no order. `lines` has the line of each statement.
    fn spans(&self, side: Side, names: &Names<'a>, lines: &[usize]) -> Vec<(Name<'a>, Vec<Span>)> {
        let mut found = vec![Vec::new(); names.all.len()];
        for (position, labels) in self.lines.labels.windows(2).enumerate() {
            let block = &self.evidence.problem.blocks[BlockId::new(position)];
            let mut live = names.live_out(&block.successors);
            let mut ends: HashMap<usize, usize> = live.ones().map(|it| (it, labels[1])).collect();
            for statement in side.code(position).into_iter().rev() {
                let (form, effect) = (&side.forms[statement], &names.effects[statement]);
                names.step_back(form, statement, &mut live);
                let named = effect.operands.iter().flatten().map(|it| it.0);
                for name in named.chain(effect.undefined.iter().copied()) {
                    if live.contains(name) {
                        ends.entry(name).or_insert(lines[statement]);
                    } else if let Some(end) = ends.remove(&name) {
                        found[name].push(Span(lines[statement], end));
                    }
                }
            }
            // What nothing defines, as after an `IMPLICIT_DEF`, takes no register.
            let entering =
                ends.into_iter().filter(|it| names.live_in[BlockId::new(position)][it.0]);
            entering.for_each(|(name, end)| found[name].push(Span(labels[0], end)));
        }
        names.all.iter().copied().zip(found).collect()
    }
}

/// In order, with those that touch made one.
pub fn united(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_by_key(|it| it.0);
    let join =
        |a: Span, b: Span| if b.0 <= a.1 { Ok(Span(a.0, a.1.max(b.1))) } else { Err((a, b)) };
    spans.into_iter().filter(|it| it.0 < it.1).coalesce(join).collect()
}
