//! Lists the graphs and recordings behind a path: a file, a folder or standard input.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use itertools::Itertools;

use super::code::NO_GREEDY;
use super::compiled::posed;
use super::reading::FileText;
pub use super::reading::Reading;
use super::{Body, Code, Compiled, Input, Toolchain, source_file, targets};
use crate::alloc::Control;
use crate::cranelift::{self, Isa, wasmtime};
use crate::formats::decode::decode;
use crate::formats::files::{is_standard_stream, read_start, read_text, shown};
use crate::formats::{Content, Fault, FileError, Format, appel, language};
use crate::llvm::dumping::{self, Dumped};
use crate::llvm::{self, dump, mir};
use crate::project::{Lookup, cargo};
use crate::symbols::{demangled, is_called};
use crate::text::{excerpt, listed_with, suggestion};
use crate::{gcc, pair};

/// How much of a file in a folder is read to tell its format.
const SNIFFED_BYTES: u64 = 64 * 1024;

const INLINED: &str = "; rustc makes no code for a generic function, or for one that it inlines \
                       everywhere, unless that is #[inline(never)]";

#[derive(Clone, Debug)]
pub struct Entry {
    /// The file's name, or its path within the folder; then `:PART` if it holds several graphs.
    pub name: String,
    pub path: PathBuf,
    pub content: Content,
    pub bytes: u64,
    pub part: Option<String>,
    /// Whether the file holds no other, so that it stays this one under a new name.
    is_alone: bool,
    /// The file's text and this entry's share of it, if it has been read.
    read: Option<(Arc<str>, Range<usize>)>,
    modified: Option<SystemTime>,
    /// When the compiler was started.
    built: Option<SystemTime>,
    reading: Reading,
    toolchain: Toolchain,
}

/// Nothing in a folder is compiled, unless it is a Cargo package and a function of that is asked for.
pub fn open(path: &Path, reading: &Reading, control: &Control) -> Result<Vec<Entry>, FileError> {
    if path.is_dir() {
        let (listed, manifest) = (open_folder(path, reading), path.join(cargo::MANIFEST));
        let has_it = |name: &&String| listed.clone().is_ok_and(|it| choose(it, name).is_ok());
        return match (&reading.function, manifest.is_file()) {
            (Some(name), true) if !has_it(&name) => open(&manifest, reading, control),
            (_, true) => listed.map_err(|it| {
                it.with_advice(Some(
                    "to build the package, give --function, or open its Cargo.toml",
                ))
            }),
            _ => listed,
        };
    }
    if path.file_name() == Some(cargo::MANIFEST.as_ref()) {
        let reading = Reading { project: Lookup::Above, ..reading.clone() };
        return open(&cargo::root_file(path, control)?, &reading, control);
    }
    let name = path.file_name().filter(|_| !is_standard_stream(path));
    let name = name.map_or_else(|| shown(path), |name| name.to_string_lossy().into_owned());
    open_file(&name, path, reading, control)
}

/// Files of no known format are passed over, and so is what a build tool has marked as its own.
fn open_folder(path: &Path, reading: &Reading) -> Result<Vec<Entry>, FileError> {
    let (mut entries, is_package) = (Vec::new(), path.join(cargo::MANIFEST).is_file());
    let walk = walkdir::WalkDir::new(path).sort_by_file_name().into_iter();
    let is_hidden = |it: &walkdir::DirEntry| {
        it.file_name().as_encoded_bytes().starts_with(b".")
            || it.path().join("CACHEDIR.TAG").is_file()
    };
    for file in walk.filter_entry(|it| it.depth() == 0 || !is_hidden(it)) {
        let file = file.map_err(|error| FileError::new(path.display(), error))?.into_path();
        // A package's prose may begin as Rust does, and so as RON does.
        let is_prose = file.extension() == Some("md".as_ref()) && is_package;
        if file.is_file() && !dumping::can_dump(&file) && !wasmtime::is_module(&file) && !is_prose {
            let within = file.strip_prefix(path).unwrap_or(&file);
            let name = within.iter().map(|part| part.to_string_lossy()).join("/");
            entries.extend(sniff(name, file, reading));
        }
    }
    if entries.is_empty() {
        return Err(FileError::new(path.display(), "this folder holds no graphs or recordings"));
    }
    Ok(entries)
}

