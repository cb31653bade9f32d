//! One function of a text, and what a compiler can add to it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::Compiled;
use crate::alloc::Control;
use crate::cranelift::Isa;
use crate::error::Error;
use crate::formats::files::{read_text, shown};
use crate::formats::{Fault, Format, FunctionText, language};
use crate::llvm::apply::Anchors;
use crate::llvm::dump::Posed;
use crate::llvm::dumping::{self, Dumped};
use crate::llvm::{Build, FileType, Tools, mir};
use crate::process::Failure;
use crate::program::function::Function;

#[derive(Clone, Debug)]
pub struct Code {
    pub format: Format,
    pub text: Arc<str>,
    /// Which of several.
    pub function: Option<String>,
    /// The target file's text, if the user chose the target or it goes with machine IR.
    pub target: Option<String>,
    /// The source that it was compiled from.
    pub source: Option<Arc<str>>,
    /// Where that is. It may be a header, or a module of the package.
    pub source_path: Option<PathBuf>,
    /// The compiler's own allocation. Dumps always have it, and machine IR once it was asked for.
    pub compiled: OnceLock<Arc<Compiled>>,
    /// In its place, where the compiler printed only the problem.
    pub posed: Option<Arc<Posed>>,
    pub toolchain: Toolchain,
}

/// The compiler behind a file, which all its functions share.
#[derive(Clone, Debug, Default)]
pub struct Toolchain {
    pub tools: Tools,
    /// The file. A recording has none, so opening one starts no program.
    pub path: Option<PathBuf>,
    /// What made the machine IR, unless it is the file's own.
    pub build: Option<Arc<Build>>,
    /// What the compiler printed for the whole file.
    pub dumped: Arc<OnceLock<Dumped>>,
    /// The texts of the files that its functions are in.
    pub sources: Arc<Mutex<HashMap<PathBuf, Option<Arc<str>>>>>,
    /// The compilation database or the manifest that gave the options.
    pub project: Option<PathBuf>,
    /// What a recording of dumps holds in place of the file, so that its code can be written.
    pub machine_ir: Option<Arc<str>>,
    /// The machine that regalloc2's log is of, if that is known.
    pub isa: Option<Isa>,
    /// What gcc has made beside IRA's dump.
    pub gcc: Option<Arc<crate::gcc::driver::Output>>,
}

impl Toolchain {
    /// Whether such a file is written inside the running compiler.
    pub fn can_apply(&self, file_type: FileType) -> bool {
        file_type != FileType::MachineIr && self.applying_path().is_some()
    }

    /// As it was when it was first asked for.
    pub fn source(&self, path: &Path) -> Option<Arc<str>> {
        let mut sources = self.sources.lock().expect("no holder panics");
        sources.entry(path.into()).or_insert_with(|| read_text(path).ok().map(Arc::from)).clone()
    }

    /// The files beside the input itself whose change calls for another build.
    pub fn dependencies(&self) -> impl Iterator<Item = &Path> {
        let read = self.dumped.get().into_iter().flat_map(|it| &it.dependencies);
        let read = read.chain(self.gcc.iter().flat_map(|it| &it.dependencies));
        read.chain(&self.project).map(PathBuf::as_path)
    }

    /// The file, if its compiler takes the plugin.
    pub fn applying_path(&self) -> Option<&Path> {
        let has_plugin = self.dumped.get().is_some_and(|it| it.machine.is_some());
        self.path.as_deref().filter(|it| has_plugin && dumping::can_dump(it))
    }
}

pub const NO_GREEDY: &str = "LLVM's greedy allocator ran on no function; it does not run at -O0, under -flto, or for WebAssembly";

impl Code {
    pub fn new(format: Format, text: impl Into<Arc<str>>) -> Code {
        Code {
            format,
            text: text.into(),
            function: None,
            target: None,
            source: None,
            source_path: None,
            compiled: OnceLock::new(),
            posed: None,
            toolchain: Toolchain::default(),
        }
    }

    /// Another function of the same machine IR.
    pub fn sibling(&self, function: Option<String>) -> Code {
        Code { function, compiled: OnceLock::new(), posed: None, ..self.clone() }
    }

