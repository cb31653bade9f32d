//! The allocnos as nodes: how those of nested regions belong together, and what is known of each.

use std::collections::{BTreeMap, HashMap};

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::dump::{self, Dump, Number};
use super::rtl::Rtl;
use crate::formats::Fault;
use crate::graph::{MAX_EDGES, Node, Weight};
use crate::text::grouped;

/// One pseudo within one region.
#[derive(Debug)]
pub struct Allocno {
    pub number: Number,
    pub pseudo: usize,
    /// The loop's number. The whole function is loop 0.
    pub region: usize,
    /// The node of a loop within, for which it only keeps a place.
    pub caps: Option<Node>,
    pub variable: Option<String>,
    /// Where it is used most often.
    pub line: Option<usize>,
    pub class: String,
    /// What memory costs more than a register, by IRA's tables: in its own region, and with the loops within.
    pub spill_cost: i64,
    pub total_spill_cost: i64,
    /// The line, if there is one, of a call that it outlasts.
    pub crossed_call: Option<Option<usize>>,
    /// How often it passes to or from a region in which it is in memory too.
    pub border_in_memory: Weight,
    /// The nodes whose register it would like, though no move depends on that.
    pub shuffles: Vec<Node>,
}

pub struct Conflict {
    /// One of them has two words, and not all of those conflict.
    pub is_partial: bool,
}

pub struct Family<'a> {
    pub dumped: IndexVec<Node, (Number, &'a dump::Allocno<'a>)>,
    nodes: HashMap<Number, Node>,
    /// What stands for each in the region around: the same pseudo's allocno, or a cap.
    pub parents: IndexVec<Node, Option<Node>>,
    pub members: IndexVec<Node, Option<Node>>,
    /// With the lower node first.
    pub conflicts: BTreeMap<(Node, Node), Conflict>,
    /// By their numbers.
    pub region_parents: HashMap<usize, usize>,
    pub region_of_block: HashMap<usize, usize>,
    /// By pseudo and region, without caps.
    homes: BTreeMap<(usize, usize), Node>,
}

impl<'a> Family<'a> {
    pub fn of(dump: &'a Dump) -> Result<Self, Fault> {
        let dumped: IndexVec<Node, _> =
            dump.allocnos.iter().map(|(&number, own)| (number, own)).collect();
        let mut family = Family {
            nodes: dumped.iter_enumerated().map(|(node, it)| (it.0, node)).collect(),
            parents: index_vec![None; dumped.len()],
            members: index_vec![None; dumped.len()],
            dumped,
            conflicts: BTreeMap::new(),
            region_parents: HashMap::new(),
            region_of_block: dump
                .regions
                .iter()
                .flat_map(|own| own.blocks.iter().map(|&it| (it, own.number)))
                .collect(),
            homes: BTreeMap::new(),
        };
        family.nest_regions(dump)?;
        for (member, cap) in &dump.caps {
            let both = family.nodes.get(member).zip(family.nodes.get(cap));
            let is_above = |it: &(&Node, &Node)| {
                family.region_parents.get(&family.region(*it.0)) == Some(&family.region(*it.1))
            };
            let (&member, &cap) = both
                .filter(is_above)
                .ok_or(Fault::new(dump.line, "a cap is not above its allocno"))?;
            (family.parents[member], family.members[cap]) = (Some(cap), Some(member));
        }
        let real = family.dumped.indices().filter(|&it| family.members[it].is_none());
        family.homes = real.map(|it| ((family.pseudo(it), family.region(it)), it)).collect();
        for node in family.dumped.indices() {
            let around = family.region_parents.get(&family.region(node));
            let own = around.and_then(|&it| family.homes.get(&(family.pseudo(node), it)).copied());
            family.parents[node] = family.parents[node].or(own);
        }
        family.add_conflicts()?;
        Ok(family)
    }

    /// IRA colours each region before those within it.
    fn nest_regions(&mut self, dump: &Dump) -> Result<(), Fault> {
        let mut seen = std::collections::HashSet::new();
        for region in &dump.regions {
            if region.parent.is_some_and(|it| !seen.contains(&it)) || !seen.insert(region.number) {
                return Err(Fault::new(
                    dump.line,
                    format!("loop {} is out of place", region.number),
                ));
            }
            self.region_parents.extend(region.parent.map(|it| (region.number, it)));
        }
        Ok(())
    }

    fn add_conflicts(&mut self) -> Result<(), Fault> {
        for (node, (_, own)) in self.dumped.iter_enumerated() {
            for (&other, count) in own.conflicts.iter().flatten().counts() {
                let other = self.node(other, own.line)?;
                let is_partial = count < self.words(node) * self.words(other);
                self.conflicts.extend(
                    (node != other)
                        .then_some(((node.min(other), node.max(other)), Conflict { is_partial })),
                );
            }
            if self.conflicts.len() > MAX_EDGES {
                return Err(Fault::new(
                    own.line,
                    format!("more than the limit of {} conflicts", grouped(MAX_EDGES)),
                ));
            }
        }
        Ok(())
    }

    /// `line` is where the dump names it.
    pub fn node(&self, number: Number, line: usize) -> Result<Node, Fault> {
        self.find(number)
            .ok_or_else(|| Fault::new(line, format!("the dump has no conflicts of a{number}")))
    }

