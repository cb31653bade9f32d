//! A function: before allocation with virtual registers, and after it with registers and stack slots.

use std::collections::BTreeMap;
use std::sync::Arc;

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::binding::Binding;
use super::machine::{Kind, MachineFacts, MachineOp};
use super::traits::Traits;
use crate::graph::{Node, Weight};
use crate::target::{Class, Part, Reg, Target};

/// A virtual register is the node of the same number in its function's graph.
pub type VReg = Node;

index_vec::define_index_type! {
    pub struct BlockId = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    pub struct Slot = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Function {
    pub name: String,
    pub target: Arc<Target>,
    pub virtual_registers: IndexVec<VReg, VirtualRegister>,
    pub slots: IndexVec<Slot, String>,
    /// The first is the entry, and has no predecessor. Each ends with its one terminator.
    pub blocks: IndexVec<BlockId, Block>,
    pub traits: Traits,
    /// Set if it came from machine IR.
    pub machine: Option<Arc<MachineFacts>>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct VirtualRegister {
    pub name: String,
    pub class: Class,
    /// The source's virtual register that this is a piece of.
    pub origin: VReg,
    pub stage: Stage,
}

/// How far a virtual register has been broken up to find it a register.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Stage {
    Whole,
    /// A piece of one that got no register.
    Loosened,
    /// It lives from a reload to a use, or from a definition to a store, so spilling cannot help.
    Fleeting,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Block {
    pub name: String,
    pub line: usize,
    pub frequency: Weight,
    pub phis: Vec<Phi>,
    pub code: Vec<Instruction>,
    pub successors: Vec<BlockId>,
    /// One for each successor, or none if the input says nothing of them.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Edge {
    pub frequency: Weight,
    /// No code can be put on it, as on a computed jump or the way to an exception handler.
    pub is_fixed: bool,
}

impl Block {
    pub fn fixed_successors(&self) -> impl Iterator<Item = BlockId> + '_ {
        self.successors.iter().zip(&self.edges).filter(|it| it.1.is_fixed).map(|it| *it.0)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Phi {
    pub result: Arg,
    pub sources: Vec<(BlockId, Arg)>,
    pub line: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
pub enum Arg {
    VReg(VReg),
    Reg(Reg),
    Slot(Slot),
    Number(i64),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Instruction {
    pub op: Op,
    pub defs: Vec<Arg>,
    pub uses: Vec<Arg>,
    pub mode: Mode,
    /// Operands that must be in a certain register: their index among the defs, then the uses.
    pub fixed: Vec<(usize, Reg)>,
    pub clobbers: Vec<Reg>,
    pub line: usize,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Op {
    /// Defines the function's parameters.
    Parameters,
    /// All uses are read before any def is written. Only a copy may name a slot.
    Copy,
    Swap,
    /// A copy out of a part of a register.
    Extract(Part),
    /// Joins the parts `lo` and `hi`.
    Pair,
    /// One of [`OPERATIONS`].
    Compute(#[serde(deserialize_with = "super::stored::operation")] OperationName),
    Call(String),
    /// The aliasing paper's statements, which only define or use.
    Opaque,
    Machine(Arc<MachineOp>),
    Jump,
    Branch,
    Return,
}

/// By another name, since serde would try to borrow a `&str` from the file.
type OperationName = &'static str;

/// Each one's name, results and operands.
#[rustfmt::skip]
pub const OPERATIONS: [(&str, usize, usize); 19] = [
    ("const", 1, 1), ("add", 1, 2), ("sub", 1, 2), ("mul", 1, 2), ("div", 1, 2), ("rem", 1, 2),
    ("divmod", 2, 2), ("and", 1, 2), ("or", 1, 2), ("xor", 1, 2), ("shl", 1, 2), ("shr", 1, 2),
    ("lt", 1, 2), ("le", 1, 2), ("eq", 1, 2), ("ne", 1, 2), ("load", 1, 1), ("store", 0, 2), ("print", 0, 1),
];

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Mode {
    Plain,
    /// Two-address: the first def overwrites the first use.
    Tied,
    /// The defs are written before the uses are read.
    Early,
}

/// Why an instruction is there.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Origin {
    /// It is the source's, at this index of its block.
    Source(usize),
    Phi,
    /// It brings operands to their fixed or tied registers, or results from them.
    Constraint,
    Split,
    Spill,
    /// It computes a virtual register's constant again, in place of a reload.
    Remat,
    /// The jump that ends a block made for an edge.
    Edge,
}

impl Arg {
    pub fn vreg(self) -> Option<VReg> {
        if let Arg::VReg(vreg) = self { Some(vreg) } else { None }
    }

    pub fn is_slot(self) -> bool {
        matches!(self, Arg::Slot(_))
    }
}

impl Instruction {
    pub fn new(op: Op, defs: Vec<Arg>, uses: Vec<Arg>, line: usize, origin: Origin) -> Self {
        Instruction {
            op,
            defs,
            uses,
            mode: Mode::Plain,
            fixed: Vec::new(),
            clobbers: Vec::new(),
            line,
            origin,
        }
    }

    /// Each pair is a destination and its source.
    pub fn copy(pairs: impl IntoIterator<Item = (Arg, Arg)>, line: usize, origin: Origin) -> Self {
        let (defs, uses) = pairs.into_iter().unzip();
        Instruction::new(Op::Copy, defs, uses, line, origin)
    }

    /// Of a copy.
    pub fn pairs(&self) -> impl Iterator<Item = (Arg, Arg)> + '_ {
        self.defs.iter().copied().zip(self.uses.iter().copied())
    }

    pub fn defined(&self) -> impl Iterator<Item = VReg> + Clone + '_ {
        self.defs.iter().filter_map(|arg| arg.vreg())
    }

    pub fn used(&self) -> impl Iterator<Item = VReg> + Clone + '_ {
        self.uses.iter().filter_map(|arg| arg.vreg())
    }

    pub fn args_mut(&mut self) -> impl Iterator<Item = &mut Arg> {
        self.defs.iter_mut().chain(&mut self.uses)
    }

    /// Whether it can be run again, anywhere, in place of a reload.
    pub fn is_constant(&self) -> bool {
        match &self.op {
            Op::Machine(op) => op.kind == Kind::Constant,
            op => *op == Op::Compute("const") && self.clobbers.is_empty(),
        }
    }

    /// Whether it reads and writes `arg` as one operand.
    pub fn changes_in_place(&self, arg: Arg) -> bool {
        matches!(self.op, Op::Machine(_)) && self.defs.contains(&arg) && self.uses.contains(&arg)
    }

    /// The uses that must survive the writing of the defs.
    pub fn late_uses(&self) -> impl Iterator<Item = Arg> + '_ {
        self.uses.iter().copied().filter(|&arg| match self.mode {
            Mode::Plain => false,
            Mode::Tied => arg != self.uses[0],
            Mode::Early => !self.changes_in_place(arg),
        })
    }
}

impl Function {
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    pub fn instructions(&self) -> impl Iterator<Item = (&Block, &Instruction)> {
        self.blocks.iter().flat_map(|block| block.code.iter().map(move |it| (block, it)))
    }

    /// Whether each virtual register has one definition, and that is no accident.
    pub fn is_ssa(&self) -> bool {
        !self.traits.has_left_ssa && self.definition_counts().iter().all(|&count| count <= 1)
    }

    pub fn definition_counts(&self) -> IndexVec<VReg, u32> {
        let mut counts = index_vec::index_vec![0; self.virtual_registers.len()];
        let phis =
            self.blocks.iter().flat_map(|block| &block.phis).filter_map(|phi| phi.result.vreg());
        phis.chain(self.instructions().flat_map(|(_, it)| it.defined()))
            .for_each(|vreg| counts[vreg] += 1);
        counts
    }

    /// Whether each block is entered from within a call, when it unwinds.
    pub fn landing_pads(&self) -> IndexVec<BlockId, bool> {
        let mut is_pad = index_vec::index_vec![false; self.blocks.len()];
        let calling = self
            .blocks
            .iter()
            .filter(|it| it.code.last().is_some_and(|it| !it.clobbers.is_empty()));
        calling.flat_map(Block::fixed_successors).for_each(|it| is_pad[it] = true);
        is_pad
    }

    /// The line of the user's own text that one of its lines stands for.
    pub fn source_line(&self, line: usize) -> Option<usize> {
        let facts = self.machine.as_ref().filter(|it| !it.has_own_lines);
        facts.map_or(Some(line), |it| Some(it.source_of(line)?.number))
    }

    /// Whether the user knows only the source's lines, since a compiler made the function's own.
    pub fn hides_its_lines(&self) -> bool {
        self.machine.as_ref().is_some_and(|it| it.binding.is_some() && !it.sources.is_empty())
    }

    /// What one of its lines is called on the screen and in commands.
    pub fn shown_line(&self, line: usize) -> usize {
        let Some(facts) = self.machine.as_ref().filter(|_| self.hides_its_lines()) else {
            return line;
        };
        facts.source_of(line).unwrap_or(&facts.sources[0].1).number
    }

    /// The own line of the first instruction whose line is called so, in the hottest block with one.
    pub fn first_instruction_at(&self, shown: usize) -> Option<usize> {
        let first = |block: &Block| {
            let mut lines = block.code.iter().map(|it| it.line);
            Some((block.frequency, lines.find(|&it| self.shown_line(it) == shown)?))
        };
        self.blocks.iter().rev().filter_map(first).max_by_key(|it| it.0).map(|it| it.1)
    }

    pub fn find_virtual_register(&self, name: &str) -> Option<VReg> {
        let name = self.aliases().and_then(|it| it.get(name)).map_or(name, String::as_str);
        self.virtual_registers.position(|virtual_register| virtual_register.name == name)
    }

    /// Set if a compiler has solved it.
    pub fn binding(&self) -> Option<&Arc<Binding>> {
        self.machine.as_ref()?.binding.as_ref()
    }

    /// Other names for its virtual registers.
    pub fn aliases(&self) -> Option<&Arc<BTreeMap<String, String>>> {
        self.machine.as_ref().map(|it| &it.aliases)
    }

    pub fn set_aliases(&mut self, aliases: Arc<BTreeMap<String, String>>) {
        self.machine.iter_mut().for_each(|it| Arc::make_mut(it).aliases = aliases.clone());
    }

    /// Takes over the names and line numbers that the user knows from `seen`, which is the same
    /// function from another run of the compiler.
    pub fn name_after(&mut self, seen: &Function) {
        self.set_aliases(seen.aliases().cloned().unwrap_or_default());
        let lengths = |it: &Function| it.blocks.iter().map(|it| it.code.len()).collect::<Vec<_>>();
        if lengths(self) != lengths(seen) {
            return;
        }
        for (block, known) in self.blocks.iter_mut().zip(&seen.blocks) {
            block.line = known.line;
            block.code.iter_mut().zip(&known.code).for_each(|(own, known)| own.line = known.line);
        }
    }

    /// How many units a virtual register takes.
    pub fn width(&self, vreg: VReg) -> usize {
        self.target
            .members(self.virtual_registers[vreg].class)
            .next()
            .map_or(1, |reg| self.target.units(reg).len())
    }
}
