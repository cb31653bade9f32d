//! The facts behind an edit, in words.

use itertools::Itertools;

use super::teller::Teller;
use crate::best::{Cause, Judgement, Need, Verdict};
use crate::text::{capitalized, counted};

impl Teller<'_> {
    fn need(self, need: Need) -> String {
        match need {
            Need::Read(point) => format!("by {}", self.instruction(point)),
            Need::Phi(site) => format!("where paths join {}", self.site(site)),
        }
    }

    pub fn facts(self, judgement: &Judgement) -> String {
        let sentence =
            |text: String| if text.starts_with("the ") { capitalized(&text) } else { text } + ".";
        let count = if judgement.verdict == Verdict::Avoidable { 1 } else { usize::MAX };
        judgement.causes.iter().take(count).map(|it| sentence(self.fact(it))).dedup().join(" ")
    }

    fn fact(self, cause: &Cause) -> String {
        let (name, at) = (|it| self.value(it), |it| self.instruction(it));
        match *cause {
            Cause::Overwritten { value, by, need } => {
                format!(
                    "{} is tied to the result of {}, which overwrites it, and is needed again {}",
                    name(value),
                    at(by),
                    self.need(need)
                )
            }
            Cause::Misplaced { value, source, has, reader, wants } => {
                let (has, wants) = (self.register(has), self.register(wants));
                let arrival = source.map_or(format!("arrives in {has}"), |it| {
                    format!("comes from {} in {has}", at(it))
                });
                format!("{} {arrival}, and {} wants it in {wants}", name(value), at(reader))
            }
            Cause::Displaced { value, register, by, other } => {
                let register = self.register(register);
                let claim = other.map_or(format!("clobbers {register}"), |it| {
                    format!("needs {register} for {}", name(it))
                });
                format!(
                    "{} {claim} while {} is live, so that cannot stay in it",
                    at(by),
                    name(value)
                )
            }
            Cause::Early { value, definition, register, holder, reader } => format!(
                "{} is wanted in {}, but by the order of the instructions {} defines it while {} still needs {} from there",
                name(value),
                self.register(register),
                at(definition),
                at(reader),
                name(holder)
            ),
            Cause::Call { call, survivors: 0, example, .. } => {
                let register = self.register(example);
                match register.trim_end_matches(|it: char| it.is_ascii_digit()) {
                    family if family == register || family == "r" => {
                        format!(
                            "{} clobbers {register}, and every other register of its class",
                            at(call)
                        )
                    }
                    family => format!("{} clobbers every {family} register", at(call)),
                }
            }
            Cause::Call { call, values, survivors, .. } => {
                let kept = if values > survivors {
                    counted(survivors, "register")
                } else {
                    "callee-saved registers".into()
                };
                let (values, verb) =
                    (counted(values, "value"), if values == 1 { "is" } else { "are" });
                format!("{values} {verb} live across {}, which preserves only {kept}", at(call))
            }
            Cause::Pressure { at: point, values, registers, class } => {
                let (own, registers) =
                    (class.map(|it| &self.0.classes[it].name), counted(registers, "register"));
                match own {
                    Some(class) => format!(
                        "{values} values of class {class} are live {}, and it has {registers}",
                        self.place(point)
                    ),
                    None => format!(
                        "{values} values are live {}, and {registers} can hold them",
                        self.place(point)
                    ),
                }
            }
            Cause::Unsaved { at: point, values, registers } => {
                format!(
                    "{values} values are live {}, and only {} need no save",
                    self.place(point),
                    counted(registers, "register")
                )
            }
            Cause::Shared { value, phi } if name(value) == name(phi) => {
                format!("{} goes on as two values, which need a place each", name(value))
            }
            Cause::Shared { value, phi } => format!(
                "{} starts as a copy of {}, and changes while that is still needed",
                name(phi),
                name(value)
            ),
            Cause::Overlap { definition, phi, need, .. } => {
                format!(
                    "{} defines the next {} while the present one is still needed {}",
                    at(definition),
                    name(phi),
                    self.need(need)
                )
            }
            Cause::Tuple { value, reader } => {
                format!("{} wants {} in a tuple of adjacent registers", at(reader), name(value))
            }
        }
    }
}
