// A plan's stack slots, and the register classes by which LLVM stores to them and loads from them.
#pragma once

#include "originals.h"
#include "target_facts.h"

#include "llvm/ADT/SetVector.h"

namespace regscope {

class Slots {
public:
  Slots(const Plan &plan, const Originals &originals, VirtRegMap &map)
      : map(map), virtuals(map.getRegInfo()), registers(map.getTargetRegInfo()),
        slots(plan.slotBytes.size()) {
    noteClassesInUse();
    for (const Site &site : plan.sites)
      for (const Step &step : site.steps)
        noteAccesses(step, originals);
    for (auto [slot, bytes] : zip(slots, plan.slotBytes))
      slot.common = classFor(slot.registers.getArrayRef(), bytes);
  }

  /// Accesses of different sizes meet at the same byte only on a little-endian machine.
  bool areConsistent() const {
    const bool isLittleEndian = map.getMachineFunction().getDataLayout().isLittleEndian();
    return all_of(slots, [&](const Slot &slot) {
      const auto classes = classesOf(slot);
      const auto isAlike = [&](auto *it) { return size(it) == size(classes.front()); };
      return !is_contained(classes, nullptr) && (isLittleEndian || all_of(classes, isAlike));
    });
  }

  /// LLVM aligns each as it would one of its own.
  void create() {
    for (Slot &slot : slots) {
      for (const TargetRegisterClass *regClass : classesOf(slot))
        if (!slot.widest || size(regClass) > size(slot.widest))
          slot.widest = regClass;
      if (!slot.widest)
        continue;
      const Register owner = virtuals.createVirtualRegister(slot.widest);
      map.grow();
      slot.frameIndex = map.assignVirt2StackSlot(owner);
    }
  }

  unsigned count() const { return slots.size(); }
  int frameIndex(unsigned number) const { return slots[number].frameIndex; }
  /// Null if nothing uses the slot.
  const TargetRegisterClass *widestClass(unsigned number) const { return slots[number].widest; }
  const TargetRegisterClass *accessClass(unsigned number, MCPhysReg reg) const {
    return accessClass(slots[number], reg);
  }

private:
  using Classes = SmallVector<const TargetRegisterClass *, 4>;

  struct Slot {
    /// Those that are stored to it or loaded from it.
    SetVector<MCPhysReg> registers;
    /// Of the virtual registers that it stands for in other instructions.
    Classes folded;
    const TargetRegisterClass *common = nullptr;
    const TargetRegisterClass *widest = nullptr;
    int frameIndex = 0;
  };

  unsigned size(const TargetRegisterClass *regClass) const {
    return registers.getSpillSize(*regClass);
  }

  void noteClassesInUse() {
    for (unsigned index = 0; index < virtuals.getNumVirtRegs(); ++index)
      if (const Register reg = Register::index2VirtReg(index); !virtuals.reg_nodbg_empty(reg))
        inUse.insert(virtuals.getRegClass(reg));
    for (const TargetRegisterClass *regClass : Classes(inUse.begin(), inUse.end()))
      inUse.insert(registers.getLargestLegalSuperClass(regClass, map.getMachineFunction()));
  }

  void noteAccesses(const Step &step, const Originals &originals) {
    for (size_t position = 0; position < step.places.size(); ++position) {
      if (!step.places[position].isSlot())
        continue;
      Slot &slot = slots[step.places[position].number];
      if (step.verb == Step::Verb::Move) {
        slot.registers.insert(step.places[1 - position].number);
        continue;
      }
      const MachineInstr &instruction = originals[step.point];
      const unsigned number = placedOperands(instruction, map)[step.operandAt(position)];
      slot.folded.push_back(virtuals.getRegClass(instruction.getOperand(number).getReg()));
    }
  }

  /// x86 has a class of 32-bit registers and rbp, by which LLVM can store neither.
  bool suits(const TargetRegisterClass &regClass, MCPhysReg reg) const {
    const auto isMember = [&](MCPhysReg it) { return regClass.contains(it); };
    return isMember(reg) && none_of(registers.subregs(reg), isMember);
  }

  /// A register may be in classes of several sizes, as xmm0 is. This is the smallest that has room,
  /// or else the largest. One that the function uses is sure to suit the processor.
  const TargetRegisterClass *classFor(ArrayRef<MCPhysReg> members, unsigned bytes) const {
    const TargetRegisterClass *best = nullptr;
    unsigned room = 0;
    const auto consider = [&](const TargetRegisterClass *it) {
      if (!it->isAllocatable() || !all_of(members, [&](MCPhysReg reg) { return suits(*it, reg); }))
        return;
      const unsigned own = capacityOf(*it, registers);
      // Of the others the narrowest is safest: LLVM cannot store by x86's class of eax and rip.
      const bool isNarrower = best && own == room && !inUse.count(best) && best->hasSubClass(it);
      if (!best || isNarrower || (room < bytes ? own > room : bytes <= own && own < room))
        std::tie(best, room) = std::pair(it, own);
    };
    for_each(inUse, consider);
    if (!best || room < bytes)
      for_each(registers.regclasses(), consider);
    return best;
  }

  const TargetRegisterClass *accessClass(const Slot &slot, MCPhysReg reg) const {
    return slot.common ? slot.common : classFor(reg, Plan::whole);
  }

  Classes classesOf(const Slot &slot) const {
    Classes classes = slot.folded;
    for (const MCPhysReg reg : slot.registers)
      classes.push_back(accessClass(slot, reg));
    return classes;
  }

  VirtRegMap &map;
  MachineRegisterInfo &virtuals;
  const TargetRegisterInfo &registers;
  SetVector<const TargetRegisterClass *> inUse;
  std::vector<Slot> slots;
};

} // namespace regscope
