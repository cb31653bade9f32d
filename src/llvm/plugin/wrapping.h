// What decides where LLVM's shrink-wrapping can put the prologue, apart from the allocation.
#pragma once

#include "versions.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/CodeGen/PseudoSourceValue.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/MC/MCAsmInfo.h"
#include "llvm/Target/TargetMachine.h"

namespace regscope {

/// Before this version, every load and store counts as a use of the frame.
constexpr bool followsPointers = LLVM_VERSION_MAJOR >= 17;

inline const char *wrappingOf(const MachineFunction &function) {
  const auto isSanitized = [&](Attribute::AttrKind kind) {
    return function.getFunction().hasFnAttribute(kind);
  };
  const std::array sanitizers{Attribute::SanitizeAddress, Attribute::SanitizeThread,
                              Attribute::SanitizeMemory, Attribute::SanitizeHWAddress};
  if (!function.getSubtarget().getFrameLowering()->enableShrinkWrapping(function) ||
      function.getTarget().getMCAsmInfo()->usesWindowsCFI() || any_of(sanitizers, isSanitized))
    return "never";
  return followsPointers ? "split" : "cautious";
}

inline bool isOutsideFrame(const MachineMemOperand *access) {
  if (const PseudoSourceValue *special = access->getPseudoValue())
    return special->isJumpTable();
  const Value *object = access->getValue() ? getUnderlyingObject(access->getValue()) : nullptr;
  if (const auto *argument = dyn_cast_or_null<Argument>(object))
    return !argument->hasPassPointeeByValueCopyAttr();
  return isa_and_nonnull<GlobalValue>(object);
}

/// Whether it goes through a pointer that might lead into the frame.
inline bool isIndirect(const MachineInstr &instruction) {
  const bool isKnown = followsPointers && !instruction.isCall() &&
                       !instruction.hasUnmodeledSideEffects() && !instruction.memoperands_empty();
  return instruction.mayLoadOrStore() &&
         !(isKnown && all_of(instruction.memoperands(), isOutsideFrame));
}

} // namespace regscope
