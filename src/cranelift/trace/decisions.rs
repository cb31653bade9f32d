//! What regalloc2 does with each bundle that it takes from its queue, and the figures that it goes by.

use std::collections::{HashMap, HashSet};

use super::lines::Code;
use super::{number_after, place_of, point_after};
use crate::cranelift::machine::Machine;
use crate::cranelift::results::{Point, Register, Results};
use crate::cranelift::sections::{after, numbered};
use crate::text::grouped;
use crate::trace::{Action, Event, LiveRange, PlaceId, RangeId, Trace};

const NEEDS_NONE: &str = "No use of it needs a register.";

/// What the log has said of the bundle in hand.
#[derive(Default)]
struct Attempt {
    bundle: usize,
    wanted: Option<PlaceId>,
    has_clashing_uses: bool,
    weight: Option<usize>,
    /// Of the lightest bundles that it could evict.
    rivals_weight: Option<usize>,
    /// How far the best register is free.
    obstacle: Option<(Point, PlaceId)>,
}

pub struct Decisions<'a> {
    machine: &'a Machine,
    code: &'a Code<'a>,
    trace: &'a mut Trace,
    ranges: HashMap<usize, RangeId>,
    /// The bundles that an event has made, by its index. Some are emptied at once, and never come up again.
    unborn: HashMap<usize, usize>,
    /// Those that have ranges in the end.
    lasting: HashSet<usize>,
    highest: usize,
    in_hand: Option<Attempt>,
    is_second_chance: bool,
}

impl<'a> Decisions<'a> {
    /// Adds the events to `trace`, and returns the range of each bundle in the end.
    pub fn read(
        text: &str,
        ranges: HashMap<usize, RangeId>,
        results: &Results,
        machine: &'a Machine,
        code: &'a Code<'a>,
        trace: &'a mut Trace,
    ) -> Option<HashMap<usize, RangeId>> {
        let mut decisions = Decisions {
            machine,
            code,
            trace,
            ranges,
            unborn: HashMap::new(),
            lasting: results.pieces.iter().map(|it| it.bundle).collect(),
            highest: text.lines().filter_map(|it| number_after(it, "enqueueing bundle")).max()?,
            in_hand: None,
            is_second_chance: false,
        };
        text.lines().try_for_each(|it| decisions.read_line(it))?;
        Some(decisions.ranges)
    }

    fn read_line(&mut self, line: &str) -> Option<()> {
        let bundle = |verb: &str| number_after(after(line, verb)?, "LiveBundleIndex(");
        if let Some(own) = bundle("process_bundle: bundle ") {
            self.put_aside()?;
            let hints = Vec::from_iter(self.place(line));
            self.add(own, Action::Take { weight: None, hints }, String::new())?;
            self.in_hand = Some(Attempt { bundle: own, ..Attempt::default() });
        } else if line.contains(" assigned to preg ") {
            let (place, reason) = (self.place(line)?, self.reason_to_assign());
            self.add(bundle("bundle ")?, Action::Assign(place), reason)?;
        } else if let Some(victim) = bundle("evicting bundle ") {
            let reason = self.reason_to_evict()?;
            self.add(victim, Action::Evict, reason)?;
        } else if let Some(own) = bundle("split bundle ") {
            self.split(
                own,
                format!("The cut is at {}.", self.code.describe(point_after(line, " at ")?)),
            )?;
        } else if let Some(own) = bundle("splitting cold portion off of bundle ") {
            self.split(own, "Its cold blocks come loose.".into())?;
            self.expect(self.highest.checked_add(1)?);
        } else if line.contains(" into minimal bundles with ") {
            let reason = self.trace.events.last_mut()?.reason.as_mut()?;
            reason.truncate(reason.rfind("The cut is")?);
            *reason += "It is cut around each use, since it is short or has been split too often.";
        } else if let Some(own) = bundle("spilling bundle ") {
            self.add(own, Action::Spill(Vec::new()), "No register is free all along it.".into())?;
        } else if line.contains("allocating regs for spilled bundles") {
            self.put_aside()?;
            self.is_second_chance = true;
        } else if line.contains("new bundle ") || line.contains("spill bundle ") {
            numbered(line, "bundle LiveBundleIndex(")
                .last()
                .into_iter()
                .for_each(|it| self.expect(it.0));
        } else {
            self.note_figures(line);
        }
        Some(())
    }

