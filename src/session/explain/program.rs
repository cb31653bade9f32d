//! A program's steps in words, and the lines that its nodes, moves and interferences come from.

use itertools::Itertools;

use super::{Focus, Story};
use crate::alloc::{Control, Phase, State};
use crate::exact::{self, Budget};
use crate::formats::target_file;
use crate::graph::merged::MergedGraph;
use crate::graph::{Graph, MoveId, Node};
use crate::input::Code;
use crate::program::function::{Arg, Function, Origin, VReg};
use crate::program::listing::{Item, Listing, Row};
use crate::program::spill::Reason;
use crate::program::{Choices, Prepared, Spiller, Step};
use crate::session::program::LAST_STEP;
use crate::session::{Branch, Error, Session};
use crate::text::{counted, grouped, listed};

fn names(function: &Function, virtual_registers: impl Iterator<Item = VReg>) -> String {
    match virtual_registers.map(|it| function.virtual_registers[it].name.clone()).collect_vec() {
        none if none.is_empty() => "nothing".into(),
        some => listed(some.into_iter(), 16),
    }
}

pub fn headline(prepared: &Prepared, phase: Phase, index: u32) -> String {
    let name = |vreg: VReg| &prepared.source.virtual_registers[vreg].name;
    let shown = |line: usize| prepared.source.shown_line(line);
    match (phase, prepared.steps.get(index as usize)) {
        (Phase::Rewrite, _) => match prepared.listing().rows.get(index as usize) {
            Some(row) => format!("moves at line {}", shown(row.line)),
            None => "verify the code".into(),
        },
        (_, Some(Step::Liveness(block))) => {
            format!("liveness of {}", prepared.source.blocks[*block].name)
        }
        (_, Some(Step::Pressure)) => "pressure".into(),
        (_, Some(Step::Spill(vreg))) => format!("spill {} everywhere", name(*vreg)),
        (_, Some(Step::Evict { vreg, line, .. })) => {
            format!("evict {} at line {}", name(*vreg), shown(*line))
        }
        (_, Some(Step::Rematerialize(_))) => "rematerialise".into(),
        (_, Some(Step::Join(_))) => "join before spilling".into(),
        (_, Some(Step::Split { line, .. })) => format!("split at line {}", shown(*line)),
        (_, Some(Step::Build) | None) => "build the graph".into(),
    }
}

pub fn step(branch: &Branch, state: &State, phase: Phase, index: u32) -> Story {
    let Some(prepared) = branch.setup.program.as_ref().map(|it| &*it.prepared) else {
        return Story::default();
    };
    let (source, title) = (&*prepared.source, headline(prepared, phase, index));
    let told = |sentence: String, line: Option<usize>| Story {
        line,
        ..Story::new(title.clone(), [sentence])
    };
    let about = |vreg: VReg, story: Story| Story {
        focus: prepared.graph.find(&source.virtual_registers[vreg].name).map(Focus::Node),
        ..story
    };
    match prepared.steps.get(index as usize) {
        _ if phase == Phase::Rewrite && index == LAST_STEP => told(result(branch), None),
        _ if phase == Phase::Rewrite => match prepared.listing().rows.get(index as usize) {
            Some(row) => told(rewriting(&prepared.function, row, state), Some(row.line)),
            None => told(result(branch), None),
        },
        Some(&Step::Liveness(block)) => {
            let mut rows = prepared.source_listing().rows.iter().filter(|it| it.block == block);
            let [entry, exit] = [rows.next(), rows.next_back()]
                .map(|row| names(source, row.into_iter().flat_map(Row::live)));
            let name = &source.blocks[block].name;
            told(
                format!(
                    "After {name}, later code needs {exit}. Going back through its uses and definitions leaves {entry} live at its start."
                ),
                Some(source.blocks[block].line),
            )
        }
        Some(Step::Pressure) => {
            Story { title, ..peak(prepared, source, prepared.source_listing()) }
        }
        Some(&Step::Spill(vreg)) => told(
            format!(
                "As you asked, {} is stored after each definition and reloaded before each use.",
                source.virtual_registers[vreg].name
            ),
            None,
        ),
        Some(&Step::Rematerialize(count)) => told(
            format!(
                "A constant costs no more to compute than to copy, and needs no register in between. So it is computed again in {}.",
                counted(count, "place")
            ),
            None,
        ),
        Some(&Step::Join(count)) => told(
            format!(
                "More is live than fits. So {} join others that they are copied to or from and never interfere with, and one value has one register or slot. Each set goes by its first name.",
                counted(count, "virtual register")
            ),
            None,
        ),
        Some(&Step::Evict { vreg, line, distance, pressure, limit }) => {
            let name = &source.virtual_registers[vreg].name;
            let why = eviction(source, prepared.reason(index as usize), distance);
            let sentence = format!(
                "At line {} the pressure is {pressure}, and the limit is {limit}. {name} leaves its register{why}. `keep` forbids that.",
                source.shown_line(line)
            );
            about(vreg, told(sentence, Some(line)))
        }
        Some(&Step::Split { line, count }) => told(
            format!(
                "A parallel copy before line {} splits {}, so each may change register there.",
                source.shown_line(line),
                counted(count, "live range")
            ),
            Some(line),
        ),
        Some(Step::Build) | None => {
            let graph = &prepared.graph;
            let (nodes, moves) = (
                counted(graph.virtual_register_count(), "node"),
                counted(graph.moves().len(), "move"),
            );
            let edges = counted(graph.interferences().count(), "interference");
            told(
                format!(
                    "Round {}: {nodes}, one for each live range; {edges}, where one is defined while another is live; and {moves}, from copies, phis, and fixed and tied operands.",
                    prepared.round
                ),
                None,
            )
        }
    }
}

