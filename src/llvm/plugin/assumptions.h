// What some targets take for granted of greedy's allocation, and ours need not keep to.
#pragma once

#include "versions.h"

#include "llvm/ADT/DenseSet.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/CodeGen/PseudoSourceValue.h"
#include "llvm/Target/TargetMachine.h"

namespace regscope {

/// ARM's code in LLVM 22 can write an argument's memory by its name in the IR, and read it as a
/// stack object that is said to alias nothing. Only the registers then keep the late scheduler from
/// reordering the two. An access of which nothing is said stays in order with all others.
inline void forgetDoubtfulAliasing(MachineFunction &function) {
  DenseSet<int> namedInIr;
  for (const MachineBasicBlock &block : function)
    for (const MachineInstr &instruction : block)
      if (any_of(instruction.memoperands(), [](auto *it) { return it->getValue(); }))
        for (const MachineOperand &operand : instruction.operands())
          if (operand.isFI() && function.getFrameInfo().isFixedObjectIndex(operand.getIndex()))
            namedInIr.insert(operand.getIndex());

  const auto isDoubtful = [&](const MachineMemOperand *access) {
    const auto *object = dyn_cast_or_null<FixedStackPseudoSourceValue>(access->getPseudoValue());
    return object && namedInIr.count(object->getFrameIndex());
  };
  for (MachineBasicBlock &block : function)
    for (MachineInstr &instruction : block)
      if (any_of(instruction.memoperands(), isDoubtful))
        instruction.dropMemRefs(function);
}

/// SPARC lets a leaf work in its caller's register window unless it uses `l0`, which is the first
/// that greedy would take of the local and outgoing registers.
inline void keepRegisterWindow(MachineFunction &function, LiveIntervals &intervals) {
  if (!function.getTarget().getTargetTriple().getArchName().contains("sparc"))
    return;
  const TargetRegisterInfo &registers = *function.getSubtarget().getRegisterInfo();
  MCRegister firstLocal;
  bool needsWindow = false;
  for (unsigned reg = 1; reg < registers.getNumRegs(); ++reg) {
    const StringRef name = registers.getName(reg);
    firstLocal = name == "L0" ? MCRegister(reg) : firstLocal;
    needsWindow |= name.size() == 2 && (name[0] == 'L' || name[0] == 'O') &&
                   function.getRegInfo().isAllocatable(reg) &&
                   function.getRegInfo().isPhysRegUsed(reg);
  }
  if (!needsWindow)
    return;
  const auto &note = function.getSubtarget().getInstrInfo()->get(TargetOpcode::IMPLICIT_DEF);
  MachineBasicBlock &entry = function.front();
  intervals.InsertMachineInstrInMaps(*BuildMI(entry, entry.begin(), DebugLoc(), note, firstLocal));
}

} // namespace regscope
