// Registers, classes and slot indices, as LLVM's dumps spell them.
#pragma once

#include "versions.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/Support/Format.h"
#include "llvm/Support/raw_ostream.h"

namespace regscope {

class Writer {
public:
  Writer(const TargetRegisterInfo &registers, const LiveIntervals &intervals)
      : registers(registers), indexes(*intervals.getSlotIndexes()) {}

  Writer &operator<<(const char *word) { return write(word); }
  Writer &operator<<(StringRef word) { return write(word); }
  Writer &operator<<(unsigned number) { return write(number); }
  Writer &operator<<(Register reg) { return write(printReg(reg, &registers)); }
  Writer &operator<<(float weight) { return write(format("%g", static_cast<double>(weight))); }

  Writer &operator<<(const TargetRegisterClass &regClass) {
    printLowerCase(registers.getRegClassName(&regClass), stream);
    return *this;
  }

  /// By its present number, without the letter of its slot.
  Writer &operator<<(SlotIndex index) {
    return write(indexes.getZeroIndex().distance(index.getBaseIndex()));
  }

  /// Each after a space.
  template <class Registers> Writer &list(const Registers &all) {
    for (Register reg : all)
      *this << " " << reg;
    return *this;
  }

  /// For LLVM's own printers.
  raw_ostream &plain() { return stream; }

  StringRef text() const { return stream.str(); }

private:
  template <class T> Writer &write(const T &item) {
    stream << item;
    return *this;
  }

  const TargetRegisterInfo &registers;
  SlotIndexes &indexes;
  SmallVector<char, 0> buffer;
  raw_svector_ostream stream{buffer};
};

} // namespace regscope
