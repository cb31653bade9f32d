use std::process::Command;

use super::*;
use crate::alloc::Control;
use crate::formats::Format;
use crate::input::Code;
use crate::input::Input;
use crate::llvm::{Build, Tools};
use crate::model::EditKind;
use crate::session::emit::Job;
use crate::session::{Options, Session};

const FIXTURE: &str = include_str!("../../../tests/fixtures/v1/machine.mir");

fn problem(text: &str) -> String {
    Code::new(Format::Mir, text).compile(None).map(drop).unwrap_err().cause
}

fn written(code: Code) -> Result<String, String> {
    let mut session = Session::new(Input::of_code("in", code), Options::default()).unwrap();
    session.plan(&Control::default()).unwrap();
    Job::of(vec![session]).text(&Control::default()).map_err(|it| it.to_string())
}

#[test]
fn the_first_version_of_a_machine_file_writes_only_physical_registers() {
    let target = Some(include_str!("../../../tests/fixtures/v1/machine.ron").into());
    let text = written(Code { target, ..Code::new(Format::Mir, FIXTURE) }).unwrap();
    for function in Module::new(&text).functions {
        let body = function.body().unwrap();
        assert!(body.statements.iter().flat_map(|it| it.registers()).all(|it| !it.is_virtual()));
    }
    assert!(["into %stack.", "from %stack."].iter().all(|it| text.contains(it)), "{text}");
}

#[test]
fn what_is_not_known_is_named_and_the_other_functions_still_load() {
    for (known, other, cause) in [
        ("gr64", "gr65", "the class `gr65"),
        ("csr_64", "csr_65", "the call mask `csr_65`"),
        ("$rdi", "$rdz", "the register `$rdz`"),
        ("sub_32bit", "sub_33bit", "the subregister `sub_33bit`"),
    ] {
        let (first, rest) = FIXTURE.split_at(FIXTURE.rfind("\n---\n").unwrap());
        let text = first.replace(known, other) + rest;
        assert!(
            problem(&text).starts_with(cause) && problem(&text).contains("gen target"),
            "{}",
            problem(&text)
        );
        let function = function_names(&text).pop().map(String::from);
        assert!(Code { function, ..Code::new(Format::Mir, text) }.compile(None).is_ok());
    }
    assert!(problem(&FIXTURE.replace("x86_64-", "mips-")).contains("no built-in target"));
    assert!(problem(&FIXTURE[..FIXTURE.find("\nbody:").unwrap() + 200]).contains("cut off"));
}

#[test]
fn pushed_arguments_are_not_written_back() {
    let text = FIXTURE.replacen(
        "    CALL64",
        "    PUSH64i8 1, implicit-def $rsp, implicit $rsp\n    CALL64",
        1,
    );
    assert!(written(Code::new(Format::Mir, text)).unwrap_err().contains("-no-x86-call-frame-opt"));
}

#[test]
fn debug_statements_keep_nothing_alive() {
    let function = |text: &str| {
        format!("{:?}", Code::new(Format::Mir, text).compile(None).unwrap().virtual_registers)
    };
    let text =
        FIXTURE.replacen("    RET", "    DBG_VALUE %9999, $noreg, !1, !DIExpression()\n    RET", 1);
    assert_eq!(function(&text), function(FIXTURE));
}

#[test]
fn the_second_version_of_a_machine_file_reads_as_the_first_where_they_say_the_same() {
    let files = [
        include_str!("../../../tests/fixtures/v1/machine.ron"),
        include_str!("../../../tests/fixtures/v2/machine.ron"),
    ];
    let [first, second] = files
        .map(|it| written(Code { target: Some(it.into()), ..Code::new(Format::Mir, FIXTURE) }));
    assert_eq!(first.unwrap(), second.unwrap());
}

/// A function as someone would write it for a test, with these attributes.
fn by_hand(triple: &str, [ir_name, name]: [&str; 2], attributes: &str, body: &str) -> Code {
    let ir = format!(
        "--- |\n  target triple = \"{triple}\"\n  define void @{ir_name}() #0 {{ ret void }}\n  \
         attributes #0 = {{ {attributes} }}\n...\n"
    );
    Code::new(Format::Mir, format!("{ir}---\nname: {name}\nbody: |\n  bb.0:\n{body}"))
}

