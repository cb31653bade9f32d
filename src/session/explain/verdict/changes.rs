//! How an allocation without an edit differs, in words.

use itertools::Itertools;

use super::teller::Teller;
use crate::best::{Alternative, Change, ChangedEdit};
use crate::model::{EditKind, Value};
use crate::session::explain::edits::kind_word;
use crate::text::{capitalized, counted, grouped, series};

/// How many values, instructions or edits of one change are named.
const LISTED: usize = 3;
/// A change of more values is told as another allocation, since its gain is not this edit's alone.
const HANDFUL: usize = 12;

impl Teller<'_> {
    fn edit(self, edit: &ChangedEdit) -> String {
        let of = edit.value.map(|it| format!(" of {}", self.value(it))).unwrap_or_default();
        let site = if of.starts_with(" of the ") {
            String::new()
        } else {
            format!(" {}", self.site(edit.site))
        };
        format!("a {}{of}{site}", kind_word(edit.kind))
    }

    fn edits(self, edits: &[ChangedEdit]) -> String {
        let words = edits.iter().map(|it| self.edit(it)).dedup_with_count();
        let words =
            words.map(|(count, it)| if count > 1 { format!("{it} ({count} times)") } else { it });
        series(words.collect(), LISTED)
    }

    /// Such a one is mostly a variable's first value, and tells less than the variable.
    fn is_literal(self, value: Value) -> bool {
        self.0.values[value].definition.is_some_and(|it| self.0.instruction(it).literal.is_some())
    }

    /// The values that have edits in memory only after the change.
    fn stacked(self, change: &Change) -> Vec<String> {
        let in_memory = |edits: &[ChangedEdit]| {
            let own = edits.iter().filter(|it| {
                matches!(it.kind, EditKind::Store | EditKind::Reload | EditKind::Folded)
            });
            let values = own.filter_map(|it| it.value).filter(|&it| !self.is_literal(it));
            values.map(|it| self.value(it)).unique().collect_vec()
        };
        let before = in_memory(&change.removed);
        in_memory(&change.added).into_iter().filter(|it| !before.contains(it)).collect()
    }

    pub fn cure(
        self,
        Alternative { change, cost, baseline, .. }: &Alternative,
        kind: EditKind,
    ) -> String {
        if change.values.len() > HANDFUL {
            return format!(
                "No small change was found, but an allocation that differs in {} does without \
                 this {}; saves {} in all.",
                counted(change.values.len(), "value"),
                kind_word(kind),
                grouped(baseline - cost)
            );
        }
        let (commuted, stacked) = (
            change.commuted.iter().map(|&it| self.instruction(it)).dedup().collect_vec(),
            self.stacked(change),
        );
        let moved = change.values.iter().sorted_by_key(|it| self.is_literal(it.0));
        let moved = moved.filter_map(|it| Some((self.value(it.0), self.register(it.1?))));
        let moved = moved.filter(|it| !stacked.contains(&it.0)).unique_by(|it| it.0.clone());
        let moved = moved.map(|(value, register)| format!("{value} in {register}")).collect_vec();
        let steps =
            [("commute", commuted, ""), ("put", moved, ""), ("keep", stacked, " on the stack")];
        let steps = steps.into_iter().filter(|it| !it.1.is_empty());
        let mut steps = steps
            .map(|(verb, all, ending)| format!("{verb} {}{ending}", series(all, LISTED)))
            .collect_vec();
        let instead = match change.added.is_empty() {
            true => String::new(),
            false => format!(", for {}", self.edits(&change.added)),
        };
        if steps.is_empty() {
            let is_folded = change.added.iter().all(|it| it.kind == EditKind::Folded);
            steps.push(match change.added.len() {
                0 if let [(only, None)] = change.values[..] => {
                    format!("keep {} in fewer places", self.value(only))
                }
                0 => "change nothing else".into(),
                _ if is_folded => "use it where it is, on the stack".into(),
                _ => "change only its own edits".into(),
            });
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

    pub fn instead(self, Alternative { change, cost, baseline, .. }: &Alternative) -> String {
        let price = match cost.saturating_sub(*baseline) {
            0 => "which costs the same".into(),
            more => format!("which costs {} more", grouped(more)),
        };
        match (self.stacked(change), self.edits(&change.added)) {
            (_, edits) if edits.is_empty() => format!("other edits take its place, {price}"),
            (stacked, edits) if stacked.is_empty() => format!("there is {edits} instead, {price}"),
            (stacked, edits) => {
                let verb = if stacked.len() == 1 { "goes" } else { "go" };
                format!("{} {verb} to the stack, with {edits}, {price}", series(stacked, LISTED))
            }
        }
    }
}
