// Greedy has no hook for taking a range from its queue. But the first thing it does with one is to
// ask the target for hints, by a virtual call, which this watches for the time of one function.
#pragma once

#include "versions.h"
#include "vtable_hook.h"

#include "llvm/ADT/STLExtras.h"

namespace regscope {

class HintHook {
public:
  using Listener = function_ref<void(Register reg, ArrayRef<MCPhysReg> hints)>;

  HintHook(const TargetRegisterInfo &registers, Listener listener)
      : listener(listener), hook(&registers, &TargetRegisterInfo::getRegAllocationHints, getHints) {
    active = this;
  }
  HintHook(const HintHook &) = delete;
  HintHook &operator=(const HintHook &) = delete;
  ~HintHook() { active = nullptr; }

private:
  static bool getHints(const TargetRegisterInfo *self, Register reg, ArrayRef<MCPhysReg> order,
                       SmallVectorImpl<MCPhysReg> &hints, const MachineFunction &function,
                       const VirtRegMap *map, const LiveRegMatrix *matrix) {
    const bool areBinding = active->hook.original()(self, reg, order, hints, function, map, matrix);
    active->listener(reg, hints);
    return areBinding;
  }

  static inline thread_local HintHook *active = nullptr;
  Listener listener;
  VtableHook<decltype(getHints)> hook;
};

} // namespace regscope