    pub fn find(&self, number: Number) -> Option<Node> {
        self.nodes.get(&number).copied()
    }

    pub fn pseudo(&self, node: Node) -> usize {
        self.dumped[node].1.pseudo
    }

    pub fn region(&self, node: Node) -> usize {
        self.dumped[node].1.region
    }

    pub fn words(&self, node: Node) -> usize {
        self.dumped[node].1.conflicts.len()
    }

    /// The node itself, and each that stands for it further out.
    pub fn lineage(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        std::iter::successors(Some(node), |&it| self.parents[it])
    }

    /// That of a pseudo in a block; or where the block is a later one, any of the pseudo's.
    pub fn at(&self, pseudo: usize, block: Option<usize>) -> Option<Node> {
        let own = block.and_then(|it| self.homes.get(&(pseudo, *self.region_of_block.get(&it)?)));
        own.or_else(|| self.all_of(pseudo).next()).copied()
    }

    pub fn all_of(&self, pseudo: usize) -> impl Iterator<Item = &Node> {
        self.homes.range((pseudo, 0)..=(pseudo, usize::MAX)).map(|it| it.1)
    }

    /// An allocno that has its register from the region around has its class from there too.
    pub fn class(&self, node: Node, dump: &Dump<'a>) -> &'a str {
        let own = self.lineage(node).find_map(|it| Some(self.dumped[it].1.choice.as_ref()?.0));
        own.or(dump.classes.get(&self.pseudo(node)).copied()).unwrap_or("NO_REGS")
    }
}

/// `idle_borders` are the moves between two allocnos in memory, with their weights.
pub fn describe<'a>(
    dump: &Dump<'a>,
    family: &Family<'a>,
    rtl: &Rtl,
    idle_borders: &[([Node; 2], Weight)],
) -> IndexVec<Node, Allocno> {
    let total_cost = |node: Node| {
        let real = std::iter::successors(Some(node), |&it| family.members[it]).last()?;
        let costs = dump.costs.get(&family.dumped[real].0)?;
        let cost = |class| costs.iter().find(|it| it.0 == class).map(|it| i64::from(it.1));
        Some(cost("MEM")? - cost(family.class(node, dump)).or(cost("GENERAL_REGS"))?)
    };
    let allocno = |(node, &(number, own)): (Node, &(Number, &dump::Allocno))| Allocno {
        number,
        pseudo: own.pseudo,
        region: own.region,
        caps: family.members[node],
        variable: rtl.variables.get(&own.pseudo).cloned(),
        line: None,
        class: family.class(node, dump).into(),
        spill_cost: total_cost(node).unwrap_or(0),
        total_spill_cost: total_cost(node).unwrap_or(0),
        crossed_call: None,
        border_in_memory: 0,
        shuffles: Vec::new(),
    };
    let mut all: IndexVec<Node, Allocno> = family.dumped.iter_enumerated().map(allocno).collect();
    for node in all.indices() {
        let total = all[node].total_spill_cost;
        family.parents[node].into_iter().for_each(|it| all[it].spill_cost -= total);
    }
    for (ends, weight) in idle_borders {
        ends.iter().for_each(|&it| all[it].border_in_memory += weight);
    }
    for copy in dump.copies.iter().filter(|it| it.kind == "shuffle") {
        if let [Some(a), Some(b)] = copy.ends.map(|it| family.find(it)) {
            all[a].shuffles.push(b);
            all[b].shuffles.push(a);
        }
    }
    add_lines(&mut all, family, rtl);
    add_calls(&mut all, dump, family, rtl);
    all
}

fn add_lines(all: &mut IndexVec<Node, Allocno>, family: &Family, rtl: &Rtl) {
    let count = |block: Option<usize>| block.and_then(|it| rtl.counts.get(&it));
    for instruction in
        rtl.instructions.iter().sorted_by_key(|it| std::cmp::Reverse(count(it.block)))
    {
        let nodes =
            instruction.registers.iter().filter_map(|it| family.at(it.pseudo?, instruction.block));
        for node in nodes.flat_map(|it| family.lineage(it)) {
            all[node].line = all[node].line.or(rtl.line(instruction));
        }
    }
}

/// The dump does not say which allocnos outlast a call, but it has their ranges and the calls' points.
fn add_calls(all: &mut IndexVec<Node, Allocno>, dump: &Dump, family: &Family, rtl: &Rtl) {
    let calls = rtl.instructions.iter().filter(|it| it.is_call);
    let calls = calls
        .filter_map(|it| Some((*dump.points.get(&it.uid)?, it)))
        .sorted_by_key(|it| it.0)
        .collect_vec();
    for (&pseudo, ranges) in dump.ranges.iter().sorted_by_key(|it| it.0) {
        for range in ranges {
            let later = &calls[calls.partition_point(|it| it.0 < *range.start())..];
            for (_, call) in later.iter().take_while(|it| it.0 < *range.end()) {
                for node in
                    family.at(pseudo, call.block).into_iter().flat_map(|it| family.lineage(it))
                {
                    all[node].crossed_call =
                        Some(all[node].crossed_call.flatten().or(rtl.line(call)));
                }
            }
        }
    }
}
