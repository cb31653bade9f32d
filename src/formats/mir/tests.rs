use std::collections::{HashMap, HashSet};
use std::process::Command;

use super::*;
use crate::alloc::Control;
use crate::formats::{Format, Input};
use crate::llvm::{Build, Tools};
use crate::session::emit::Job;
use crate::session::{Options, Session};

const FIXTURE: &str = include_str!("../../../tests/fixtures/v1/machine.mir");

fn problem(text: &str) -> String {
    read(&Code::new(Format::Mir, text)).map(drop).unwrap_err().cause
}

fn written(code: Code) -> Result<String, String> {
    let mut session = Session::new(Input::of_code("in", code), Options::default()).unwrap();
    session.plan(&Control::default()).unwrap();
    Job::of(vec![&session]).text(&Control::default()).map_err(|it| it.to_string())
}

#[test]
fn the_first_version_of_a_machine_file_writes_only_physical_registers() {
    let target = Some(include_str!("../../../tests/fixtures/v1/machine.ron").into());
    let text = written(Code { target, ..Code::new(Format::Mir, FIXTURE) }).unwrap();
    for function in Module::new(&text).functions {
        let body = function.body().unwrap();
        assert!(body.statements.iter().flat_map(|it| it.registers()).all(|it| !it.is_virtual()));
    }
    assert!(
        overheads(&text).unwrap().iter().any(|it| it.1.stores > 0 && it.1.reloads > 0),
        "{text}"
    );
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
        assert!(read(&Code { function, ..Code::new(Format::Mir, text) }).is_ok());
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
    let function =
        |text: &str| format!("{:?}", read(&Code::new(Format::Mir, text)).unwrap().variables);
    let text =
        FIXTURE.replacen("    RET", "    DBG_VALUE %9999, $noreg, !1, !DIExpression()\n    RET", 1);
    assert_eq!(function(&text), function(FIXTURE));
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
#[ignore = "needs LLVM's headers"]
fn the_built_in_machines_agree_with_llvms_own_definitions() {
    let folder = tempfile::tempdir().unwrap();
    let tool = folder.path().join("definitions").display().to_string();
    for version in std::env::var("REGSCOPE_LLVM").unwrap_or("19".into()).split(' ') {
        let config = format!("llvm-config-{version}");
        shell(&format!(
            "c++ -w -std=c++17 $({config} --cppflags) tests/llvm/definitions.cpp -o {tool} $({config} --ldflags --libs)"
        ));
        for triple in TRIPLES {
            let facts = shell(&format!("{tool} {triple}"));
            let fact = |line| {
                let mut words = str::split(line, ' ');
                Some(((words.next()?, words.next()?), words.collect()))
            };
            compare(
                &Machine::read(machine::for_triple(triple).unwrap()).unwrap(),
                &facts.lines().filter_map(fact).collect(),
            );
        }
    }
}

/// A class or a mask that this version lacks is passed over.
fn compare(machine: &Machine, facts: &HashMap<(&str, &str), Vec<&str>>) {
    let families = |names: &[&str]| {
        names.iter().filter_map(|it| Some(machine.find(it)?.0)).collect::<HashSet<_>>()
    };
    for (kind, lists) in [("class", &machine.file.classes), ("mask", &machine.file.masks)] {
        for (name, ours) in lists
            .0
            .iter()
            .flat_map(|(names, members)| names.0.iter().map(move |it| (&**it, members)))
        {
            let Some(theirs) = facts.get(&(kind, name)) else { continue };
            assert!(
                ours.0.iter().all(|it| theirs.contains(&&**it)),
                "{name} has too many: {theirs:?}"
            );
            let atoms = |all: HashSet<_>| {
                all.into_iter().flat_map(|it| machine.atoms(it)).collect::<HashSet<_>>()
            };
            assert_eq!(
                atoms(machine.families(ours).collect()),
                atoms(families(theirs)),
                "{name} has too few: {theirs:?}"
            );
        }
    }
    let mut checked = 0;
    for name in
        machine.file.banks.iter().flatten().flat_map(|row| &row.registers.0).filter(|it| *it != "-")
    {
        for (index, part) in
            facts[&("register", &**name)].iter().filter_map(|it| it.split_once('='))
        {
            if let Some((family, row)) = machine.narrowed(machine.find(name).unwrap().0, index) {
                assert!(
                    machine.name(family, row).is_none_or(|it| it == part),
                    "{name}.{index} is {part}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 20);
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
        let tools = Tools { clang: Some(format!("clang-{version}").into()), llc: None, options };
        let (_, text) =
            Build::compile("tests/llvm/mixed.c".as_ref(), &tools, &Control::default()).unwrap();
        // From the source, since llc cannot read back all the ARM code that it writes.
        let allocated = shell(&format!(
            "clang-{version} --target={triple} {extra} -ffreestanding -O2 -S -emit-llvm -o - tests/llvm/mixed.c \
             | llc-{version} -O2 -relocation-model=pic -no-x86-call-frame-opt -stop-after=stack-slot-coloring"
        ));
        let (code, module) = (Code::new(Format::Mir, &*text), Module::new(&text));
        let machine = machine_for(&code, &module).unwrap();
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
                with_function(&code, (&module, &machine), before, check),
                Ok(Vec::new()),
                "{version} {triple} {}",
                before.name
            );
        }
    }
}
