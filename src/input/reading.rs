//! The text behind one file: its own, or what a compiler makes of it.

use std::path::Path;
use std::sync::Arc;

use super::code::{NO_GREEDY, Toolchain};
use super::targets;
use crate::alloc::Control;
use crate::cranelift::{self, wasmtime};
use crate::formats::files::{read_text, shown};
use crate::formats::{Content, Fault, FileError, Format, detect};
use crate::gcc;
use crate::llvm::dumping::{self, Comparison, Dumped};
use crate::llvm::{self, Build, FileType, Stage, Tools, dump, mir};
use crate::project::{self, Lookup};

/// What the command line says about reading inputs.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// Overrides detection.
    pub format: Option<Format>,
    /// A built-in target's name, or a file's path.
    pub target: Option<String>,
    pub tools: Tools,
    /// The only function that is wanted, so that a compiler need print no other.
    pub function: Option<String>,
    /// A module with no function gets an entry, since its data can be emitted.
    pub takes_bare_data: bool,
    /// A source is wanted only to be written back as such a file, so LLVM's own allocation is not.
    pub only_to_emit: Option<FileType>,
    /// LLVM's allocation is wanted all the same, if the build makes one: a search starts from it.
    pub is_for_search: bool,
    pub comparison: Comparison,
    pub project: Lookup,
}

pub struct FileText {
    pub text: Arc<str>,
    pub toolchain: Toolchain,
}

impl Reading {
    /// `None` for a built-in target.
    pub fn target_path(&self) -> Option<&Path> {
        self.target.as_deref().filter(|it| targets::is_path(it)).map(Path::new)
    }

    /// Dumps may stand among any other output, so they are not known by how a text begins.
    pub fn content_of(&self, text: &str) -> Result<Content, Fault> {
        match self.content_by_start(text) {
            Ok(sure @ (Content::Recording | Content::Input(Format::Mir | Format::Pair))) => {
                Ok(sure)
            }
            _ if self.format.is_none() && cranelift::is_log(text) => {
                Ok(Content::Input(Format::Regalloc2))
            }
            _ if self.format.is_none() && gcc::is_dump(text) => Ok(Content::Input(Format::Ira)),
            _ if self.format.is_none() && dump::is_dump(text) => Ok(Content::Input(Format::Dump)),
            other => other,
        }
    }

    fn content_by_start(&self, text: &str) -> Result<Content, Fault> {
        self.format.map_or_else(|| detect(text), |it| Ok(Content::Input(it)))
    }

    /// With no program run.
    pub fn as_it_is(&self, path: &Path, text: Arc<str>) -> FileText {
        let toolchain = Toolchain {
            tools: self.tools.clone(),
            path: Some(path.into()),
            ..Toolchain::default()
        };
        FileText { text, toolchain }
    }

    pub fn read(&self, path: &Path, control: &Control) -> Result<FileText, FileError> {
        let text = read_text(path)?;
        if self.format.is_none() && wasmtime::is_module(path) {
            let (program, target) = (self.tools.compiler.as_deref(), self.target.as_deref());
            let log =
                wasmtime::Call { program, target, options: &self.tools.options }.log(path, control);
            return Ok(self.as_it_is(path, log.map_err(|it| it.in_file(shown(path)))?.into()));
        }
        if self.format.is_none() && dumping::can_dump(path) {
            return self.compile_in_project(path, control);
        }
        if self.content_by_start(&text) != Ok(Content::Input(Format::Mir)) {
            return Ok(self.as_it_is(path, text.into()));
        }
        let stage = match (mir::is_printed_by_llc(&text), mir::is_ssa_for_sure(&text)) {
            (true, true) => Stage::Selected,
            (true, false) if !mir::may_be_ssa(&text) => return Ok(self.as_it_is(path, text.into())),
            _ => Stage::Machine,
        };
        // Where llc changes nothing or cannot help, the file keeps its own names and lines.
        match Build::leave_ssa(&text, stage, &self.tools, control) {
            Ok((build, lowered)) if !mir::is_same_code(&text, &lowered) => {
                Ok(self.built(path, build, lowered))
            }
            Err(failure) if mir::is_ssa_for_sure(&text) && !failure.output.is_empty() => {
                Err(failure.in_file(shown(path)))
            }
            _ => Ok(self.as_it_is(path, text.into())),
        }
    }

