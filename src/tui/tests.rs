//! The screen, driven by keys. `cargo insta review` accepts a changed snapshot.

mod monkey;

use std::path::Path;
use std::time::Duration;

use crossterm::event::{
    self, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::backend::TestBackend;

use super::*;
use crate::input::catalog;

struct Screen {
    debugger: Debugger,
    terminal: ratatui::Terminal<TestBackend>,
    folder: tempfile::TempDir,
}

impl Screen {
    /// Opens a folder holding `files`, or the only one; with none, the sample.
    fn open(width: u16, height: u16, files: &[(&str, &str)]) -> Screen {
        Screen::open_within(Duration::from_secs(2), width, height, files)
    }

    fn open_within(
        time_limit: Duration,
        width: u16,
        height: u16,
        files: &[(&str, &str)],
    ) -> Screen {
        let folder = tempfile::tempdir().unwrap();
        files
            .iter()
            .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let entries = if files.is_empty() {
            Vec::new()
        } else {
            catalog::open(folder.path(), &Default::default(), &Default::default()).unwrap()
        };
        let folders = Folders {
            config: Some(folder.path().into()),
            state: Some(folder.path().join(".state")),
        };
        let launch = Launch {
            entries,
            session: None,
            reading: Default::default(),
            options: Options { time_limit, ..Options::default() },
            costs: None,
            prefers_compiler: true,
            theme: "dark".into(),
            keymap: Default::default(),
            folders,
        };
        let terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
        let mut screen = Screen { debugger: prepare(launch).unwrap(), terminal, folder };
        screen.settle();
        screen
    }

    fn settle(&mut self) {
        while !self.debugger.app.is_idle() {
            let event = self.debugger.events.recv().ok();
            self.debugger.app.handle(event);
        }
        self.terminal.draw(|frame| self.debugger.app.draw(frame)).unwrap();
    }

    fn send(&mut self, event: event::Event) {
        self.debugger.app.handle(Some(Event::Terminal(event)));
        self.settle();
    }

    /// `\n` is Enter, `\t` Tab and `\x1b` Esc.
    fn keys(&mut self, keys: &str) -> String {
        for c in keys.chars() {
            let code = match c {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                c => KeyCode::Char(c),
            };
            self.send(event::Event::Key(KeyEvent::from(code)));
        }
        self.text()
    }

    fn click(&mut self, label: &str) -> String {
        let found = self.text().lines().enumerate().find_map(|(row, line)| {
            Some((line[..line.find(label)?].chars().count() as u16, row as u16))
        });
        let ((column, row), kind) = (found.unwrap(), MouseEventKind::Down(MouseButton::Left));
        self.send(event::Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }));
        self.text()
    }

    fn text(&self) -> String {
        let buffer = self.terminal.backend().buffer();
        let row = |cells: &[ratatui::buffer::Cell]| {
            cells.iter().map(|it| it.symbol()).collect::<String>()
        };
        let rows = buffer.content.chunks(buffer.area.width.max(1).into());
        rows.map(|cells| row(cells).trim_end().to_owned() + "\n").collect()
    }

    /// Handles events until the screen satisfies `is_done`. The limit only ends a failing test.
    fn wait_until(&mut self, is_done: impl Fn(&Screen) -> bool) {
        let limit = Instant::now() + Duration::from_secs(30);
        while !is_done(self) {
            assert!(Instant::now() < limit, "{}", self.text());
            let event = self.debugger.events.recv_timeout(Duration::from_millis(10)).ok();
            self.debugger.app.handle(event);
            self.settle();
        }
    }

    fn wait_for(&mut self, text: &str) {
        self.wait_until(|screen| screen.text().contains(text));
    }
}

const SAMPLE: &str = include_str!("../../sessions/sample.ron");
const DIVISION: &str = include_str!("../../sessions/division.ron");

fn large_graph() -> String {
    let graph = crate::generate::split_everywhere(300, crate::target::Target::plain(4).unwrap(), 1)
        .unwrap();
    crate::formats::export(&graph, crate::formats::Export::Occ).unwrap().text
}

