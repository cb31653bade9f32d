// What LLVM knows of the target and of each instruction, and no dump says.
#pragma once

#include "folding.h"
#include "target_facts.h"
#include "wrapping.h"

#include "llvm/CodeGen/RegisterClassInfo.h"

namespace regscope {

/// The class of an operand whose register an earlier run of greedy has chosen and written in, as it
/// does for RISC-V's vectors. Null for any other, and for one that an implicit operand holds in
/// place.
inline const TargetRegisterClass *settledClass(const MachineInstr &instruction, unsigned number) {
  const MachineOperand &operand = instruction.getOperand(number);
  if (!operand.isReg() || !operand.getReg().isPhysical() || !operand.isRenamable() ||
      operand.isImplicit() || instruction.isInlineAsm() || instruction.isBundled())
    return nullptr;
  const TargetSubtargetInfo &processor = instruction.getMF()->getSubtarget();
  const TargetRegisterInfo *registers = processor.getRegisterInfo();
  const auto overlaps = [&](const MachineOperand &other) {
    return other.isReg() && registers->regsOverlap(other.getReg(), operand.getReg());
  };
  if (any_of(instruction.implicit_operands(), overlaps))
    return nullptr;
  return instruction.getRegClassConstraint(number, processor.getInstrInfo(), registers);
}

/// Marks, by their IDs, the classes that virtual registers now have.
inline void noteClasses(const MachineFunction &function, BitVector &classes) {
  const MachineRegisterInfo &virtuals = function.getRegInfo();
  for (unsigned index = 0; index < virtuals.getNumVirtRegs(); ++index) {
    const Register reg = Register::index2VirtReg(index);
    if (!virtuals.reg_nodbg_empty(reg))
      classes.set(virtuals.getRegClass(reg)->getID());
  }
}

/// The reserved registers must be frozen, which an allocator does as it starts.
inline void writeRegisterFacts(Writer &out, const MachineFunction &function,
                               const BitVector &classes, ArrayRef<unsigned> sizes) {
  const MachineRegisterInfo &virtuals = function.getRegInfo();
  const TargetRegisterInfo &registers = *virtuals.getTargetRegisterInfo();
  (out << "reserved").list(virtuals.getReservedRegs().set_bits()) << "\ncallee-saved";
  for (const MCPhysReg *saved = virtuals.getCalleeSavedRegs(); saved && *saved; ++saved)
    out << " " << Register(*saved);
  out << "\n";

  BitVector widened = classes;
  for (const unsigned id : classes.set_bits()) {
    const TargetRegisterClass *regClass = registers.getRegClass(id);
    if (const auto *widest = registers.getLargestLegalSuperClass(regClass, function))
      widened.set(widest->getID());
  }
  RegisterClassInfo orders;
  orders.runOnMachineFunction(function);
  for (const unsigned id : widened.set_bits()) {
    const TargetRegisterClass *regClass = registers.getRegClass(id);
    (out << "class " << *regClass).list(orders.getOrder(regClass)) << "\n";
    const unsigned bytes = capacityOf(*regClass, registers);
    if (regClass->getNumRegs() && bytes < sizes[regClass->getRegister(0)])
      out << "narrow " << *regClass << " " << bytes << "\n";
  }
}

/// The classes that an earlier run of greedy has seen to, which are x86's tiles.
inline void writeAssignedClasses(Writer &out, const VirtRegMap &map) {
  const MachineRegisterInfo &virtuals = map.getRegInfo();
  SmallPtrSet<const TargetRegisterClass *, 2> seen;
  for (unsigned index = 0; index < virtuals.getNumVirtRegs(); ++index) {
    const Register reg = Register::index2VirtReg(index);
    if (!virtuals.reg_nodbg_empty(reg) && map.hasPhys(reg) &&
        seen.insert(virtuals.getRegClass(reg)).second)
      out << "assigned " << *virtuals.getRegClass(reg) << "\n";
  }
}

class InstructionFacts {
public:
  /// Adds to `classes` those that it names.
  InstructionFacts(Writer &out, MachineFunction &function, const LiveIntervals &intervals,
                   BitVector &classes)
      : out(out), function(function), intervals(intervals), classes(classes),
        target(*function.getSubtarget().getInstrInfo()), probe(function) {}

  void write() {
    out << "wrapping " << wrappingOf(function) << "\n";
    for (MachineBasicBlock &block : function) {
      const auto indirect = find_if(block, isIndirect);
      if (indirect != block.end() && !intervals.isNotInMIMap(*indirect))
        begin(*indirect) << "indirect\n";
      for (MachineInstr &instruction : block) {
        if (intervals.isNotInMIMap(instruction))
          continue;
        if (isCheap(instruction))
          begin(instruction) << "cheap\n";
        if (instruction.isIndirectBranch() && !instruction.isReturn() && !block.succ_empty())
          out << "indirect " << target.getName(instruction.getOpcode()) << "\n";
        if (instruction.isCommutable() && !instruction.isBundled())
          writeCommutes(instruction);
        writeFolds(instruction);
        writeSettled(instruction);
      }
    }
  }

private:
  static bool isVirtual(const MachineOperand &operand) {
    return operand.isReg() && operand.getReg().isVirtual();
  }

  Writer &begin(const MachineInstr &instruction) {
    return out << "instruction " << intervals.getInstructionIndex(instruction) << " ";
  }

  bool isCheap(const MachineInstr &instruction) const {
    for (const MachineOperand &operand : instruction.operands())
      if (isVirtual(operand) && (operand.isUse() || operand.readsReg()))
        return false;
    return isTriviallyRematerializable(target, instruction, intervals);
  }

  void writeCommutes(const MachineInstr &instruction) {
    const unsigned end = instruction.getNumExplicitOperands();
    for (unsigned first = instruction.getNumExplicitDefs(); first < end; ++first)
      for (unsigned second = first + 1; second < end; ++second)
        if (commutes(instruction, first, second))
          begin(instruction) << "commute " << first << " " << second << "\n";
  }

  bool commutes(const MachineInstr &instruction, unsigned first, unsigned second) const {
    unsigned foundFirst = first, foundSecond = second;
    return instruction.getOperand(first).isReg() && instruction.getOperand(second).isReg() &&
           target.findCommutedOpIndices(instruction, foundFirst, foundSecond) &&
           foundFirst == first && foundSecond == second;
  }

  void writeFolds(MachineInstr &instruction) {
    SmallVector<Register, 4> asked;
    for (const MachineOperand &operand : instruction.operands()) {
      if (!isVirtual(operand) || is_contained(asked, operand.getReg()))
        continue;
      asked.push_back(operand.getReg());
      const auto folded = probe.foldableOperands(instruction, operand.getReg());
      if (folded.empty())
        continue;
      begin(instruction) << "fold";
      for (const unsigned number : folded)
        out << " " << number;
      out << "\n";
    }
  }

  void writeSettled(const MachineInstr &instruction) {
    for (unsigned number = 0; number < instruction.getNumOperands(); ++number)
      if (const TargetRegisterClass *regClass = settledClass(instruction, number)) {
        begin(instruction) << "settled " << *regClass << " " << number << "\n";
        classes.set(regClass->getID());
      }
  }

  Writer &out;
  MachineFunction &function;
  const LiveIntervals &intervals;
  BitVector &classes;
  const TargetInstrInfo &target;
  FoldProbe probe;
};

} // namespace regscope
