//! What IRA prints of one function, by its own numbers.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;

use itertools::Itertools;

use super::machine::Hard;
use crate::formats::Fault;
use crate::graph::MAX_NODES;
use crate::text::{excerpt, grouped, number_at};

/// No machine of GCC's that has a few dozen registers comes near.
const MAX_HARD: Hard = 512;
const NO_GRAPH: &str = "IRA has built no graph of this function: it builds none at -O0, or beyond \
                        --param ira-max-conflict-table-size, and prints none below -fira-verbose=5";

/// An allocno's.
pub type Number = usize;
pub type Cost = i32;

#[derive(Default)]
pub struct Allocno<'a> {
    pub line: usize,
    pub pseudo: usize,
    pub region: usize,
    /// One list for each of its words.
    pub conflicts: Vec<Vec<Number>>,
    pub hard_conflicts: BTreeSet<Hard>,
    /// Where it is coloured by itself: its class, and the registers outside that or in conflict.
    pub choice: Option<(&'a str, BTreeSet<Hard>)>,
}

#[derive(Default)]
pub struct Region {
    pub number: usize,
    pub parent: Option<usize>,
    pub header: usize,
    pub blocks: Vec<usize>,
    /// Each edge into another region.
    pub exits: Vec<(usize, usize)>,
    pub border: Vec<Number>,
}

pub struct Copy<'a> {
    pub ends: [Number; 2],
    pub frequency: u32,
    /// `move`, `constraint` or `shuffle`.
    pub kind: &'a str,
}

#[derive(Clone, Debug)]
pub enum Event {
    /// By its index.
    Enter(usize),
    /// No register would be cheaper than memory.
    Exclude(Number),
    Push {
        allocno: Number,
        cost: Cost,
        priority: Option<Cost>,
    },
    /// With each free register's cost, and memory's if that is lower.
    Choose {
        allocno: Number,
        is_pop: bool,
        hard: Option<Hard>,
        costs: Vec<(Hard, Cost)>,
        memory: Option<(Cost, Cost)>,
    },
    Evict(Number),
    Improve(Number, Hard),
    /// What IRA says that it has done so far.
    Disposition(Vec<(Number, Option<Hard>)>),
    Hoist {
        allocno: Number,
        profit: Cost,
    },
}

#[derive(Default)]
pub struct Dump<'a> {
    /// Of its heading.
    pub line: usize,
    pub allocnos: BTreeMap<Number, Allocno<'a>>,
    /// Each cap, by the allocno that it stands for.
    pub caps: HashMap<Number, Number>,
    pub regions: Vec<Region>,
    pub copies: Vec<Copy<'a>>,
    pub preferences: Vec<(Number, Hard, u32)>,
    /// For each allocno, its cost in each class and in `MEM`, with those of the loops within.
    pub costs: HashMap<Number, Vec<(&'a str, Cost)>>,
    /// Of each pseudo.
    pub classes: HashMap<usize, &'a str>,
    pub allocatable: BTreeSet<Hard>,
    /// Each instruction writes at its point, and reads at the next higher.
    pub points: HashMap<usize, usize>,
    pub ranges: HashMap<usize, Vec<RangeInclusive<usize>>>,
    /// With their lines.
    pub events: Vec<(usize, Event)>,
    /// A choice whose outcome is on a later line.
    pending: Option<Event>,
    /// The allocno whose conflicts are being listed.
    current: Number,
    is_compressed: bool,
}

/// The number that follows the first `mark`.
fn number(text: &str, mark: &str) -> Option<usize> {
    Some(number_at(text.split_once(mark)?.1)?.0)
}

fn cost(text: &str, mark: &str) -> Option<Cost> {
    text.split_once(mark)?.1.split([',', ')', ' ']).next()?.parse().ok()
}

fn hard(text: &str, mark: &str) -> Option<Hard> {
    number(text, mark).filter(|&it| it < MAX_HARD)
}

/// `0-2 4 36`, up to the first word that is none of those.
fn hard_set(text: &str) -> BTreeSet<Hard> {
    let range = |word: &str| {
        let (low, high) = word.split_once('-').unwrap_or((word, word));
        Some(hard(low, "")?..=hard(high, "")?)
    };
    text.split(')')
        .next()
        .unwrap_or_default()
        .split_whitespace()
        .map_while(range)
        .flatten()
        .collect()
}

/// Each `a12(…` or `a12r90`.
fn allocnos_in(text: &str) -> impl Iterator<Item = Number> + '_ {
    let numbers = text.match_indices('a').filter_map(|it| number_at(&text[it.0 + 1..]));
    numbers.filter(|it| it.1.trim_start().starts_with(['(', 'r'])).map(|it| it.0)
}