fn open_file(
    name: &str,
    path: &Path,
    reading: &Reading,
    control: &Control,
) -> Result<Vec<Entry>, FileError> {
    let (modified, built) = (modified(path), Some(SystemTime::now()));
    let mut entries = entries_in(name, path, reading.read(path, control)?, reading)?;
    // A module is compiled with all of its crate.
    let call = entries[0].toolchain.tools.rustc_call.as_ref();
    let is_module = call.is_some_and(|it| !it.has_root(path));
    if is_module && entries.iter().any(Entry::is_in_own_file) {
        entries.retain(Entry::is_in_own_file);
    }
    if !reading.tools.options.is_empty()
        && !entries[0].is_machine_code()
        && entries[0].toolchain.gcc.is_none()
    {
        return Err(FileError::new(
            shown(path),
            "no compiler reads this, so the options after `--` have no use",
        ));
    }
    Ok(entries.into_iter().map(|it| Entry { modified, built, ..it }).collect())
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|it| it.modified()).ok()
}

/// A file that cannot be read gets an entry all the same, so that its error stops no other.
fn sniff(name: String, path: PathBuf, reading: &Reading) -> Vec<Entry> {
    let detect = |start: Vec<u8>| Reading::default().content_of(&decode(&start));
    let detected = match read_start(&path, SNIFFED_BYTES).map(detect) {
        Ok(Ok(content)) => content,
        Ok(Err(_)) => return Vec::new(),
        Err(_) => Content::Input(Format::Occ),
    };
    let content = reading.format.map_or(detected, Content::Input);
    if let Content::Input(format) = content
        && !matches!(format, Format::Occ | Format::Dimacs | Format::Ron)
    {
        let (modified, text) = (modified(&path), read_text(&path));
        let is_empty = |text: &String| mir::function_names(text).is_empty();
        if format == Format::Mir && text.as_ref().is_ok_and(is_empty) {
            return Vec::new();
        } else if let Ok(entries) = text.and_then(|it| entries_of(&name, &path, it.into(), reading))
        {
            return entries.into_iter().map(|it| Entry { modified, ..it }).collect();
        }
    }
    let (bytes, reading) = (path.metadata().map_or(0, |file| file.len()), reading.clone());
    let toolchain = reading.as_it_is(&path, "".into()).toolchain;
    vec![Entry {
        name,
        path,
        content,
        bytes,
        part: None,
        is_alone: true,
        read: None,
        modified: None,
        built: None,
        reading,
        toolchain,
    }]
}

/// The entries of a text that has been read already.
pub fn entries_of(
    name: &str,
    path: &Path,
    text: Arc<str>,
    reading: &Reading,
) -> Result<Vec<Entry>, FileError> {
    entries_in(name, path, reading.as_it_is(path, text), reading)
}