    fn compile_in_project(&self, path: &Path, control: &Control) -> Result<FileText, FileError> {
        let Some(recipe) = project::recipe(path, &self.project, &self.tools, control)? else {
            let advice = project::advice(path).filter(|_| matches!(self.project, Lookup::Above));
            return self.compile(path, &[], control).map_err(|it| it.with_advice(advice));
        };
        let reading = Reading { tools: recipe.tools, ..self.clone() };
        let mut file = reading.compile(path, &recipe.caveats, control)?;
        file.toolchain.project = Some(recipe.origin);
        Ok(file)
    }

    /// Where the user's build does not run greedy, our strategies still get what llc would give it.
    fn compile(
        &self,
        path: &Path,
        caveats: &[String],
        control: &Control,
    ) -> Result<FileText, FileError> {
        if let Some(program) = gcc::driver::chosen(path, &self.tools) {
            let compiled =
                gcc::driver::compile(&program, path, &self.tools.options, caveats, control);
            let (dump, output) = compiled.map_err(|it| it.in_file(shown(path)))?;
            let mut file = self.as_it_is(path, dump.into());
            file.toolchain.gcc = Some(Arc::new(output));
            return Ok(file);
        }
        let can_restart = llvm::compiles(path);
        let file = |dumped| self.dumped(path, dumped, caveats);
        let is_early = can_restart && self.tools.stops_before_coalescer;
        let is_wanted = self.is_for_search && self.only_to_emit.is_some() && !is_early;
        if is_wanted && let Ok(dumped) = self.dump(path, control) {
            return Ok(file(dumped));
        }
        if self.only_to_emit.is_some_and(|it| it != FileType::MachineIr)
            && !is_early
            && let Some(listed) =
                dumping::list(path, self.function.as_deref(), &self.tools, control)
        {
            return Ok(file(listed));
        }
        if !(is_early || can_restart && self.only_to_emit.is_some()) {
            match self.dump(path, control) {
                Ok(dumped) => return Ok(file(dumped)),
                Err(error) if !can_restart => return Err(error),
                Err(_) => {}
            }
        }
        let compiled = Build::compile(path, &self.tools, control);
        let (build, text) = compiled.map_err(|it| it.in_file(shown(path)))?;
        Ok(self.built(path, build, text))
    }

    fn dump(&self, path: &Path, control: &Control) -> Result<Dumped, FileError> {
        let as_given = self.function.clone().filter(|it| dumping::may_be_symbol(it, path));
        let mangled = self
            .function
            .iter()
            .filter_map(|it| dumping::symbol_of(it, path, &self.tools, control));
        // If the name is no function's, all the symbols are needed to suggest one.
        for function in as_given.into_iter().chain(mangled).map(Some).chain([None]) {
            let dumped =
                dumping::dump(path, function.as_deref(), &self.tools, self.comparison, control);
            let dumped = dumped.map_err(|it| it.in_file(shown(path)))?;
            if dump::has_greedy(&dumped.text) {
                return Ok(dumped);
            }
        }
        Err(FileError::new(shown(path), NO_GREEDY))
    }

    fn dumped(&self, path: &Path, mut dumped: Dumped, caveats: &[String]) -> FileText {
        dumped.caveats.extend_from_slice(caveats);
        let file = self.as_it_is(path, std::mem::take(&mut dumped.text).into());
        _ = file.toolchain.dumped.set(dumped);
        file
    }

    fn built(&self, path: &Path, build: Build, text: String) -> FileText {
        let mut file = self.as_it_is(path, text.into());
        file.toolchain.build = Some(Arc::new(build));
        file
    }
}
