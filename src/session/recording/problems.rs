//! The problem that a recording holds for a program: its function, each form of it that a strategy
//! was given with the graph of that, and the compiler's own allocation.
//!
//! Opening a recording therefore runs no pass, and no later change to one can break it. The types
//! that are stored here are a file format: a new field needs a default, and none can be renamed.
//! Their index types have `DISABLE_MAX_INDEX_CHECK`, since that check panics while a file is read;
//! `is_sound` refuses an index that names nothing.

use std::io::{BufWriter, Read};
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::assembly::{Assembly, Placed};
use crate::input::{Compiled, Remarks};
use crate::model::{Allocation, Problem};
use crate::program::binding::Binding;
use crate::program::function::Function;
use crate::program::{Prepared, StoredPrepared};
use crate::text::grouped;
use crate::trace::Trace;

const LINE_LENGTH: usize = 100;
/// Unpacked.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Default)]
pub struct Problems {
    pub compiled: Option<Arc<Compiled>>,
    pub programs: Vec<Arc<Prepared>>,
    pub searches: Vec<Search>,
    /// Of runs other than the compiler's, by their numbers.
    pub assemblies: Vec<(usize, Assembly)>,
}

pub struct Search {
    pub ground: (Arc<Function>, Arc<Binding>),
    /// `None` if it has not ended in an allocation.
    pub shown: Option<Arc<Compiled>>,
}

#[derive(Deserialize, Serialize)]
struct StoredSearch {
    /// The index of its source.
    function: usize,
    /// Unless its source is bound to the compiler's problem.
    posed: Option<(Arc<Problem>, Arc<Binding>)>,
    shown: Option<(Arc<Allocation>, Arc<Trace>)>,
}

#[derive(Deserialize, Serialize)]
struct Stored {
    /// Without the problem that a compiler's function is bound to, which is the one below.
    sources: Vec<Arc<Function>>,
    compiled: Option<StoredCompiled>,
    /// Each with the index of its source.
    programs: Vec<(usize, StoredPrepared)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    searches: Vec<StoredSearch>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    assemblies: Vec<(usize, Assembly)>,
}

#[derive(Deserialize, Serialize)]
struct StoredCompiled {
    problem: Arc<Problem>,
    allocation: Arc<Allocation>,
    trace: Arc<Trace>,
    /// The index of its source, or why it has none.
    function: Result<usize, String>,
    remarks: Remarks,
    #[serde(default)]
    assemblies: Vec<Assembly>,
}

/// Where `item` is in `all`, to which it is added if it is new.
fn index_in<T>(all: &mut Vec<Arc<T>>, item: &Arc<T>) -> usize {
    all.iter().position(|it| Arc::ptr_eq(it, item)).unwrap_or_else(|| {
        all.push(item.clone());
        all.len() - 1
    })
}

/// JSON, compressed by gzip, as lines of Base64.
pub(super) fn pack(problem: &impl Serialize) -> Vec<String> {
    const IN_MEMORY: &str = "writing to memory cannot fail";
    let mut packer = BufWriter::new(GzEncoder::new(Vec::new(), Compression::new(2)));
    serde_json::to_writer(&mut packer, problem).expect(IN_MEMORY);
    let packed = packer.into_inner().ok().and_then(|it| it.finish().ok()).expect(IN_MEMORY);
    packed.chunks(LINE_LENGTH / 4 * 3).map(|it| BASE64_STANDARD.encode(it)).collect()
}

fn damaged(cause: impl ToString) -> String {
    format!("the problem is damaged: {}", cause.to_string())
}

fn unpacked(lines: &[String]) -> Result<Vec<u8>, String> {
    let packed = BASE64_STANDARD.decode(lines.concat()).map_err(damaged)?;
    let mut json = Vec::new();
    let mut unpacker = GzDecoder::new(&packed[..]).take(MAX_BYTES);
    unpacker.read_to_end(&mut json).map_err(damaged)?;
    match unpacker.limit() {
        0 => Err(format!("the problem exceeds the limit of {} bytes", grouped(MAX_BYTES))),
        _ => Ok(json),
    }
}

/// GCC's problem is the text that it printed.
pub(super) fn unpacked_text(lines: &[String]) -> Result<String, String> {
    serde_json::from_slice(&unpacked(lines)?).map_err(damaged)
}

impl Problems {
    pub fn add(&mut self, prepared: &Arc<Prepared>) -> usize {
        index_in(&mut self.programs, prepared)
    }

