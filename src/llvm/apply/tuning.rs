//! A tuning file: plans that are kept for a real build. docs/formats.md describes it.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Plan;
use crate::formats::ron_text::{self, line_of, quoted};
use crate::formats::{Fault, FileError, files};
use crate::graph::Weight;
use crate::text::excerpt;

const VERSION: u32 = 1;
const HEADING: &str = "// Register allocations, saved by regscope. A build applies them with\n\
                       //     CC=\"regscope cc --tuning THIS_FILE clang\"";

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Tuning {
    version: u32,
    pub functions: Vec<Tuned>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename = "Function", deny_unknown_fields)]
pub struct Tuned {
    pub name: String,
    /// From the tuning file's folder, or else only the file's name.
    source: String,
    triple: String,
    /// For people: the commands that led to it.
    commands: Vec<String>,
    cost: Weight,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    compilers_cost: Option<Weight>,
    fingerprint: String,
    /// Nothing in a build can tell that a plan moves the wrong value, so one that a merge or an
    /// editor has changed must not be used.
    checksum: String,
    plan: Vec<String>,
}

fn checksum(fingerprint: &str, lines: &[String]) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(format!("{fingerprint}\n{}", lines.join("\n")).as_bytes());
    format!("{:08x}", crc.sum())
}

impl Tuned {
    /// With nothing yet said of where it comes from.
    pub fn new(
        Plan { function, fingerprint, lines }: Plan,
        commands: Vec<String>,
        cost: Weight,
        compilers_cost: Option<Weight>,
    ) -> Tuned {
        Tuned {
            name: function,
            source: String::new(),
            triple: String::new(),
            commands,
            cost,
            compilers_cost,
            checksum: checksum(&fingerprint, &lines),
            fingerprint,
            plan: lines,
        }
    }

    pub fn placed(self, source: &str, triple: &str) -> Tuned {
        Tuned { source: source.into(), triple: triple.into(), ..self }
    }

    /// `None` if it is damaged.
    pub fn plan(&self) -> Option<Plan> {
        let Tuned { name, fingerprint, plan, .. } = self;
        let is_whole = self.checksum == checksum(fingerprint, plan)
            && !plan.iter().chain([name, fingerprint]).any(|it| it.contains(['\n', '\r', '\0']))
            && !plan.iter().any(|it| it.starts_with("function "));
        is_whole.then(|| Plan {
            function: name.clone(),
            fingerprint: fingerprint.clone(),
            lines: plan.clone(),
        })
    }

    /// `source` is a whole path.
    pub fn is_from(&self, source: &Path) -> bool {
        source.ends_with(&self.source)
    }
}

/// How a tuning file at `path` names a source, so that it holds in any checkout.
pub fn source_name(source: &Path, path: &Path) -> String {
    let whole = |it: &Path| it.canonicalize().unwrap_or(it.into());
    let source: PathBuf = whole(source);
    match source.strip_prefix(whole(files::folder_of(path))) {
        Ok(within) => within.iter().map(|it| it.to_string_lossy()).join("/"),
        Err(_) => source.file_name().unwrap_or_default().to_string_lossy().into(),
    }
}

impl Tuning {
    pub fn read(text: &str) -> Result<Tuning, Fault> {
        ron_text::check_version(text, VERSION)?;
        let tuning: Tuning = ron_text::parse(text)?;
        match tuning.functions.iter().find(|it| it.source.is_empty()) {
            Some(it) => Err(Fault::new(
                line_of(text, &quoted(&it.name)),
                format!("{} has no source", excerpt(&it.name)),
            )),
            None => Ok(tuning),
        }
    }

    pub fn load(path: &Path) -> Result<Tuning, FileError> {
        Tuning::read(&files::read_text(path)?).map_err(|it| it.in_file(path.display()))
    }

    /// A file that is not there, or is empty, has no functions yet.
    pub fn load_or_new(path: &Path) -> Result<Tuning, FileError> {
        match path.metadata().is_ok_and(|it| it.len() > 0) {
            true => Tuning::load(path),
            false => Ok(Tuning { version: VERSION, functions: Vec::new() }),
        }
    }

    /// Returns whether it had that function.
    pub fn remove(&mut self, name: &str, source: &str, triple: &str) -> bool {
        let is_it = |it: &mut Tuned| [&it.name, &it.source, &it.triple] == [name, source, triple];
        self.functions.extract_if(.., is_it).count() > 0
    }

    /// The functions are in order, so that two people's changes seldom meet.
    pub fn save(mut self, path: &Path) -> Result<(), FileError> {
        self.functions
            .sort_by(|a, b| (&a.source, &a.name, &a.triple).cmp(&(&b.source, &b.name, &b.triple)));
        let style = ron::ser::PrettyConfig::new().struct_names(true).new_line("\n");
        let options = ron::Options::default()
            .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
        let text = options.to_string_pretty(&self, style).expect("it has only strings and numbers");
        files::write_atomically(path, format!("{HEADING}\n{text}\n"))
    }
}
