//! What a case says: a program, the ways to build it, and what must come of them.

use crate::common::machines::{self, Machine};
use crate::properties::Property;

#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    /// Emitted, with no function left to LLVM.
    Allocated,
    /// The same, unless llc is restarted.
    AllocatedByPlugin,
    /// Emitted, though functions may keep LLVM's allocation.
    Emitted,
}

#[derive(Clone, Copy)]
pub enum Check {
    Runs(Machine),
    /// For a triple that cannot run here: the assembly has the property, as the compiler's own has.
    Assembly(&'static str, Property),
    /// The machine IR that is written has the property.
    MachineIr(Property),
}

pub struct Case {
    /// From tests/llvm/programs.
    pub file: &'static str,
    pub suffix: Option<&'static str>,
    /// For clang or rustc.
    pub flags: &'static str,
    pub versions: &'static [u32],
    pub checks: Vec<Check>,
    pub expect: Expect,
    /// Its kind has a case of our own too, so one version and the plugin will do.
    pub is_shared: bool,
}

/// By default it runs on every target with every version of LLVM.
pub fn case(file: &'static str) -> Case {
    let (versions, checks) = (&[14, 19, 22], machines::ALL.map(Check::Runs).into());
    Case {
        file,
        suffix: None,
        flags: "",
        versions,
        checks,
        expect: Expect::AllocatedByPlugin,
        is_shared: false,
    }
}

impl Case {
    pub fn on(self, machines: &[Machine]) -> Case {
        Case { checks: machines.iter().copied().map(Check::Runs).collect(), ..self }
    }

    pub fn assembly(self, triple: &'static str, property: Property) -> Case {
        Case { checks: vec![Check::Assembly(triple, property)], ..self }
    }

    pub fn machine_ir(self, property: Property) -> Case {
        Case { checks: vec![Check::MachineIr(property)], ..self }
    }

    pub fn flags(self, flags: &'static str) -> Case {
        Case { flags, ..self }
    }

    pub fn llvm(self, versions: &'static [u32]) -> Case {
        Case { versions, ..self }
    }

    /// The file is copied to a name that ends so.
    pub fn suffix(self, suffix: &'static str) -> Case {
        Case { suffix: Some(suffix), ..self }
    }

    pub fn expect(self, expect: Expect) -> Case {
        Case { expect, ..self }
    }
}