#[test]
fn stepping_through_the_sample() {
    let mut screen = Screen::open(80, 24, &[]);
    let start = screen.text();
    insta::assert_snapshot!("start", start);
    insta::assert_snapshot!("postponed", screen.keys("nn"));
    insta::assert_snapshot!("why_at_the_end", screen.keys("c2w"));
    assert_eq!(screen.keys("C1:select sum acc\n"), start);
}

#[test]
fn an_intervention_is_previewed_made_and_undone() {
    let mut screen = Screen::open(80, 24, &[("division", DIVISION)]);
    screen.keys("c:select total\n");
    insta::assert_snapshot!("preview_of_harm", screen.keys("p\t\t"));
    insta::assert_snapshot!("stuck_core", screen.keys("\nz"));
    assert!(screen.keys("u").contains("✓ greedy-4-colorable"));
    assert!(screen.keys(":merge total divisor").contains("total and divisor interfere"));
}

#[test]
fn a_large_graph_on_a_wide_screen_and_a_small_one() {
    let mut screen = Screen::open(160, 45, &[("large", &large_graph())]);
    insta::assert_snapshot!("wide", screen.keys("c/lost\n"));
    screen.terminal.backend_mut().resize(50, 14);
    insta::assert_snapshot!("small", screen.keys("\x1b\x1b4"));
}

#[test]
fn the_compare_view_opens_a_strategys_run() {
    let mut screen = Screen::open(80, 24, &[]);
    let compared = screen.keys("5jjjjj");
    let without_times = compared.lines().map(|line| {
        line.split(" ms")
            .next()
            .unwrap()
            .trim_end_matches(|c: char| c.is_ascii_digit() || ". ".contains(c))
    });
    insta::assert_snapshot!("compare", without_times.collect::<Vec<_>>().join("\n"));
    insta::assert_snapshot!("chordal_path", screen.keys("\n1nn"));
    assert!(screen.keys("H").contains("The input is chordal. Its largest clique has 3 nodes"));
}

#[test]
fn blame_the_toll_of_an_intervention_and_the_cuts() {
    let mut screen = Screen::open(80, 24, &[]);
    insta::assert_snapshot!("blame", screen.keys("b"));
    assert!(screen.keys(":split len end\n").contains("by your changes"));
    let mut screen = Screen::open(160, 45, &[("large", &large_graph())]);
    insta::assert_snapshot!("cuts", screen.keys("6jj"));
}

#[test]
fn a_program_is_stepped_charted_and_reloaded() {
    let text = include_str!("../../sessions/horner.ir");
    let mut screen = Screen::open(100, 32, &[("horner", text)]);
    insta::assert_snapshot!("peak", screen.keys("^"));
    insta::assert_snapshot!("code", screen.keys(":pin step r3\nc"));
    insta::assert_snapshot!("registers", screen.keys("8"));
    std::fs::write(screen.folder.path().join("horner"), text.replace("add ", "ad ")).unwrap();
    screen.wait_for("`ad` is not an operation");
    std::fs::write(screen.folder.path().join("horner"), text.replace("k 4", "k 6")).unwrap();
    screen.wait_for("1 intervention applied again");
}

#[test]
fn help_and_picker() {
    let mut screen = Screen::open(
        80,
        24,
        &[("a-sample", SAMPLE), ("broken", "9 2\n1 2"), ("division", DIVISION)],
    );
    insta::assert_snapshot!("picker", screen.text());
    assert!(screen.keys("bro\n").contains("broken:2: the file ends"));
    assert!(screen.keys("\x1bodiv\n").contains("division · k=4"));
    insta::assert_snapshot!("help", screen.keys("?"));
    let pages = screen.text() + &(0..12).map(|_| screen.keys(" ")).collect::<String>();
    for spec in crate::session::command::specs() {
        assert!(pages.contains(spec.help), "cut off: {}", spec.help);
    }
}

