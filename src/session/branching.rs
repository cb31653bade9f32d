//! The branches as the user knows them: by name or by number.

use super::command::quote;
use super::explain::{Choice, Story};
use super::history::{BranchId, Fork};
use super::{Error, History};
use crate::strategy::Strategy;
use crate::text::{counted, excerpt, grouped, listed, suggestion};

/// The name of the run that the last reload replaced.
pub const BEFORE: &str = "before";

impl History {
    /// What `switch` and `versus` can be given: each branch's name, or else its number.
    pub fn branch_names(&self) -> Vec<String> {
        let name =
            |(number, id)| self.name(id).map_or_else(|| format!("{}", number + 1), String::from);
        self.lines().enumerate().map(name).collect()
    }

    pub fn branch_name(&self) -> Option<&str> {
        self.name(self.current_line())
    }

    pub(super) fn find_branch(&self, name: &str) -> Option<BranchId> {
        let by_number = || self.lines().nth(name.parse::<usize>().ok()?.checked_sub(1)?);
        self.lines().find(|&id| self.name(id) == Some(name)).or_else(by_number)
    }

    pub(super) fn unknown_branch(&self, name: &str, others: &str) -> Error {
        let known = self.branch_names();
        let hint = suggestion(name, known.iter().map(String::as_str));
        Error::Usage(format!(
            "{} is no branch{others} (the branches are {}){hint}",
            excerpt(name),
            listed(known.into_iter(), 9)
        ))
    }

    pub(super) fn name_branch(&mut self, name: &str) -> Result<(), Error> {
        let own = self.current_line();
        let is_reserved = name.is_empty()
            || name == BEFORE
            || name.parse::<usize>().is_ok()
            || name.parse::<Strategy>().is_ok();
        if is_reserved || self.find_branch(name).is_some_and(|it| it != own) {
            return Err(Error::Refused(format!("{} already means something else", excerpt(name))));
        }
        self.set_name(own, name);
        Ok(())
    }

    pub(super) fn branches_story(&self) -> Story {
        let names = self.branch_names();
        let choice = |(id, name): (BranchId, &String)| {
            let origin = self.origin(id).map_or(
                "the first run".into(),
                |Fork { intervention: made, from, .. }| {
                    let parent = self
                        .lines()
                        .position(|it| it == self.first_round(from.branch))
                        .unwrap_or(0);
                    format!("{made:#}, from [{}] at decision {}", names[parent], grouped(from.step))
                },
            );
            let end = self.last_round(id);
            let result = end.outcome.as_ref().map(|it| {
                format!(
                    "; cost {}, {}",
                    grouped(it.cost()),
                    counted(end.spilled_names().len(), "spill")
                )
            });
            let here = if id == self.current_line() { " ●" } else { "" };
            Choice::new(
                format!("[{name}] {origin}{}{here}", result.unwrap_or_default()),
                [format!("switch {}", quote(name))],
            )
        };
        let line = "Choose one to switch to. `name` names this one; `versus` compares two.";
        Story {
            menu: self.lines().zip(&names).map(choice).collect(),
            ..Story::new("branches", [line.into()])
        }
    }
}