/// What follows "x leaves its register".
fn eviction(source: &Function, reason: Option<Reason>, distance: Option<u32>) -> String {
    let next = distance.map_or("only on a path that runs less often".into(), |it| {
        format!("{} away", counted(it, "instruction"))
    });
    let name = |vreg: VReg| &source.virtual_registers[vreg].name;
    let of_the_rest = format!("since of those that can, its next use is furthest off: {next}");
    match reason {
        None => ", as the recording has it".into(),
        Some(Reason::Furthest) => format!(", since its next use is furthest off: {next}"),
        Some(Reason::Unused) => ", since nothing uses it".into(),
        Some(Reason::Constant(rival)) => format!(
            ", since it is a constant, which is cheap to compute again. Its next use is {next}, and that of {} is further off",
            name(rival)
        ),
        Some(Reason::Kept(rival)) => {
            format!(", {of_the_rest}. That of {} is further still, but you keep it", name(rival))
        }
        Some(Reason::Needed(rival)) => format!(
            ", {of_the_rest}. That of {} is further still, but this instruction needs it",
            name(rival)
        ),
    }
}

fn rewriting(function: &Function, row: &Row, state: &State) -> String {
    let code = row.allocated_text(function, &|vreg| state.graph().color(vreg));
    let frequency = grouped(function.blocks[row.block].frequency);
    match row.item {
        Item::Phi(_) => format!(
            "The phi at line {} has a source in another place, so that edge gets a move, in one parallel copy with the block's other phis: {code}.",
            function.shown_line(row.line)
        ),
        _ => format!(
            "Line {}, at frequency {frequency}, becomes: {code}. A move goes once nothing still reads its destination, and a cycle is broken by a swap.",
            function.shown_line(row.line)
        ),
    }
}

pub fn result(branch: &Branch) -> String {
    match (branch.allocated(), branch.priced()) {
        (Ok(_), Some(priced)) => format!(
            "The code costs {}: {}. The checker proves that every use reads the right value; `emit` writes it.",
            grouped(priced.cost),
            super::edits::breakdown(priced)
        ),
        (allocated, _) => {
            format!("There is no code: {}.", allocated.err().unwrap_or(Error::Stopped))
        }
    }
}

fn peak(prepared: &Prepared, function: &Function, listing: &Listing) -> Story {
    let row = &listing.rows[listing.peak];
    let units = function.target.unit_count();
    let measure = if function.target.has_aliases() { "register units" } else { "registers" };
    let sentence = format!(
        "The pressure peaks at line {}: {} of {units} {measure}. Live there: {}.",
        function.shown_line(row.line),
        row.pressure,
        names(function, row.live())
    );
    let lit = row
        .live()
        .filter_map(|vreg| prepared.graph.find(&function.virtual_registers[vreg].name))
        .collect();
    Story { line: Some(row.line), lit, ..Story::new("peak", [sentence]) }
}

fn require_program(session: &Session) -> Result<&Prepared, Error> {
    session
        .prepared()
        .ok_or(Error::Refused("a graph has no lines; `chordal` shows its largest clique".into()))
}

/// The source's, which spilling has not flattened.
pub fn peak_story(session: &Session) -> Result<Story, Error> {
    if let Some(story) = super::pressure::story(session) {
        return Ok(story);
    }
    let prepared = require_program(session)?;
    Ok(peak(prepared, &prepared.source, prepared.source_listing()))
}

/// Where a node or a move comes from.
pub(super) struct Provenance {
    /// The first, if there are several.
    pub line: usize,
    pub sentence: String,
}

