//! The source lines that a module's debug information gives its statements.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::module::{Body, Module};
use super::yaml::property;
use crate::program::machine::SourceLine;

/// Bounds the walk through metadata that a broken file has tied in a knot.
const MAX_INLINING: usize = 100;

type Metadata<'a> = HashMap<&'a str, &'a str>;

/// The file that was compiled.
pub fn main_file(module: &Module) -> Option<PathBuf> {
    let metadata = module.metadata();
    let file = main_file_node(&metadata)?;
    let [folder, name] = ["directory", "filename"]
        .map(|key| property(file, key).unwrap_or_default().trim_matches('"'));
    // rustc adds the name of the codegen unit.
    Some(Path::new(folder).join(name.split("/@/").next().unwrap_or(name)))
}

fn main_file_node<'a>(metadata: &Metadata<'a>) -> Option<&'a str> {
    let unit = metadata.get(
        metadata
            .get("!llvm.dbg.cu")?
            .trim_matches(['{', '}'])
            .trim_start_matches("!{")
            .split(',')
            .next()?,
    )?;
    metadata.get(property(unit, "file")?).copied()
}

fn base_name(file: &str) -> Option<&str> {
    property(file, "filename")?.trim_matches('"').split("/@/").next()?.rsplit(['/', '\\']).next()
}

/// Code inlined from another file goes by the line that called it. `text` is the main file's.
pub fn source_lines(module: &Module, body: &Body, text: Option<&str>) -> Vec<(usize, SourceLine)> {
    let located = body.statements.iter().filter(|it| !it.is_debug());
    let mut located =
        located.filter_map(|it| Some((it.line, it.annotation("debug-location")?))).peekable();
    let metadata = if located.peek().is_some() { module.metadata() } else { Metadata::new() };
    let main = main_file_node(&metadata).and_then(base_name);
    let lines: Vec<&str> = text.into_iter().flat_map(str::lines).collect();
    let node = |name| metadata.get(name).copied().unwrap_or(name);
    let place = |location: &str| {
        let file = base_name(
            metadata.get(property(metadata.get(property(location, "scope")?)?, "file")?)?,
        )?;
        Some((file, property(location, "line")?.parse::<usize>().ok().filter(|&it| it > 0)?))
    };
    let source = |location| {
        let callers =
            std::iter::successors(Some(node(location)), |it| property(it, "inlinedAt").map(node));
        let places = callers.take(MAX_INLINING).filter_map(place);
        let (file, number) = itertools::Itertools::find_or_last(places, |it| Some(it.0) == main)?;
        let text = lines.get(number - 1).filter(|_| Some(file) == main).map_or("", |it| it.trim());
        Some(SourceLine { file: file.to_owned(), number, text: text.to_owned() })
    };
    located.filter_map(|(line, location)| Some((line, source(location)?))).collect()
}
