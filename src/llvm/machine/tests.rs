use std::collections::BTreeSet;

use super::*;
use crate::alloc::Control;
use crate::llvm::{Tools, probe};

/// A pointer of two halves, two floats that make a double, and the flags.
const SMALL: &str = "# regscope target 1 small-none
index low 0
index high 16
index even 0
index odd 32
register $a 4 1 1 $al 2 $ah
register $ah 2 0
register $al 2 1
register $b 4 1 1 $bl 2 $bh
register $bh 2 0
register $bl 2 1
register $d0 8 1 3 $s0 4 $s1
register $flags 0 0
register $s0 4 1
register $s1 4 1
class word $b $a
class lows $al $bl
class highs $ah $bh
class single $s0 $s1
class double $d0
pointers word
reserved $flags
mask csr_usual $b $bl $bh $s1
# End regscope target
";

fn tools(version: &str, features: &str) -> Tools {
    let options = vec![format!("-mattr={features}").into()];
    Tools { llc: Some(format!("llc-{version}").into()), options, ..Tools::default() }
}

/// Every index leads where LLVM says, and two registers overlap only if LLVM gives them a common part.
fn agrees_with(machine: &Machine, facts: &TargetFacts) {
    let mut owners = HashMap::new();
    for register in facts.registers.iter().filter(|it| it.bytes > 0) {
        let whole = machine.find(register.name).unwrap_or_else(|| panic!("{}", register.name));
        let mut leaves = BTreeSet::new();
        for &(index, part) in &register.subregisters {
            let (index, part) = (facts.indices[index].0, &facts.registers[part]);
            let found = machine.narrowed(whole.family, index);
            assert_eq!(
                found,
                machine.find(part.name),
                "{}: {}.{index}",
                facts.triple,
                register.name
            );
            leaves.extend(part.subregisters.is_empty().then(|| found.unwrap().family));
        }
        leaves.extend(register.subregisters.is_empty().then_some(whole.family));
        assert_eq!(
            leaves,
            machine.atoms(whole.family).iter().copied().collect(),
            "{}",
            register.name
        );
        if register.subregisters.is_empty()
            && !machine.file.banks[whole.family.bank][whole.row].offset
        {
            assert_eq!(owners.insert(whole.family, register.name), None, "{}", register.name);
        }
    }
    assert!(owners.len() > 3);
}

#[test]
fn halves_of_a_pointer_are_widths_and_halves_of_a_double_are_parts() {
    let facts = TargetFacts::read(SMALL).unwrap();
    let text = generated(&facts, None).unwrap();
    let machine = Machine::read(&text).unwrap();
    agrees_with(&machine, &facts);
    let rows = machine.file.banks.iter().map(|it| it.iter().map(|it| &it.registers).join(", "));
    assert_eq!(rows.collect_vec(), ["b a, bl al, bh ah", "s0 s1", "d0"]);
    assert_eq!(machine.mask("csr_usual").unwrap().to_string(), "b s1");
    assert!(machine.ignores("flags") && machine.suits("small-linux"));
    assert_eq!(generated(&facts, Some(&machine)).unwrap(), text);
}

#[test]
fn damaged_facts_give_no_panic() {
    let words = SMALL.split(' ').collect_vec();
    for (at, stand_in) in (0..words.len()).cartesian_product(["", "0", "9", "$a", "$d0", "$flags"])
    {
        let text = [&words[..at], &[stand_in], &words[at + 1..]].concat().join(" ");
        TargetFacts::read(&text).iter().for_each(|it| _ = generated(it, None));
    }
}

#[test]
fn a_built_in_target_is_written_as_it_is_read() {
    for (name, text) in BUILT_IN {
        assert!(Machine::read(text).unwrap().file.to_string() == text, "{name}");
    }
}

#[test]
#[ignore = "needs LLVM's headers"]
fn the_machine_of_every_target_agrees_with_llvm() {
    let triples = "x86_64 i686 aarch64 armv7a thumbv6m thumbv8.1m.main riscv32 riscv64 powerpc powerpc64 \
                   s390x mips mips64 sparc sparcv9 hexagon avr msp430 bpf lanai ve xcore";
    for (version, triple) in
        ["14", "19", "22"].into_iter().cartesian_product(triples.split_whitespace())
    {
        let text = probe::facts_text(triple, &tools(version, ""), &Control::default());
        let text = text.unwrap_or_else(|it| panic!("{triple} on {version}: {it:?}"));
        let facts = TargetFacts::read(&text).unwrap();
        let machine = derived(&facts, built_in(facts.triple));
        agrees_with(&machine.unwrap_or_else(|it| panic!("{triple} on {version}: {it:?}")), &facts);
    }
}

#[test]
#[ignore = "needs LLVM's headers"]
fn the_built_in_targets_have_llvms_present_facts() {
    let renewals = include_str!("../../../targets/llvm/renew.sh").lines();
    let renewals = renewals.filter_map(|it| it.strip_prefix("renew ")).collect_vec();
    assert_eq!(renewals.len(), BUILT_IN.len());
    for (renewal, (name, text)) in renewals.into_iter().zip(BUILT_IN) {
        let words = renewal.split(' ').chain([""]).collect_vec();
        let (notes, tools) = (Machine::read(text).unwrap(), tools("22", words[2]));
        let renewed = probe::machine_file(words[1], Some(&notes), &tools, &Control::default());
        assert!(renewed.unwrap() == text, "{name} is not as targets/llvm/renew.sh makes it");
    }
}
