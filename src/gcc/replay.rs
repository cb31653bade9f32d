//! IRA's events as decisions on the graph, and whether they end in the disposition that it prints.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use itertools::Itertools;

use super::allocnos::Family;
use super::classes::Registers;
use super::dump::{Cost, Dump, Event, Number};
use super::machine::Hard;
use crate::alloc::{Decision, Method};
use crate::formats::Fault;
use crate::graph::{Assignment, Node};
use crate::target::Reg;

#[derive(Debug)]
pub struct Step {
    pub decision: Decision,
    pub reason: Reason,
}

/// The costs are IRA's own.
#[derive(Debug)]
pub enum Reason {
    /// The nodes of this loop take the places that they have around it. The dump says nothing of them.
    Inherited(usize),
    /// No register would be cheaper than memory.
    Unprofitable,
    Colorable {
        cost: Cost,
    },
    Candidate {
        cost: Cost,
        priority: Cost,
    },
    /// With each free register's cost, where the dump has those, and memory's where that is lower.
    Chosen {
        costs: Vec<(Reg, Cost)>,
        memory: Option<(Cost, Cost)>,
    },
    /// The last node takes a register from the others.
    Improved,
    Hoisted {
        profit: Cost,
    },
    /// The steps so far have not led to it.
    Disposition,
}

pub struct Replay {
    pub steps: Vec<Step>,
    pub assignment: Assignment,
    /// Each register that a node has at some step.
    pub taken: IndexVec<Node, Vec<Reg>>,
    /// The conflicts whose ends overlap at some step, and those that do in the end.
    pub waivers: BTreeSet<(Node, Node)>,
    pub last_waivers: BTreeSet<(Node, Node)>,
    pub parting: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    InGraph,
    Stacked,
    Decided,
}

struct Player<'a> {
    dump: &'a Dump<'a>,
    family: &'a Family<'a>,
    registers: &'a Registers,
    replay: Replay,
    neighbors: IndexVec<Node, Vec<Node>>,
    standings: IndexVec<Node, Standing>,
    stack: Vec<Node>,
    /// Those that lose their registers in the next improvement.
    evicted: Vec<Node>,
    /// Of the event in hand.
    line: usize,
}

impl Replay {
    pub fn of(dump: &Dump, family: &Family, registers: &Registers) -> Result<Replay, Fault> {
        let count = family.dumped.len();
        let mut neighbors = index_vec![Vec::new(); count];
        for &(a, b) in family.conflicts.keys() {
            neighbors[a].push(b);
            neighbors[b].push(a);
        }
        let replay = Replay {
            steps: Vec::new(),
            assignment: index_vec![None; count],
            taken: index_vec![Vec::new(); count],
            waivers: BTreeSet::new(),
            last_waivers: BTreeSet::new(),
            parting: None,
        };
        let standings = index_vec![Standing::InGraph; count];
        let mut player = Player {
            dump,
            family,
            registers,
            replay,
            neighbors,
            standings,
            stack: Vec::new(),
            evicted: Vec::new(),
            line: dump.line,
        };
        for (line, event) in &dump.events {
            player.line = *line;
            player.play(event)?;
        }
        player.finish()
    }
}

