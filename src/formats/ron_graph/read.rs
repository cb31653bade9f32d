//! Reads a RON graph, and checks every name in it.

use std::collections::HashMap;

use itertools::Itertools;
use serde::Deserialize;

use super::VERSION;
use crate::check::{Violation, check};
use crate::formats::Fault;
use crate::formats::ron_text::{self, Name, Pairs, line_of};
use crate::formats::target_file::TargetFile;
use crate::graph::{Graph, GraphBuilder, MAX_NODES, Node, VirtualRegister, Weight};
use crate::target::{Reg, Target};
use crate::text::{excerpt, grouped, suggestion};

/// Two million of them still add up within a `Weight`.
const MAX_SPILL_COST: Weight = 1 << 42;

#[derive(Default, Deserialize)]
#[serde(rename = "Graph", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct GraphFile<'a> {
    #[serde(rename = "version")]
    _version: u32,
    k: Option<usize>,
    target: Option<TargetFile>,
    nodes: Option<Vec<Name<'a>>>,
    interfere: Vec<Vec<Name<'a>>>,
    moves: Vec<(Name<'a>, Name<'a>, Weight)>,
    part_moves: Vec<(Name<'a>, Name<'a>, Name<'a>, Weight)>,
    pins: Pairs<Name<'a>, Name<'a>>,
    classes: Pairs<Name<'a>, Name<'a>>,
    forbid: Pairs<Name<'a>, Vec<Name<'a>>>,
    spill_costs: Pairs<Name<'a>, Weight>,
}

pub fn read(text: &str) -> Result<Graph, Fault> {
    ron_text::check_version(text, VERSION)?;
    let mut file: GraphFile = ron_text::parse(text)?;
    let target = read_target(text, file.target.take(), file.k)?;
    let mut reader = Reader::declare(text, &file, target)?;
    reader.read_edges(&file)?;
    reader.read_attributes(&file)?;
    let graph = reader.builder.build();
    check_pins(text, &file, &graph)?;
    Ok(graph)
}

fn read_target(text: &str, file: Option<TargetFile>, k: Option<usize>) -> Result<Target, Fault> {
    match (file, k) {
        (None, None) => Err(Fault::new(1, "give the number of registers, `k: 4`, or a `target`")),
        (None, Some(k)) => {
            Target::plain(k).map_err(|error| Fault::new(line_of(text, "k:"), error.cause))
        }
        (Some(file), k) => file.compile(text, k),
    }
}

struct Reader<'a> {
    text: &'a str,
    virtual_registers: HashMap<&'a str, Node>,
    builder: GraphBuilder,
}

impl<'a> Reader<'a> {
    /// Without a `nodes` list, a name in `interfere` or `moves` declares itself.
    fn declare(text: &'a str, file: &'a GraphFile, target: Target) -> Result<Self, Fault> {
        let names: Vec<&Name> = match &file.nodes {
            Some(listed) => listed.iter().collect(),
            None => (file.interfere.iter().flatten())
                .chain(file.moves.iter().flat_map(|(a, b, _)| [a, b]))
                .chain(file.part_moves.iter().flat_map(|(a, b, ..)| [a, b]))
                .unique_by(|name| name.0.as_ref())
                .filter(|name| target.find(&name.0).is_none())
                .collect(),
        };
        if let Some(name) = names.get(MAX_NODES) {
            return Err(
                name.fault(text, format!("more than the limit of {} nodes", grouped(MAX_NODES)))
            );
        }
        let mut virtual_registers = HashMap::new();
        for (index, name) in names.iter().enumerate() {
            let problem = if name.0.is_empty() {
                "is empty, but a node needs a name"
            } else if name.0.contains(char::REPLACEMENT_CHARACTER) {
                "is not valid UTF-8"
            } else if target.find(&name.0).is_some() {
                "is the name of a register"
            } else if virtual_registers.insert(name.0.as_ref(), Node::new(index)).is_some() {
                "is declared twice"
            } else {
                continue;
            };
            return Err(name.fault(text, format!("{} {problem}", excerpt(&name.0))));
        }
        let builder =
            GraphBuilder::new(target, names.iter().map(|name| VirtualRegister::named(&name.0)));
        Ok(Reader { text, virtual_registers, builder })
    }

