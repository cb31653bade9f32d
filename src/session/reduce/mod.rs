//! Shrinks an input to a minimal one on which a condition still holds.
//!
//! Each candidate is judged as the text that would be written, so the result is sure to show it.

mod graph;
mod pair;
mod program;

use std::str::FromStr;

use super::compare::StrategyResult;
use super::{Error, Options, Session};
use crate::alloc::{Control, Proof};
use crate::formats::Format;
use crate::input::{Code, Input};
use crate::strategy::Strategy;
use crate::text::excerpt;

#[derive(Clone, Copy, Debug)]
pub enum Condition {
    /// The first spills more, or as much and leaves a higher cost.
    Worse(Strategy, Strategy),
    Spills(Strategy),
    Uncolorable,
    /// By the checker.
    Rejected,
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.split_once('>'), text.split_once('<'), text.trim().strip_suffix(" spills")) {
            (Some((worse, better)), ..) | (_, Some((better, worse)), _) => {
                Ok(Condition::Worse(worse.parse()?, better.parse()?))
            }
            (.., Some(strategy)) => Ok(Condition::Spills(strategy.parse()?)),
            _ if matches!(text.trim(), "uncolorable" | "uncolourable") => {
                Ok(Condition::Uncolorable)
            }
            _ if text.trim() == "rejected" => Ok(Condition::Rejected),
            _ => Err(format!(
                "{} is none of 'A > B', 'A spills', 'uncolorable' and 'rejected'",
                excerpt(text)
            )),
        }
    }
}

impl Condition {
    fn holds(self, input: Input, options: Options) -> Option<bool> {
        let is_rejected = input.compiled().is_some_and(|it| it.flaw.is_some());
        if is_rejected || matches!(self, Condition::Rejected) {
            return Some(is_rejected && matches!(self, Condition::Rejected));
        }
        let is_allocated = input.format.is_allocated();
        let is_about_fit = matches!(self, Condition::Uncolorable) && input.code().is_some();
        let options = Options {
            spiller: is_about_fit.then_some(crate::program::Spiller::None).or(options.spiller),
            ..options
        };
        let setup = Session::new(input, options).ok()?.branch().setup.clone();
        let result = |strategy| setup.result_of(strategy, &Control::default()).ok();
        let rank = |strategy| {
            let StrategyResult { outcome, spills, .. } = result(strategy)?;
            Some(if is_allocated {
                (0, outcome.priced.as_ref()?.cost)
            } else {
                (spills, outcome.price.cost)
            })
        };
        Some(match self {
            Condition::Worse(worse, better) => {
                Some(rank(worse)?).filter(|&it| it > (0, 0))? > rank(better)?
            }
            Condition::Spills(strategy) => rank(strategy)?.0 > 0,
            Condition::Rejected => false,
            Condition::Uncolorable => {
                matches!(result(Strategy::optimal())?.outcome.proof, Proof::Uncolorable(_))
            }
        })
    }
}

/// Returns the smallest text found. `test` is the user's own judgement of one.
pub fn reduce(
    session: &Session,
    condition: Option<Condition>,
    mut test: impl FnMut(&str) -> bool,
) -> Result<String, Error> {
    let input = session.input();
    let (format, options) = match input.format {
        Format::Mir | Format::Dump => {
            return Err(Error::Usage(
                "machine IR cannot be reduced; `export --to ron` gives its graph, which can".into(),
            ));
        }
        Format::Program => (Format::Program, session.options),
        Format::Pair | Format::Regalloc2 => (Format::Pair, session.options),
        Format::Occ => (Format::Occ, Options { k: None, ..session.options }),
        _ => (Format::Ron, Options { k: None, ..session.options }),
    };
    let code = |text: &str| input.code().map(|it| Code { text: text.into(), ..Code::clone(it) });
    let mut holds = |text: &str| {
        let read = || match format {
            Format::Program => code(text).map(|it| Input::of_code("candidate", it)),
            Format::Pair => Input::of_pair(text).ok(),
            _ => Input::read("candidate", format, text.into()).ok(),
        };
        condition.is_none_or(|it| read().and_then(|input| it.holds(input, options)) == Some(true))
            && test(text)
    };
    let reduced = match input.code() {
        Some(own) if format == Format::Pair => {
            own.pair().and_then(|it| pair::reduce(it, &mut holds))
        }
        Some(_) => {
            program::reduce(&input.text, |text| code(text)?.compile(options.k).err(), &mut holds)
        }
        None => graph::reduce(session.graph(), format, &mut holds),
    };
    reduced.ok_or(Error::Refused("the condition does not hold on the input itself".into()))
}

/// Applies `change` to halves of the items, then to quarters, and at last to single ones, keeping
/// each change that it accepts. Returns whether there was any.
fn in_chunks<S, T>(
    subject: &mut S,
    items: impl Fn(&S) -> Vec<T>,
    mut change: impl FnMut(&S, &[T]) -> Option<S>,
) -> bool {
    let (mut size, mut has_changed) = (items(subject).len(), false);
    loop {
        size = size.div_ceil(2).max(1);
        let (mut all, mut start) = (items(subject), 0);
        while start < all.len() {
            match change(subject, &all[start..all.len().min(start + size)]) {
                Some(smaller) => (all, *subject, has_changed) = (items(&smaller), smaller, true),
                None => start += size,
            }
        }
        if size == 1 {
            return has_changed;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Features, random_program, split_everywhere};
    use crate::target::Target;
    use crate::testing::program_session;

    fn reduced(text: &str, format: Format, k: usize, condition: &str) -> Session {
        let options = Options { k: Some(k), ..Options::default() };
        let open = |text: &str| Input::read("test", format, text.into()).unwrap();
        let small =
            reduce(&Session::new(open(text), options).unwrap(), condition.parse().ok(), |_| true)
                .unwrap();
        assert_eq!(
            condition.parse::<Condition>().unwrap().holds(open(&small), options),
            Some(true)
        );
        Session::new(open(&small), options).unwrap()
    }

    #[test]
    fn a_graph_shrinks_to_a_handful_of_nodes() {
        let graph = split_everywhere(300, Target::plain(4).unwrap(), 1).unwrap();
        let text = crate::formats::export(&graph, crate::formats::Export::Occ).unwrap().text;
        assert!(
            reduced(&text, Format::Occ, 4, "irc > optimal").graph().virtual_register_count() <= 10
        );
        assert!(
            reduced(&text, Format::Occ, 3, "uncolorable").graph().virtual_register_count() <= 4
        );
    }

    #[test]
    fn a_program_shrinks_to_a_few_lines() {
        let text = random_program(80, 3, Features::default());
        assert!(
            reduced(&text, Format::Program, 3, "irc spills").input().text.lines().count() <= 14
        );
        let session = program_session(&text, Options { k: Some(60), ..Options::default() });
        assert!(matches!(
            reduce(&session, "irc spills".parse().ok(), |_| true),
            Err(Error::Refused(_))
        ));
    }
}
