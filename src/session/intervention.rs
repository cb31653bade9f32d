//! The user's changes to an allocation, by name, and the causes for refusing one.

use std::fmt;
use std::sync::Arc;

use super::command::quote;
use super::{EditName, Error, Scope, Setup};
use crate::alloc::State;
use crate::alloc::constraint::{Cause, Clash, Constraint, start_state};
use crate::graph::{Assignment, Graph, Node};
use crate::program::spill::Plan;
use crate::program::{Spiller, Splitter};
use crate::strategy::Strategy;
use crate::target::Reg;
use crate::text::{excerpt, listed, suggestion};

/// Names outlive a reload, where node numbers do not.
#[derive(Clone, Debug, PartialEq)]
pub enum Intervention {
    Pin(String, String),
    Unpin(String),
    Forbid(String, String),
    Merge(String, String),
    Split(String, String),
    Spill(String),
    Release(String),
    SetK(usize),
    SetStrategy(Strategy),
    Keep(String),
    SplitAt(usize, Option<String>),
    SetSpiller(Spiller),
    SetSplitter(Splitter),
    /// Not the user's: the next of Chaitin's rounds, with these nodes in memory.
    Rebuild(Vec<String>),
    /// The least change that does without an edit.
    Avoid(EditName),
    /// A pin, or another wish about one value, for a part of the code only.
    Within(Box<Intervention>, Scope),
    /// Nodes and their registers; `None` spills one.
    Recolor(Arc<[(String, Option<String>)]>),
}

/// The command that makes it.
impl fmt::Display for Intervention {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Intervention::Pin(node, reg) => write!(f, "pin {} {}", quote(node), quote(reg)),
            Intervention::Unpin(node) => write!(f, "unpin {}", quote(node)),
            Intervention::Forbid(node, reg) => write!(f, "forbid {} {}", quote(node), quote(reg)),
            Intervention::Merge(a, b) => write!(f, "merge {} {}", quote(a), quote(b)),
            Intervention::Split(a, b) => write!(f, "split {} {}", quote(a), quote(b)),
            Intervention::Spill(node) => write!(f, "spill {}", quote(node)),
            Intervention::Release(node) => write!(f, "release {}", quote(node)),
            Intervention::SetK(k) => write!(f, "k {k}"),
            Intervention::SetStrategy(strategy) => write!(f, "strategy {strategy}"),
            Intervention::Keep(node) => write!(f, "keep {}", quote(node)),
            Intervention::SplitAt(line, None) => write!(f, "split-at {line}"),
            Intervention::SplitAt(line, Some(node)) => write!(f, "split-at {line} {}", quote(node)),
            Intervention::SetSpiller(it) => write!(f, "spiller {}", word_for(it)),
            Intervention::SetSplitter(it) => write!(f, "splitter {}", word_for(it)),
            Intervention::Avoid(edit) => write!(f, "avoid {edit}"),
            Intervention::Within(own, scope) => write!(f, "{own} {scope}"),
            Intervention::Rebuild(nodes) => {
                write!(
                    f,
                    "rebuild {}",
                    listed(
                        nodes.iter().map(|it| quote(it).into_owned()),
                        if f.alternate() { 6 } else { usize::MAX }
                    )
                )
            }
            Intervention::Recolor(changes) => {
                let word = |(node, reg): &(String, Option<String>)| {
                    quote(&format!("{node}={}", reg.as_deref().unwrap_or("-"))).into_owned()
                };
                // The alternate form is for reading, and the plain one for a recording.
                write!(
                    f,
                    "recolor {}",
                    listed(changes.iter().map(word), if f.alternate() { 3 } else { usize::MAX })
                )
            }
        }
    }
}

pub fn word_for(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|it| it.get_name().to_owned()).unwrap_or_default()
}

impl Intervention {
    pub fn is_automatic(&self) -> bool {
        matches!(self, Intervention::Rebuild(_))
    }

    pub fn unscoped(&self) -> &Intervention {
        if let Intervention::Within(own, _) = self { own } else { self }
    }

    /// The setup after the intervention, and its start state.
    pub fn apply(&self, before: &Setup, recorded: Option<Plan>) -> Result<(Setup, State), Error> {
        let mut setup = match self {
            Intervention::SetStrategy(strategy) => before.with_strategy(*strategy)?,
            // What is about a graph or its spiller needs a strategy that has them.
            _ if !before.has_graph() => before.with_strategy(Strategy::quick())?,
            Intervention::Recolor(_) => before.clone(),
            _ if before.followed_ira().is_some() => before.with_strategy(Strategy::repair())?,
            _ => before.clone(),
        };
        if setup.change_given_spills(self) || setup.followed_ira().is_some() {
            let state = setup.start();
            return Ok((setup, state));
        }
        let changed = setup.change_program(self, recorded);
        let added = changed
            .and_then(|is_done| {
                if is_done { Ok(None) } else { setup.with_whole_register(self).change(&mut setup) }
            })
            .map_err(|it| self.refusal_of(it))?;
        setup.spread(self, added);
        match start_state(&setup.graph, &setup.all_constraints()) {
            Ok(state) => Ok((setup, state)),
            Err(clash) => Err(self.refusal(&describe_clash(&setup, clash, added))),
        }
    }