fn with_first_version(code: Code) -> Code {
    Code { target: Some(include_str!("../../../tests/fixtures/v1/machine.ron").into()), ..code }
}

fn offers(code: &Code, register: &str) -> bool {
    code.compile(None).unwrap().target.find(register).is_some()
}

#[test]
fn a_quoted_name_finds_its_attributes() {
    for names in [[r#""t\C3\BCr""#, "tür"], [r#""\01_f""#, r#""\x01_f""#], [r#""it's""#, "'it''s'"]]
    {
        let code = by_hand("x86_64--", names, r#""frame-pointer"="all""#, "RET 0");
        assert!(!offers(&code, "rbp"), "{names:?}");
        assert!(offers(&by_hand("x86_64--", names, "", "RET 0"), "rbp"));
        // The first release's recordings count on its graph.
        assert!(offers(&with_first_version(code), "rbp"));
    }
}

#[test]
fn the_registers_that_llvm_reserves_are_withheld() {
    for (triple, attributes, withheld, offered) in [
        ("aarch64", r#""target-features"="+neon,+reserve-x20""#, "x20", "x2"),
        ("aarch64", r#""target-features"="+reserve-x30""#, "lr", "x3"),
        ("aarch64", "speculative_load_hardening", "x16", "x17"),
        ("arm64ec-pc-windows-msvc", "", "x23", "x22"),
        ("riscv64", r#""target-features"="+64bit,+e""#, "x16", "x15"),
        ("riscv64", r#""target-features"="+experimental,+reserve-x9""#, "x9", "x16"),
        ("armv7", r#""target-features"="+reserve-r9""#, "r9", "r8"),
        ("x86_64", "alignstack=32", "rbp", "rbx"),
    ] {
        let code = by_hand(triple, ["f"; 2], attributes, "RET");
        assert!(!offers(&code, withheld) && offers(&code, offered), "{triple} {attributes}");
    }
}

#[test]
fn a_spill_is_as_wide_as_the_class_implies_and_no_more_aligned_than_the_stack() {
    let across_call =
        |class: &str, mask: &str| format!("%0:{class} = MAKE\nCALL 0, {mask}\nTAKE %0\nRET 0\n");
    let mask = by_hand("x86_64--", ["f"; 2], "", &across_call("vk64", "csr_64"));
    for code in [with_first_version(mask.clone()), mask] {
        assert!(written(code).unwrap().contains("KMOVQmk"));
    }
    for (triple, alignment) in [("i686-linux", 16), ("i686-pc-windows-msvc", 4)] {
        let text = written(by_hand(triple, ["f"; 2], "", &across_call("vr128", "csr_32"))).unwrap();
        assert!(text.contains(&format!("size: 16, alignment: {alignment} ")), "{text}");
    }
}

#[test]
fn successors_are_inferred_as_llc_infers_them() {
    let body = "JCC_1 %bb.2, 4, implicit $eflags ; to the return\nbb.1:\nNOOP\n# CHECK: RET\n\
                bb.2:\nsuccessors: %bb.3(3), %bb.4(1)\nJCC_1 %bb.4, 4, implicit $eflags\n\
                bb.3:\nRET 0\nbb.4:\nJMP_1 %bb.1\n";
    let code = by_hand("x86_64--", ["f"; 2], "", body);
    let blocks = read(code.function_text()).unwrap().blocks;
    let successors = blocks.iter().map(|it| it.successors.iter().map(|it| it.index()).join(" "));
    assert_eq!(successors.collect_vec(), ["2 1", "2", "3 4", "", "1"]);
    assert_eq!(blocks.raw[3].frequency, 1000);
    assert_eq!(blocks.raw[4].frequency, 333);
}

#[test]
fn a_target_of_the_first_version_writes_nothing_whose_successors_it_missed() {
    let body =
        "successors: %bb.1, %bb.2\nJCC_1 %bb.2, 4, implicit $eflags\nbb.1:\nNOOP\nbb.2:\nRET 0";
    let refusal = written(with_first_version(by_hand("x86_64--", ["f"; 2], "", body))).unwrap_err();
    assert!(refusal.contains("must state its `successors`"), "{refusal}");
}

#[test]
fn a_test_without_ir_takes_its_triple_from_its_run_line() {
    let text =
        "# RUN: llc -mtriple=riscv64 -o - %s\n---\nname: f\nbody: |\n  bb.0:\n    PseudoRET\n";
    assert!(offers(&Code::new(Format::Mir, text), "x10"));
    assert!(written(Code::new(Format::Mir, text)).unwrap().starts_with("# RUN: llc"));
}

#[test]
fn no_spill_is_written_between_an_exclusive_load_and_its_store() {
    let with_call = |[before, within]: [&str; 2]| {
        let body = format!(
            "%0:gpr64 = MAKE\n{before}\n%1:gpr64 = LDXRX $sp\n{within}\n%2:gpr32 = STXRX %1, $sp\nTAKE %0\nRET"
        );
        written(by_hand("aarch64", ["f"; 2], "", &body))
    };
    let call = "CALL 0, csr_aarch64_noregs";
    assert!(with_call([call, ""]).unwrap().contains("STRXui"));
    assert!(with_call(["", call]).unwrap_err().contains("between an exclusive load"));
}

const TRIPLES: [&str; 5] = [
    "x86_64-linux-gnu",
    "i686-linux-gnu",
    "aarch64-linux-gnu",
    "riscv64-linux-gnu",
    "armv7a-linux-gnueabihf",
];

fn shell(script: &str) -> String {
    let output = Command::new("sh").args(["-ec", script]).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs LLVM"]
fn every_register_that_llc_assigns_is_one_that_we_could() {
    let extras = ["-mavx2", "-msse2", "-O2", "-march=rv64gcv", "-mfpu=neon"];
    for (version, (triple, extra)) in
        ["14", "19", "22"].into_iter().cartesian_product(TRIPLES.into_iter().zip(extras))
    {
        let options =
            [&format!("--target={triple}"), extra, "-ffreestanding"].map(Into::into).into();
        let tools =
            Tools { clang: Some(format!("clang-{version}").into()), options, ..Tools::default() };
        let (_, text) =
            Build::compile("tests/llvm/mixed.c".as_ref(), &tools, &Control::default()).unwrap();
        // From the source, since llc cannot read back all the ARM code that it writes.
        let allocated = shell(&format!(
            "clang-{version} --target={triple} {extra} -ffreestanding -O2 -S -emit-llvm -o - tests/llvm/mixed.c \
             | llc-{version} -O2 -relocation-model=pic -no-x86-call-frame-opt -stop-after=stack-slot-coloring"
        ));
        let (code, module) = (Code::new(Format::Mir, &*text), Module::new(&text));
        let machine = machine_for(code.function_text(), &module).unwrap();
        for (&before, after) in module.functions.iter().zip(Module::new(&allocated).functions) {
            let check = |_: &Body, registers: &Registers, _| {
                let theirs = after.body()?;
                let assigned = theirs
                    .statements
                    .iter()
                    .flat_map(|it| it.registers())
                    .filter(|it| it.has("renamable"));
                let is_withheld = |name: &str| {
                    machine.file.base_pointer.has(name) || matches!(name, "fp" | "w29")
                };
                let is_known =
                    |name: &str| registers.find(name).is_some() || is_withheld(&name[1..]);
                Ok(assigned
                    .map(|it| it.name.to_owned())
                    .filter(|it| !is_known(it))
                    .unique()
                    .collect_vec())
            };
            assert_eq!(
                with_function(code.function_text(), (&module, &machine), before, check),
                Ok(Vec::new()),
                "{version} {triple} {}",
                before.name
            );
        }
    }
}

/// The edits that a strategy leaves in a function written by hand, and its machine IR.
fn allocated(triple: &str, body: &str, strategy: &str) -> (Vec<EditKind>, String) {
    let options = Options { strategy: strategy.parse().unwrap(), ..Options::default() };
    let code = by_hand(triple, ["f"; 2], "", body);
    let mut session = Session::new(Input::of_code("in", code), options).unwrap();
    let outcome = session.plan(&Control::default()).unwrap();
    assert_eq!(outcome.flaw(), None, "{body}");
    let it = outcome.allocated.as_ref().unwrap();
    let text = Job::of(vec![session.clone()]).text(&Control::default()).unwrap();
    (it.allocation.edits(&it.problem).map(|it| it.kind).collect(), text)
}

#[test]
fn a_tuple_is_put_together_and_taken_apart_in_place() {
    for (count, strategy) in (2..=4).cartesian_product(["irc", "quick", "optimal"]) {
        let class = "q".repeat(count);
        let part = |it| {
            format!(
                "{}%0.qsub{it}:{class} = COPY $q{it}\n",
                if it + 1 == count { "undef " } else { "" }
            )
        };
        let together =
            format!("{}$q0 = TBL %0\nRET implicit $q0", (0..count).rev().map(part).join(""));
        let (edits, text) = allocated("aarch64", &together, strategy);
        assert!(edits.is_empty() && !text.contains("implicit-def"), "{strategy}: {text}");

        let parts = (0..count).map(|it| format!("$q{it} = COPY %0.qsub{it}\n")).join("");
        let results = (0..count).map(|it| format!("implicit $q{it}")).join(", ");
        let (edits, text) =
            allocated("aarch64", &format!("%0:{class} = LD\n{parts}RET {results}"), strategy);
        assert!(edits.is_empty(), "{strategy}: {text}");
    }
}

#[test]
fn the_checker_passes_tuples_that_share_their_dead_lanes_with_fixed_registers() {
    for seed in 0..100 {
        let (mut rng, mut body) =
            (fastrand::Rng::with_seed(seed), "undef %0.qsub0:qqq = MAKE\n".to_owned());
        for _ in 0..8 {
            let (lane, reg) = (rng.usize(..3), rng.usize(..4));
            body += &match rng.usize(..7) {
                0 => format!("undef %0.qsub{lane} = COPY $q{reg}\n"),
                1 | 2 => format!("%0.qsub{lane} = COPY $q{reg}\n"),
                3 | 4 => format!("$q{reg} = COPY %0.qsub{lane}\n"),
                5 => format!("$q{reg} = CHANGE $q{lane}\n"),
                _ => format!("%0.qsub{lane} = CHANGE %0.qsub{}\n", reg % 3),
            };
        }
        body += ["RET implicit $q0, implicit $q2", "RET %0, implicit $q1"][rng.usize(..2)];
        allocated("aarch64", &body, "quick");
    }
}

#[test]
fn two_copies_of_one_register_do_not_interfere() {
    let body = "%0:gr64 = COPY $rdi\n%1:gr64 = COPY $rdi\n$rsi = COPY %0\n%2:gr64 = COPY %0\n\
                TAKE %0, %1, %2, $rsi\nRET 0";
    assert_eq!(allocated("x86_64--", body, "irc").0, [EditKind::Move]);
}

#[test]
fn only_what_outlives_a_call_costs_a_save_and_only_on_the_path_of_that_call() {
    let pairs = (0..11).map(|it| format!("%{it}:qq = LD\n")).join("");
    let all = (0..11).map(|it| format!("%{it}")).join(", ");
    assert_eq!(allocated("aarch64", &format!("{pairs}RET {all}"), "irc").0, []);

    let body = "successors: %bb.1(1), %bb.2(9)\nJCC_1 %bb.2, 4, implicit $eflags\n\
                bb.1:\n%0:gr64 = MAKE\nCALL 0, csr_64\nTAKE %0\nbb.2:\nRET 0";
    let input = Input::of_code("in", by_hand("x86_64--", ["f"; 2], "", body));
    let outcome =
        Session::new(input, Options::default()).unwrap().plan(&Control::default()).unwrap();
    let it = outcome.allocated.as_ref().unwrap();
    let edits = it.allocation.edits(&it.problem).map(|it| (it.kind, it.frequency));
    assert_eq!(edits.collect_vec(), [(EditKind::Save, 100)]);
}

#[test]
fn a_tuple_is_spilled_by_its_parts_and_its_empty_lanes_are_defined_after_a_call() {
    let call = "CALL 0, csr_aarch64_noregs";
    let body = format!("{call}\nundef %0.qsub1:qqq = MAKE\n{call}\nTAKE %0.qsub1_qsub2\nRET");
    let (_, text) = allocated("aarch64", &body, "irc");
    let count = |word| text.matches(word).count();
    assert_eq!(
        ["STRQui", "LDRQui", "type: spill-slot", "IMPLICIT_DEF"].map(count),
        [3, 3, 3, 2],
        "{text}"
    );
}