    fn read_edges(&mut self, file: &GraphFile) -> Result<(), Fault> {
        for clique in &file.interfere {
            let nodes: Vec<Node> = clique.iter().map(|name| self.node(name)).try_collect()?;
            self.builder.clique(&nodes).map_err(|cause| clique[0].fault(self.text, cause))?;
        }
        for (a, b, weight) in &file.moves {
            let added = self.builder.add_move(self.node(a)?, self.node(b)?, *weight);
            added.map_err(|cause| a.fault(self.text, cause))?;
        }
        for (a, b, name, weight) in &file.part_moves {
            let known = self.builder.target().spec().parts.iter().map(|(name, _)| name.as_str());
            let part = self
                .builder
                .target()
                .find_part(&name.0)
                .ok_or_else(|| self.unknown(name, "a part in the target", known))?;
            let added =
                self.builder.add_part_move(self.node(a)?, self.node(b)?, Some(part), *weight);
            added.map_err(|cause| a.fault(self.text, cause))?;
        }
        Ok(())
    }

    fn read_attributes(&mut self, file: &GraphFile) -> Result<(), Fault> {
        for (node, reg) in self.per_virtual_register(&file.pins)? {
            self.builder.virtual_register_mut(node).pin = Some(self.register(reg)?);
        }
        for (node, name) in self.per_virtual_register(&file.classes)? {
            let known = self.builder.target().spec().classes.iter().map(|(name, _)| name.as_str());
            let class = self.builder.target().find_class(&name.0);
            let class = class.ok_or_else(|| self.unknown(name, "a class of the target", known))?;
            self.builder.virtual_register_mut(node).class = class;
        }
        for (node, registers) in self.per_virtual_register(&file.forbid)? {
            for name in registers {
                self.builder.bar(node, self.register(name)?);
            }
        }
        if let Some((name, _)) = file.spill_costs.0.iter().find(|it| it.1 > MAX_SPILL_COST) {
            return Err(name.fault(self.text, "the spill cost is above the limit of 2^42"));
        }
        for (node, &cost) in self.per_virtual_register(&file.spill_costs)? {
            self.builder.virtual_register_mut(node).spill_cost = cost;
        }
        Ok(())
    }

    fn per_virtual_register<'m, V>(
        &self,
        map: &'m Pairs<Name, V>,
    ) -> Result<Vec<(Node, &'m V)>, Fault> {
        if let Some((name, _)) = map.0.iter().duplicates_by(|(name, _)| name.0.as_ref()).next() {
            return Err(name.fault(self.text, format!("{} is listed twice", excerpt(&name.0))));
        }
        map.0.iter().map(|(name, value)| Ok((self.virtual_register(name)?, value))).collect()
    }

    fn node(&self, name: &Name) -> Result<Node, Fault> {
        let register = || Some(self.builder.node_of(self.builder.target().find(&name.0)?));
        let found = self.virtual_registers.get(name.0.as_ref()).copied().or_else(register);
        found.map_or_else(|| self.virtual_register(name), Ok)
    }

    fn virtual_register(&self, name: &Name) -> Result<Node, Fault> {
        let unknown =
            || self.unknown(name, "a node", self.virtual_registers.keys().copied().sorted());
        self.virtual_registers.get(name.0.as_ref()).copied().ok_or_else(unknown)
    }

    fn register(&self, name: &Name) -> Result<Reg, Fault> {
        let target = self.builder.target();
        let known = target.registers().map(|reg| target.name(reg));
        target.find(&name.0).ok_or_else(|| self.unknown(name, "a register", known))
    }

    fn unknown<'k>(&self, name: &Name, kind: &str, known: impl Iterator<Item = &'k str>) -> Fault {
        let hint = suggestion(&name.0, known);
        name.fault(self.text, format!("{} is not {kind}{hint}", excerpt(&name.0)))
    }
}

fn check_pins(text: &str, file: &GraphFile, graph: &Graph) -> Result<(), Fault> {
    let Err(violations) = check(graph, &graph.pins()) else { return Ok(()) };
    let (Violation::Clash([_, (node, _)])
    | Violation::NotAllowed(node, _)
    | Violation::PinIgnored(node, _)) = violations[0];
    let (name, _) = file.pins.0.iter().find(|it| it.0.0 == graph.name(node)).expect("it is pinned");
    Err(name.fault(text, format!("this pin cannot hold: {}", violations[0].describe(graph))))
}
