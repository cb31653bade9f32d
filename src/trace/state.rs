//! Where each live range stands after some steps of a trace, and what is in a range's way.

use index_vec::IndexVec;

use super::{Action, PlaceId, RangeId, Span, Trace};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// A later step makes it.
    Unborn,
    Queued,
    InHand,
    Assigned(PlaceId),
    Split,
    Spilled,
    Dropped,
}

pub struct State<'a> {
    pub trace: &'a Trace,
    pub standings: IndexVec<RangeId, Standing>,
}

/// What keeps a range from a place.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// The call at this line.
    Call(usize),
    /// The code itself needs the register from this line on.
    Fixed(usize),
    Held(Vec<RangeId>),
}

impl<'a> State<'a> {
    pub fn after(trace: &'a Trace, steps: usize) -> Self {
        let first = |has_parent| if has_parent { Standing::Unborn } else { Standing::Queued };
        let mut standings: IndexVec<RangeId, Standing> =
            trace.ranges.iter().map(|it| first(it.parent.is_some())).collect();
        let count =
            if trace.is_settled { usize::MAX } else { steps.saturating_sub(trace.copies.len()) };
        for event in trace.events.iter().take(count) {
            standings[event.range] = match event.action {
                Action::Take { .. } => Standing::InHand,
                Action::Assign(place) | Action::Reassign(place) => Standing::Assigned(place),
                Action::Evict | Action::Defer | Action::Requeue => Standing::Queued,
                Action::Split(_) => Standing::Split,
                Action::Spill(_) => Standing::Spilled,
                Action::Detach(_) => standings[event.range],
                Action::Drop => Standing::Dropped,
            };
            event.action.pieces().iter().for_each(|&it| standings[it] = Standing::Queued);
        }
        State { trace, standings }
    }

    pub fn at_end(trace: &'a Trace) -> Self {
        State::after(trace, usize::MAX)
    }

    pub fn place(&self, range: RangeId) -> Option<PlaceId> {
        if let Standing::Assigned(place) = self.standings[range] { Some(place) } else { None }
    }

    pub fn assigned(&self) -> impl Iterator<Item = (RangeId, PlaceId)> + '_ {
        self.standings.indices().filter_map(|it| Some((it, self.place(it)?)))
    }

    pub fn in_hand(&self) -> Option<RangeId> {
        self.standings.position(|&it| it == Standing::InHand)
    }

    pub fn count(&self, standing: Standing) -> usize {
        self.standings.iter().filter(|&&it| it == standing).count()
    }

    /// What stands for a range by now: itself, or what it will be a piece of.
    pub fn present(&self, range: RangeId) -> RangeId {
        let is_born = |&it: &RangeId| self.standings[it] != Standing::Unborn;
        self.trace.lineage(range).find(is_born).unwrap_or(range)
    }

    /// Whether a line is in the code yet.
    pub fn has_line(&self, line: usize) -> bool {
        let line = &self.trace.lines[line];
        !line.is_added || line.ranges().all(|it| self.standings[it] != Standing::Unborn)
    }

    /// For each place of the range's class, the hardest thing in its way.
    pub fn obstacles(&self, range: RangeId) -> Vec<(PlaceId, Option<Obstacle>)> {
        let (trace, own) = (self.trace, &self.trace.ranges[range]);
        let inner_lines = own.spans.iter().flat_map(|&Span(from, to)| from + 1..to);
        let calls: Vec<usize> =
            inner_lines.filter(|&it| trace.lines[it].preserved.is_some()).collect();
        let fixed: Vec<_> = trace.fixed.iter().filter(|it| own.overlaps(it.1)).collect();
        let meets = |other: RangeId| trace.ranges[other].spans.iter().any(|&it| own.overlaps(it));
        let rivals: Vec<_> = self.assigned().filter(|it| it.0 != range && meets(it.0)).collect();
        let obstacle = |place: PlaceId| {
            let registers = &trace.places[place].registers;
            let is_clobbered = |&&line: &&usize| {
                let preserved = trace.lines[line].preserved.as_deref().unwrap_or_default();
                registers.iter().any(|it| !preserved.contains(it))
            };
            let shares = |other| trace.overlap(place, other);
            let holders: Vec<_> = rivals.iter().filter(|it| shares(it.1)).map(|it| it.0).collect();
            let need = || fixed.iter().find(|it| registers.contains(&it.0));
            (calls.iter().find(is_clobbered).map(|&it| Obstacle::Call(it)))
                .or_else(|| need().map(|it| Obstacle::Fixed(it.1.0)))
                .or((!holders.is_empty()).then_some(Obstacle::Held(holders)))
        };
        trace.classes[own.class].places.iter().map(|&it| (it, obstacle(it))).collect()
    }
}
