//! The debugger in a pseudo-terminal.
#![cfg(unix)]

mod common;

use std::fs;
use std::path::Path;

use common::terminal::Terminal;

const SAMPLE: &str = include_str!("../sessions/sample.ron");

fn home() -> tempfile::TempDir {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("graph.ron"), SAMPLE).unwrap();
    home
}

fn start(home: &Path) -> Terminal {
    let mut terminal = Terminal::start(home, &["graph.ron"], (100, 30));
    terminal.wait_for("step 0/16");
    terminal
}

fn signal(terminal: &Terminal, name: &str) {
    let script = format!("kill -s {name} {}", terminal.child.process_id().unwrap());
    assert!(std::process::Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

fn assert_restored(terminal: &Terminal) {
    let screen = terminal.parser.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert!(format!("{:?}", terminal.master.get_termios().unwrap().local_flags).contains("ICANON"));
}

#[test]
fn steps_pins_reloads_saves_and_quits() {
    let home = home();
    let mut terminal = start(home.path());
    terminal.press("nn").wait_for("Why postpone idx ⇄ pos");
    terminal.press("pr2").wait_for("if you pin idx r2").press("\r").wait_for("you: pin idx r2");
    fs::write(home.path().join("graph.ron"), SAMPLE.replace("tmp", "scratch")).unwrap();
    terminal.wait_for("1 intervention applied again").wait_for("scratch").wait_for("idx:r2");
    terminal.press("\x13\r").wait_for("Wrote graph.session.ron");
    assert_eq!(terminal.press("q").finish(), 0);
    assert_restored(&terminal);
    assert_eq!(fs::read_dir(home.path().join("regscope/autosave")).unwrap().count(), 0);

    fs::remove_file(home.path().join("graph.ron")).unwrap();
    Terminal::start(home.path(), &["graph.session.ron"], (100, 30)).wait_for("you: pin idx r2");
}

#[test]
fn a_signal_restores_the_terminal() {
    for (name, code) in [("TERM", 143), ("INT", 130), ("HUP", 129)] {
        let home = home();
        let mut terminal = start(home.path());
        signal(&terminal, name);
        assert_eq!(terminal.finish(), code);
        assert_restored(&terminal);
    }
}

#[test]
fn work_survives_kill_9() {
    let home = home();
    let mut terminal = start(home.path());
    terminal.press(":merge idx pos\r").wait_for("you: merge idx pos");
    let is_saved = || {
        let files =
            fs::read_dir(home.path().join("regscope/autosave")).into_iter().flatten().flatten();
        let mut recordings =
            files.map(|it| it.path()).filter(|it| it.extension() == Some("ron".as_ref()));
        recordings
            .any(|path| fs::read_to_string(path).is_ok_and(|text| text.contains("merge idx pos")))
    };
    assert!((0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        is_saved()
    }));
    signal(&terminal, "KILL");
    terminal.finish();
    start(home.path()).wait_for("R restores it").press("R").wait_for("idx+pos");
}

#[test]
fn the_editor_gets_the_keyboard_and_its_change_is_loaded() {
    let home = home();
    let script =
        "echo 'new name?'; read name; sed \"s/tmp/$name/\" \"$1\" > draft; mv draft \"$1\"";
    fs::write(home.path().join("editor.sh"), script).unwrap();
    start(home.path())
        .press("e")
        .wait_for("new name?")
        .press("typed\n")
        .wait_for("reloaded")
        .wait_for("typed");
}

#[test]
fn someone_elses_solution_opens_and_can_be_improved() {
    let home = home();
    fs::write(home.path().join("theirs"), "8 3  2 1 0 2 1 2 1 0").unwrap();
    let mut terminal = Terminal::start(home.path(), &["graph.ron", "--from", "theirs"], (100, 30));
    terminal.wait_for("10 lost").wait_for("optimum 0 (proved)");
    terminal.press(":why idx pos\r").wait_for("Avoidable").press("A").wait_for("21 merged");
}

#[test]
fn quitting_waits_for_a_save() {
    let home = home();
    assert_eq!(start(home.path()).press("c:save last.ron\rq").finish(), 0);
    assert!(fs::read_to_string(home.path().join("last.ron")).unwrap().starts_with("Recording("));
}

#[test]
fn the_sample_names_the_input_whose_work_it_offers() {
    let home = home();
    start(home.path()).press(":pin idx r2\r").wait_for("you: pin").press("q").finish();
    Terminal::start(home.path(), &[], (80, 24)).wait_for("Unsaved work on graph.ron");
}

#[test]
#[ignore = "needs the shared cases and LLVM"]
fn a_build_that_debug_information_changes_is_shown_without_it() {
    let home = tempfile::tempdir().unwrap();
    let path = common::corpus::shared("cases/reports/row_shuffle.c");
    let arguments = [&path, "--clang=clang-19", "--", "-ffreestanding", "-O3", "-march=haswell"];
    Terminal::start(home.path(), &arguments, (120, 30)).wait_for("would change the code");
}