    /// The nodes that it names, the main one first.
    pub fn nodes(&self) -> Vec<&str> {
        use Intervention::*;
        match self {
            Merge(a, b) | Split(a, b) => vec![a, b],
            Pin(node, _) | Forbid(node, _) | SplitAt(_, Some(node)) => vec![node],
            Unpin(node) | Keep(node) | Spill(node) | Release(node) => vec![node],
            Recolor(changes) => changes.iter().map(|it| &*it.0).collect(),
            Within(own, _) => own.nodes(),
            SetK(_) | SetStrategy(_) | SplitAt(..) | SetSpiller(_) | SetSplitter(_)
            | Rebuild(_) | Avoid(_) => Vec::new(),
        }
    }

    pub(super) fn refusal_of(&self, error: Error) -> Error {
        match error {
            Error::Refused(cause) => self.refusal(&cause),
            other => other,
        }
    }

    fn refusal(&self, cause: &str) -> Error {
        Error::Refused(format!("cannot {self}: {cause}"))
    }

    /// Returns the constraint that it adds, if any.
    pub(super) fn change(&self, setup: &mut Setup) -> Result<Option<Constraint>, Error> {
        let graph = &*setup.graph.clone();
        let added = match self {
            Intervention::Pin(node, reg) => {
                Constraint::Pin(find_virtual_register(graph, node)?, find_register(graph, reg)?)
            }
            Intervention::Forbid(node, reg) => {
                Constraint::Forbid(find_virtual_register(graph, node)?, find_register(graph, reg)?)
            }
            Intervention::Merge(a, b) if are_joined(graph, a, b) => return Ok(None),
            Intervention::Split(a, b) if are_joined(graph, a, b) => {
                return Err(joined_by_coalescer());
            }
            Intervention::Merge(a, b) => pair(graph, [a, b], Constraint::Merge, Constraint::Pin)?,
            Intervention::Split(a, b) => {
                pair(graph, [a, b], Constraint::Apart, Constraint::Forbid)?
            }
            Intervention::Spill(node) => Constraint::Spill(find_virtual_register(graph, node)?),
            Intervention::Unpin(node) => {
                let node = find_virtual_register(graph, node)?;
                let is_its_pin = |it| matches!(it, Constraint::Pin(pinned, _) if pinned == node);
                return lift(setup, node, "pinned", is_its_pin).map(|()| None);
            }
            Intervention::Release(node) => {
                let node = find_virtual_register(graph, node)?;
                return lift(setup, node, "constrained", |it| it.mentions(node)).map(|()| None);
            }
            Intervention::Recolor(_)
            | Intervention::SetStrategy(_)
            | Intervention::Keep(_)
            | Intervention::SplitAt(..)
            | Intervention::SetSpiller(_)
            | Intervention::SetSplitter(_)
            | Intervention::Avoid(_)
            | Intervention::Rebuild(_) => return Ok(None),
            Intervention::Within(..) => {
                let cause =
                    "a colouring has one register for all of a node; `best` and `repair` can";
                return Err(Error::Refused(cause.into()));
            }
            Intervention::SetK(k) => {
                setup.graph = Arc::new(graph.with_k(*k).map_err(Error::Refused)?);
                return Ok(None);
            }
        };
        // Splitting a node from a register takes back the merge that pinned it there.
        let takes_back = |older| match (self, added, older) {
            (Intervention::Split(..), Constraint::Forbid(node, reg), _) => {
                older == Constraint::Pin(node, reg)
            }
            (_, Constraint::Pin(node, _), Constraint::Pin(pinned, _)) => node == pinned,
            (_, Constraint::Merge(a, b), _) => older == Constraint::Apart(a, b),
            (_, Constraint::Apart(a, b), _) => older == Constraint::Merge(a, b),
            _ => false,
        };
        setup.constraints.retain(|&older| older != added && !takes_back(older));
        setup.constraints.push(added);
        Ok(Some(added))
    }

    /// The intervention that turns one colouring into another; without `from`, it names every node.
    pub fn recoloring(graph: &Graph, from: Option<&Assignment>, to: &Assignment) -> Intervention {
        let differs = |&node: &Node| from.is_none_or(|from| from[node] != to[node]);
        let change = |node| {
            (graph.command_name(node), to[node].map(|reg| graph.target().name(reg).to_owned()))
        };
        Intervention::Recolor(graph.virtual_registers().filter(differs).map(change).collect())
    }
}

fn lift(
    setup: &mut Setup,
    node: Node,
    state: &str,
    is_lifted: impl Fn(Constraint) -> bool,
) -> Result<(), Error> {
    if setup.constraints.extract_if(.., |it| is_lifted(*it)).count() > 0 {
        return Ok(());
    }
    let label = setup.graph.label(node);
    Err(Error::Refused(match setup.graph.virtual_register(node).pin {
        Some(_) => format!("the input itself pins {label}; edit it there"),
        None => format!("you have not {state} {label}"),
    }))
}