impl Player<'_> {
    fn fault(&self, cause: &str) -> Fault {
        Fault::new(self.line, cause)
    }

    fn place(&self, allocno: Number, hard: Option<Hard>) -> Result<(Node, Option<Reg>), Fault> {
        let node = self.family.node(allocno, self.line)?;
        let reg = hard.map(|it| {
            self.registers
                .of_node(node, it)
                .ok_or_else(|| self.fault("that register is not in its class"))
        });
        Ok((node, reg.transpose()?))
    }

    fn play(&mut self, event: &Event) -> Result<(), Fault> {
        match *event {
            Event::Enter(index) => self.inherit(self.dump.regions[index].number),
            Event::Exclude(allocno) => {
                self.change(vec![self.place(allocno, None)?], Reason::Unprofitable)
            }
            Event::Push { allocno, cost, priority } => {
                self.push(self.place(allocno, None)?.0, cost, priority)
            }
            Event::Choose { allocno, is_pop, hard, ref costs, memory } => {
                let (node, reg) = self.place(allocno, hard)?;
                let costs = costs
                    .iter()
                    .filter_map(|&(hard, cost)| Some((self.registers.of_node(node, hard)?, cost)));
                let reason = Reason::Chosen { costs: costs.collect(), memory };
                if is_pop {
                    self.pop(node, reg, reason)
                } else {
                    self.change(vec![(node, reg)], reason)
                }
            }
            Event::Evict(allocno) => self.place(allocno, None).map(|it| self.evicted.push(it.0)),
            Event::Improve(allocno, hard) => {
                let last = self.place(allocno, Some(hard))?;
                let changes = std::mem::take(&mut self.evicted)
                    .into_iter()
                    .map(|it| (it, None))
                    .chain([last]);
                self.change(changes.collect(), Reason::Improved)
            }
            Event::Disposition(ref all) => self.compare(all),
            Event::Hoist { allocno, profit } => {
                self.change(vec![self.place(allocno, None)?], Reason::Hoisted { profit })
            }
        }
    }

    /// An allocno that the dump never decides on has its parent's place.
    fn inherit(&mut self, region: usize) -> Result<(), Fault> {
        let own = self.dump.events.iter().skip_while(|it| it.0 <= self.line);
        let decided =
            own.take_while(|it| !matches!(it.1, Event::Enter(_))).filter_map(|it| match it.1 {
                Event::Exclude(allocno)
                | Event::Push { allocno, .. }
                | Event::Choose { allocno, .. } => Some(allocno),
                _ => None,
            });
        let decided: BTreeSet<Number> = decided.collect();
        let heirs = self
            .family
            .dumped
            .iter_enumerated()
            .filter(|(_, it)| it.1.region == region && !decided.contains(&it.0));
        let heirs = heirs.filter_map(|(node, it)| {
            Some((it.0, self.replay.assignment[self.family.parents[node]?]))
        });
        let changes = heirs
            .map(|(allocno, reg)| self.place(allocno, reg.map(|it| self.registers.first_hard(it))));
        self.change(changes.try_collect()?, Reason::Inherited(region))
    }

    fn push(&mut self, node: Node, cost: Cost, priority: Option<Cost>) -> Result<(), Fault> {
        if std::mem::replace(&mut self.standings[node], Standing::Stacked) != Standing::InGraph {
            return Err(self.fault("this allocno has left the graph already"));
        }
        self.stack.push(node);
        self.replay.steps.push(match priority {
            None => Step { decision: Decision::Simplify(node), reason: Reason::Colorable { cost } },
            Some(priority) => Step {
                decision: Decision::PotentialSpill(node),
                reason: Reason::Candidate { cost, priority },
            },
        });
        Ok(())
    }

    fn pop(&mut self, node: Node, reg: Option<Reg>, reason: Reason) -> Result<(), Fault> {
        self.stack
            .pop_if(|it| *it == node)
            .ok_or_else(|| self.fault("this allocno is not on top of the stack"))?;
        self.set(&[(node, reg)]);
        let decision = reg.map_or(Decision::Spill(node), |it| Decision::Select(node, it));
        self.replay.steps.push(Step { decision, reason });
        Ok(())
    }

    fn change(&mut self, changes: Vec<(Node, Option<Reg>)>, reason: Reason) -> Result<(), Fault> {
        if changes.iter().any(|it| self.standings[it.0] == Standing::Stacked)
            || !changes.iter().map(|it| it.0).all_unique()
        {
            return Err(self.fault("this changes an allocno that is on the stack, or one twice"));
        }
        self.set(&changes);
        let decision =
            (!changes.is_empty()).then(|| Decision::Recolor(Method::Compiler, changes.into()));
        self.replay.steps.extend(decision.map(|decision| Step { decision, reason }));
        Ok(())
    }

    fn set(&mut self, changes: &[(Node, Option<Reg>)]) {
        for &(node, reg) in changes {
            (self.replay.assignment[node], self.standings[node]) = (reg, Standing::Decided);
            self.replay.taken[node].extend(reg);
        }
        for &(node, _) in changes {
            let overlapping = self.neighbors[node].iter().filter(|&&it| self.overlap((node, it)));
            let pairs = overlapping.map(|&it| (it.min(node), it.max(node))).collect_vec();
            self.replay.waivers.extend(pairs);
        }
    }

    fn overlap(&self, (a, b): (Node, Node)) -> bool {
        let both = self.replay.assignment[a].zip(self.replay.assignment[b]);
        both.is_some_and(|(a, b)| self.registers.target.conflict(a, b))
    }

    fn name(&self, reg: Option<Reg>) -> &str {
        reg.map_or("memory", |it| self.registers.target.name(it))
    }

    /// Where the steps have led elsewhere, one more puts that right.
    fn compare(&mut self, disposition: &[(Number, Option<Hard>)]) -> Result<(), Fault> {
        let mut changes: Vec<_> =
            disposition.iter().map(|&(allocno, hard)| self.place(allocno, hard)).try_collect()?;
        changes.retain(|&(node, reg)| {
            self.replay.assignment[node] != reg || self.standings[node] != Standing::Decided
        });
        if let Some(&(node, reg)) = changes.first() {
            let (number, ours) =
                (self.family.dumped[node].0, self.name(self.replay.assignment[node]));
            let (count, theirs) = (self.replay.steps.len(), self.name(reg));
            self.replay.parting = Some(format!(
                "after {count} steps, a{number} is in {ours}, and the dump has it in {theirs}"
            ));
        }
        self.change(changes, Reason::Disposition)
    }

    /// From GCC 12 on, a cap may share a register with what is spilled within the cap's loop.
    fn finish(mut self) -> Result<Replay, Fault> {
        let has_disposition =
            self.dump.events.iter().any(|it| matches!(it.1, Event::Disposition(_)));
        if !has_disposition || self.standings.iter().any(|&it| it != Standing::Decided) {
            return Err(self.fault("the dump does not decide on every allocno; lines are missing"));
        }
        self.replay.last_waivers =
            self.replay.waivers.iter().copied().filter(|&it| self.overlap(it)).collect();
        let is_excused = |&&(a, b): &&(Node, Node)| {
            self.family.conflicts[&(a, b)].is_partial
                || self.family.members[a].or(self.family.members[b]).is_some()
        };
        if let Some(&(a, b)) = self.replay.last_waivers.iter().find(|it| !is_excused(it)) {
            let ([a, b], shared) =
                ([a, b].map(|it| self.family.dumped[it].0), self.name(self.replay.assignment[a]));
            let clash = format!("a{a} and a{b} conflict, and both end in {shared}");
            self.replay.parting.get_or_insert(clash);
        }
        Ok(self.replay)
    }
}