pub(super) fn provenance(session: &Session, focus: Focus) -> Option<Provenance> {
    let prepared = session.prepared()?;
    let (function, listing, graph) = (&prepared.function, prepared.listing(), &prepared.graph);
    match focus {
        Focus::Node(node) => {
            let (line, origin) = (
                listing.rows[*listing.definitions.get(node)?].line,
                function.virtual_registers[node].origin,
            );
            let eviction = |it: &Step| {
                matches!(*it, Step::Evict { vreg, .. } if vreg == origin)
                    .then(|| it.line())
                    .flatten()
            };
            let evictions = prepared
                .steps
                .iter()
                .filter_map(eviction)
                .map(|it| function.shown_line(it))
                .dedup()
                .map(|it| it.to_string())
                .collect_vec();
            let name = &prepared.source.virtual_registers[origin].name;
            let more = if evictions.is_empty() {
                String::new()
            } else {
                format!(
                    " It is only one piece of {name}, which is evicted to lower the pressure at line {}.",
                    listed(evictions.into_iter(), 6)
                )
            };
            Some(Provenance {
                line,
                sentence: format!("It is defined at line {}.{more}", function.shown_line(line)),
            })
        }
        Focus::Move(id) => {
            let ends = operands(graph, id);
            let rows = listing.rows.iter().filter(|it| it.has_move(function, ends)).collect_vec();
            let places = rows.iter().take(4).map(|row| {
                format!("{} at line {}", kind(function, row), function.shown_line(row.line))
            });
            let line = rows.first()?.line;
            let source = function.machine.as_ref().and_then(|it| it.source_of(line));
            let source = source.map(|it| format!(" In the source, {it}")).unwrap_or_default();
            Some(Provenance {
                line,
                sentence: format!("It comes from {}.{source}", places.format(", ")),
            })
        }
    }
}

/// For two nodes that interfere: the line where that arises.
pub fn interference_story(session: &Session, a: Node, b: Node) -> Option<Story> {
    let prepared = session.prepared()?;
    let (function, graph) = (&prepared.function, &prepared.graph);
    let (a, b) = (a.min(b), a.max(b));
    let register = graph.as_register(b);
    (graph.interfere(a, b) || register.is_some_and(|reg| graph.barred(a).contains(&reg)))
        .then_some(())?;
    let (line, how) = crate::program::origin_of_interference(
        function,
        a,
        register.map_or(Arg::VReg(b), Arg::Reg),
    )?;
    let title = format!("why {} {}", graph.label(a), graph.label(b));
    Some(Story {
        line: Some(line),
        lit: vec![a, b],
        ..Story::new(
            title,
            [format!("They interfere at line {}: {how}.", function.shown_line(line))],
        )
    })
}

/// The least k with no spill and no split; on a bank of pairs, with and without alignment.
pub fn fewest_story(session: &Session, control: &Control) -> Result<Story, Error> {
    let (prepared, setup) = (require_program(session)?, &session.branch().setup);
    let (code, target) =
        (&setup.program.as_ref().expect("it is a program").code, &prepared.source.target);
    let targets = match target.spec().pairing {
        Some(_) => vec![("Aligned", "pairs"), ("Unaligned", "unaligned-pairs")],
        None if target.is_plain() && !prepared.source.traits.has_left_ssa => {
            vec![("Without spills", "generic")]
        }
        None => {
            return Err(Error::Refused("this target's number of registers is fixed".into()));
        }
    };
    let pressure = prepared.peak_pressure();
    let budget = Budget::new(setup.time_limit, control);
    let mut lines = vec![format!("The pressure peaks at {pressure}.")];
    for (label, name) in targets {
        let target = target_file::built_in(name)
            .ok()
            .filter(|_| name != "generic")
            .map(str::to_owned)
            .or(code.target.clone());
        lines
            .push(format!("{label}: {}.", fewest(&Code { target, ..Code::clone(code) }, &budget)?));
    }
    Ok(Story::new("fewest registers", lines))
}

fn fewest(code: &Code, budget: &Budget) -> Result<String, Error> {
    let mut undecided = None;
    for k in 1..=crate::target::MAX_REGISTERS / 2 {
        let choices = Choices { spiller: Spiller::None, ..Choices::default() };
        let Some(prepared) =
            code.compile(Some(k)).ok().and_then(|it| Prepared::new(it, choices, None).ok())
        else {
            continue;
        };
        let solved = exact::solve(&MergedGraph::new(prepared.graph.clone()), &budget.part(0.5))?;
        match (solved.best, solved.lower, undecided) {
            (Some(_), _, None) => return Ok(format!("{k} registers, and no fewer (proved)")),
            (Some(_), _, Some(least)) => {
                return Ok(format!("{k} registers suffice; whether {least} do is not known yet"));
            }
            (None, Some(_), _) => undecided = undecided.or(Some(k)),
            (None, None, _) => {}
        }
    }
    Ok("more registers than a target can have".into())
}

/// The ends of a move, as they stand in the code.
pub fn operands(graph: &Graph, id: MoveId) -> [Arg; 2] {
    graph.moves()[id].ends.map(|it| graph.as_register(it).map_or(Arg::VReg(it), Arg::Reg))
}

fn kind(function: &Function, row: &Row) -> &'static str {
    let Item::Instruction(index) = row.item else { return "a phi" };
    let instruction = &function.blocks[row.block].code[index];
    match instruction.origin {
        Origin::Phi => "a phi",
        Origin::Constraint => "the fixed registers",
        Origin::Split => "a split",
        _ if instruction.mode == crate::program::function::Mode::Tied => "a tied operand",
        _ => "a copy",
    }
}
