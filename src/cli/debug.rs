//! `regscope [PATH]`: gathers what the debugger needs, and starts it.

use std::env::current_dir;
use std::io::{IsTerminal, stdin, stdout};
use std::path::Path;
use std::process::ExitCode;

use etcetera::BaseStrategy;

use super::args::Cli;
use super::output::remark;
use super::{check, entries_read_as};
use crate::alloc::Control;
use crate::input::catalog::Reading;
use crate::llvm::dumping::Comparison;
use crate::project::cargo::nearest_manifest;
use crate::session::{Error, Intervention, Session};
use crate::tui::{self, Folders, Launch, Settings};

pub fn debug(cli: &Cli) -> Result<ExitCode, Error> {
    let piped = (!stdin().is_terminal() && stdout().is_terminal()).then_some(Path::new("-"));
    let package = cli.common.function.as_ref().and_then(|_| nearest_manifest(&current_dir().ok()?));
    let path = cli.path.as_deref().or(piped).or(package.as_deref());
    let reading = Reading { comparison: Comparison::Later, ..cli.common.reading_in_project() };
    let entries = path.map(|path| entries_read_as(path, &reading, &cli.common)).transpose()?;
    let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let folders = folders();
    let Settings { theme, mouse, keymap } = Settings::load(folders.config.as_deref())?;
    let theme =
        theme.filter(|_| !no_color).unwrap_or(if no_color { "mono" } else { "dark" }.into());
    let launch = Launch {
        entries: entries.unwrap_or_default(),
        session: path
            .zip(cli.from.as_deref())
            .map(|(path, from)| with_solution(path, from, cli))
            .transpose()?,
        reading,
        options: cli.common.options(),
        costs: cli.common.costs,
        prefers_compiler: cli.common.leaves_strategy_open(),
        theme: cli.theme.clone().unwrap_or(theme),
        keymap,
        folders,
    };
    // Bad input is the better message, so it comes first.
    let prepared = tui::prepare(launch)?;
    if !stdout().is_terminal() || cli.common.json {
        let file = path.map_or("FILE".into(), |path| path.to_string_lossy());
        let advice = format!("to allocate without one, use `regscope run {file}`");
        return Err(Error::Usage(format!("the debugger needs a terminal; {advice}")));
    }
    let ending = prepared.run(!cli.no_mouse && mouse != Some(false))?;
    ending.farewell.into_iter().for_each(remark);
    Ok(ExitCode::from(ending.code))
}

fn with_solution(path: &Path, solution: &Path, cli: &Cli) -> Result<Session, Error> {
    let (mut session, verdict) = check::open(path, solution, &cli.common)?;
    let (assignment, _) = verdict.map_err(|found| {
        Error::Refused(format!("the solution is illegal: {}", found.join("; ")))
    })?;
    session.intervene(
        Intervention::recoloring(session.graph(), None, &assignment),
        &Control::default(),
    )?;
    Ok(session)
}

fn folders() -> Folders {
    let base = etcetera::choose_base_strategy().ok();
    Folders {
        config: base.as_ref().map(|base| base.config_dir().join("regscope")),
        state: base.map(|base| base.state_dir().unwrap_or(base.data_dir()).join("regscope")),
    }
}
