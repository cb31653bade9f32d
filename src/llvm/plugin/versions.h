// What differs between LLVM 14 and 22.
#pragma once

#include "llvm/CodeGen/LiveIntervals.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/VirtRegMap.h"
#include "llvm/Config/llvm-config.h"

#include <type_traits>

namespace regscope {
using namespace llvm;

inline LiveIntervals &liveIntervalsOf(const Pass &pass) {
#if LLVM_VERSION_MAJOR >= 19
  return pass.getAnalysis<LiveIntervalsWrapperPass>().getLIS();
#else
  return pass.getAnalysis<LiveIntervals>();
#endif
}

inline VirtRegMap &virtRegMapOf(const Pass &pass) {
#if LLVM_VERSION_MAJOR >= 20
  return pass.getAnalysis<VirtRegMapWrapperLegacy>().getVRM();
#else
  return pass.getAnalysis<VirtRegMap>();
#endif
}

inline bool isTriviallyRematerializable(const TargetInstrInfo &target,
                                        const MachineInstr &instruction,
                                        [[maybe_unused]] const LiveIntervals &intervals) {
#if LLVM_VERSION_MAJOR >= 15
  return target.isTriviallyReMaterializable(instruction);
#else
  return target.isTriviallyReMaterializable(instruction, intervals.getAliasAnalysis());
#endif
}

inline MachineFrameInfo emptyFrame() {
  using Alignment = std::conditional_t<std::is_constructible_v<MachineFrameInfo, Align, bool, bool>,
                                       Align, unsigned>;
  return MachineFrameInfo(Alignment(1), false, false);
}

} // namespace regscope
