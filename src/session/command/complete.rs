//! What the last word of a half-typed command could become.

use std::path::Path;

use itertools::Itertools;

use super::{choices, find_spec, quote, specs, with_whole_descriptions};
use crate::alloc::Phase;
use crate::formats::Export;
use crate::graph::{Graph, Node};
use crate::model::EditKind;
use crate::session::{Session, breakpoints};
use crate::strategy::Strategy;

const MAX_CANDIDATES: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct Candidate {
    pub text: String,
    pub help: String,
}

/// For a line's last word.
pub struct Completions {
    pub word_start: usize,
    /// The likeliest first.
    pub candidates: Vec<Candidate>,
}

pub fn complete(line: &str, session: &Session, themes: &[String]) -> Completions {
    let graph = &**session.graph();
    let typed = line.rsplit(char::is_whitespace).next().unwrap_or("");
    let start = line.len() - typed.len();
    let earlier = with_whole_descriptions(shlex::split(&line[..start]).unwrap_or_default());
    let plain = |text: &str| Candidate { text: quote(text).into_owned(), help: String::new() };
    let described = |text: &str, help: &str| Candidate { text: text.into(), help: help.into() };
    let first_node = earlier.get(1).and_then(|name| graph.find(name));
    let ranges = session.narrator().into_iter().flat_map(|it| &it.trace.ranges);
    let problem = session.input().compiled().map(|it| &*it.problem);
    let labels = problem.into_iter().flat_map(|it| it.labels()).map(String::from);
    let names = (labels.chain(ranges.map(|it| it.name.clone())).unique())
        .chain(nodes(graph, first_node, typed).map(|node| graph.command_name(node)));

    let parameter = earlier.first().map(|name| find_spec(name)?.parameter(earlier.len() - 1));
    let candidates: Box<dyn Iterator<Item = Candidate>> = match parameter {
        None => Box::new(specs().map(|spec| described(spec.name, spec.help))),
        Some(Some("NODE")) => Box::new(names.map(|it| plain(&it))),
        Some(Some("REG")) => {
            let is_allowed = move |&reg: &_| first_node.is_none_or(|node| graph.allows(node, reg));
            let allowed = graph.target().allocatable().filter(is_allowed);
            let own = allowed.map(|reg| graph.target().name(reg));
            let own = own.map(move |name| problem.map_or(name, |it| it.assembly_name(name)));
            let widths = problem.filter(|_| !typed.is_empty()).into_iter().flat_map(|it| {
                it.registers
                    .indices()
                    .map(|id| it.register_label(id))
                    .filter(|it| !it.contains('_'))
            });
            Box::new(own.chain(widths).unique().map(plain))
        }
        Some(Some("STRATEGY")) => {
            match typed.rsplit_once('+').map(|(head, _)| head.parse::<Strategy>()) {
                Some(Ok(head)) => {
                    Box::new(head.variants().map(|(it, help)| described(&it.to_string(), help)))
                }
                _ => Box::new(
                    session.all_strategies().map(|it| described(&it.to_string(), it.summary())),
                ),
            }
        }
        Some(Some("WHAT")) if earlier.get(1).is_some_and(|it| it == "phase") => {
            Box::new(Phase::ALL.into_iter().map(|it| plain(it.name())))
        }
        Some(Some("WHAT")) => {
            let events =
                breakpoints::events(session).into_iter().filter(|_| earlier.len() == 1).map(plain);
            Box::new(events.chain(names.map(|it| plain(&it))))
        }
        Some(Some("WHERE")) if session.input().code().is_some() => Box::new(
            [
                ("loop", "the hottest loop that uses it; `loop 12` is the one at that line"),
                ("lines", "as in `lines 12-20`"),
            ]
            .into_iter()
            .filter(|_| {
                earlier.last().is_some_and(|it| !it.starts_with("loop") && !it.starts_with("line"))
            })
            .map(|(text, help)| described(text, help)),
        ),
        Some(Some("KIND")) => Box::new(EditKind::ALL.into_iter().map(|it| plain(it.name()))),
        Some(Some("STEP")) => Box::new(session.marks().bookmark_names().map(plain)),
        Some(Some("BRANCH")) => {
            Box::new(session.history().branch_names().into_iter().map(|it| plain(&it)))
        }
        Some(Some("RUN")) => {
            let runs = session.history().branch_names().into_iter().chain(["before".into()]);
            Box::new(
                runs.chain(session.all_strategies().map(|it| it.to_string())).map(|it| plain(&it)),
            )
        }
        Some(Some("SPILLER")) => Box::new(choices::<crate::program::Spiller>()),
        Some(Some("SPLITTER")) => Box::new(choices::<crate::program::Splitter>()),
        Some(Some("FORMAT")) => Box::new(choices::<Export>()),
        Some(Some("THEME")) => Box::new(themes.iter().map(|name| plain(name))),
        Some(Some("PATH")) => Box::new(paths(typed).into_iter().map(|path| plain(&path))),
        Some(_) => return Completions { word_start: start, candidates: Vec::new() },
    };
    let matches = |candidate: &Candidate| {
        let text = candidate.text.trim_start_matches('\'');
        text.starts_with(typed) || text.strip_prefix('v').is_some_and(|it| it.starts_with(typed))
    };
    let candidates = candidates.filter(matches).take(MAX_CANDIDATES).collect();
    Completions { word_start: start, candidates }
}

/// After a first node, its move partners come first.
fn nodes<'a>(
    graph: &'a Graph,
    first: Option<Node>,
    typed: &'a str,
) -> impl Iterator<Item = Node> + 'a {
    let partners_of =
        move |node| graph.moves_of(node).iter().map(move |&id| graph.moves()[id].other(node));
    let could_match = move |&node: &Node| graph.name(node).contains(typed.trim_start_matches('v'));
    let all = first.into_iter().flat_map(partners_of).chain(graph.nodes());
    all.filter(could_match).filter(move |&node| Some(node) != first).unique()
}

fn paths(typed: &str) -> Vec<String> {
    let folder = &typed[..typed.rfind(std::path::is_separator).map_or(0, |index| index + 1)];
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    let path = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let slash = if entry.path().is_dir() { "/" } else { "" };
        (!name.starts_with('.') || typed.len() > folder.len())
            .then(|| format!("{folder}{name}{slash}"))
    };
    entries.filter_map(path).sorted().collect()
}
