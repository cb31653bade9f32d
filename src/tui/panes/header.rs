//! The top line: what is open, the phases, and the step.

use itertools::Itertools;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use crate::alloc::Phase;
use crate::session::Session;
use crate::symbols::with_demangled;
use crate::text::{grouped, printable, shortened};
use crate::tui::paint::Painter;
use crate::tui::theme::Role;

pub fn draw(painter: &mut Painter, area: Rect, session: &Session) {
    let history = session.history();
    let total = if history.leaf().outcome.is_some() { grouped(history.len()) } else { "?".into() };
    let step = Line::from(format!("step {}/{total} ", grouped(session.position())));
    let k = Some(&session.branch().setup).filter(|it| it.has_graph()).and_then(|it| it.plain_k());
    let k = k.map(|it| format!(" · k={it}")).unwrap_or_default();
    let setting = format!(
        "{k} · {}{}",
        session.branch().setup.strategy,
        session
            .history()
            .branch_name()
            .map(|it| format!(" · [{}]", shortened(&printable(it), 14)))
            .unwrap_or_default()
    );
    let name = printable(&with_demangled(&session.input().name));

    let room =
        usize::from(area.width).saturating_sub(step.width() + Line::from(&*setting).width() + 3);
    let mut phases = all_phases(painter, session);
    if phases.width() + name.len().min(24) > room {
        phases = current_phase(painter, session);
    }
    let name = shortened(&name, room.saturating_sub(phases.width()).max(8));
    let left = Line::from(vec![painter.span(format!(" {name}"), Role::Title), setting.into()]);
    let columns = [Length(left.width() as u16), Fill(1), Length(step.width() as u16)];
    let [left_area, middle, right] = Layout::horizontal(columns).spacing(1).areas(area);
    painter.render(left, left_area);
    painter.render(phases.centered(), middle);
    painter.render(step, right);
}

fn all_phases(painter: &Painter, session: &Session) -> Line<'static> {
    let (branch, step) = (session.branch(), session.state().step());
    let current = session.phase();
    let [before, after]: [&[Phase]; 2] = match session.prepared() {
        Some(_) => {
            [&[Phase::Liveness, Phase::Evict, Phase::Split, Phase::Build], &[Phase::Rewrite]]
        }
        None => [&[], &[]],
    };
    let has_begun = |phase| {
        branch
            .outcome
            .iter()
            .flat_map(|it| &it.phases)
            .any(|&(it, first)| it == phase && first < step)
    };
    let phases =
        [before, &branch.phases(), after].concat().into_iter().map(|phase| match phase.name() {
            name if Some(phase) == current => painter.span(format!("[{name}]"), Role::Title),
            name if has_begun(phase) => Span::from(name),
            name => painter.span(name, Role::Faint),
        });
    Itertools::intersperse(phases, painter.span(" ▸ ", Role::Faint)).collect()
}

fn current_phase(painter: &Painter, session: &Session) -> Line<'static> {
    let name = match session.phase() {
        _ if session.is_at_end() => "finished",
        Some(phase) => phase.name(),
        None => "start",
    };
    painter.span(format!("[{name}]"), Role::Title).into()
}