    fn note_figures(&mut self, line: &str) {
        if !["req FixedReg", "conflict!", "-> our spill", "-> lowest cost"]
            .iter()
            .any(|it| line.contains(it))
        {
            return;
        }
        let place = self.place(line);
        let Some(attempt) = &mut self.in_hand else { return };
        attempt.has_clashing_uses |= line.contains("conflict!: ");
        attempt.wanted = place.filter(|_| line.contains("req FixedReg")).or(attempt.wanted);
        attempt.weight = number_after(line, "-> our spill weight: ").or(attempt.weight);
        if line.contains("lowest cost evict") {
            attempt.rivals_weight = number_after(line, "cost Some(");
        } else if line.contains("lowest cost split") {
            attempt.obstacle = point_after(line, "point ").zip(place);
        }
    }

    /// `PReg(hw = 7, class = Int, index = 7)`.
    fn place(&self, line: &str) -> Option<PlaceId> {
        let class = ["Int", "Float", "Vector"]
            .iter()
            .position(|it| line.contains(&format!("class = {it}")))?;
        place_of(self.machine, Register { class, number: number_after(line, "PReg(hw = ")? })
    }

    fn name(&self, place: PlaceId) -> &str {
        &self.trace.places[place].name
    }

    fn reason_to_assign(&mut self) -> String {
        match self.in_hand.take() {
            Some(Attempt { wanted: Some(_), .. }) => "An operand must be in that register.".into(),
            _ if self.is_second_chance => "It needs none, but this one has stayed free.".into(),
            _ => String::new(),
        }
    }

    fn reason_to_evict(&self) -> Option<String> {
        let Attempt { weight, rivals_weight, .. } = *self.in_hand.as_ref()?;
        let [own, theirs] = [weight?, rivals_weight?].map(grouped);
        Some(format!("That has spill weight {own}, and what holds the register at most {theirs}."))
    }

    fn split(&mut self, bundle: usize, how: String) -> Option<()> {
        let Attempt { wanted, has_clashing_uses, weight, rivals_weight, obstacle, .. } =
            self.in_hand.take()?;
        let need = wanted.map(|it| format!("An operand must be in {}. ", self.name(it)));
        let obstacle = obstacle.map(|(point, place)| {
            let (name, point) = (self.name(place), self.code.describe(point));
            match wanted {
                Some(_) => format!("That is taken at {point}"),
                None => format!(
                    "No register is free all along it: {name}, the best, is taken at {point}"
                ),
            }
        });
        let excuse = match weight.zip(rivals_weight) {
            Some((own, theirs)) if own <= theirs => {
                format!(
                    ", and its spill weight of {} does not beat {}",
                    grouped(own),
                    grouped(theirs)
                )
            }
            Some(_) => ", even after an eviction".into(),
            None => ", by a clobber or a fixed operand".into(),
        };
        let why = match obstacle {
            _ if has_clashing_uses => "Its operands must be in different registers. ".into(),
            Some(obstacle) => format!("{}{obstacle}{excuse}. ", need.unwrap_or_default()),
            None => String::new(),
        };
        self.add(bundle, Action::Split(Vec::new()), why + &how)?;
        self.ranges.remove(&bundle);
        self.expect(bundle);
        Some(())
    }

    /// A bundle that was taken and got nothing waits for the registers that are left over, or joins one that does.
    fn put_aside(&mut self) -> Option<()> {
        let Some(Attempt { bundle, .. }) = self.in_hand.take() else { return Some(()) };
        let action = if self.lasting.contains(&bundle) { Action::Defer } else { Action::Drop };
        self.add(bundle, action, NEEDS_NONE.into())
    }

    /// The last event has made it, unless it is known.
    fn expect(&mut self, bundle: usize) {
        self.highest = self.highest.max(bundle);
        if let Some(last) =
            self.trace.events.len().checked_sub(1).filter(|_| !self.ranges.contains_key(&bundle))
        {
            self.unborn.entry(bundle).or_insert(last);
        }
    }

    fn add(&mut self, bundle: usize, action: Action, reason: String) -> Option<()> {
        if let Some(maker) = self.unborn.remove(&bundle) {
            let parent = self.trace.events[maker].range;
            let root = &self.trace.ranges[self.trace.root(parent)];
            let (name, class) = (format!("{}.b{bundle}", root.name), root.class);
            let piece =
                LiveRange { name, variable: None, class, parent: Some(parent), spans: Vec::new() };
            let piece = self.trace.ranges.push(piece);
            let Action::Split(pieces) = &mut self.trace.events[maker].action else { return None };
            pieces.push(piece);
            self.ranges.insert(bundle, piece);
        }
        self.trace.events.push(Event {
            range: *self.ranges.get(&bundle)?,
            action,
            reason: Some(reason),
        });
        Some(())
    }
}