    pub fn packed(&self) -> Vec<String> {
        pack(&self.stored())
    }

    fn stored(&self) -> Stored {
        let mut sources = Vec::new();
        let compiled = self.compiled.as_ref().map(|it| StoredCompiled {
            problem: it.problem.clone(),
            allocation: it.allocation.clone(),
            trace: it.trace.clone(),
            function: it.function.clone().map(|it| index_in(&mut sources, &it)),
            remarks: it.remarks.clone(),
            assemblies: it.assemblies.made().map(|it| it.assembly.clone()).collect(),
        });
        let programs =
            self.programs.iter().map(|it| (index_in(&mut sources, &it.source), it.stored()));
        let programs = programs.collect();
        let search = |Search { ground: (function, binding), shown }: &Search| StoredSearch {
            function: index_in(&mut sources, function),
            posed: function.binding().is_none().then(|| (binding.problem.clone(), binding.clone())),
            shown: shown.as_ref().map(|it| (it.allocation.clone(), it.trace.clone())),
        };
        let searches = self.searches.iter().map(search).collect();
        Stored { compiled, programs, searches, sources, assemblies: self.assemblies.clone() }
    }

    pub fn unpack(lines: &[String]) -> Result<Problems, String> {
        Problems::read(&unpacked(lines)?).map_err(damaged)
    }

    fn read(json: &[u8]) -> Result<Problems, String> {
        let Stored { sources, compiled, programs, searches, assemblies } =
            serde_json::from_slice(json).map_err(|it| it.to_string())?;
        if compiled.as_ref().is_some_and(|it| !it.is_sound()) {
            return Err("the compiler's allocation does not hold together".into());
        }
        let problem = compiled.as_ref().map(|it| &it.problem);
        let restore = |it: Arc<Function>| Arc::unwrap_or_clone(it).restored(problem).map(Arc::new);
        let sources: Option<Vec<_>> = sources.into_iter().map(restore).collect();
        let sources = sources.ok_or("a function does not hold together")?;
        let source = |index: usize| sources.get(index).cloned().ok_or("a function is missing");
        let prepare = |(index, it): (usize, StoredPrepared)| {
            let prepared = it.restored(source(index)?).ok_or("a program does not hold together")?;
            Ok::<_, String>(Arc::new(prepared))
        };
        let complete =
            |StoredCompiled { problem, allocation, trace, function, remarks, assemblies }| {
                let function = match function {
                    Ok(index) => Ok(source(index)?),
                    Err(cause) => Err(cause),
                };
                let own = Compiled::new(problem, allocation, trace, function, remarks);
                for assembly in assemblies {
                    own.assemblies.add(Placed::new(assembly, &own.problem, &own.allocation));
                }
                Ok::<_, String>(Arc::new(own))
            };
        let search =
            |it: StoredSearch| it.restored(&sources).ok_or("a search does not hold together");
        Ok(Problems {
            assemblies,
            searches: searches.into_iter().map(search).try_collect()?,
            programs: programs.into_iter().map(prepare).try_collect()?,
            compiled: compiled.map(complete).transpose()?,
        })
    }

    #[cfg(any(fuzzing, test))]
    pub(super) fn json(&self) -> serde_json::Value {
        serde_json::to_value(self.stored()).expect("it has string keys")
    }
}

impl StoredSearch {
    fn restored(self, sources: &[Arc<Function>]) -> Option<Search> {
        let function = sources.get(self.function)?.clone();
        let binding = match self.posed {
            Some((problem, binding)) => {
                let binding = Binding { problem, ..Arc::unwrap_or_clone(binding) };
                (binding.problem.is_sound() && binding.is_sound(&function))
                    .then(|| Arc::new(binding))?
            }
            None => function.binding()?.clone(),
        };
        let problem = &binding.problem;
        let shown = match self.shown {
            Some((allocation, trace))
                if allocation.is_sound(problem) && trace.is_sound(problem) =>
            {
                Some(Arc::new(Compiled::new(
                    problem.clone(),
                    allocation,
                    trace,
                    Ok(function.clone()),
                    Remarks::default(),
                )))
            }
            Some(_) => return None,
            None => None,
        };
        Some(Search { ground: (function, binding), shown })
    }
}

impl StoredCompiled {
    fn is_sound(&self) -> bool {
        self.problem.is_sound()
            && self.allocation.is_sound(&self.problem)
            && self.trace.is_sound(&self.problem)
    }
}
