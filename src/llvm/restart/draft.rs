//! The functions of a file of machine IR, each as we would write it or else left to LLVM.

use std::collections::HashSet;

use crate::alloc::{Control, Stopped};
use crate::error::Error;
use crate::formats::FileError;
use crate::llvm::Build;
use crate::llvm::mir::module::{Document, Module, leading_name};
use crate::process::Failure;
use crate::text::{printable, shortened};

pub struct Draft<'a> {
    pub module: &'a Module<'a>,
    /// One for each of the module's functions.
    pub fates: Vec<Fate>,
}

pub enum Fate {
    Written(String),
    Kept(Reason),
}

pub struct Reason {
    /// What to report if LLVM cannot stand in.
    pub error: Error,
    /// Whether machine IR lacks something, so that not even LLVM can go on from it.
    pub is_unrecorded: bool,
    /// Whether the user wants LLVM's allocation, and so needs no warning.
    pub is_chosen: bool,
}

impl Reason {
    /// For what has no line of the input.
    pub fn new(function: &Document, cause: &str, is_unrecorded: bool) -> Reason {
        Reason {
            error: FileError::new(function.name, cause).into(),
            is_unrecorded,
            is_chosen: false,
        }
    }

    pub fn cause(&self) -> String {
        match &self.error {
            Error::File(error) => printable(&error.cause),
            other => other.to_string(),
        }
    }
}

impl<'a> Draft<'a> {
    pub fn kept(&self) -> impl Iterator<Item = (&Document<'a>, &Reason)> {
        let pairs = self.module.functions.iter().zip(&self.fates);
        pairs.filter_map(
            |(it, fate)| if let Fate::Kept(why) = fate { Some((it, why)) } else { None },
        )
    }

    pub fn kept_symbols(&self) -> HashSet<String> {
        self.kept().map(|it| it.0.symbol()).collect()
    }

    /// Leaves to LLVM each function that `reason` has one for, unless it is left already.
    pub fn keep(&mut self, reason: impl Fn(&Document) -> Option<Reason>) {
        for (document, fate) in self.module.functions.iter().zip(&mut self.fates) {
            match (&mut *fate, reason(document)) {
                (Fate::Written(_), Some(reason)) => *fate = Fate::Kept(reason),
                (Fate::Kept(old), Some(new)) if new.is_unrecorded && !old.is_unrecorded => {
                    *old = Reason { is_chosen: old.is_chosen, ..new }
                }
                _ => {}
            }
        }
    }

    fn has_written(&self) -> bool {
        self.fates.iter().any(|it| matches!(it, Fate::Written(_)))
    }

    /// The file, with what `stand_in` gives for the kept functions.
    pub fn text(&self, stand_in: impl Fn(&Document) -> String) -> String {
        self.module.with(self.module.functions.iter().zip(&self.fates).map(|it| match it.1 {
            Fate::Written(text) => text.clone(),
            Fate::Kept(_) => stand_in(it.0),
        }))
    }

    /// The file, in which each kept function does nothing.
    pub fn with_stubs(&self) -> String {
        self.text(|it| it.stub())
    }

    /// llc's assembly, with stubs for the kept functions. A function that llc fails on is kept too,
    /// for the `reason` that its complaint gives; if it names none, all are. `None` once all are.
    pub fn assembly(
        &mut self,
        build: &Build,
        flags: &[&str],
        reason: impl Fn(&Document, &str) -> Reason,
        control: &Control,
    ) -> Result<Option<String>, Stopped> {
        while self.has_written() {
            let text = self.with_stubs();
            let failure = match build.resume(&text, flags, control) {
                Ok(output) => return Ok(Some(output.text())),
                Err(failure) => control.proceed().map(|()| failure)?,
            };
            let culprit = culprit(&failure, &Module::new(&text));
            let culprit = culprit.filter(|it| !self.kept_symbols().contains(it));
            let is_blamed =
                |it: &Document| culprit.as_ref().is_none_or(|name| *name == it.symbol());
            self.keep(|it| is_blamed(it).then(|| reason(it, &complaint(&failure))));
        }
        Ok(None)
    }
}

/// The function that llc names, by its verifier, its parser or its crash report.
fn culprit(failure: &Failure, module: &Module) -> Option<String> {
    let after = |mark| failure.output.split_once(mark)?.1.lines().next();
    let by_line = || {
        let line: usize = after("<stdin>:")?.split(':').next()?.parse().ok()?;
        Some(module.functions.iter().rfind(|it| it.line <= line)?.symbol())
    };
    let named = after("- function:    ").map(String::from);
    let named = named.or_else(by_line).or_else(|| after(" on function '@").map(leading_name));
    named.filter(|name| module.functions.iter().any(|it| it.symbol() == *name))
}

/// What a tool said, in a line.
pub fn complaint(failure: &Failure) -> String {
    let after =
        |mark| failure.output.rsplit_once(mark)?.1.lines().next().filter(|it| !it.is_empty());
    let said = after("*** Bad machine code: ").or(after("LLVM ERROR: ")).or_else(|| {
        after("error: ")
            .map(|it| it.split_once(": ").filter(|it| it.0.contains(':')).map_or(it, |it| it.1))
    });
    let pass = after("Running pass ").and_then(|it| it.split(" on ").next());
    let crash = || pass.map_or(failure.cause.clone(), |it| format!("it crashed in {it}"));
    shortened(&said.map_or_else(crash, |it| it.trim_end_matches(" ***").to_owned()), 120)
}
