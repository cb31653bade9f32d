//! Says an intervention on compiled code again, for what the compiler has made of a changed source.
//!
//! The compiler numbers its values and blocks afresh, so those numbers never carry over unless the
//! code is the same. Variables do, and so do lines that were not edited.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;
use similar::{Algorithm, DiffOp};

use crate::input::{Code, Input};
use crate::model::{Description, EditKind, Problem, Whereabouts};
use crate::session::edit_name::{EditName, EditPlace};
use crate::session::ground::Ground;
use crate::session::{Intervention, Scope};
use crate::text::excerpt;

/// Why something cannot be placed for sure, as a clause.
type Doubt = String;

struct Translation {
    /// Empty if it is not known.
    old: Arc<Problem>,
    new: Arc<Problem>,
    is_same_code: bool,
    /// The new number of each line that is still there. `None` if none has moved.
    lines: Option<HashMap<usize, usize>>,
}

/// `old` is what it was made on, if that is still known.
pub fn translated(
    made: &Intervention,
    old: Option<&Input>,
    new: &Input,
) -> Result<Intervention, Doubt> {
    let is_generated = |it: &&Arc<Code>| it.format.is_printed() || it.is_restart();
    // One build may be read in two formats, which share their names.
    let is_same_build = old.is_some_and(|it| it.format != new.format || it.is_like(new));
    if let Some(ira) = new.ira().filter(|_| !is_same_build) {
        let old = old.and_then(Input::ira);
        let doubtful =
            made.nodes().into_iter().find(|it| !ira.means_the_same(it, old.map(|it| &**it)));
        return doubtful.map_or(Ok(made.clone()), |it| {
            Err(format!("GCC has numbered its allocnos afresh, so {it} may be another"))
        });
    }
    let Some(new) = new.code().filter(is_generated).filter(|_| !is_same_build) else {
        return Ok(made.clone());
    };
    let old = old.and_then(Input::code);
    let lines = match (old.map(|it| it.source.as_deref()), new.source.as_deref()) {
        (Some(old), new) if old == new => None,
        (Some(Some(old)), Some(new)) => Some(surviving_lines(old, new)),
        _ => Some(HashMap::new()),
    };
    let (old, new) = (old.map(problem_of).unwrap_or_default(), problem_of(new));
    Translation { is_same_code: is_same_code(&old, &new), old, new, lines }.intervention(made)
}

fn problem_of(code: &Arc<Code>) -> Arc<Problem> {
    let own = || Some(Ground::of_code(code, None).ok()?.problem().clone());
    code.compiled.get().map(|it| it.problem.clone()).or_else(own).unwrap_or_default()
}

fn is_same_code(old: &Problem, new: &Problem) -> bool {
    let essence = |problem: &Problem| {
        let code = problem.instructions().map(|(point, it)| {
            (point, it.opcode.clone(), it.operands.iter().map(|it| it.value()).collect_vec())
        });
        let values = problem.values.iter().map(|it| (it.name.clone(), it.variable.clone()));
        (code.collect_vec(), values.collect_vec())
    };
    essence(old) == essence(new)
}

/// A change of indentation is none.
fn surviving_lines(old: &str, new: &str) -> HashMap<usize, usize> {
    let [old, new] = [old, new].map(|it| it.lines().map(str::trim).collect_vec());
    let mut lines = HashMap::new();
    for operation in similar::capture_diff_slices(Algorithm::Patience, &old, &new) {
        if let DiffOp::Equal { old_index, new_index, len } = operation {
            lines.extend((1..=len).map(|it| (old_index + it, new_index + it)));
        }
    }
    lines
}