fn entries_in(
    name: &str,
    path: &Path,
    FileText { mut text, mut toolchain }: FileText,
    reading: &Reading,
) -> Result<Vec<Entry>, FileError> {
    let content = reading.content_of(&text).map_err(|fault| fault.in_file(shown(path)))?;
    if content == Content::Input(Format::Dump)
        && let Cow::Owned(plain) = dump::cleaned(&text)
    {
        text = plain.into();
    }
    let mut logged = Vec::new();
    if content == Content::Input(Format::Regalloc2) {
        let chosen = reading.target.as_deref().map(Isa::named).transpose();
        let (chosen, own) =
            (chosen.map_err(|it| FileError::new(shown(path), it))?, Isa::of_log(&text));
        if chosen.zip(own).is_some_and(|(chosen, own)| chosen != own) {
            return Err(FileError::new(
                shown(path),
                "by what its calls clobber, this log is of another machine than --target names",
            ));
        }
        toolchain.isa = chosen.or(own);
        logged = cranelift::sections(&text);
    }
    let functions = match content {
        Content::Input(Format::Program) => language::function_names(&text),
        Content::Input(Format::Mir) => mir::function_names(&text),
        _ => Vec::new(),
    };
    let parts = match content {
        Content::Input(Format::Appel) => appel::split(&text),
        Content::Input(Format::Pair) => pair::sections(&text),
        Content::Input(Format::Ira) => match gcc::sections(&text) {
            none if none.is_empty() => {
                return Err(FileError::new(shown(path), "there is no `;; Function` in it"));
            }
            all => all.into_iter().map(|(symbol, range)| (Some(symbol), range)).collect(),
        },
        Content::Input(Format::Regalloc2) if logged.is_empty() => {
            return Err(FileError::new(shown(path), cranelift::NO_RESULTS));
        }
        Content::Input(Format::Regalloc2) => {
            logged.iter().map(|it| (Some(&*it.0), it.1.clone())).collect()
        }
        Content::Input(Format::Dump) => {
            // The compiler makes thunks and outlined functions after allocation.
            let allocated = dump::functions(&text).into_iter().filter(|it| it.is_allocated());
            let parts = allocated.map(|it| (Some(it.name), it.span(&text))).collect_vec();
            Some(parts)
                .filter(|_| dump::has_greedy(&text))
                .ok_or(FileError::new(shown(path), NO_GREEDY))?
        }
        Content::Input(Format::Mir) if functions.is_empty() && !reading.takes_bare_data => {
            return Err(FileError::new(shown(path), "there is no function in it"));
        }
        _ if functions.is_empty() => vec![(None, 0..text.len())],
        _ => functions.into_iter().unique().map(|name| (Some(name), 0..text.len())).collect(),
    };
    let is_alone = parts.len() == 1;
    let entry = |(part, range): (Option<&str>, Range<usize>)| Entry {
        name: part.map_or(name.to_owned(), |part| format!("{name}:{part}")),
        path: path.to_owned(),
        content,
        bytes: range.len() as u64,
        part: part.map(str::to_owned),
        is_alone,
        read: Some((text.clone(), range)),
        modified: None,
        built: None,
        reading: reading.clone(),
        toolchain: toolchain.clone(),
    };
    Ok(parts.into_iter().map(entry).collect())
}

/// Keeps the entries that `--function` names: by name or part, or else by the file's stem.
pub fn choose(entries: Vec<Entry>, wanted: &str) -> Result<Vec<Entry>, String> {
    let title = wanted.strip_prefix("Graph").unwrap_or(wanted).trim_matches([' ', ':']);
    let is_named = |it: &&Entry| it.name == wanted || it.part.as_deref() == Some(title);
    let is_in_file =
        |it: &&Entry| [it.path.file_name(), it.path.file_stem()].contains(&Some(wanted.as_ref()));
    let mut chosen = entries.iter().filter(is_named).cloned().collect_vec();
    if chosen.is_empty() {
        let is_meant = |it: &&Entry| {
            it.has_symbol() && it.part.as_deref().is_some_and(|it| is_called(it, wanted))
        };
        chosen.extend(entries.iter().filter(is_meant).cloned());
    }
    if chosen.is_empty() {
        chosen.extend(entries.iter().filter(is_in_file).cloned());
    }
    if chosen.is_empty() {
        let names = entries.iter().map(|entry| entry.part.as_deref().unwrap_or(&entry.name));
        let names = names.map(demangled).collect_vec();
        let hint = suggestion(wanted, names.iter().filter_map(|it| it.rsplit("::").next()));
        let names = listed_with(names.into_iter().map(String::from), 5, ", ");
        let is_rust = entries.iter().any(|it| llvm::is_rust(&it.path));
        let hint = hint + if is_rust { INLINED } else { "" };
        return Err(format!(
            "no graph or function is called {} (there are {names}){hint}",
            excerpt(wanted)
        ));
    }
    Ok(chosen)
}

impl Entry {
    pub fn text(&self) -> Result<Arc<str>, FileError> {
        match &self.read {
            Some((text, range)) if range.len() == text.len() => Ok(text.clone()),
            Some((text, range)) => Ok(text[range.clone()].into()),
            None => Ok(read_text(&self.path)?.into()),
        }
    }

