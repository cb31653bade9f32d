//! Register pressure: whether some virtual registers fit in the registers at once, by counting units.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::program::flow::Flow;
use crate::program::function::{Arg, Function, Instruction, Op, VReg};
use crate::program::liveness::Liveness;
use crate::target::{Class, Reg};

/// The count is necessary and not sufficient: it does not see alignment.
pub struct Pressure<'a> {
    function: &'a Function,
    /// For each class in use: its units, and the classes that have no others.
    banks: Vec<(FixedBitSet, Vec<Class>)>,
}

/// Virtual registers that compete for too few units.
pub struct Shortage {
    pub rivals: Vec<VReg>,
    /// The units that they have.
    pub limit: usize,
}

impl<'a> Pressure<'a> {
    pub fn new(function: &'a Function) -> Self {
        let target = &function.target;
        let units = |class| {
            target
                .members(class)
                .flat_map(|reg| target.units(reg))
                .copied()
                .collect::<FixedBitSet>()
        };
        let classes = function
            .virtual_registers
            .iter()
            .map(|it| it.class)
            .unique()
            .map(|class| (class, units(class)))
            .collect_vec();
        let within = |bank: &FixedBitSet| {
            classes.iter().filter(|it| it.1.is_subset(bank)).map(|it| it.0).collect()
        };
        Pressure {
            function,
            banks: classes.iter().map(|(_, bank)| (bank.clone(), within(bank))).collect(),
        }
    }

    /// `None` if `virtual_registers` fit beside `taken`.
    pub fn shortage(&self, virtual_registers: &[VReg], taken: &[Reg]) -> Option<Shortage> {
        let function = self.function;
        self.banks.iter().find_map(|(units, classes)| {
            let rivals = virtual_registers
                .iter()
                .copied()
                .filter(|&it| classes.contains(&function.virtual_registers[it].class));
            let mut free = units.clone();
            taken
                .iter()
                .flat_map(|&reg| function.target.units(reg))
                .filter(|&&it| it < units.len())
                .for_each(|&unit| free.remove(unit));
            let free = free.count_ones(..);
            (rivals.clone().map(|it| function.width(it)).sum::<usize>() > free)
                .then(|| Shortage { rivals: rivals.collect(), limit: free })
        })
    }

    /// Whether anywhere more is live than fits.
    pub fn is_ever_too_high(&self) -> bool {
        let (function, mut is_too_high) = (self.function, false);
        let liveness = Liveness::of(function, &Flow::of(function));
        for id in function.blocks.indices() {
            liveness.walk(function, id, |_, instruction, live| {
                let through = live.iter().filter(|it| !instruction.defs.contains(it));
                let clobbered = instruction.clobbers.iter().map(|&it| Arg::Reg(it));
                let written = instruction.defs.iter().copied();
                is_too_high = is_too_high
                    || !self.fits(
                        through
                            .clone()
                            .chain(clobbered)
                            .chain(written.clone().filter(|it| it.vreg().is_none())),
                    )
                    || !self.fits(through.chain(written).chain(instruction.late_uses()));
            });
        }
        is_too_high
    }

    fn fits(&self, args: impl Iterator<Item = Arg>) -> bool {
        let (mut virtual_registers, mut registers) = (Vec::new(), Vec::new());
        for arg in args {
            match arg {
                Arg::VReg(vreg) if !virtual_registers.contains(&vreg) => {
                    virtual_registers.push(vreg)
                }
                Arg::Reg(reg) => registers.push(reg),
                _ => {}
            }
        }
        self.shortage(&virtual_registers, &registers).is_none()
    }

    /// Whether the instruction's own operands fit, with everything else in memory.
    pub fn suffices_for(&self, instruction: &Instruction) -> bool {
        let written = instruction.defs.iter().copied().chain(instruction.late_uses());
        instruction.op == Op::Copy
            || (self.fits(instruction.uses.iter().copied()) && self.fits(written))
    }
}
