//! Commands take what the screen prints.

use std::fs;

use serde_json::Value;

use crate::common::{Output, regscope};

const TALLY: &str = "sessions/tally.c";

fn run(commands: &[&str], more: &[&str]) -> Output {
    let commands = commands.iter().flat_map(|&it| ["-x", it]);
    let own = ["run", TALLY, "--clang=clang-19", "--strategy=compiler", "--time-limit=60"];
    regscope(own.into_iter().chain(commands).chain(more.iter().copied()))
}

fn edits(output: Output) -> Vec<Value> {
    output.json().pop().unwrap()["edits"].as_array().unwrap().clone()
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn an_edit_is_asked_about_by_its_title_its_line_or_nothing() {
    for command in ["why", "why line 7", "why reload of count at line 7", "why the reload of count"]
    {
        let told = run(&[command], &[]);
        let text = told.stderr.clone() + &told.success();
        assert!(text.contains("reload of count at line 7") && text.contains("Avoidable"), "{text}");
        assert!(!text.contains("MOV64") && !text.contains("bb."), "{text}");
    }
    assert!(run(&["why line 2"], &[]).stderr.contains("adds nothing at line 2"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_pin_takes_a_description_and_a_register_at_any_width() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.s").display().to_string();
    for (strategy, register) in [("repair", "r11d"), ("repair", "%r11b"), ("quick", "r11w")] {
        let commands =
            [format!("strategy {strategy}"), format!("pin the imul at line 7 {register}")];
        run(&[&commands[0], &commands[1]], &["--emit", &path]).success();
        let assembly = fs::read_to_string(&path).unwrap();
        let product = assembly.lines().find(|it| it.contains("imul")).unwrap();
        assert!(assembly.contains("%r11d"), "{strategy}: {product}");
    }
    let riscv = ["--", "--target=riscv64-linux-gnu"];
    run(&["pin highest s5"], &[&["--emit", &path], &riscv[..]].concat()).success();
    let assembly = fs::read_to_string(&path).unwrap();
    assert!(assembly.lines().any(|it| it.contains("mv\ta0, s5")), "{assembly}");
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_wish_holds_for_a_variables_life_or_only_where_it_is_told_to() {
    let in_memory = |commands: &[&str]| {
        let all = edits(run(commands, &["--json"])).into_iter();
        let own = all.filter(|it| it["name"] == "total" && it["kind"] != "move");
        own.map(|it| it["source_line"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert!(!in_memory(&[]).is_empty());
    assert_eq!(in_memory(&["keep total"]), [0; 0]);
    assert!(!in_memory(&["pin total r11 lines 12-13"]).is_empty());
    assert!(run(&["pin sum r12 loop 13"], &[]).stderr.contains("no loop has code of line 13"));
}

#[test]
#[ignore = "needs LLVM and its headers"]
fn a_pin_is_refused_if_its_register_is_pinned_or_its_name_is_not_known() {
    let refusal = |commands: &[&str]| run(commands, &[]).stderr;
    let taken = refusal(&["pin sum r12", "pin count r12"]);
    assert!(taken.contains("`pin sum r12` has that register while both are live"), "{taken}");
    assert!(refusal(&["merge sum count"]).contains("no allocation was found"));
    assert!(refusal(&["pin sum.low r12"]).contains("there is no value `sum.low`"));
    run(&["pin sum r12 loop", "pin count r13"], &[]).success();
}

#[test]
#[ignore = "needs LLVM"]
fn a_value_goes_by_the_functions_own_variable_before_an_inlined_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("inlined.c");
    let source = "double next(void);
        static double plus(double left, double right) { return left + right; }
        double f(int n) { double total = 1; while (n--) total = plus(total, next()); return total; }";
    fs::write(&path, source).unwrap();
    let path = path.display().to_string();
    let all = edits(regscope(["explain", &path, "--clang=clang-19", "--json", "--time-limit=0"]));
    assert!(all.iter().any(|it| it["kind"] == "store" && it["name"] == "total"), "{all:?}");
    assert!(all.iter().all(|it| it["name"] != "left"), "{all:?}");
}
