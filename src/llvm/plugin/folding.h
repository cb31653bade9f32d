// Asks the target which operands a stack slot can replace. The only way to ask is to fold, so this
// folds a clone of the instruction, and then undoes all that folding touches.
#pragma once

#include "versions.h"

#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"

namespace regscope {

/// The size of one of x86's tiles.
constexpr unsigned tileBytes = 1024;

class FoldProbe {
public:
  explicit FoldProbe(MachineFunction &function)
      : function(function), virtuals(function.getRegInfo()),
        target(*function.getSubtarget().getInstrInfo()),
        registers(*function.getSubtarget().getRegisterInfo()),
        slotOfClass(registers.getNumRegClasses(), noSlot) {
    untouchedFrame = function.getFrameInfo();
  }
  FoldProbe(const FoldProbe &) = delete;
  FoldProbe &operator=(const FoldProbe &) = delete;

  // Removing a slot would neither free its number nor lower the frame's alignment again.
  ~FoldProbe() { function.getFrameInfo() = untouchedFrame; }

  /// The operands that a slot for `reg` replaces together, or none.
  SmallVector<unsigned, 2> foldableOperands(MachineInstr &instruction, Register reg) {
    const TargetRegisterClass &regClass = *virtuals.getRegClass(reg);
    // Spilling a tile makes a new virtual register, which could not be undone.
    if (instruction.isBundled() || instruction.isInlineAsm() || instruction.isMetaInstruction() ||
        registers.getSpillSize(regClass) >= tileBytes || isPlainCopy(instruction, regClass))
      return {};
    // As the spiller asks: a tied use goes with its definition, and is not named.
    SmallVector<unsigned, 2> replaced, named;
    for (unsigned number = 0; number < instruction.getNumOperands(); ++number) {
      const MachineOperand &operand = instruction.getOperand(number);
      if (!operand.isReg() || operand.getReg() != reg || operand.isImplicit() ||
          (operand.isUse() && operand.isUndef() && !operand.isTied()))
        continue;
      if ((operand.getSubReg() && !target.isSubregFoldable()) ||
          (operand.isTied() && instruction.getOpcode() == TargetOpcode::STATEPOINT))
        return {};
      replaced.push_back(number);
      if (!instruction.isRegTiedToDefOperand(number))
        named.push_back(number);
    }
    if (named.empty() || !folds(instruction, named, slotFor(regClass)))
      return {};
    return replaced;
  }

private:
  static constexpr int noSlot = -1;

  /// That would fold into a real spill, of which PowerPC makes a note that changes the frame.
  bool isPlainCopy(const MachineInstr &instruction, const TargetRegisterClass &regClass) const {
    return instruction.isCopy() && all_of(instruction.explicit_operands(), [&](auto &operand) {
             const Register reg = operand.getReg();
             return reg.isVirtual() ? regClass.hasSubClassEq(virtuals.getRegClass(reg))
                                    : regClass.contains(reg);
           });
  }

  bool folds(MachineInstr &instruction, ArrayRef<unsigned> operands, int slot) {
    struct ClassBefore {
      Register reg;
      const TargetRegisterClass *regClass;
    };
    SmallVector<ClassBefore, 4> classes;
    for (const MachineOperand &operand : instruction.operands())
      if (operand.isReg() && operand.getReg().isVirtual())
        classes.push_back({operand.getReg(), virtuals.getRegClass(operand.getReg())});

    MachineBasicBlock &block = *instruction.getParent();
    const MachineBasicBlock::iterator place(instruction);
    MachineInstrSpan inserted(place, &block);
    MachineInstr &clone = *block.insert(place, function.CloneMachineInstr(&instruction));
    const bool isFolded = target.foldMemoryOperand(clone, operands, slot) != nullptr;
    block.erase(inserted.begin(), place);

    for (const ClassBefore &before : classes)
      virtuals.setRegClass(before.reg, before.regClass);
    return isFolded;
  }

  /// Such a slot as the spiller would get, since folding depends on its size and alignment.
  int slotFor(const TargetRegisterClass &regClass) {
    int &slot = slotOfClass[regClass.getID()];
    if (slot == noSlot) {
      Align alignment = registers.getSpillAlign(regClass);
      const Align ofStack = function.getSubtarget().getFrameLowering()->getStackAlign();
      if (!registers.canRealignStack(function))
        alignment = std::min(alignment, ofStack);
      slot = function.getFrameInfo().CreateSpillStackObject(registers.getSpillSize(regClass),
                                                            alignment);
    }
    return slot;
  }

  MachineFunction &function;
  MachineRegisterInfo &virtuals;
  const TargetInstrInfo &target;
  const TargetRegisterInfo &registers;
  SmallVector<int, 0> slotOfClass;
  MachineFrameInfo untouchedFrame = emptyFrame();
};

} // namespace regscope