impl<'a> Dump<'a> {
    pub fn read(text: &'a str) -> Result<Dump<'a>, Fault> {
        let lines = text.lines().map(str::trim).zip(1..).filter(|it| !it.0.is_empty());
        let mut dump = Dump { line: lines.clone().next().map_or(1, |it| it.1), ..Dump::default() };
        let mut last = dump.line;
        for (own, line) in lines {
            if ["+++Costs", "Changing RTL for loop", "Flattening IR"]
                .iter()
                .any(|it| own.starts_with(it))
            {
                return match text.contains("**** Allocnos coloring")
                    && text.contains("+++Allocating") | dump.allocnos.is_empty()
                {
                    true => Ok(dump),
                    false => Err(Fault::new(dump.line, NO_GRAPH)),
                };
            }
            dump.read_line(own, line)
                .ok_or_else(|| Fault::new(line, format!("cannot read {}", excerpt(own))))?;
            if dump.allocnos.len() > MAX_NODES {
                return Err(Fault::new(
                    line,
                    format!("more than the limit of {} allocnos", grouped(MAX_NODES)),
                ));
            }
            last = line;
        }
        Err(Fault::new(last, "the dump is cut off in this function"))
    }

    /// `None` if the line is of a known kind, and damaged.
    fn read_line(&mut self, text: &'a str, line: usize) -> Option<()> {
        let first = text.split(|it: char| !it.is_alphabetic()).next().unwrap_or_default();
        match first {
            _ if text.starts_with(";;") => return self.read_conflicts(text, line),
            "Insn" if text.contains("point = ") => {
                _ = self.points.insert(number(text, "Insn ")?, number(text, "point = ")?)
            }
            "Compressing" => self.is_compressed = true,
            "a" if text.contains(") costs:") => self.read_costs(text)?,
            "a" if text.contains("): [") && !self.is_compressed => self.read_ranges(text)?,
            "r" if text.contains(": preferred ") => {
                _ = self.classes.insert(number(text, "r")?, text.rsplit(' ').next()?)
            }
            "Creating" if text.starts_with("Creating cap") => {
                let (cap, member) = allocnos_in(text).next_tuple()?;
                self.caps.insert(member, cap);
            }
            "cp" => {
                let (ends, frequency) =
                    (allocnos_in(text).next_array()?, number(text, "@")?.try_into().ok()?);
                self.copies.push(Copy { ends, frequency, kind: text.rsplit(':').next()? });
            }
            "pref" => {
                let frequency = cost(text, "@")?.max(0).unsigned_abs();
                self.preferences.push((allocnos_in(text).next()?, hard(text, "<-hr")?, frequency));
            }
            "Allocno" => {
                let class = text.split_once(" of ")?.1.split('(').next()?;
                let barred = text.split("confl regs =").skip(1).flat_map(hard_set).collect();
                self.allocnos.get_mut(&allocnos_in(text).next()?)?.choice = Some((class, barred));
            }
            "Loop" | "bbs" | "border" => return self.read_region(text, line),
            "" if text.starts_with("0:(") => self.allocatable.extend(hard_set(&text[3..])),
            _ => return self.read_event(first, text, line),
        }
        Some(())
    }

    fn read_conflicts(&mut self, text: &str, line: usize) -> Option<()> {
        let Some((head, list)) = text[2..].trim_start().split_once(':') else { return Some(()) };
        if head.ends_with(") conflicts") {
            self.current = allocnos_in(head).next()?;
            let (pseudo, region) = (number(head, "(r")?, number(head, ",l")?);
            let conflicts = vec![allocnos_in(list).collect()];
            self.allocnos.insert(
                self.current,
                Allocno { line, pseudo, region, conflicts, ..Allocno::default() },
            );
        } else if head.starts_with("subobject ") {
            let own = &mut self.allocnos.get_mut(&self.current)?.conflicts;
            own.truncate(number(head, " ").filter(|&it| it < 2)?);
            own.push(allocnos_in(list).collect());
        } else if head == "total conflict hard regs" {
            self.allocnos.get_mut(&self.current)?.hard_conflicts.extend(hard_set(list));
        }
        Some(())
    }

    /// `a5(r92,l0) costs: GENERAL_REGS:0,0 MEM:1320,5770`. A later pass replaces an earlier one's.
    fn read_costs(&mut self, text: &'a str) -> Option<()> {
        let entry = |word: &'a str| {
            let (class, costs) = word.split_once(':')?;
            Some((class, costs.rsplit(',').next()?.parse().ok()?))
        };
        let costs =
            text.split_once("costs:")?.1.split_whitespace().map(entry).collect::<Option<_>>()?;
        self.costs.insert(allocnos_in(text).next()?, costs);
        Some(())
    }