    pub fn function_text(&self) -> FunctionText<'_> {
        FunctionText {
            text: &self.text,
            function: self.function.as_deref(),
            target: self.target.as_deref(),
            source: self.source.as_deref(),
        }
    }

    /// A line of the source, without its indentation.
    pub fn source_line(&self, number: usize) -> Option<&str> {
        Some(self.source.as_deref()?.lines().nth(number.checked_sub(1)?)?.trim())
    }

    /// The way through llc that this machine IR is on.
    pub fn build(&self, control: &Control) -> Result<Arc<Build>, Failure> {
        let Toolchain { tools, build, .. } = &self.toolchain;
        let own = || Build::of_machine_ir(&self.text, tools, control).map(Arc::new);
        build.clone().map_or_else(own, Ok)
    }

    pub fn compile(&self, k: Option<usize>) -> Result<Arc<Function>, Fault> {
        let compiled = self.compiled.get();
        match self.format {
            format if format.is_machine_code() && k.is_some() => {
                Err(Fault::new(1, "machine code has its machine's registers, so k cannot be set"))
            }
            Format::Dump if let Some(posed) = &self.posed => Ok(posed.function.clone()),
            format if format.is_allocated() => match compiled.map(|it| &it.function) {
                Some(Ok(function)) => Ok(function.clone()),
                Some(Err(cause)) => Err(Fault::new(1, cause)),
                None => Err(Fault::new(1, "these dumps have not been read")),
            },
            Format::Mir => {
                let mut function = mir::read(self.function_text())?;
                function.traits.is_coalesced =
                    self.is_restart() && !self.toolchain.tools.stops_before_coalescer;
                let seen =
                    compiled.filter(|_| self.is_restart()).and_then(|it| it.function.as_ref().ok());
                seen.into_iter().for_each(|it| function.name_after(it));
                Ok(Arc::new(function))
            }
            _ => language::read(self.function_text(), k).map(Arc::new),
        }
    }

    /// If the plugin was there when the file was compiled, and can so be there to write it.
    pub fn anchors(&self) -> Option<&Anchors> {
        let compiled = self.compiled.get().filter(|_| self.format == Format::Dump);
        self.posed.as_ref().map(|it| &it.anchors).or_else(|| compiled?.anchors.as_ref())
    }

    /// Whether it is machine IR that llc made of a source, to be taken up again.
    pub fn is_restart(&self) -> bool {
        let Toolchain { build, machine_ir, .. } = &self.toolchain;
        machine_ir.is_some() || build.as_ref().is_some_and(|it| it.is_whole())
    }

    /// Whether [`Code::compiler_allocation`] is worth asking for.
    pub fn has_compiler(&self) -> bool {
        self.compiled.get().is_some()
            || self.format == Format::Mir && self.toolchain.path.is_some() && !self.is_restart()
    }

    /// For machine IR, llc is run the first time.
    pub fn compiler_allocation(&self, control: &Control) -> Result<Arc<Compiled>, Error> {
        if let Some(known) = self.compiled.get() {
            return Ok(known.clone());
        }
        let path = self.toolchain.path.as_deref().filter(|_| self.has_compiler());
        let file = shown(path.ok_or_else(|| self.lack_of_compiler())?);
        let dumped = match self.toolchain.dumped.get() {
            Some(known) => known,
            None => {
                let made = self.build(control).and_then(|it| dumping::of_build(&it, control));
                control.proceed()?;
                let made = made.map_err(|it| it.in_file(&file))?;
                self.toolchain.dumped.get_or_init(|| made)
            }
        };
        let compiled = Compiled::read(self, &dumped.text, dumped)
            .map_err(|it| it.in_file(format!("the dumps of {file}")))?;
        Ok(self.compiled.get_or_init(|| Arc::new(compiled)).clone())
    }

    fn lack_of_compiler(&self) -> Error {
        match self.format {
            _ if self.toolchain.tools.stops_before_coalescer => Error::Usage(
                "with --before-coalescer, there is no allocation of LLVM's to show".into(),
            ),
            _ if self.is_restart() => Error::Usage(NO_GREEDY.into()),
            Format::Mir => {
                Error::Usage("this recording does not hold the compiler's allocation".into())
            }
            _ => super::no_compiler(),
        }
    }

    /// The same file as machine IR that llc can take up again, which dumps cannot be.
    pub fn for_restart(&self, control: &Control) -> Result<Code, Error> {
        let Toolchain { tools, path, machine_ir, .. } = &self.toolchain;
        let (build, text) = match (machine_ir, path) {
            (Some(text), _) => (None, text.clone()),
            (None, Some(path)) if crate::llvm::compiles(path) => {
                let compiled = Build::compile(path, tools, control);
                let (build, text) = compiled.map_err(|it| it.in_file(shown(path)))?;
                (Some(Arc::new(build)), text.into())
            }
            _ => {
                let cause = match path {
                    Some(_) => {
                        "code cannot be written from saved dumps, nor from Rust without LLVM's headers or to machine IR"
                    }
                    None => "this recording holds no machine IR to write; open its source",
                };
                return Err(Error::Refused(cause.into()));
            }
        };
        Ok(Code {
            format: Format::Mir,
            target: self.target.clone().or_else(|| mir::usual_target(&text).map(String::from)),
            text,
            posed: None,
            toolchain: Toolchain { build, ..self.toolchain.clone() },
            ..self.clone()
        })
    }
}
