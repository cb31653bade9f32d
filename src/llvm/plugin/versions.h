// What differs between LLVM 14 and 22.
#pragma once

#include "llvm/CodeGen/LiveIntervals.h"
#include "llvm/CodeGen/LiveStacks.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/VirtRegMap.h"
#include "llvm/Config/llvm-config.h"

#if LLVM_VERSION_MAJOR >= 19
#include "llvm/CodeGen/LiveDebugVariables.h"
#endif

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

inline const SlotIndexes *slotIndexesIfAny(const Pass &pass) {
#if LLVM_VERSION_MAJOR >= 19
  auto *wrapper = pass.getAnalysisIfAvailable<SlotIndexesWrapperPass>();
  return wrapper ? &wrapper->getSI() : nullptr;
#else
  return pass.getAnalysisIfAvailable<SlotIndexes>();
#endif
}

inline VirtRegMap &virtRegMapOf(const Pass &pass) {
#if LLVM_VERSION_MAJOR >= 20
  return pass.getAnalysis<VirtRegMapWrapperLegacy>().getVRM();
#else
  return pass.getAnalysis<VirtRegMap>();
#endif
}

/// As an allocator does when it starts.
inline void freezeReservedRegisters(MachineFunction &function) {
#if LLVM_VERSION_MAJOR >= 19
  function.getRegInfo().freezeReservedRegs();
#else
  function.getRegInfo().freezeReservedRegs(function);
#endif
}

inline LiveStacks &liveStacksOf(const Pass &pass) {
#if LLVM_VERSION_MAJOR >= 20
  return pass.getAnalysis<LiveStacksWrapperLegacy>().getLS();
#else
  return pass.getAnalysis<LiveStacks>();
#endif
}

/// Has the debugger's variables in `reg` follow its pieces. Older versions do not export that.
inline bool splitDebugRegister([[maybe_unused]] const Pass &pass, [[maybe_unused]] Register reg,
                               [[maybe_unused]] ArrayRef<Register> pieces,
                               [[maybe_unused]] LiveIntervals &intervals) {
#if LLVM_VERSION_MAJOR >= 20
  pass.getAnalysis<LiveDebugVariablesWrapperLegacy>().getLDV().splitRegister(reg, pieces,
                                                                             intervals);
#elif LLVM_VERSION_MAJOR >= 19
  pass.getAnalysis<LiveDebugVariables>().splitRegister(reg, pieces, intervals);
#endif
  return LLVM_VERSION_MAJOR >= 19;
}

#if LLVM_VERSION_MAJOR >= 22
#define SPILL_CONTEXT(block) Register()
#elif LLVM_VERSION_MAJOR >= 16
#define SPILL_CONTEXT(block) (block).getParent()->getSubtarget().getRegisterInfo(), Register()
#else
#define SPILL_CONTEXT(block) (block).getParent()->getSubtarget().getRegisterInfo()
#endif

inline void store(const TargetInstrInfo &target, MachineBasicBlock &block,
                  MachineBasicBlock::iterator next, Register reg, int slot,
                  const TargetRegisterClass *regClass) {
  target.storeRegToStackSlot(block, next, reg, false, slot, regClass, SPILL_CONTEXT(block));
}

inline void reload(const TargetInstrInfo &target, MachineBasicBlock &block,
                   MachineBasicBlock::iterator next, Register reg, int slot,
                   const TargetRegisterClass *regClass) {
  target.loadRegFromStackSlot(block, next, reg, slot, regClass, SPILL_CONTEXT(block));
}

/// Into the same virtual register.
inline void rematerialize(const TargetInstrInfo &target, MachineBasicBlock &block,
                          MachineBasicBlock::iterator next, const MachineInstr &original) {
  const Register result = original.getOperand(0).getReg();
#if LLVM_VERSION_MAJOR >= 22
  target.reMaterialize(block, next, result, 0, original);
#else
  target.reMaterialize(block, next, result, 0, original,
                       *block.getParent()->getSubtarget().getRegisterInfo());
#endif
}

inline void removeOperand(MachineInstr &instruction, unsigned number) {
#if LLVM_VERSION_MAJOR >= 15
  instruction.removeOperand(number);
#else
  instruction.RemoveOperand(number);
#endif
}

inline void moveCallInformation(MachineInstr &from, const MachineInstr &to) {
#if LLVM_VERSION_MAJOR >= 20
  if (from.shouldUpdateAdditionalCallInfo())
    from.getMF()->moveAdditionalCallInfo(&from, &to);
#else
  if (from.shouldUpdateCallSiteInfo())
    from.getMF()->moveCallSiteInfo(&from, &to);
#endif
}

inline void copyCallFrameSize([[maybe_unused]] const MachineBasicBlock &from,
                              [[maybe_unused]] MachineBasicBlock &to) {
#if LLVM_VERSION_MAJOR >= 18
  to.setCallFrameSize(from.getCallFrameSize());
#endif
}

/// Or 0, if that is not known.
inline uint64_t bytesOf(const MachineMemOperand &access) {
  const LLT type = access.getMemoryType();
  return type.isValid() ? type.getSizeInBytes().getKnownMinValue() : 0;
}

/// It prints what it finds to standard error.
inline bool passesVerifier(const MachineFunction &function) {
  Pass *const withoutAnalyses = nullptr;
#if LLVM_VERSION_MAJOR >= 20
  return function.verify(withoutAnalyses, nullptr, &errs(), /*AbortOnError=*/false);
#else
  return function.verify(withoutAnalyses, nullptr, /*AbortOnError=*/false);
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

inline bool isInvariantLoad(const MachineInstr &load,
                            [[maybe_unused]] const LiveIntervals &intervals) {
#if LLVM_VERSION_MAJOR >= 15
  return load.isDereferenceableInvariantLoad();
#else
  return load.isDereferenceableInvariantLoad(intervals.getAliasAnalysis());
#endif
}

inline MachineFrameInfo emptyFrame() {
  using Alignment = std::conditional_t<std::is_constructible_v<MachineFrameInfo, Align, bool, bool>,
                                       Align, unsigned>;
  return MachineFrameInfo(Alignment(1), false, false);
}

} // namespace regscope
