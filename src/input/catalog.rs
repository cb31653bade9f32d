//! Lists the graphs and recordings behind a path: a file, a folder or standard input.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use itertools::Itertools;

use super::{Code, Input, targets};
use crate::alloc::Control;
use crate::formats::decode::decode;
use crate::formats::files::{is_standard_stream, read_start, read_text, shown};
use crate::formats::{Content, Fault, FileError, Format, appel, detect, language};
use crate::llvm::{self, Build, Stage, Tools, mir};
use crate::text::{excerpt, listed, suggestion};

/// How much of a file in a folder is read to tell its format.
const SNIFFED_BYTES: u64 = 64 * 1024;

/// What the command line says about reading inputs.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// Overrides detection.
    pub format: Option<Format>,
    /// A built-in target's name, or a file's path.
    pub target: Option<String>,
    pub tools: Tools,
    /// A module with no function gets an entry, since its data can be emitted.
    pub takes_bare_data: bool,
}

impl Reading {
    /// `None` for a built-in target.
    pub fn target_path(&self) -> Option<&Path> {
        self.target.as_deref().filter(|it| targets::is_path(it)).map(Path::new)
    }
}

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
    reading: Reading,
    /// What made the text, if it is not the file's own.
    build: Option<Arc<Build>>,
}

/// In a folder, files of no known format are passed over, and nothing is compiled.
pub fn open(path: &Path, reading: &Reading, control: &Control) -> Result<Vec<Entry>, FileError> {
    if !path.is_dir() {
        let name = path.file_name().filter(|_| !is_standard_stream(path));
        let name = name.map_or_else(|| shown(path), |name| name.to_string_lossy().into_owned());
        return open_file(&name, path, reading, control);
    }
    let mut entries = Vec::new();
    let walk = walkdir::WalkDir::new(path).sort_by_file_name().into_iter();
    let is_hidden = |it: &walkdir::DirEntry| it.file_name().as_encoded_bytes().starts_with(b".");
    for file in walk.filter_entry(|it| it.depth() == 0 || !is_hidden(it)) {
        let file = file.map_err(|error| FileError::new(path.display(), error))?.into_path();
        if file.is_file() && !llvm::compiles(&file) {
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
    let modified = modified(path);
    let (text, build) = text_to_read(path, reading, control)?;
    let entries = entries_of(name, path, text.into(), reading)?;
    if !reading.tools.options.is_empty() && entries[0].content != Content::Input(Format::Mir) {
        return Err(FileError::new(
            shown(path),
            "no compiler reads this, so the options after `--` have no use",
        ));
    }
    let build = build.map(Arc::new);
    Ok(entries.into_iter().map(|it| Entry { modified, build: build.clone(), ..it }).collect())
}

/// The file's text, or the machine IR that LLVM makes of it.
fn text_to_read(
    path: &Path,
    reading: &Reading,
    control: &Control,
) -> Result<(String, Option<Build>), FileError> {
    let (text, tools) = (read_text(path)?, &reading.tools);
    if reading.format.is_none() && llvm::compiles(path) {
        let compiled = Build::compile(path, tools, control);
        return compiled.map(|it| (it.1, Some(it.0))).map_err(|it| it.in_file(shown(path)));
    }
    let content = reading.format.map(Content::Input).or_else(|| detect(&text).ok());
    if content != Some(Content::Input(Format::Mir)) {
        return Ok((text, None));
    }
    let stage = match (mir::is_printed_by_llc(&text), mir::is_ssa_for_sure(&text)) {
        (true, true) => Stage::Selected,
        (true, false) if !mir::may_be_ssa(&text) => return Ok((text, None)),
        _ => Stage::Machine,
    };
    // Where llc changes nothing or cannot help, the file keeps its own names and lines.
    Ok(match Build::leave_ssa(&text, stage, tools, control) {
        Ok((build, lowered)) if !mir::is_same_code(&text, &lowered) => (lowered, Some(build)),
        Err(failure) if mir::is_ssa_for_sure(&text) && !failure.output.is_empty() => {
            return Err(failure.in_file(shown(path)));
        }
        _ => (text, None),
    })
}

/// A recording embeds the source, so debug information must not lead to just any file.
fn is_source(path: &Path) -> bool {
    let others = ["rs", "zig", "swift", "m", "mm", "d", "f90"];
    llvm::compiles(path)
        || path.extension().is_some_and(|it| others.iter().any(|&known| it == known))
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|it| it.modified()).ok()
}

/// A file that cannot be read gets an entry all the same, so that its error stops no other.
fn sniff(name: String, path: PathBuf, reading: &Reading) -> Vec<Entry> {
    let detected = match read_start(&path, SNIFFED_BYTES).map(|it| detect(&decode(&it))) {
        Ok(Ok(content)) => content,
        Ok(Err(_)) => return Vec::new(),
        Err(_) => Content::Input(Format::Occ),
    };
    let content = reading.format.map_or(detected, Content::Input);
    if let Content::Input(format @ (Format::Appel | Format::Program | Format::Mir)) = content {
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
    vec![Entry {
        name,
        path,
        content,
        bytes,
        part: None,
        is_alone: true,
        read: None,
        modified: None,
        reading,
        build: None,
    }]
}

/// The entries of a text that has been read already.
pub fn entries_of(
    name: &str,
    path: &Path,
    text: Arc<str>,
    reading: &Reading,
) -> Result<Vec<Entry>, FileError> {
    let content = match reading.format {
        Some(format) => Content::Input(format),
        None => detect(&text).map_err(|fault| fault.in_file(shown(path)))?,
    };
    let functions = match content {
        Content::Input(Format::Program) => language::function_names(&text),
        Content::Input(Format::Mir) => mir::function_names(&text),
        _ => Vec::new(),
    };
    let parts = match content {
        Content::Input(Format::Appel) => appel::split(&text),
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
        reading: reading.clone(),
        build: None,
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
        chosen.extend(entries.iter().filter(is_in_file).cloned());
    }
    if chosen.is_empty() {
        let names = entries.iter().map(|entry| entry.part.as_deref().unwrap_or(&entry.name));
        let hint = suggestion(wanted, names.clone());
        let names = listed(names.map(str::to_owned), 5);
        return Err(format!("no graph is called {} (there are {names}){hint}", excerpt(wanted)));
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
        if matches!(format, Format::Program | Format::Mir) {
            let target = target.map(|it| targets::load(it, format)).transpose()?;
            let mut code =
                Code { function: self.part.clone(), target, ..Code::new(format, self.text()?) };
            if format == Format::Mir {
                code.target =
                    code.target.or_else(|| mir::usual_target(&code.text).map(String::from));
                let source =
                    mir::source_path(&code.text).filter(|it| it.is_file() && is_source(it));
                code.source = source.and_then(|it| read_text(&it).ok()).map(Arc::from);
                (code.tools, code.build) = (self.reading.tools.clone(), self.build.clone());
            }
            return Ok(Input::of_code(&self.name, code));
        }
        if target.is_some() {
            return Err(self.error("--target is for programs; a graph states its own registers"));
        }
        Input::read(&self.name, format, self.text()?).map_err(|fault| self.locate(fault))
    }

    /// Whether the file may have changed since it was listed.
    pub fn is_stale(&self) -> bool {
        self.path.is_file() && (self.modified.is_none() || self.modified != modified(&self.path))
    }

    /// The same entry as the file has it now.
    pub fn reread(&self, control: &Control) -> Result<Entry, FileError> {
        let suffix = self.part.as_ref().map(|part| format!(":{part}")).unwrap_or_default();
        let file_name = self.name.strip_suffix(&suffix).unwrap_or(&self.name);
        let entries = open_file(file_name, &self.path, &self.reading, control)?;
        let is_only = self.is_alone && entries.len() == 1;
        let found = entries.into_iter().find(|entry| is_only || entry.part == self.part);
        found.ok_or_else(|| self.error(format!("the file no longer holds {}", self.name)))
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
        let before = self.read.as_ref().map_or("", |(text, range)| &text[..range.start]);
        Fault { line: fault.line + before.lines().count(), ..fault }.in_file(shown(&self.path))
    }
}
