//! The names that assembly has for registers, where those are not the compiler's own.

use super::{Problem, RegisterId};

/// By their numbers.
pub const RISCV_INTEGER: &str = "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 \
                             s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
pub const RISCV_FLOAT: &str = "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 \
                           fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11";

impl Problem {
    fn register_named(&self, name: &str) -> Option<RegisterId> {
        self.registers.position(|it| it.name == name)
    }

    /// AArch64 and PowerPC have an `x10` too, but with another name for its lower half.
    fn is_riscv(&self) -> bool {
        let has = |name| self.register_named(name).is_some();
        !self.has_assembly_names && has("x10") && !has("w10") && !has("r10")
    }

    /// At any width, by the compiler's name or by assembly's.
    pub fn find_register(&self, name: &str) -> Option<RegisterId> {
        let name = name.trim_start_matches(['$', '%']);
        self.register_named(name).or_else(|| {
            let number = |names: &str| names.split(' ').position(|it| it == name);
            let spellings = match (number(RISCV_INTEGER), number(RISCV_FLOAT)) {
                (Some(it), _) if self.is_riscv() => vec![format!("x{it}")],
                (_, Some(it)) => vec![format!("f{it}_d"), format!("f{it}_f")],
                _ if matches!(name, "x29" | "w29") => vec!["fp".into()],
                _ if matches!(name, "x30" | "w30") => vec!["lr".into()],
                _ if let Some(number) = name.strip_prefix('v') => vec![format!("q{number}")],
                // SystemZ's whole registers.
                _ => vec![format!("{name}d")],
            };
            spellings.iter().find_map(|it| self.register_named(it))
        })
    }

    /// As assembly has it.
    pub fn register_label(&self, id: RegisterId) -> &str {
        self.assembly_name(&self.registers[id].name)
    }

    pub fn assembly_name<'a>(&self, register: &'a str) -> &'a str {
        let names = match register.split_at_checked(1) {
            Some(("x", number)) => Some((RISCV_INTEGER, number)),
            Some(("f", rest)) => rest.split_once('_').map(|it| (RISCV_FLOAT, it.0)),
            _ => None,
        };
        let named = names.and_then(|(all, number)| all.split(' ').nth(number.parse().ok()?));
        named.filter(|_| self.is_riscv()).unwrap_or(register)
    }
}
