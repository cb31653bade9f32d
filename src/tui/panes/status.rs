//! The status lines, and the banner above them for interventions that wait.

use itertools::Itertools;
use ratatui::text::Span;

use crate::alloc::Control;
use crate::best::Peak;
use crate::input::Code;
use crate::session::explain::Narrator;
use crate::session::explain::edits::breakdown;
use crate::session::optimum::{Optimum, Problems};
use crate::session::{Session, Setup, greedy_term};
use crate::text::{counted, grouped, printable};
use crate::trace::{Standing, State};
use crate::tui::paint::{Click, Painter, Row, plain, width};
use crate::tui::theme::Role;

/// One line if it fits, else two.
pub fn lines(painter: &Painter, session: &Session, room: u16) -> Vec<Row> {
    let (mut first, mut second) = match session.narrator() {
        Some(it) if session.is_at_end_of_run() => {
            (shape(painter, session, it), plain([format!(" {}", breakdown(it.priced)).into()]))
        }
        None if !session.branch().setup.has_graph() => (Row::new(), Row::new()),
        Some(it) => (shape(painter, session, it), queue(painter, it, session.state().step())),
        None => (colorability(painter, session), moves(painter, session)),
    };
    for (span, _) in first.iter_mut().chain(&mut second).filter(|_| session.playhead.is_behind()) {
        span.style = painter.theme[Role::Faint];
    }
    // The choice rests on the screen alone, so that the panes keep still while stepping.
    if room < 150 || width(&first) + width(&second) + 2 > usize::from(room) {
        return vec![first, second];
    }
    first.extend(plain([painter.span(" │", Role::Border)]).into_iter().chain(second));
    vec![first]
}

fn colorability(painter: &Painter, session: &Session) -> Row {
    let (status, term) = (session.playhead.colorability(), session.branch().setup.greedy_term());
    let bar = || (painter.span(" │ ", Role::Border), None);
    let mut row = match status.core.len() {
        0 => {
            let is_spilled = session.prepared().is_some_and(|it| !it.spilled.is_empty());
            let given = if is_spilled { " once spilled" } else { "" };
            plain([painter.span(format!(" ✓ {term}{given}"), Role::Good)])
        }
        stuck => {
            let text = format!(" ✗ not {term}: {} stuck [", grouped(stuck));
            let key = painter.hint("core", "").remove(0).0;
            [painter.span(text, Role::Bad), key, painter.span("]", Role::Bad)]
                .map(|span| (span, Some(Click::Command("core"))))
                .into()
        }
    };
    if let Some(smallest) = status.smallest_k.filter(|_| session.branch().setup.plain_k().is_some())
    {
        row.extend([bar(), (format!("smallest k {smallest}").into(), None)]);
    }
    let chordal = if session.chordality().is_chordal() { "chordal" } else { "not chordal" };
    row.extend([bar(), (chordal.into(), Some(Click::Command("chordal")))]);
    let spills =
        session.playhead.tally().spills + session.prepared().map_or(0, |it| it.spilled.len());
    let role = if spills > 0 { Role::Bad } else { Role::Text };
    row.extend([bar(), (painter.span(counted(spills, "spill"), role), None)]);
    row
}

/// Of the function that the compiler's allocator was given.
fn shape(painter: &Painter, session: &Session, narrator: Narrator) -> Row {
    let compiled = session.input().compiled().map_or(narrator.compiled, |it| it);
    let peaks = compiled.known_peaks();
    let mut row = pressure(painter, peaks);
    if let Some(shape) = compiled.known_shape().flatten() {
        let term = greedy_term(Some(shape.k).filter(|&k| peaks.iter().all(|it| it.registers == k)));
        row.extend(plain([match shape.is_greedy {
            true => painter.span(format!(" ✓ {term}: needs no spill"), Role::Good),
            false => painter.span(format!(" ✗ not {term}: may spill"), Role::Bad),
        }]));
    }
    row
}