/// A constraint between two virtual registers, or its counterpart between a virtual register and a
/// register.
fn pair(
    graph: &Graph,
    names: [&str; 2],
    of_virtual_registers: fn(Node, Node) -> Constraint,
    with_register: fn(Node, Reg) -> Constraint,
) -> Result<Constraint, Error> {
    let (a, b) = (find_node(graph, names[0])?, find_node(graph, names[1])?);
    let (low, high) = (a.min(b), a.max(b));
    match (graph.as_register(low), graph.as_register(high)) {
        _ if a == b => Err(Error::Refused("that is one node, named twice".into())),
        (None, None) => Ok(of_virtual_registers(low, high)),
        (None, Some(reg)) => Ok(with_register(low, reg)),
        (Some(_), _) => Err(Error::Refused("both are registers".into())),
    }
}

pub fn joined_by_coalescer() -> Error {
    let cause = "LLVM's coalescer has joined them; --before-coalescer opens the code before that";
    Error::Refused(cause.into())
}

/// Whether two names are of one node, since a compiler's coalescer joined them.
pub fn are_joined(graph: &Graph, a: &str, b: &str) -> bool {
    a != b && graph.find(a) == graph.find(b) && (graph.is_alias(a) || graph.is_alias(b))
}

pub fn find_node(graph: &Graph, name: &str) -> Result<Node, Error> {
    graph.find(name).ok_or_else(|| {
        let hint = suggestion(name, graph.nodes().map(|node| graph.name(node)));
        Error::Usage(format!("there is no node {}{hint}", excerpt(name)))
    })
}

pub fn find_virtual_register(graph: &Graph, name: &str) -> Result<Node, Error> {
    let node = find_node(graph, name)?;
    match graph.as_register(node) {
        Some(_) => Err(Error::Refused(format!("{} is a register", graph.label(node)))),
        None => Ok(node),
    }
}

/// By name or by colour number.
pub fn find_register(graph: &Graph, name: &str) -> Result<Reg, Error> {
    let target = graph.target();
    let by_number = || target.registers().nth(name.parse().ok()?);
    target
        .find(name.strip_prefix('$').unwrap_or(name))
        .or_else(|| target.find(name))
        .or_else(by_number)
        .ok_or_else(|| {
            let known: Vec<_> = target.allocatable().map(|reg| graph.register_label(reg)).collect();
            let known = listed(known.into_iter(), 12);
            Error::Usage(format!("there is no register {} (there are {known})", excerpt(name)))
        })
}

/// The command that would add the constraint.
pub fn as_intervention(graph: &Graph, constraint: Constraint) -> Intervention {
    let node = |node| graph.command_name(node);
    let register = |reg| graph.target().name(reg).to_owned();
    match constraint {
        Constraint::Pin(it, reg) => Intervention::Pin(node(it), register(reg)),
        Constraint::Forbid(it, reg) => Intervention::Forbid(node(it), register(reg)),
        Constraint::Merge(a, b) => Intervention::Merge(node(a), node(b)),
        Constraint::Apart(a, b) => Intervention::Split(node(a), node(b)),
        Constraint::Spill(it) => Intervention::Spill(node(it)),
    }
}

fn describe_clash(setup: &Setup, clash: Clash, added: Option<Constraint>) -> String {
    let graph = &setup.graph;
    match clash {
        Clash::WithInput(violation) => {
            format!("it contradicts the input's pins ({})", violation.describe(graph))
        }
        Clash::At(constraint, cause) if Some(constraint) == added => describe_cause(setup, cause),
        Clash::At(older, _) => {
            format!("it contradicts your `{}`; release that first", as_intervention(graph, older))
        }
    }
}

fn describe_cause(setup: &Setup, cause: Cause) -> String {
    let graph = &setup.graph;
    let (node, register) = (|node| graph.label(node), |reg| graph.register_label(reg));
    match cause {
        Cause::Interfere(a, b) if graph.interfere(a, b) => {
            format!("{} and {} interfere", node(a), node(b))
        }
        Cause::Interfere(a, b) => format!("you split {} from {}", node(a), node(b)),
        Cause::TakenBy(it, neighbor, reg) => {
            let relation =
                if graph.interfere(it, neighbor) { "interferes with" } else { "is split from" };
            format!(
                "{} {relation} {}, which is pinned to {}",
                node(it),
                node(neighbor),
                register(reg)
            )
        }
        Cause::NotAllowed(it, reg) if setup.constraints.contains(&Constraint::Forbid(it, reg)) => {
            format!("you forbade {} to {}; `release {1}` lifts that", register(reg), node(it))
        }
        Cause::NotAllowed(_, reg) if !graph.target().allocatable().any(|usable| usable == reg) => {
            format!("{} is not among the {} registers in use", register(reg), graph.target().k())
        }
        Cause::NotAllowed(it, reg) => {
            format!("the input does not allow {} to have {}", node(it), register(reg))
        }
        Cause::NoCommonRegister => "no register is allowed to both".into(),
        Cause::Pinned(it, reg) => format!("{} is pinned to {}", node(it), register(reg)),
        Cause::Spilled(it) => format!("{0} is spilled; `release {0}` brings it back", node(it)),
    }
}
