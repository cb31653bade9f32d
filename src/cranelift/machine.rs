//! The registers that Cranelift hands to regalloc2 on each machine, which the log does not list.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::results::{CLASSES, Register, Results, register};
use super::sections::after;
use crate::model::{RISCV_FLOAT, RISCV_INTEGER};
use crate::text::excerpt;

const X86: [&str; 8] = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Isa {
    X86_64,
    Aarch64,
    Riscv64,
}

/// For each class, the numbers of some registers.
type Numbers = [&'static [RangeInclusive<usize>]; 3];

fn registers(numbers: Numbers) -> Vec<Register> {
    let of_class = |class: usize| {
        numbers[class].iter().cloned().flatten().map(move |number| Register { class, number })
    };
    (0..CLASSES.len()).flat_map(of_class).collect()
}

impl Isa {
    /// By a triple, or its first word.
    pub fn named(name: &str) -> Result<Isa, String> {
        match name.replace("x86-64", "x86_64").split('-').next().unwrap_or_default() {
            "x86_64" => Ok(Isa::X86_64),
            "aarch64" | "arm64" => Ok(Isa::Aarch64),
            "riscv64" | "riscv64gc" => Ok(Isa::Riscv64),
            _ => Err(format!("--target is x86_64, aarch64 or riscv64 here, not {}", excerpt(name))),
        }
    }

    /// By what the first call clobbers.
    pub fn of_log(text: &str) -> Option<Isa> {
        let lists = text.lines().filter_map(|it| after(it, "[clobber: "));
        let mut lists = lists.map(|it| it.split([',', ']']).filter_map(register).collect_vec());
        let clobbers = lists.find(|it| it.len() > 16)?;
        let has = |word| register(word).is_some_and(|it| clobbers.contains(&it));
        match ["p11i", "p17i", "p15f", "p31f", "p31v"].map(has) {
            [true, false, true, false, false] => Some(Isa::X86_64),
            [true, true, true, true, false] => Some(Isa::Aarch64),
            [true, true, true, true, true] => Some(Isa::Riscv64),
            _ => None,
        }
    }

    /// Those that calls overwrite come first.
    fn allocatable(self) -> Vec<Register> {
        registers(match self {
            Isa::X86_64 => [&[0..=2, 6..=11, 3..=3, 12..=15], &[0..=15], &[]],
            Isa::Aarch64 => [&[0..=15, 19..=28], &[0..=7, 16..=31, 8..=15], &[]],
            Isa::Riscv64 => [
                &[10..=17, 5..=7, 28..=29, 9..=9, 18..=27],
                &[10..=17, 0..=7, 28..=31, 8..=9, 18..=27],
                &[0..=31],
            ],
        })
    }

    fn callee_saved(self) -> Vec<Register> {
        registers(match self {
            Isa::X86_64 => [&[3..=3, 12..=15], &[], &[]],
            Isa::Aarch64 => [&[19..=28], &[8..=15], &[]],
            Isa::Riscv64 => [&[9..=9, 18..=27], &[8..=8, 18..=27], &[]],
        })
    }

    /// At every width, the whole register first.
    fn names(self, Register { class, number }: Register) -> Vec<String> {
        let spelt =
            |forms: &[&str], stem: &str| forms.iter().map(|it| it.replace('_', stem)).collect();
        let listed =
            |names: &str| names.split(' ').skip(number).take(1).map(String::from).collect();
        match (self, class, X86.get(number)) {
            (Isa::X86_64, 0, Some(stem)) => {
                let low = format!("{}l", stem.trim_end_matches('x'));
                spelt(&["r_", "e_", "_", &low], stem)
            }
            (Isa::X86_64, 0, None) => spelt(&["r_", "r_d", "r_w", "r_b"], &number.to_string()),
            (Isa::X86_64, 1, _) => spelt(&["xmm_"], &number.to_string()),
            (Isa::Aarch64, 0, _) => spelt(&["x_", "w_"], &number.to_string()),
            (Isa::Aarch64, 1, _) => {
                spelt(&["v_", "q_", "d_", "s_", "h_", "b_"], &number.to_string())
            }
            (Isa::Riscv64, 0, _) => listed(RISCV_INTEGER),
            (Isa::Riscv64, 1, _) => listed(RISCV_FLOAT),
            (Isa::Riscv64, _, _) => spelt(&["v_"], &number.to_string()),
            _ => Vec::new(),
        }
    }
}

pub struct Machine {
    /// `None` for any other user of regalloc2, whose registers go by regalloc2's names.
    pub isa: Option<Isa>,
    pub allocatable: Vec<Register>,
    pub callee_saved: Vec<Register>,
}

impl Machine {
    /// A function that is given a register which the machine does not hand out is not of that machine.
    pub fn of(isa: Option<Isa>, results: &Results) -> Machine {
        let known = isa.map(|it| Machine {
            isa,
            allocatable: it.allocatable(),
            callee_saved: it.callee_saved(),
        });
        let suits =
            |it: &Machine| results.chosen_registers().all(|own| it.allocatable.contains(&own));
        known.filter(suits).unwrap_or_else(|| {
            let used = results.registers().chain(
                [Register { class: 0, number: 0 }]
                    .into_iter()
                    .filter(|_| results.registers().next().is_none()),
            );
            Machine {
                isa: None,
                allocatable: used.sorted().dedup().collect(),
                callee_saved: Vec::new(),
            }
        })
    }

    pub fn names(&self, register: Register) -> Vec<String> {
        let own = self.isa.map(|it| it.names(register)).filter(|it| !it.is_empty());
        own.unwrap_or_else(|| vec![format!("p{}{}", register.number, CLASSES[register.class].0)])
    }

    pub fn name(&self, register: Register) -> String {
        self.names(register).swap_remove(0)
    }
}
