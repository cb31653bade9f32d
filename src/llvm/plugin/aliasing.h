// ARM's code in LLVM 22 can write an argument's memory by its name in the IR, and read it as a stack
// object that is said to alias nothing. Only the registers then keep the scheduler that runs after
// allocation from reordering the two, and ours are other registers.
#pragma once

#include "versions.h"

#include "llvm/ADT/DenseSet.h"
#include "llvm/CodeGen/PseudoSourceValue.h"

namespace regscope {

/// An access of which nothing is said stays in order with all others.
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

} // namespace regscope