#[test]
fn dumps_open_on_the_compilers_edits_and_lead_to_the_step_behind_one() {
    // Every search here ends in a proof, so the screen does not depend on the machine's speed.
    let mut screen = Screen::open_within(
        Duration::from_secs(120),
        80,
        24,
        &[("dumps", crate::testing::TRACED_DUMPS)],
    );
    insta::assert_snapshot!("edits", screen.text());
    insta::assert_snapshot!("compilers_step", screen.keys("j\n"));
    insta::assert_snapshot!("compilers_registers", screen.keys("8"));
    let text = screen.keys(":pin sum edi\n");
    assert!(text.contains("repair") && text.contains("(LLVM 117,000)"), "{text}");
    assert!(screen.keys("u").contains("compiler"));
}

#[test]
fn without_the_plugin_the_screen_says_how_to_get_the_true_order() {
    let screen = Screen::open(80, 24, &[("dumps", crate::testing::DUMPS)]);
    assert!(screen.text().contains("Steps not in true order: open the source"));
}

#[test]
fn the_mouse_chooses_views_rows_and_commands() {
    let mut screen = Screen::open(80, 24, &[]);
    assert!(screen.click("Moves").contains("[Moves]"));
    assert!(screen.click("len ⇄ end").contains("╭ len ⇄ end"));
    assert!(screen.click("c run").contains("step 16/16"));
}

#[test]
fn a_saved_file_is_reloaded_however_it_is_saved() {
    let mut screen = Screen::open(100, 30, &[("graph", SAMPLE)]);
    let (path, draft) = (screen.folder.path().join("graph"), screen.folder.path().join("draft"));
    screen.keys(":split sum acc\n:pin len r2\n");

    std::fs::write(&path, SAMPLE.replace("\"acc\", 10", "\"acc\", 500")).unwrap();
    screen.wait_for("(490 worse)");
    std::fs::write(&draft, SAMPLE.replace("len", "size")).unwrap();
    std::fs::rename(&draft, &path).unwrap();
    screen.wait_for("`pin len r2` no longer applies");
    std::fs::write(&path, &SAMPLE[..200]).unwrap();
    screen.wait_for("graph:6: the file ends too early");
    std::fs::remove_file(&path).unwrap();
    screen.wait_for("no such file");
    assert!(screen.text().contains("size"));
    std::fs::write(&path, SAMPLE).unwrap();
    screen.wait_for("2 interventions applied again");
    assert!(!screen.text().contains('✗'));
}

#[test]
fn unsaved_work_on_a_large_graph_is_offered_again_after_a_switch() {
    let large = "100100 2\n2 3 5\n";
    let mut screen = Screen::open_within(Duration::ZERO, 100, 30, &[("large", large)]);
    let [own, other] = ["large", "other"].map(|name| screen.folder.path().join(name));
    std::fs::write(&other, SAMPLE).unwrap();
    screen.keys(":split v2 v3\n");
    assert!(screen.keys(&format!(":open {}\n", other.display())).contains("work is kept"));
    assert!(screen.keys(&format!(":open {}\n", own.display())).contains("Unsaved work"));
    screen.keys(":restore\n");
    assert_eq!(screen.debugger.app.session().history().interventions().len(), 1);
}

#[test]
fn a_function_that_is_deleted_is_not_taken_for_the_one_that_is_left() {
    let [f, g] = ["f", "g"].map(|name| format!("function {name}(a) {{\n  return a\n}}\n"));
    let mut screen = Screen::open(120, 30, &[("two", &(f + &g))]);
    screen.keys("\n");
    std::fs::write(screen.folder.path().join("two"), g).unwrap();
    screen.wait_for("no longer holds two:f");
}