impl Translation {
    fn intervention(&self, made: &Intervention) -> Result<Intervention, Doubt> {
        use Intervention::*;
        let name = |it: &String| self.name(it);
        Ok(match made {
            Pin(value, register) => Pin(name(value)?, register.clone()),
            Forbid(value, register) => Forbid(name(value)?, register.clone()),
            Merge(a, b) => Merge(name(a)?, name(b)?),
            Split(a, b) => Split(name(a)?, name(b)?),
            Unpin(value) => Unpin(name(value)?),
            Spill(value) => Spill(name(value)?),
            Keep(value) => Keep(name(value)?),
            Release(value) => Release(name(value)?),
            SplitAt(line, value) => {
                SplitAt(self.line(*line)?, value.as_ref().map(name).transpose()?)
            }
            Within(own, scope) => Within(Box::new(self.intervention(own)?), self.scope(*scope)?),
            Avoid(edit) => Avoid(self.edit(edit)?),
            Recolor(_) if !self.is_same_code => return Err("the code has changed".into()),
            Recolor(_) | SetK(_) | SetStrategy(_) | SetSpiller(_) | SetSplitter(_) | Rebuild(_) => {
                made.clone()
            }
        })
    }

    fn line(&self, line: usize) -> Result<usize, Doubt> {
        let Some(lines) = &self.lines else { return Ok(line) };
        lines.get(&line).copied().ok_or(format!("line {line} has changed"))
    }

    fn scope(&self, scope: Scope) -> Result<Scope, Doubt> {
        Ok(match scope {
            Scope::Lines(first, last) => Scope::Lines(self.line(first)?, self.line(last)?),
            Scope::Loop(line) => Scope::Loop(line.map(|it| self.line(it)).transpose()?),
        })
    }

    fn edit(&self, edit: &EditName) -> Result<EditName, Doubt> {
        let place = match edit.place {
            _ if edit.kind == EditKind::Save => return Ok(edit.clone()),
            EditPlace::Line(line) => EditPlace::Line(self.line(line)?),
            EditPlace::Block(_) if !self.is_same_code => {
                return Err("the compiler has numbered the blocks afresh".into());
            }
            ref same => same.clone(),
        };
        if edit.ordinal > 0 && !self.is_same_code {
            return Err("there were several such edits".into());
        }
        let value = edit.value.as_deref().map(|it| self.name(it)).transpose()?;
        Ok(EditName { place, value, ..edit.clone() })
    }

    fn name(&self, name: &str) -> Result<String, Doubt> {
        let is_number = name.trim_start_matches(['%', 'v']).starts_with(char::is_numeric);
        match Description::parse(name) {
            Some(description) => self.description(description),
            None if is_number && self.old.values_called(name).is_empty() => self.number(name),
            None if self.old.values_called(name).is_empty() => Ok(name.into()),
            None if self.new.values_called(name).is_empty() => {
                Err(format!("no value is {} any more", excerpt(name)))
            }
            None => Ok(name.into()),
        }
    }

    /// A virtual register is known by its variable, or else by its description, if it has just one.
    fn number(&self, name: &str) -> Result<String, Doubt> {
        if self.is_same_code {
            return Ok(name.into());
        }
        let own = format!("%{}", name.trim_start_matches(['%', 'v']));
        let values = self.old.values.iter().filter(|it| it.name == own).collect_vec();
        let variables = values.iter().filter_map(|it| it.variable.as_ref()).unique().collect_vec();
        let descriptions = values.iter().filter_map(|it| it.description.as_ref()).unique();
        match (&variables[..], &descriptions.collect_vec()[..]) {
            ([only], _) | ([], [only]) => self.name(only),
            _ => Err(format!("{own} was no one variable, and the compiler has numbered afresh")),
        }
    }

    /// Which of several on one line it is depends on the scheduler.
    fn description(&self, old: Description) -> Result<String, Doubt> {
        let first = self.old.values_called(&old.to_string()).first().copied();
        if let Some(value) = first.filter(|_| self.is_same_code) {
            return Ok(self.new.values[value].label().into());
        }
        let place = match old.place {
            Whereabouts::At(line) => Whereabouts::At(self.line(line)?),
            ref same @ (Whereabouts::Equal(_) | Whereabouts::Of(_)) => same.clone(),
            ref same if old.word == "argument" => same.clone(),
            _ => return Err(format!("{old} has no line of its own")),
        };
        let new = Description { place, ..old.clone() };
        let has_rival = |problem: &Problem, own: &Description| {
            !problem
                .values_called(&Description { ordinal: 1, ..own.clone() }.to_string())
                .is_empty()
        };
        match has_rival(&self.old, &old) || has_rival(&self.new, &new) {
            true => Err(format!("that line has more than one {}", old.word)),
            false => Ok(new.to_string()),
        }
    }
}