    fn read_ranges(&mut self, text: &str) -> Option<()> {
        let range = |word: &str| Some(number(word, "[")?..=number(word, "..")?);
        let ranges =
            text.split_once("): ")?.1.split_whitespace().map(range).collect::<Option<Vec<_>>>()?;
        self.ranges.entry(number(text, "(r")?).or_default().extend(ranges);
        Some(())
    }

    fn read_region(&mut self, text: &str, line: usize) -> Option<()> {
        if text.starts_with("Loop ") && text.contains("(parent ") {
            self.events.push((line, Event::Enter(self.regions.len())));
            let (own, parent, header) =
                (number(text, "Loop ")?, number(text, "(parent "), number(text, "header bb")?);
            self.regions.push(Region { number: own, parent, header, ..Region::default() });
        } else if let Some(list) = text.strip_prefix("border:") {
            self.regions.last_mut()?.border =
                list.split_whitespace().map(|it| number(it, "")).collect::<Option<_>>()?;
        } else if let Some(list) = text.strip_prefix("bbs:") {
            for word in list.split_whitespace() {
                let (block, region) = (number(word, "")?, self.regions.last_mut()?);
                region.blocks.push(block);
                region.exits.extend(
                    word.split("(->").skip(1).filter_map(|it| Some((block, number(it, "")?))),
                );
            }
        }
        Some(())
    }

    fn read_event(&mut self, first: &str, text: &str, line: usize) -> Option<()> {
        let allocno = || allocnos_in(text).next();
        let event = match first {
            _ if self.pending.is_some() || text.contains(")  --") => {
                return self.read_choice(text, line);
            }
            "Pushing" => Event::Push {
                allocno: allocno()?,
                cost: cost(text, "(cost ").or(cost(text, "cost="))?,
                priority: cost(text, "pri="),
            },
            "Spill" => Event::Exclude(allocno()?),
            "Spilling" => Event::Evict(allocno()?),
            "Assigning" => Event::Improve(allocno()?, hard(text, "Assigning ")?),
            "Moving" if text.contains("spill/restore") => {
                Event::Hoist { allocno: allocno()?, profit: cost(text, "profit ")? }
            }
            "Disposition" => Event::Disposition(Vec::new()),
            "" if text.contains(":r") => {
                let Some((_, Event::Disposition(all))) = self.events.last_mut() else {
                    return Some(());
                };
                for (own, place) in text.split(":r").tuple_windows() {
                    let place = place.split_once(['l', 'b'])?.1.split_whitespace().nth(1)?;
                    let place = if place == "mem" { None } else { Some(hard(place, "")?) };
                    all.push((own.rsplit(' ').next()?.parse().ok()?, place));
                }
                return Some(());
            }
            _ => return Some(()),
        };
        self.events.push((line, event));
        Some(())
    }

    /// `Popping a2(r88,l0)  -- (3=11,11) (6=11,11)`, and then on that line or a later one, `assign reg 3`.
    fn read_choice(&mut self, text: &str, line: usize) -> Option<()> {
        if let Some((head, list)) = text.split_once(")  --") {
            let entry = |word: &str| Some((hard(word, "(")?, cost(word, ",")?));
            let (allocno, costs) =
                (allocnos_in(head).next()?, list.split_whitespace().map_while(entry).collect());
            let choice = Event::Choose {
                allocno,
                is_pop: text.starts_with("Popping"),
                hard: None,
                costs,
                memory: None,
            };
            self.pending.replace(choice).is_none().then_some(())?;
        }
        let Some(Event::Choose { hard: chosen, memory, .. }) = &mut self.pending else {
            return None;
        };
        *memory = memory.or(cost(text, "more profitable ").zip(cost(text, " vs ")));
        *chosen = hard(text, "assign reg ").or(hard(text, "assign hard reg "));
        if chosen.is_some()
            || ["spill", "spill!", "assign memory"].iter().any(|it| text.ends_with(it))
        {
            self.events.push((line, self.pending.take()?));
        }
        Some(())
    }

    pub fn is_live(&self, pseudo: usize, point: usize) -> bool {
        self.ranges.get(&pseudo).is_some_and(|all| all.iter().any(|it| it.contains(&point)))
    }
}