#[test]
fn a_saved_theme_is_reloaded_and_a_broken_one_reported() {
    let mut screen = Screen::open(120, 30, &[]);
    let path = screen.folder.path().join("mine.ron");
    std::fs::write(&path, "()").unwrap();
    screen.keys(&format!(":theme {}\n", path.display()));
    std::fs::write(&path, r#"(styles: {title: "red"})"#).unwrap();
    let title_is_red = |screen: &Screen| {
        screen.terminal.backend().buffer()[(1, 0)].fg == ratatui::style::Color::Red
    };
    screen.wait_until(title_is_red);
    std::fs::write(&path, r#"(styles: {title: "rde"})"#).unwrap();
    screen.wait_for("mine.ron:1: `rde`");
    assert!(title_is_red(&screen));
}

#[test]
fn playback_pauses_at_a_note() {
    let recording = std::fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("sessions/square.session.ron"),
    );
    let mut screen = Screen::open(80, 24, &[("square", &recording.unwrap())]);
    screen.keys(" ");
    screen.wait_until(|screen| !screen.debugger.app.is_playing());
    insta::assert_snapshot!("playback", screen.text());
}

#[test]
fn the_tour_can_be_followed_by_the_keys_that_it_names() {
    let mut screen = Screen::open(80, 24, &[]);
    insta::assert_snapshot!("tour", screen.keys(":graph-tour\n"));
    insta::assert_snapshot!("hints", screen.keys("nNcwbi!"));
    insta::assert_snapshot!("branches", screen.keys("1v"));
    assert!(screen.keys("\x1b5T^c").contains("Tour, 14 of 14"));
    assert!(!screen.keys("T").contains("Tour"));
    let own = screen.keys(":pin len r2\n\x1b");
    assert!(screen.keys(&format!(":graph-tour\n{}", "T".repeat(8))).contains("21 merged"));
    assert_eq!(screen.keys(":end-tour\n").lines().next(), own.lines().next());
}

#[test]
fn the_tour_of_compiled_code_ends_with_cheaper_assembly() {
    let mut screen = Screen::open(80, 24, &[]);
    let first = screen.keys("T");
    assert!(
        first.contains("▸movq   16(%rsp), %rsi") && first.contains("reload of count"),
        "{first}"
    );
    assert!(screen.keys(">").contains("move of highest"));
    assert!(screen.keys("<\n").contains("[Machine IR]"));
    let cured = screen.keys("N0A");
    assert!(
        cured.contains("- movq   16(%rsp), %rsi") && cured.contains("(LLVM 92,250)"),
        "{cured}"
    );
    assert!(screen.keys("I").contains("- mov    rsi, qword ptr"));
    assert!(screen.keys("^").contains("Live there: count,"));
    assert!(!screen.keys("T").contains("Tour"));
}

#[test]
fn a_search_stays_in_the_view_that_it_was_begun_in() {
    let walk = include_str!("../../sessions/tally.session.ron");
    let mut screen = Screen::open_within(Duration::ZERO, 100, 30, &[("walk", walk)]);
    assert!(screen.keys("/cmov\n").contains("▸cmovgq"));
    assert!(screen.keys("/*total\n").contains("12: *total = sum;"));
    assert!(screen.keys("/nowhere").contains("/nowhere: no match"));
    let in_machine_ir = screen.keys("\x1b7/imul\n");
    assert!(
        in_machine_ir.lines().any(|it| it.contains('▸') && it.contains("IMUL")),
        "{in_machine_ir}"
    );
    assert!(Screen::open(80, 24, &[]).keys("/len\n").contains("[Graph]"));
}

#[test]
fn a_long_answer_leaves_room_for_the_code_until_more_is_asked_for() {
    let mut screen = Screen::open(60, 20, &[]);
    let cut = screen.keys("c2w");
    assert!(cut.contains("+ shows the rest") && cut.contains("weight▾"), "{cut}");
    assert!(!screen.keys("+").contains("shows the rest"));
}

#[test]
fn a_split_on_a_phi_is_offered_at_the_next_instruction() {
    let mut screen = Screen::open(70, 40, &[("horner", include_str!("../../sessions/horner.ir"))]);
    screen.keys("c/phi\n");
    let preview = screen.keys("L");
    assert!(preview.contains("if you split-at"), "{preview}");
}

#[test]
fn playing_at_the_end_starts_over() {
    let mut screen = Screen::open(80, 24, &[]);
    screen.keys("c ");
    assert!(screen.debugger.app.session().position() < 16 && screen.debugger.app.is_playing());
}

#[test]
fn two_debuggers_on_one_recording_do_not_save_over_each_other() {
    let recording = include_str!("../../sessions/square.session.ron");
    let mut screen = Screen::open(120, 30, &[("square", recording)]);
    let path = screen.folder.path().join("square");
    let save = format!(":save {}\n", path.display());
    assert!(screen.keys(&save).contains("Wrote"));
    std::fs::write(&path, "the other's work").unwrap();
    assert!(screen.keys(&save).contains("changed by something else"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "the other's work");
    assert!(screen.keys(&save).contains("Wrote"));
    assert!(screen.keys(&save.replace("save", "export dot")).contains("is there already"));
}

#[test]
fn a_state_folder_that_cannot_be_written_is_reported() {
    let mut screen = Screen::open(120, 30, &[]);
    std::fs::write(screen.folder.path().join(".state"), "not a folder").unwrap();
    screen.keys(":merge idx pos\n");
    screen.wait_for("no autosave");
    assert!(screen.debugger.app.put_away().unwrap().contains("could not be kept"));
}

#[test]
fn a_hostile_name_stays_text_in_every_view() {
    let graph =
        r#"(k: 2, interfere: [["=\u{1b}[2J", "\"漢\""]], moves: [("=\u{1b}[2J", "<b>", 3)])"#;
    let mut screen = Screen::open(160, 45, &[("graph", graph)]);
    for keys in
        ["1", "2", "3", "c4", "w", "i", "\x1bB\n", ":breaks\n", "\x1bs\n", "v", "\x1bV1\n", "\x1b'"]
    {
        let text = screen.keys(keys);
        assert!(!text.replace('\n', "").contains(char::is_control), "{keys:?}");
    }
    assert!(screen.text().contains(r"=\u{1b}[2J"));
}

#[test]
fn every_mode_draws_at_every_size() {
    for keys in ["", "c", "nn2", "3/a", "4", "?", "p", "cw", ":"] {
        let mut screen = Screen::open(80, 24, &[]);
        let usual = screen.keys(keys);
        for (width, height) in
            itertools::iproduct!([1, 2, 3, 9, 40, 70, 131, 300], [1, 2, 3, 5, 8, 12, 50])
        {
            screen.terminal.backend_mut().resize(width, height);
            screen.settle();
        }
        screen.terminal.backend_mut().resize(80, 24);
        screen.settle();
        assert_eq!(screen.text().lines().next(), usual.lines().next());
    }
}

#[test]
fn the_compare_view_gives_wrong_code_no_price() {
    let recording = crate::testing::miscompiled_session().record();
    let compared = Screen::open(100, 30, &[("wrong.session.ron", &recording)]).keys("5");
    assert_eq!(compared.matches("wrong code").count(), crate::strategy::Strategy::all().count());
    assert!(compared.contains("It has no price") && !compared.contains(" ms"), "{compared}");
}

#[test]
fn gccs_code_opens_on_a_verdict_and_one_key_applies_it() {
    let recording = include_str!("../../tests/fixtures/v2/ira-recording-with-assembly.ron");
    let mut screen = Screen::open(100, 30, &[("inverse.ron", recording)]);
    let opened = screen.keys("c0");
    for words in
        ["long quotient = a / b;", "movq %rax, %rcx", "by LRA", "Avoidable", "about IRA's graph"]
    {
        assert!(opened.contains(words), "{words}:\n{opened}");
    }
    let cured = screen.keys("A");
    assert!(cured.contains("385 lost") && cured.contains("no write-back for GCC"), "{cured}");
}
