// A function as the allocator receives it: in the form of LLVM's dumps, and as a fingerprint.
#pragma once

#include "versions.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/CodeGen/MachineJumpTableInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/ModuleSlotTracker.h"
#include "llvm/Support/MD5.h"

namespace regscope {

/// `numbers` lasts for the module, since making it takes a pass over all of that.
inline void writeListing(raw_ostream &out, StringRef banner, const MachineFunction &function,
                         const SlotIndexes *indexes, ModuleSlotTracker &numbers) {
  out << "# *** IR Dump " << banner << " ***:\n"
      << "# Machine code for function " << function.getName() << ":\n";
  function.getFrameInfo().print(function, out);
  if (const MachineJumpTableInfo *tables = function.getJumpTableInfo())
    tables->print(out);
  numbers.incorporateFunction(function.getFunction());
  for (const MachineBasicBlock &block : function)
    block.print(out << "\n", numbers, indexes, /*IsStandalone=*/true);
  out << "\n# End machine code for function " << function.getName() << ".\n\n";
}

/// Covers the instructions, the edges and the reserved registers. Debug information and the file's
/// other functions do not change it, so whatever they would number is counted here as it first
/// appears.
///
/// Users' tuning files hold fingerprints. What goes into one must not change.
class Fingerprint {
public:
  static std::string of(const MachineFunction &function) {
    Fingerprint print(function);
    for (const MachineBasicBlock &block : function)
      print.add(block);
    const auto digest = MD5::hash(arrayRefFromStringRef(print.text));
    return toHex(ArrayRef<uint8_t>(digest.data(), digest.size() / 2), /*LowerCase=*/true);
  }

private:
  explicit Fingerprint(const MachineFunction &function)
      : virtuals(function.getRegInfo()), registers(*virtuals.getTargetRegisterInfo()),
        target(*function.getSubtarget().getInstrInfo()) {
    out << function.getFrameInfo().getObjectIndexEnd() << " " << function.exposesReturnsTwice();
    for (const unsigned reg : virtuals.getReservedRegs().set_bits())
      out << " " << registers.getName(reg);
    if (const MachineJumpTableInfo *tables = function.getJumpTableInfo())
      tables->print(out);
  }

  void add(const MachineBasicBlock &block) {
    out << "\nblock " << block.getNumber() << " " << block.isEHPad() << block.hasAddressTaken();
    for (const MachineBasicBlock *next : block.successors())
      out << " " << next->getNumber();
    for (const MachineInstr &instruction : block.instrs()) {
      if (instruction.isDebugInstr())
        continue;
      out << "\n" << target.getName(instruction.getOpcode());
      for (const MachineOperand &operand : instruction.operands())
        if (!operand.isMetadata())
          add(operand);
    }
  }

  void add(const MachineOperand &operand) {
    out << " " << operand.getTargetFlags() << ":";
    if (operand.isReg())
      addRegister(operand);
    else if (operand.isRegMask())
      addMask(operand.getRegMask());
    else if (operand.isGlobal() && operand.getGlobal()->hasPrivateLinkage())
      out << "@" << ordinal(operand.getGlobal()) << "+" << operand.getOffset();
    else if (operand.isGlobal())
      out << operand.getGlobal()->getName() << "+" << operand.getOffset();
    else if (operand.isMCSymbol())
      out << "@" << ordinal(operand.getMCSymbol());
    else if (operand.isBlockAddress())
      out << "@" << ordinal(operand.getBlockAddress()) << "+" << operand.getOffset();
    else if (operand.isFI())
      out << "slot" << operand.getIndex();
    else
      operand.print(out, &registers);
  }

  void addRegister(const MachineOperand &operand) {
    const Register reg = operand.getReg();
    if (reg.isVirtual())
      out << virtualOrdinals.try_emplace(reg, virtualOrdinals.size()).first->second
          << registers.getRegClassName(virtuals.getRegClass(reg));
    else
      out << registers.getName(reg);
    if (operand.getSubReg())
      out << "." << registers.getSubRegIndexName(operand.getSubReg());
    out << ":" << operand.isDef() << operand.isImplicit() << operand.isUndef() << operand.isTied()
        << operand.isEarlyClobber();
  }

  void addMask(const uint32_t *mask) {
    const size_t known = ordinals.size();
    out << "mask" << ordinal(mask);
    for (unsigned reg = 1; ordinals.size() > known && reg < registers.getNumRegs(); ++reg)
      if (!MachineOperand::clobbersPhysReg(mask, reg))
        out << "," << registers.getName(reg);
  }

  unsigned ordinal(const void *thing) {
    return ordinals.try_emplace(thing, ordinals.size()).first->second;
  }

  const MachineRegisterInfo &virtuals;
  const TargetRegisterInfo &registers;
  const TargetInstrInfo &target;
  DenseMap<const void *, unsigned> ordinals;
  DenseMap<Register, unsigned> virtualOrdinals;
  SmallString<0> text;
  raw_svector_ostream out{text};
};

} // namespace regscope
