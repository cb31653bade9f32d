// Greedy has no hook for taking a range from its queue. But the first thing it does with one is to
// ask the target for hints, by a virtual call. So, for the time of one function, the target's
// register information gets a copy of its vtable with that entry replaced. This needs the Itanium
// C++ ABI, which every platform but Windows has.
#pragma once

#include "versions.h"

#include "llvm/ADT/STLExtras.h"

#include <array>
#include <cstring>

namespace regscope {

class HintHook {
public:
  using Listener = function_ref<void(Register reg, ArrayRef<MCPhysReg> hints)>;

  HintHook(const TargetRegisterInfo &registers, Listener listener)
      : vtablePointer(*reinterpret_cast<Entry **>(const_cast<TargetRegisterInfo *>(&registers))),
        original(vtablePointer), listener(listener) {
    std::copy_n(original - headerEntries, shadow.size(), shadow.begin());
    shadow[headerEntries + hookedEntry()] = reinterpret_cast<Entry>(&getHints);
    vtablePointer = &shadow[headerEntries];
    active = this;
  }
  HintHook(const HintHook &) = delete;
  HintHook &operator=(const HintHook &) = delete;

  ~HintHook() {
    vtablePointer = original;
    active = nullptr;
  }

private:
  using Entry = void (*)();
  /// The offset to the top, and the type information.
  static constexpr size_t headerEntries = 2;
  /// A vtable does not say how long it is. LLVM 22's has about 100 entries.
  static constexpr size_t copiedEntries = 256;

  /// A pointer to a virtual member begins with its offset in the vtable, on some machines plus one.
  static size_t hookedEntry() {
    const auto member = &TargetRegisterInfo::getRegAllocationHints;
    size_t offset = 0;
    std::memcpy(&offset, &member, sizeof offset);
    return offset / sizeof(Entry);
  }

  static bool getHints(const TargetRegisterInfo *self, Register reg, ArrayRef<MCPhysReg> order,
                       SmallVectorImpl<MCPhysReg> &hints, const MachineFunction &function,
                       const VirtRegMap *map, const LiveRegMatrix *matrix) {
    const auto targets = reinterpret_cast<decltype(&getHints)>(active->original[hookedEntry()]);
    const bool areBinding = targets(self, reg, order, hints, function, map, matrix);
    active->listener(reg, hints);
    return areBinding;
  }

  static inline thread_local HintHook *active = nullptr;
  Entry *&vtablePointer;
  Entry *original;
  Listener listener;
  std::array<Entry, copiedEntries> shadow{};
};

} // namespace regscope