/// `pressure: general 17/15, vector 2/16 │`.
fn pressure(painter: &Painter, peaks: &[Peak]) -> Row {
    let class = |peak: &Peak| {
        let is_crowded = peak.pressure > peak.registers;
        let crossing = peak.crossing.filter(|_| !is_crowded);
        let role = if is_crowded || crossing.is_some() { Role::Bad } else { Role::Text };
        let crossing = crossing.map(|it| format!(" ({}/{} over a call)", it.values, it.survivors));
        painter.span(
            printable(&format!(
                " {} {}/{}{}",
                peak.class,
                peak.pressure,
                peak.registers,
                crossing.unwrap_or_default()
            )),
            role,
        )
    };
    let classes = Itertools::intersperse(peaks.iter().map(class), ",".into());
    let spans =
        [" pressure:".into()].into_iter().chain(classes).chain([painter.span(" │", Role::Border)]);
    spans.filter(|_| !peaks.is_empty()).map(|it| (it, Some(Click::Command("peak")))).collect()
}

fn queue(painter: &Painter, narrator: Narrator, step: usize) -> Row {
    let (trace, state) = (narrator.trace, State::after(narrator.trace, step));
    if step < trace.copies.len() {
        let left = trace.steps().take(step).filter(|it| it.kind() == "refuse").count();
        let [gone, left, open] = [step - left, left, trace.copies.len() - step].map(grouped);
        return plain([format!(" copies {gone} gone · {left} left · {open} to come").into()]);
    }
    let counts = [
        (state.count(Standing::Queued), "queued"),
        (state.assigned().count(), "assigned"),
        (state.count(Standing::Split), "split"),
        (state.count(Standing::Spilled), "spilled"),
    ];
    let counts = counts.map(|(count, word)| format!("{} {word}", grouped(count))).join(" · ");
    let in_hand = state.in_hand().map(|it| format!(" · {} in hand", narrator.full_name(it)));
    plain([
        format!(" pieces {counts}").into(),
        painter.span(in_hand.unwrap_or_default(), Role::Key),
    ])
}

/// What the run's code costs, beside the compiler's.
fn total(painter: &Painter, session: &Session) -> Option<Span<'static>> {
    let run = session.viewed();
    let cost = run.priced()?.cost;
    let compiled = session.input().compiled().filter(|_| run.setup.compiler.is_none());
    let theirs = compiled.map(|it| run.setup.costs.total(&it.problem, &it.allocation));
    let theirs = theirs
        .map(|it| format!(" ({} {})", session.input().format.compiler(), grouped(it)))
        .unwrap_or_default();
    Some(painter.span(format!(" cost {}{theirs}", grouped(cost)), Role::Title))
}

fn moves(painter: &Painter, session: &Session) -> Row {
    let tally = session.playhead.tally();
    let parts = [
        (tally.merged, "merged", Role::Good),
        (tally.open, "open", Role::Text),
        (tally.lost, "lost", Role::Bad),
        (tally.impossible, "impossible", Role::Warning),
    ];
    let total = total(painter, session);
    let is_tight = total.is_some();
    let bar = total.iter().map(|_| painter.span(" │", Role::Border));
    let mut spans = total.clone().into_iter().chain(bar).chain([" moves ".into()]).collect_vec();
    for (weight, word, role) in
        parts.into_iter().filter(|it| !is_tight || it.0 > 0 && it.1 != "merged" || it.1 == "lost")
    {
        let role = if weight == 0 { Role::Faint } else { role };
        spans.push(painter.span(format!("{} {word}", grouped(weight)), role));
        spans.push(painter.span(" · ", Role::Faint));
    }
    spans.pop();
    plain(spans)
}

/// The least total cost that has been found, and the bound.
fn best(painter: &Painter, session: &Session, search: Option<&Control>) -> Option<Span<'static>> {
    let words = |cost, lower: Option<_>| {
        format!(
            " · best {}{}",
            grouped(cost),
            lower.map(|it| format!(" · bound {}", grouped(it))).unwrap_or_default()
        )
    };
    Some(match (session.known_best(), search.map(Control::bounds)) {
        (Some(best), _) if best.is_optimal() => {
            painter.span(format!(" · optimum {} (proved)", grouped(best.cost)), Role::Good)
        }
        (Some(best), _) => painter.span(words(best.cost, best.lower), Role::Text),
        (_, Some(Some(it))) => painter.span(words(it.upper, Some(it.lower)) + "…", Role::Faint),
        (_, Some(None)) => painter.span(" · best …", Role::Faint),
        (_, None) => return None,
    })
}

