//! Sessions as plans for the running compiler: to emit at once, or to save for a build.

use std::path::Path;

use itertools::Itertools;

use crate::alloc::Control;
use crate::formats::files::shown;
use crate::input::Toolchain;
use crate::llvm::apply::tuning::{Tuned, Tuning, source_name};
use crate::llvm::apply::{self, Plan, kept_warning, untested_warning};
use crate::llvm::{Emitted, FileType};
use crate::session::explain::Story;
use crate::session::{Error, Intervention, Session};
use crate::text::{listed, printable};

/// What the user has chosen for some functions of one file. It is far smaller than their sessions.
#[derive(Default)]
pub struct Tunings {
    tuned: Vec<Tuned>,
    /// Those that are on the compiler's allocation.
    untuned: Vec<String>,
    /// Those that were chosen and cannot be written, each with the cause.
    failed: Vec<(String, String)>,
}

impl Tunings {
    /// The sessions are planned.
    pub fn of(sessions: &[Session]) -> Tunings {
        sessions.iter().map(|it| Tunings::of_one(it, it.is_tuned())).collect()
    }

    /// If it is not to be `changed`, the function keeps the compiler's code.
    pub fn of_one(session: &Session, is_changed: bool) -> Tunings {
        let name = session.machine_code().and_then(|it| it.function.as_deref()).unwrap_or_default();
        match is_changed.then(|| tuned(session, name)) {
            None => Tunings { untuned: vec![name.into()], ..Tunings::default() },
            Some(Ok(tuned)) => Tunings { tuned: vec![tuned], ..Tunings::default() },
            Some(Err(error)) => Tunings::of_failure(name, &error),
        }
    }

    pub fn of_failure(name: &str, error: &Error) -> Tunings {
        let cause = match error {
            Error::File(error) => error.cause.clone(),
            other => other.to_string(),
        };
        Tunings { failed: vec![(name.into(), cause)], ..Tunings::default() }
    }

    fn warnings(&self, toolchain: &Toolchain) -> impl Iterator<Item = String> {
        let doubt = untested_warning(triple_of(toolchain)).filter(|_| !self.tuned.is_empty());
        self.failed.iter().map(|(name, cause)| kept_warning(name, cause)).chain(doubt)
    }

    pub fn emit(
        &self,
        toolchain: &Toolchain,
        file_type: FileType,
        control: &Control,
    ) -> Result<Emitted, Error> {
        let source = source_of(toolchain)?;
        let plans = self.tuned.iter().filter_map(Tuned::plan).collect_vec();
        let emitted = apply::emit(source, &toolchain.tools, &plans, file_type, control);
        control.proceed()?;
        let Emitted { bytes, warnings } = emitted.map_err(|it| it.in_file(shown(source)))?;
        Ok(Emitted { bytes, warnings: self.warnings(toolchain).chain(warnings).collect() })
    }

    /// The file keeps its other functions, and loses those that are on the compiler's allocation again.
    pub fn save(&self, toolchain: &Toolchain, path: &Path) -> Result<Story, Error> {
        let source = source_name(source_of(toolchain)?, path);
        if !crate::llvm::is_for_clang(source.as_ref()) {
            return Err(Error::Refused(
                "tuning is applied to builds with clang, so it is for C and C++".into(),
            ));
        }
        let triple = triple_of(toolchain);
        let mut tuning = Tuning::load_or_new(path)?;
        let dropped = self
            .untuned
            .iter()
            .filter(|it| tuning.remove(it, &source, triple))
            .cloned()
            .collect_vec();
        if self.tuned.is_empty() && dropped.is_empty() {
            let idle = "nothing is tuned: choose one of regscope's strategies, or intervene";
            return Err(Error::Refused(self.warnings(toolchain).next().unwrap_or(idle.into())));
        }
        for own in &self.tuned {
            tuning.remove(&own.name, &source, triple);
            tuning.functions.push(own.clone().placed(&source, triple));
        }
        tuning.save(path)?;

        let (file, saved) =
            (path.display().to_string(), self.tuned.iter().map(|it| it.name.clone()));
        let clang = toolchain.dumped.get().and_then(|it| it.compiler.as_deref());
        let clang = clang.unwrap_or("clang".as_ref()).display().to_string();
        let [word, clang] = [&file, &clang].map(|it| shlex::try_quote(it).unwrap_or(it.into()));
        let news = [
            (!self.tuned.is_empty()).then(|| format!("Saved {} in {file}.", listed(saved, 6))),
            (!dropped.is_empty())
                .then(|| format!("Took {} out of {file}.", listed(dropped.into_iter(), 6))),
            Some(format!(
                "Build with CC=\"regscope cc --tuning {word} {clang}\" and the same options."
            )),
        ];
        Ok(Story::new(
            "tuning",
            news.into_iter().flatten().map(|it| printable(&it)).chain(self.warnings(toolchain)),
        ))
    }
}

impl FromIterator<Tunings> for Tunings {
    fn from_iter<I: IntoIterator<Item = Tunings>>(parts: I) -> Self {
        let mut all = Tunings::default();
        for Tunings { tuned, untuned, failed } in parts {
            all.tuned.extend(tuned);
            all.untuned.extend(untuned);
            all.failed.extend(failed);
        }
        all
    }
}

fn triple_of(toolchain: &Toolchain) -> &str {
    toolchain.dumped.get().map_or("", |it| &it.triple)
}

fn source_of(toolchain: &Toolchain) -> Result<&Path, Error> {
    toolchain.applying_path().ok_or_else(|| {
        let lack = toolchain.dumped.get().and_then(|it| it.untraced.as_deref());
        let lack = lack.unwrap_or("open an optimised C or C++ file, with LLVM's headers installed");
        Error::Refused(format!("tuning needs regscope's plugin in the compiler; {lack}"))
    })
}

fn tuned(session: &Session, name: &str) -> Result<Tuned, Error> {
    let (leaf, refused) = (session.history.leaf(), |cause: &str| Error::Refused(cause.into()));
    if leaf.traced().is_none() {
        leaf.allocated()?;
    }
    let anchors = session.machine_code().and_then(|it| it.anchors());
    let anchors = anchors.ok_or(refused("the plugin has not described it"))?;
    let priced = leaf.priced().ok_or(refused("the checker rejects its allocation"))?;
    let plan =
        Plan::new(name, &priced.problem, &priced.allocation, anchors).map_err(Error::Refused)?;

    let first = Some(session.options.strategy)
        .filter(|it| !it.is_compiler())
        .map(Intervention::SetStrategy);
    let made = session.history.interventions();
    let commands = first.iter().chain(made.iter().map(|it| it.intervention));
    let compilers_cost =
        session.input.compiled().map(|it| session.options.costs.total(&it.problem, &it.allocation));
    Ok(Tuned::new(
        plan,
        commands.map(|it| format!("{it:#}")).collect(),
        priced.cost,
        compilers_cost,
    ))
}
