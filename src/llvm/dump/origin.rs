//! Why a copy was still there when greedy began.

use std::collections::{HashMap, VecDeque};

use itertools::Itertools;

use super::align::Side;
use super::form::{Form, Kind};
use super::listing::Listing;
use super::names::{Name, Names};
use crate::llvm::mir::syntax::{Register, Statement};
use crate::model::{BlockId, Cause, Origin, Overlap, Problem};

pub struct Origins<'a, 'b> {
    side: Side<'a, 'b>,
    names: &'b Names<'a>,
    /// By the statement before greedy, for the copies between virtual registers.
    causes: HashMap<usize, Cause>,
    /// For each virtual register, the block and the statement of each definition.
    definitions: HashMap<&'a str, Vec<(usize, usize)>>,
}

fn is_copy(statement: &Statement) -> bool {
    matches!(statement.opcode(), "COPY" | "SUBREG_TO_REG")
}

impl<'a, 'b> Origins<'a, 'b> {
    /// `coalescer` holds the dumps before and after that pass. Where there are none, the code before
    /// greedy will do for both.
    pub fn new(side: Side<'a, 'b>, names: &'b Names<'a>, coalescer: [&Listing; 2]) -> Self {
        let [before, after] = coalescer;
        let early = causes_before_coalescing(before);
        let (mut causes, mut definitions) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        // The coalescer keeps a statement's slot index, and the scheduler its registers.
        let registers = |it: &Statement| {
            it.registers()
                .map(|it| (it.name.to_owned(), it.subregister.map(String::from)))
                .collect_vec()
        };
        let mut coalesced: HashMap<_, VecDeque<_>> = HashMap::new();
        for (position, block) in after.body.blocks.iter().enumerate() {
            for (index, statement) in after.code(position).filter(|it| is_copy(it.1)) {
                let cause = after.margins[index].index.and_then(|it| early.get(&it).copied());
                coalesced.entry((block.number, registers(statement))).or_default().push_back(cause);
            }
        }
        for (position, block) in side.listing.body.blocks.iter().enumerate() {
            for (index, statement) in side.listing.code(position) {
                for result in side.forms[index].virtuals().filter(|it| it.is_def) {
                    definitions.entry(result.name).or_default().push((position, index));
                }
                let same = is_copy(statement)
                    .then(|| coalesced.get_mut(&(block.number, registers(statement))));
                causes.extend(
                    same.flatten().and_then(VecDeque::pop_front).flatten().map(|it| (index, it)),
                );
            }
        }
        Origins { side, names, causes, definitions }
    }

    pub fn of_copy(&self, problem: &Problem, block: usize, statement: usize) -> Origin {
        let form = &self.side.forms[statement];
        let Some([to, from]) = form.ends() else {
            return Origin { cause: Cause::Spill, overlap: None };
        };
        let cause = match (to.is_virtual(), from.is_virtual()) {
            (true, true) => self.causes.get(&statement).copied().unwrap_or(Cause::Copy),
            (true, false) => self.cause_of_reading(block, statement, from),
            (false, _) => self.cause_of_writing(block, statement, to),
        };
        let pairs = [[to.name, from.name], [from.name, to.name]];
        let overlaps = pairs.into_iter().flat_map(|[written, live]| {
            let places = self.definitions.get(written).into_iter().flatten();
            places.map(move |&place| (place, written, live))
        });
        let nearest_first = overlaps.sorted_by_key(|it| it.0.1.abs_diff(statement));
        let overlap = nearest_first
            .into_iter()
            .find_map(|(place, written, live)| self.overlap(problem, place, written, live));
        Origin { cause, overlap }
    }

    fn mentions(form: &Form, register: &Register, is_def: bool) -> bool {
        form.kind == Kind::Instruction
            && form.tracked.iter().any(|it| it.1.is_def == is_def && it.1.name == register.name)
    }

    fn cause_of_reading(&self, block: usize, statement: usize, from: &Register) -> Cause {
        let earlier =
            &self.side.forms[self.side.listing.body.blocks[block].statements.start..statement];
        match earlier.iter().rfind(|it| it.mask().is_some() || Self::mentions(it, from, true)) {
            None if block == 0 => Cause::Argument,
            Some(writer) if writer.mask().is_some() => Cause::Result,
            _ => Cause::Fixed,
        }
    }

    fn cause_of_writing(&self, block: usize, statement: usize, to: &Register) -> Cause {
        let own = &self.side.listing.body.blocks[block];
        let later = &self.side.forms[statement..own.statements.end];
        let is_return = |it: &Form| {
            own.successors.is_empty()
                && self
                    .side
                    .code(block)
                    .last()
                    .is_some_and(|&last| std::ptr::eq(&self.side.forms[last], it))
        };
        match later.iter().find(|it| it.mask().is_some() || Self::mentions(it, to, false)) {
            // RISC-V's tail calls have no mask.
            Some(reader)
                if reader.mask().is_some() || reader.statement.opcode().contains("TAIL") =>
            {
                Cause::Argument
            }
            Some(reader) if is_return(reader) => Cause::Result,
            _ => Cause::Fixed,
        }
    }

    /// If `live` outlasts a statement that writes `written`, other than by copying `live`.
    fn overlap(
        &self,
        problem: &Problem,
        place: (usize, usize),
        written: &str,
        live: &'a str,
    ) -> Option<Overlap> {
        let (block, statement) = place;
        let form = &self.side.forms[statement];
        if written == live || form.ends().is_some_and(|[_, from]| from.name == live) {
            return None;
        }
        let lanes =
            (0..8).filter_map(|lane| self.names.find(Name::Virtual(live, lane))).collect_vec();
        if lanes.is_empty() {
            return None;
        }
        let own = &problem.blocks[BlockId::new(block)];
        let mut after = self.names.live_out(&own.successors);
        for later in (statement + 1..self.side.listing.body.blocks[block].statements.end).rev() {
            self.names.step_back(&self.side.forms[later], later, &mut after);
        }
        lanes.iter().any(|&it| after.contains(it)).then(|| Overlap {
            written: written.into(),
            live: live.into(),
            opcode: form.statement.opcode().into(),
            block: own.name.clone(),
            source_line: self.side.listing.margins[statement].source_line,
        })
    }
}

/// By slot index. Leaving SSA form put a copy before each tied operand, and for each phi, a copy into
/// one register on every edge and a copy out of it.
pub fn causes_before_coalescing(listing: &Listing) -> HashMap<u32, Cause> {
    let statements = listing.body.statements.iter().filter(|it| !it.is_debug());
    let ties = statements
        .clone()
        .flat_map(|it| it.registers())
        .filter(|it| it.suffix.contains("tied-def"));
    let tied = ties.map(|it| it.name).counts();
    let whole_results = statements.filter(|it| is_copy(it) || it.opcode() == "IMPLICIT_DEF");
    let whole_results =
        whole_results.filter_map(|it| it.registers().next().filter(|it| it.subregister.is_none()));
    let copied = whole_results.map(|it| it.name).counts();
    let is_of_phi = |name: &str| copied.get(name).is_some_and(|&it| it > 1);
    let cause = |statement: &Statement| match statement.as_copy()? {
        [to, _] if tied.contains_key(to.name) => Some(Cause::Tied),
        [to, from] if is_of_phi(to.name) || is_of_phi(from.name) => Some(Cause::Phi),
        _ => None,
    };
    let numbered = listing.margins.iter().zip(&listing.body.statements);
    numbered.filter_map(|(margin, statement)| Some((margin.index?, cause(statement)?))).collect()
}