/// The optimum or its bounds, and what the interventions have added to it. `search` is the
/// solver at work, if one is.
pub fn optimum(painter: &Painter, session: &Session, search: Option<&Control>) -> Row {
    if !session.viewed().setup.has_graph() {
        let own = total(painter, session).map(|it| (it, Some(Click::Command("edits"))));
        let best = best(painter, session, search).map(|it| (it, Some(Click::Command("diff"))));
        let is_confined = best.is_some() && !session.viewed().setup.wishes().is_empty();
        let given = is_confined.then(|| painter.span(" with your changes", Role::Faint));
        return plain([" ".into()])
            .into_iter()
            .chain(own)
            .chain(best)
            .chain(plain(given))
            .collect();
    }
    let optimum = if session.prepared().is_some() { "move optimum" } else { "optimum" };
    let known = |setup: &Setup| Some(Optimum::of(setup, &*session.optima().known(setup)?));
    let problems = Problems::of(session.history());
    let (current, free) = (known(&problems.current), known(&problems.free));
    let range = |lower: u64, upper: u64| format!("{}–{}", grouped(lower), grouped(upper));
    let (text, role) = match current {
        Some(Optimum::Proved(cost)) => {
            let scope = if session.prepared().is_some() { " for these ranges" } else { "" };
            (format!("{optimum} {} (proved{scope})", grouped(cost)), Role::Good)
        }
        Some(Optimum::Between(lower, upper)) => {
            (format!("{optimum} {}", range(lower, upper)), Role::Text)
        }
        Some(Optimum::Uncolorable) => ("must spill (proved)".into(), Role::Bad),
        Some(Optimum::Unknown) => (format!("{optimum} not known"), Role::Faint),
        None => {
            let bounds = search.and_then(Control::bounds);
            (
                format!(
                    "{optimum} {}…",
                    bounds.map(|it| range(it.lower, it.upper)).unwrap_or_default()
                ),
                Role::Faint,
            )
        }
    };
    let toll = match (current, free) {
        (Some(Optimum::Proved(cost)), Some(Optimum::Proved(least))) if cost > least => {
            format!(", up {} by your changes", grouped(cost - least))
        }
        (
            Some(Optimum::Between(lower, _)),
            Some(Optimum::Proved(least) | Optimum::Between(_, least)),
        ) if lower > least => {
            format!(", up ≥{} by your changes", grouped(lower - least))
        }
        (Some(Optimum::Uncolorable), Some(Optimum::Proved(_) | Optimum::Between(..))) => {
            ", due to your changes".into()
        }
        _ => String::new(),
    };
    [painter.span(format!("  {text}"), role), painter.span(toll, Role::Warning)]
        .map(|span| (span, Some(Click::Command("diff"))))
        .into()
}

/// Where what is shown of the compiler's run falls short.
pub fn build_banners(painter: &Painter, session: &Session) -> Vec<Row> {
    if let Some(ira) = session.input().ira() {
        let parting = ira.parting.iter().map(|it| format!("The steps part from GCC's: {it}"));
        return parting
            .chain(ira.caveats.iter().cloned())
            .map(|it| painter.banner(&printable(&it)))
            .collect();
    }
    let Some(Narrator { compiled, .. }) = session.narrator() else {
        let is_missed = |it: &&Code| {
            it.is_restart() && !it.has_compiler() && !it.toolchain.tools.stops_before_coalescer
        };
        let missed = session.machine_code().filter(is_missed);
        return Vec::from_iter(missed.map(|_| {
            painter.banner("LLVM's greedy allocator did not run, as at -O0; this is regscope's own")
        }));
    };
    let flaw = compiled.flaw.iter().map(|it| format!("✗ The checker rejects this, {it}"));
    let untraced =
        compiled.remarks.untraced.iter().map(|it| format!("Steps not in true order: {it}"));
    let all = flaw.chain(compiled.remarks.caveats.iter().cloned()).chain(untraced);
    all.map(|it| painter.banner(&printable(&it))).collect()
}

pub fn dormant_banner(painter: &Painter, session: &Session) -> Option<Row> {
    let count = Some(session.leftovers().dormant().len()).filter(|&it| it > 0)?;
    let text = format!("{} waiting to apply again. ", counted(count, "intervention"));
    Some([painter.banner(&text), painter.hint("forget", "drops them")].concat())
}
