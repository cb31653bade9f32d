//! regscope's language for programs, described in docs/language.md.

mod parser;
mod tokens;
mod validate;

pub use self::tokens::is_name;

use std::sync::Arc;

use itertools::Itertools;

use self::tokens::{Line, lines};
use super::{Fault, FunctionText, target_file};
use crate::program::function::{Function, Op};
use crate::program::listing::Listing;
use crate::target::{MAX_REGISTERS, Target};

/// The functions that a text declares.
pub fn function_names(text: &str) -> Vec<&str> {
    lines(text).filter_map(|line| line.function_name()).collect()
}

/// Whether a text's first line of substance can begin a program.
pub fn could_begin_with(line: &str) -> bool {
    let first = line.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("");
    matches!(first, "function" | "target" | "k") && !line.starts_with("k:")
        || line.split('=').next().is_some_and(|it| {
            it.len() < line.len() && it.chars().all(|c| c.is_alphanumeric() || " \t,_@".contains(c))
        })
        || line.strip_prefix(first) == Some(":")
}

pub fn read(code: FunctionText, k: Option<usize>) -> Result<Function, Fault> {
    let all = lines(code.text).collect_vec();
    let (settings, rest) = all.split_at(all.iter().take_while(|it| it.setting().is_some()).count());
    let setting = |name| settings.iter().rfind(|it| it.setting() == Some(name));
    let k = k.map(Ok).or_else(|| setting("k").map(Line::number_setting)).transpose()?;
    let has_lengths = rest.iter().any(|line| line.starts_with_class(&["short", "long"]));
    let text = match (code.target, setting("target")) {
        (Some(text), _) => text,
        (None, Some(line)) => {
            target_file::built_in(line.rest_of_setting()).map_err(|cause| line.fault(1, cause))?
        }
        (None, None) => target_file::built_in(if has_lengths { "pairs" } else { "generic" })
            .expect("it is built in"),
    };
    let place = setting("k").or(setting("target")).or(all.first()).map_or(1, |line| line.number);
    let with_k = |k| {
        let target = target_file::read(text, k).map_err(|fault| Fault::new(place, fault.cause))?;
        parser::parse(lines_of_function(code, rest)?, Arc::new(target))
    };
    let function = with_k(k)?;
    // The aliasing paper's programs ask whether the pressure's worth of registers will do.
    match k.is_none() && is_straight_line(&function) && is_bank(&function.target) {
        true => with_k(Some(
            Listing::of(&function)
                .rows
                .iter()
                .map(|it| it.pressure)
                .max()
                .unwrap_or(0)
                .clamp(2, MAX_REGISTERS / 2),
        )),
        false => Ok(function),
    }
}

fn lines_of_function<'l, 'a>(
    code: FunctionText,
    lines: &'l [Line<'a>],
) -> Result<&'l [Line<'a>], Fault> {
    let starts = lines.iter().positions(|line| line.function_name().is_some()).collect_vec();
    if let Some(&twice) = starts.iter().duplicates_by(|&&it| lines[it].function_name()).next() {
        return Err(lines[twice].fault(1, "another function has this name"));
    }
    if starts.first().is_some_and(|&first| first > 0) {
        return Err(lines[0].fault(0, "this stands outside any function"));
    }
    let wanted = starts
        .iter()
        .position(|&it| code.function.is_none() || lines[it].function_name() == code.function);
    match wanted {
        Some(index) => {
            Ok(&lines[starts[index]..starts.get(index + 1).copied().unwrap_or(lines.len())])
        }
        None if code.function.is_none() => Ok(lines),
        None => Err(Fault::new(1, "the function is not in this text")),
    }
}

fn is_bank(target: &Target) -> bool {
    target.spec().pairing.is_some()
}

/// Whether it is in the aliasing paper's form: definitions and uses, and nothing else.
pub fn is_straight_line(function: &Function) -> bool {
    let is_bare = |op: &Op| matches!(op, Op::Parameters | Op::Opaque | Op::Return);
    function.instructions().all(|it| is_bare(&it.1.op))
        && function.instructions().any(|it| it.1.op == Op::Opaque)
}

/// A function as a text of its own, which names its target if that is built in.
pub fn write(function: &Function) -> String {
    let target = &function.target;
    let k = (target.is_plain() || is_bank(target)).then(|| target.nominal_k());
    let is_this = |name: &&str| {
        target_file::built_in(name)
            .is_ok_and(|text| target_file::read(text, k).is_ok_and(|it| it == **target))
    };
    let name = target_file::names().find(is_this);
    let heading = name.map_or_else(
        || "# Read this with the same --target.\n".into(),
        |name| format!("target {name}\n"),
    );
    format!("{heading}{}\n{function}\n", k.map(|k| format!("k {k}\n")).unwrap_or_default())
}

#[cfg(test)]
mod tests;
