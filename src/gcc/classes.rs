//! The registers of the graph, and which of them each node may have.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;
use itertools::Itertools;

use super::allocnos::{Allocno, Family};
use super::dump::{Dump, Event};
use super::machine::{Hard, Machine};
use super::rtl::Rtl;
use crate::graph::Node;
use crate::target::{Class, Part, Reg, Target, TargetSpec};

/// A value of two words has a register of its own for each place where it may begin.
type Span = (Hard, usize);

pub struct Registers {
    pub target: Arc<Target>,
    pub classes: IndexVec<Node, Class>,
    spans: IndexVec<Reg, Span>,
    banks: IndexVec<Reg, usize>,
    hard_conflicts: IndexVec<Node, BTreeSet<Hard>>,
    call_clobbered: BTreeSet<Hard>,
}

fn hards((first, width): Span) -> Range<Hard> {
    first..first + width
}

/// What each class has. The dump lists what a node may not have, and that includes all outside its class.
fn members<'a>(dump: &Dump<'a>, family: &Family<'a>) -> HashMap<&'a str, BTreeSet<Hard>> {
    let mut members = HashMap::<_, BTreeSet<_>>::new();
    for (_, own) in &family.dumped {
        if let Some((class, barred)) = &own.choice {
            members
                .entry(*class)
                .or_default()
                .extend(dump.allocatable.difference(barred).chain(&own.hard_conflicts));
        }
    }
    members
}

/// Each register that the dump gives to a node.
fn given(dump: &Dump, family: &Family) -> HashMap<Node, Vec<Hard>> {
    let of_event = |event: &Event| match *event {
        Event::Choose { allocno, hard, .. } => vec![(allocno, hard)],
        Event::Improve(allocno, hard) => vec![(allocno, Some(hard))],
        Event::Disposition(ref all) => all.clone(),
        _ => Vec::new(),
    };
    let all = dump.events.iter().flat_map(|it| of_event(&it.1));
    all.filter_map(|(allocno, hard)| family.find(allocno).zip(hard)).into_group_map()
}

impl Registers {
    pub fn of<'a>(
        dump: &Dump<'a>,
        family: &Family<'a>,
        rtl: &Rtl,
        machine: &Machine,
    ) -> Result<Registers, String> {
        let (members, given, none) = (members(dump, family), given(dump, family), BTreeSet::new());
        if members.is_empty() && !given.is_empty() {
            let cases = "as at -O0, or with -fira-algorithm=priority or a low -fira-verbose";
            return Err(format!(
                "the dump does not say which registers the allocnos may have, {cases}"
            ));
        }
        let class_of = |node: Node| {
            let (name, words) = (family.class(node, dump), family.words(node));
            let (own, mode) =
                (members.get(name).unwrap_or(&none), rtl.modes.get(&family.pseudo(node)));
            let width = |first| machine.width(first, mode.map_or("", |it| it), words);
            let spans = own
                .iter()
                .filter_map(|&it| Some((it, width(it)?)))
                .filter(|&it| hards(it).all(|it| own.contains(&it)));
            let taken = family
                .lineage(node)
                .filter_map(|it| given.get(&it))
                .flatten()
                .map(|&it| (it, width(it).unwrap_or(words)));
            (name, spans.chain(taken).unique_by(|it| it.0).collect::<BTreeSet<Span>>())
        };
        let of_nodes = family.dumped.indices().map(class_of).collect_vec();
        let classes = of_nodes.iter().unique().collect_vec();
        let compounds = classes.iter().flat_map(|it| &it.1).copied();
        let singles = compounds
            .clone()
            .flat_map(hards)
            .chain((classes.iter().all(|it| it.1.is_empty())).then_some(0));
        let spans =
            singles.map(|it| (it, 1)).chain(compounds).unique().sorted_by_key(|it| (it.1, it.0));
        let spans: IndexVec<Reg, Span> = spans.collect();
        let target = Target::new(spec(&spans, &classes, machine)).map_err(|it| it.cause)?;
        let numbers: HashMap<_, _> = classes.iter().copied().zip((1..).map(Class::new)).collect();
        Ok(Registers {
            target: Arc::new(target),
            classes: of_nodes.iter().map(|it| numbers[it]).collect(),
            banks: spans.iter().map(|it| machine.bank(it.0)).collect(),
            spans,
            hard_conflicts: family.dumped.iter().map(|it| it.1.hard_conflicts.clone()).collect(),
            call_clobbered: machine.call_clobbered.clone(),
        })
    }

    /// The one of the node's class that begins with a hard register.
    pub fn of_node(&self, node: Node, hard: Hard) -> Option<Reg> {
        self.target.members(self.classes[node]).find(|&it| self.spans[it].0 == hard)
    }

    pub fn first_hard(&self, reg: Reg) -> Hard {
        self.spans[reg].0
    }

    /// Of the narrowest of its class.
    pub fn width(&self, node: Node) -> usize {
        self.target.members(self.classes[node]).map(|it| self.spans[it].1).min().unwrap_or(1)
    }

    pub fn first_word(&self) -> Option<Part> {
        self.target.find_part("lo")
    }

    /// Whether it costs nothing that a move's weight does not show. IRA also prices another bank, and saves
    /// around calls; a graph cannot. `last` is what IRA gave the node.
    pub fn suits(&self, node: Node, reg: Reg, last: Option<Reg>, allocno: &Allocno) -> bool {
        let usual = last.or(self.target.members(self.classes[node]).next());
        let is_lost = |hard| allocno.crossed_call.is_some() && self.call_clobbered.contains(&hard);
        usual.is_some_and(|it| self.banks[it] == self.banks[reg])
            && !hards(self.spans[reg])
                .any(|it| self.hard_conflicts[node].contains(&it) || is_lost(it))
    }
}

fn spec(
    spans: &IndexVec<Reg, Span>,
    classes: &[&(&str, BTreeSet<Span>)],
    machine: &Machine,
) -> TargetSpec {
    let units = |span| hards(span).map(|it| machine.name(it)).collect_vec();
    let name = |span| units(span).join("_");
    let compounds = spans.iter().copied().filter(|it| it.1 > 1);
    let singles = spans.iter().copied().filter(|it| it.1 == 1);
    let (clobbered, saved): (Vec<_>, Vec<_>) =
        singles.partition(|it| machine.call_clobbered.contains(&it.0));
    let mut uses = BTreeMap::<&str, usize>::new();
    let class = |&&(own, ref members): &&(&'_ str, BTreeSet<Span>)| {
        (own.to_owned(), members.iter().map(|&it| name(it)).collect_vec())
    };
    let mut classes = classes.iter().map(class).collect_vec();
    let names = classes.iter().map(|it| it.0.clone()).collect_vec();
    for (class, own) in classes.iter_mut().zip(&names) {
        let count = uses.entry(own).and_modify(|it| *it += 1).or_insert(1);
        class.0 = if *count == 1 { own.clone() } else { format!("{own}_{count}") };
    }
    TargetSpec {
        registers: spans.iter().map(|&it| name(it)).collect(),
        units: compounds.clone().map(|it| (name(it), units(it))).collect(),
        parts: Vec::from_iter(
            compounds
                .clone()
                .next()
                .map(|_| ("lo".into(), compounds.map(|it| (name(it), name((it.0, 1)))).collect())),
        ),
        classes,
        callee_saved: saved.into_iter().filter(|_| !clobbered.is_empty()).map(name).collect(),
        call_clobbered: clobbered.into_iter().map(name).collect(),
        ..TargetSpec::default()
    }
}
