// The target's registers and how they overlap, which are the same for all functions of a module.
#pragma once

#include "spelling.h"

#include "llvm/ADT/BitVector.h"
#include "llvm/CodeGen/TargetLowering.h"
#include "llvm/IR/DataLayout.h"
#include "llvm/IR/Module.h"

namespace regscope {

/// For each register, the most that a spill of it stores. It is 0 if no class hands it out.
inline std::vector<unsigned> registerSizes(const TargetRegisterInfo &registers) {
  std::vector<unsigned> sizes(registers.getNumRegs());
  for (const TargetRegisterClass *regClass : registers.regclasses())
    if (regClass->isAllocatable())
      for (const MCPhysReg reg : *regClass)
        sizes[reg] = std::max({sizes[reg], registers.getSpillSize(*regClass), 1U});
  return sizes;
}

/// How many bytes survive a spill by this class. x86's for half floats keeps 2 in a slot of 4.
inline unsigned capacityOf(const TargetRegisterClass &regClass,
                           const TargetRegisterInfo &registers) {
  uint64_t most = 0;
  for (const MVT type : make_range(registers.legalclasstypes_begin(regClass),
                                   registers.legalclasstypes_end(regClass))) {
    const bool isSized = type.isInteger() || type.isFloatingPoint() || type.isVector();
    most = std::max<uint64_t>(most, isSized ? type.getStoreSize().getKnownMinValue() : ~0U);
  }
  return std::min<uint64_t>(most, registers.getSpillSize(regClass));
}

class TargetFacts {
public:
  TargetFacts(Writer &out, const MachineFunction &function, ArrayRef<unsigned> sizes)
      : out(out), function(function), registers(*function.getSubtarget().getRegisterInfo()),
        lowering(*function.getSubtarget().getTargetLowering()), sizes(sizes) {}

  void write() {
    const Module &module = *function.getFunction().getParent();
    out << "# regscope target 1 " << Triple(module.getTargetTriple()).str() << "\n";
    writeIndices();
    writeRegisters();
    for (const TargetRegisterClass *regClass : registers.regclasses())
      if (regClass->isAllocatable())
        writeClass(*regClass);
    const MVT pointer = lowering.getPointerTy(module.getDataLayout());
    if (lowering.isTypeLegal(pointer))
      out << "pointers " << *lowering.getRegClassFor(pointer) << "\n";
    (out << "reserved").list(function.getRegInfo().getReservedRegs().set_bits()) << "\n";
    writeMasks();
    out << "# End regscope target\n";
  }

private:
  void writeIndices() {
    for (unsigned index = 1; index < registers.getNumSubRegIndices(); ++index)
      out << "index " << registers.getSubRegIndexName(index) << " "
          << registers.getSubRegIdxOffset(index) << "\n";
  }

  /// Those that hold a type which this processor has.
  BitVector legalRegisters() const {
    BitVector legal(registers.getNumRegs());
    for (const MVT type : MVT::all_valuetypes())
      if (lowering.isTypeLegal(type))
        for (const MCPhysReg reg : *lowering.getRegClassFor(type))
          legal.set(reg);
    return legal;
  }

  void writeRegisters() {
    const BitVector legal = legalRegisters();
    for (unsigned reg = 1; reg < sizes.size(); ++reg) {
      out << "register " << Register(reg) << " " << sizes[reg] << " " << unsigned(legal[reg]);
      for (MCSubRegIndexIterator part(reg, &registers); sizes[reg] && part.isValid(); ++part)
        if (sizes[part.getSubReg()])
          out << " " << part.getSubRegIndex() << " " << Register(part.getSubReg());
      out << "\n";
    }
  }

  /// In allocation order, and then the members that this processor does not hand out.
  void writeClass(const TargetRegisterClass &regClass) {
    const ArrayRef<MCPhysReg> order = regClass.getRawAllocationOrder(function);
    (out << "class " << regClass).list(order);
    out.list(make_filter_range(regClass, [&](MCPhysReg reg) { return !is_contained(order, reg); }));
    out << "\n";
  }

  void writeMasks() {
    for (const auto [name, mask] : zip(registers.getRegMaskNames(), registers.getRegMasks())) {
      out << "mask " << StringRef(name).lower();
      for (unsigned reg = 1; reg < sizes.size(); ++reg)
        if (sizes[reg] && !MachineOperand::clobbersPhysReg(mask, reg))
          out << " " << Register(reg);
      out << "\n";
    }
  }

  Writer &out;
  const MachineFunction &function;
  const TargetRegisterInfo &registers;
  const TargetLowering &lowering;
  ArrayRef<unsigned> sizes;
};

} // namespace regscope