    pub fn load(&self) -> Result<Input, FileError> {
        let Content::Input(format) = self.content else {
            return Err(self.error("this is a recording: open it, or use `regscope replay`"));
        };
        let target = self.reading.target.as_deref();
        if target.is_some() && format == Format::Pair {
            return Err(self.error("--target is for programs; a pair states its own registers"));
        }
        if format == Format::Program || format.is_machine_code() {
            let target = target.filter(|_| format != Format::Regalloc2);
            let code = Code {
                function: self.part.clone(),
                target: target.map(|it| targets::load(it, format)).transpose()?,
                toolchain: self.toolchain.clone(),
                ..Code::new(format, self.text()?)
            };
            return Ok(Input::of_code(&self.name, self.completed(code)?));
        }
        if target.is_some() {
            return Err(self.error("--target is for programs; a graph states its own registers"));
        }
        if format == Format::Ira {
            return self.with_gccs_output();
        }
        Input::read(&self.name, format, self.text()?).map_err(|fault| self.locate(fault))
    }

    /// With the assembly and the source, unless the dump is a saved one.
    fn with_gccs_output(&self) -> Result<Input, FileError> {
        let (dump, output) =
            (self.text()?, self.toolchain.gcc.as_deref().zip(self.part.as_deref()));
        let mut parts = gcc::Parts::of(&dump);
        let folder = std::env::current_dir().unwrap_or_default();
        let named = parts.source_file().filter(|_| output.is_some());
        let source = named.and_then(|it| source_file::resolved(it.as_ref(), &self.path, &folder));
        let source = source.and_then(|it| self.toolchain.source(&it));
        if let Some((output, symbol)) = output {
            (parts.assembly, parts.after_lra) = (output.assembly(symbol), output.after_lra(symbol));
            parts.source = source.as_deref();
        }
        let text: Arc<str> = parts.joined().into();
        let mut ira = gcc::Ira::read(&text).map_err(|fault| self.locate(fault))?;
        ira.caveats.extend_from_slice(self.caveats());
        let body = Body::Ira(ira.into(), self.toolchain.clone().into());
        Ok(Input { name: self.name.clone(), format: Format::Ira, text, body })
    }

    /// With the source, and with the usual target or the compiler's allocation.
    fn completed(&self, mut code: Code) -> Result<Code, FileError> {
        if let Some(dumped) = self.toolchain.dumped.get().filter(|it| it.is_brief) {
            let posed = posed(&code, dumped).map_err(|fault| self.error(fault.cause))?;
            return Ok(Code { posed: Some(Arc::new(posed)), ..code });
        }
        if matches!(code.format, Format::Pair | Format::Regalloc2) {
            return self.handed_over(code);
        }
        code.source_path = self.source_path(&code.text).filter(|_| code.format.is_machine_code());
        code.source = code.source_path.as_deref().and_then(|it| self.toolchain.source(it));
        if code.format == Format::Mir {
            code.target = code.target.or_else(|| mir::usual_target(&code.text).map(String::from));
        } else if code.format == Format::Dump {
            let saved = Dumped::saved();
            let dumped = self.toolchain.dumped.get().unwrap_or(&saved);
            let compiled = Compiled::read(&code, &code.text, dumped);
            code.compiled = Arc::new(compiled.map_err(|fault| self.locate(fault))?).into();
        }
        Ok(code)
    }

    /// A pair is its own source.
    fn handed_over(&self, mut code: Code) -> Result<Code, FileError> {
        let compiled = if code.format == Format::Pair {
            code.source = self.read.as_ref().map(|it| it.0.clone());
            Compiled::of_pair(&code, self.earlier_lines())
                .map_err(|it| it.in_file(shown(&self.path)))?
        } else {
            Compiled::of_log(&code).map_err(|fault| self.locate(fault))?
        };
        Ok(Code { compiled: Arc::new(compiled).into(), ..code })
    }

    /// The file that the lines of its machine code are in.
    fn source_path(&self, text: &str) -> Option<PathBuf> {
        let is_mir = self.content == Content::Input(Format::Mir);
        let named = if is_mir { mir::source_path(text) } else { dump::source_path(text) };
        if !dumping::can_dump(&self.path) || llvm::is_ir(&self.path) {
            return named.filter(|it| it.is_file() && source_file::is_source(it));
        }
        let directory = match &self.toolchain.tools.rustc_call {
            Some(call) => PathBuf::from(&call.directory),
            None => std::env::current_dir().unwrap_or_default(),
        };
        match named.filter(|_| !is_mir) {
            Some(named) => source_file::resolved(&named, &self.path, &directory),
            None => Some(self.path.clone()),
        }
    }

