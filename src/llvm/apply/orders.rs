//! The files by which a compiler gets its plans, and says what became of each.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tempfile::TempDir;

use super::Plan;

/// The plugin finds the file of plans by this.
pub const VARIABLE: &str = "REGSCOPE_PLANS";

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// Greedy was not to run on a function of that name.
    Absent,
    /// The function is not the one that was allocated.
    Changed,
    Applied,
    /// Greedy has allocated the function instead.
    Refused(String),
    /// The compiler's output is of no use.
    Broken(String),
}

pub struct Orders {
    _folder: TempDir,
    path: PathBuf,
    count: usize,
}

impl Orders {
    pub fn write(plans: &[&Plan]) -> io::Result<Orders> {
        let text = |plan: &&Plan| {
            format!("function {} {}\n{}\n", plan.fingerprint, plan.function, plan.lines.join("\n"))
        };
        let folder = tempfile::tempdir()?;
        let path = std::path::absolute(folder.path().join("plans"))?;
        fs::write(&path, plans.iter().map(text).join(""))?;
        Ok(Orders { _folder: folder, path, count: plans.len() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Each plan's position with its news, in the order that the compiler gave them.
    fn log(&self) -> Vec<(usize, Outcome)> {
        let entry = |line: &str| {
            let (number, news) = line.split_once(' ')?;
            let outcome = match news.split_once(' ').unwrap_or((news, "")) {
                ("changed", _) => Outcome::Changed,
                ("applied", _) => Outcome::Applied,
                ("refused", cause) => Outcome::Refused(cause.into()),
                ("broken", cause) => Outcome::Broken(cause.into()),
                _ => return None,
            };
            Some((number.parse().ok().filter(|&it| it < self.count)?, outcome))
        };
        let log = fs::read_to_string(self.path.with_extension("log")).unwrap_or_default();
        let unfinished = log.lines().last().and_then(|it| it.strip_suffix(" begun"));
        let crash = unfinished.map(|number| format!("{number} broken LLVM crashes on its plan"));
        log.lines().chain(crash.as_deref()).filter_map(entry).collect()
    }

    /// One for each plan. Of several files in one command, a broken one counts, and else one that has
    /// the function.
    pub fn outcomes(&self) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::Absent; self.count];
        let weight =
            |it: &(usize, Outcome)| (matches!(it.1, Outcome::Broken(_)), it.1 != Outcome::Changed);
        self.log()
            .into_iter()
            .sorted_by_key(weight)
            .for_each(|(position, news)| outcomes[position] = news);
        outcomes
    }

    /// LLVM takes one function to its end before the next, so a failure may be this one's.
    pub fn last_applied(&self) -> Option<usize> {
        self.log().into_iter().rfind(|it| it.1 == Outcome::Applied).map(|it| it.0)
    }
}