    /// Whether its function is written in the file that was opened.
    fn is_in_own_file(&self) -> bool {
        let own = self.text().ok().and_then(|it| self.source_path(&it)?.canonicalize().ok());
        own == self.path.canonicalize().ok()
    }

    /// With names and lines, where not all of a file's functions could get them at once.
    pub fn with_names(self, control: &Control) -> Result<Entry, FileError> {
        if !self.toolchain.dumped.get().is_some_and(|it| it.is_worth_narrowing) {
            return Ok(self);
        }
        Entry { reading: Reading { function: self.part.clone(), ..self.reading }, ..self }
            .reread(control)
    }

    pub fn toolchain(&self) -> &Toolchain {
        &self.toolchain
    }

    /// Where its dumps fall short of the user's own build.
    pub fn caveats(&self) -> &[String] {
        let of_gcc = self.toolchain.gcc.as_ref().map(|it| &it.caveats);
        self.toolchain.dumped.get().map(|it| &it.caveats).or(of_gcc).map_or(&[], |it| it)
    }

    /// Whether it comes with a compiler's allocation.
    pub fn is_compiled(&self) -> bool {
        matches!(self.content, Content::Input(format) if format.is_allocated())
    }

    /// Whether it is a function for a real machine, as code or as a compiler's graph.
    pub fn has_symbol(&self) -> bool {
        self.is_machine_code() || self.is_compiled()
    }

    pub fn is_machine_code(&self) -> bool {
        matches!(self.content, Content::Input(format) if format.is_machine_code())
    }

    /// Whether the file may have changed since it was listed.
    pub fn is_stale(&self) -> bool {
        let is_newer = |it: &Path| modified(it) > self.built;
        self.path.is_file()
            && (self.modified.is_none()
                || self.modified != modified(&self.path)
                || self.built.is_some() && self.toolchain.dependencies().any(is_newer))
    }

    /// Its dumps are not of the user's own code. They count as stale, and the next are compared first.
    pub fn distrust(&mut self) {
        (self.modified, self.reading.comparison) = (None, dumping::Comparison::First);
    }

    /// The same entry as the file has it now.
    pub fn reread(&self, control: &Control) -> Result<Entry, FileError> {
        self.reread_with_siblings(control).map(|it| it.0)
    }

    /// With all the file's entries.
    pub fn reread_with_siblings(
        &self,
        control: &Control,
    ) -> Result<(Entry, Vec<Entry>), FileError> {
        let suffix = self.part.as_ref().map(|part| format!(":{part}")).unwrap_or_default();
        let file_name = self.name.strip_suffix(&suffix).unwrap_or(&self.name);
        let entries = open_file(file_name, &self.path, &self.reading, control)?;
        let is_only = self.is_alone && entries.len() == 1;
        let found = entries.iter().find(|entry| is_only || entry.part == self.part).cloned();
        let missing = || self.error(format!("the file no longer holds {}", self.name));
        Ok((found.ok_or_else(missing)?, entries))
    }

    /// Whether the path is there, but cannot be read a second time.
    pub fn is_pipe(&self) -> bool {
        self.path.metadata().is_ok_and(|it| !it.is_file())
    }

    /// Text that is the same for this graph from any working folder.
    pub fn identity(&self) -> String {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        format!("{}:{}", path.display(), self.part.as_deref().unwrap_or_default())
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(shown(&self.path), cause)
    }

    /// Counts the fault's line from the start of the file.
    pub fn locate(&self, fault: Fault) -> FileError {
        let is_made = self.toolchain.dumped.get().is_some()
            || self.toolchain.gcc.is_some()
            || wasmtime::is_module(&self.path);
        let made = if is_made { "the dumps of " } else { "" };
        let file = format!("{made}{}", shown(&self.path));
        Fault { line: fault.line + self.earlier_lines(), ..fault }.in_file(file)
    }

    fn earlier_lines(&self) -> usize {
        self.read.as_ref().map_or(0, |(text, range)| text[..range.start].lines().count())
    }
}
