// Where the registers and slots of rewritten code are live. Later passes need that as lists of
// live-in registers, as flags on operands, and as intervals by which slots are shared.
#pragma once

#include "slots.h"

#include "llvm/ADT/BitVector.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"

#include <map>

namespace regscope {

class Liveness {
public:
  Liveness(MachineFunction &function, const Slots &slots, LiveIntervals &intervals,
           LiveStacks &stacks)
      : function(function), virtuals(function.getRegInfo()),
        registers(*virtuals.getTargetRegisterInfo()), slots(slots), intervals(intervals),
        stacks(stacks), maskWords(MachineOperand::getRegMaskSize(registers.getNumRegs())),
        firstSlot(maskWords * 32), none(firstSlot + slots.count()),
        writtenIn(function.getNumBlockIDs(), none), liveIn(writtenIn) {
    for (unsigned number = 0; number < slots.count(); ++number)
      if (slots.widestClass(number))
        slotNumbers[slots.frameIndex(number)] = number;
  }

  void write() {
    const ReversePostOrderTraversal<MachineFunction *> order(&function);
    findWritten({order.begin(), order.end()});
    for (bool hasGrown = true; hasGrown;) {
      hasGrown = false;
      for (MachineBasicBlock *block : reverse(order)) {
        BitVector live = walkBack(*block, [](auto &...) {});
        hasGrown |= live != liveIn[block->getNumber()];
        liveIn[block->getNumber()] = std::move(live);
      }
    }
    for (MachineBasicBlock &block : function)
      writeFlagsAndIntervals(block);
    for (MachineBasicBlock &block : function)
      writeLiveIns(block);
  }

private:
  bool isOurs(const MachineOperand &operand) const {
    return operand.isReg() && operand.getReg().isPhysical() &&
           virtuals.isAllocatable(operand.getReg());
  }

  /// With the register itself.
  const BitVector &partsOf(MCRegister reg) {
    const auto [entry, isNew] = parts.try_emplace(reg.id(), none);
    for (MCSubRegIterator part(reg, &registers, true); isNew && part.isValid(); ++part)
      entry->second.set(*part);
    return entry->second;
  }

  const BitVector &aliasesOf(MCRegister reg) {
    const auto [entry, isNew] = aliases.try_emplace(reg.id(), none);
    if (isNew)
      for (MCRegAliasIterator alias(reg, &registers, true); alias.isValid(); ++alias)
        entry->second.set(*alias);
    return entry->second;
  }

  std::optional<unsigned> slotOf(const MachineOperand &operand) const {
    const auto found = operand.isFI() ? slotNumbers.find(operand.getIndex()) : slotNumbers.end();
    return found == slotNumbers.end() ? std::nullopt : std::optional(found->second);
  }

  bool overwrites(const MachineInstr &instruction, unsigned slot) const {
    return !instruction.mayLoad() && instruction.hasOneMemOperand() &&
           bytesOf(**instruction.memoperands_begin()) >=
               registers.getSpillSize(*slots.widestClass(slot));
  }

  /// A tuple may be read with lanes that hold nothing, and a value may be undefined on some paths.
  /// Such a read must not make anything live where nothing has been written yet.
  void findWritten(const std::vector<MachineBasicBlock *> &order) {
    for (const MachineBasicBlock *block : order)
      for (const auto &arriving : block->liveins())
        writtenIn[block->getNumber()] |= partsOf(arriving.PhysReg);
    for (bool hasGrown = true; hasGrown;) {
      hasGrown = false;
      for (MachineBasicBlock *block : order) {
        BitVector written = writtenIn[block->getNumber()];
        for (MachineInstr &instruction : *block)
          stepForward(instruction, written);
        for (const MachineBasicBlock *next : block->successors()) {
          BitVector &known = writtenIn[next->getNumber()];
          hasGrown |= written.test(known);
          known |= written;
        }
      }
    }
    for (MachineBasicBlock *block : order)
      markUndefinedReads(*block);
  }

  void stepForward(const MachineInstr &instruction, BitVector &written) {
    for (const MachineOperand &operand : instruction.operands())
      if (operand.isRegMask())
        written.clearBitsNotInMask(operand.getRegMask(), maskWords);
    for (const MachineOperand &operand : instruction.operands())
      if (isOurs(operand) && operand.isDef())
        written |= partsOf(operand.getReg());
      else if (const auto slot = slotOf(operand); slot && instruction.mayStore())
        written.set(firstSlot + *slot);
  }

  void markUndefinedReads(MachineBasicBlock &block) {
    BitVector written = writtenIn[block.getNumber()];
    for (MachineInstr &instruction : block) {
      for (MachineOperand &operand : instruction.operands())
        if (isOurs(operand) && operand.isUse() && !written.anyCommon(partsOf(operand.getReg())))
          operand.setIsUndef();
      stepForward(instruction, written);
    }
  }

  /// The call that may unwind, or the `asm goto`.
  static const MachineInstr *exitTo(const MachineBasicBlock &next, const MachineBasicBlock &block) {
    for (const MachineInstr &instruction : reverse(block))
      if (next.isEHPad() ? instruction.isCall()
                         : next.isInlineAsmBrIndirectTarget() &&
                               instruction.getOpcode() == TargetOpcode::INLINEASM_BR)
        return &instruction;
    return nullptr;
  }

  /// The unwinder fills a landing pad's own live-in registers.
  BitVector neededBy(const MachineBasicBlock &next) {
    BitVector needed = liveIn[next.getNumber()];
    if (next.isEHPad())
      for (const auto &arriving : next.liveins())
        needed.reset(aliasesOf(arriving.PhysReg));
    return needed;
  }

  BitVector liveOut(const MachineBasicBlock &block) {
    BitVector live = none;
    for (const MachineBasicBlock *next : block.successors())
      live |= neededBy(*next);
    return live;
  }

  /// Shows `visit` each instruction, what is live after it, and what is only live on its own exit.
  template <class Visitor> BitVector walkBack(MachineBasicBlock &block, Visitor visit) {
    SmallDenseMap<const MachineInstr *, BitVector, 2> exits;
    for (const MachineBasicBlock *next : block.successors())
      if (next->isEHPad() || next->isInlineAsmBrIndirectTarget())
        exits[exitTo(*next, block)] |= neededBy(*next);
    BitVector live = liveOut(block);
    for (MachineInstr &instruction : reverse(block)) {
      BitVector leaving = exits.lookup(&instruction);
      leaving.reset(live);
      live |= leaving;
      visit(instruction, live, leaving);
      stepOverWrites(instruction, live);
      stepOverReads(instruction, live);
    }
    return live;
  }

  void stepOverWrites(const MachineInstr &instruction, BitVector &live) {
    for (const MachineOperand &operand : instruction.operands())
      if (operand.isRegMask())
        live.clearBitsNotInMask(operand.getRegMask(), maskWords);
      else if (isOurs(operand) && operand.isDef())
        live.reset(aliasesOf(operand.getReg()));
  }

  void stepOverReads(const MachineInstr &instruction, BitVector &live) {
    for (const MachineOperand &operand : instruction.operands())
      if (isOurs(operand) && operand.readsReg())
        live |= partsOf(operand.getReg());
      else if (const auto slot = slotOf(operand))
        live[firstSlot + *slot] = !overwrites(instruction, *slot);
  }

  void writeFlagsAndIntervals(MachineBasicBlock &block) {
    // For each slot, where the stretch ends that the walk is in.
    std::vector<SlotIndex> ends(slots.count(), intervals.getMBBEndIdx(&block));
    const auto visit = [&](MachineInstr &instruction, const BitVector &live, BitVector &leaving) {
      if (intervals.isNotInMIMap(instruction))
        return;
      const SlotIndex here = intervals.getInstructionIndex(instruction).getRegSlot();
      for (const unsigned bit : leaving.set_bits())
        if (bit >= firstSlot)
          ends[bit - firstSlot] = here;
      readOnLeaving(instruction, leaving);
      writeFlags(instruction, live);
      for (const MachineOperand &operand : instruction.operands())
        if (const auto slot = slotOf(operand)) {
          if (!live[firstSlot + *slot])
            ends[*slot] = here.getDeadSlot();
          if (overwrites(instruction, *slot))
            addStretch(*slot, here, ends[*slot]);
        }
    };
    for (const unsigned bit : walkBack(block, visit).set_bits())
      if (bit >= firstSlot &&
          (writtenIn[block.getNumber()][bit] || touches(block, bit - firstSlot)))
        addStretch(bit - firstSlot, intervals.getMBBStartIdx(&block), ends[bit - firstSlot]);
  }

  bool touches(const MachineBasicBlock &block, unsigned slot) const {
    return any_of(block, [&](const MachineInstr &instruction) {
      return any_of(instruction.operands(), [&](auto &it) { return slotOf(it) == slot; });
    });
  }

  void addStretch(unsigned slot, SlotIndex start, SlotIndex end) {
    LiveInterval &interval =
        stacks.getOrCreateInterval(slots.frameIndex(slot), slots.widestClass(slot));
    if (!interval.hasAtLeastOneValue())
      interval.getNextValue(SlotIndex(), stacks.getVNInfoAllocator());
    interval.addSegment({start, end, interval.getValNumInfo(0)});
  }

  /// LLVM takes every edge to leave at its block's end. A register that a handler needs, and that
  /// the rest of the block overwrites, would look dead, unless the call is said to read it.
  void readOnLeaving(MachineInstr &instruction, BitVector &leaving) {
    if (leaving.none())
      return;
    stepOverWrites(instruction, leaving);
    BitVector written = writtenIn[instruction.getParent()->getNumber()];
    for (const MachineInstr &earlier :
         make_range(instruction.getParent()->begin(), MachineBasicBlock::iterator(instruction)))
      stepForward(earlier, written);
    for (const MCRegister reg : widestOf(leaving, written))
      MachineInstrBuilder(function, instruction).addReg(reg, RegState::Implicit);
  }

  void writeFlags(MachineInstr &instruction, const BitVector &after) {
    BitVector passing = after;
    stepOverWrites(instruction, passing);
    for (MachineOperand &operand : instruction.operands()) {
      if (isOurs(operand) && operand.isDef()) {
        operand.setIsDead(!after.anyCommon(partsOf(operand.getReg())));
      } else if (isOurs(operand)) {
        const BitVector &read = partsOf(operand.getReg());
        const bool isLast = operand.readsReg() && !passing.anyCommon(read);
        operand.setIsKill(isLast);
        if (isLast)
          passing |= read;
      }
    }
  }

  /// The live registers that hold something, without those that are part of another.
  SmallVector<MCRegister, 16> widestOf(const BitVector &live, const BitVector &written) {
    SmallVector<MCRegister, 16> widest;
    for (const unsigned reg : live.set_bits()) {
      if (reg >= firstSlot || virtuals.isReserved(reg) || !written.anyCommon(partsOf(reg)))
        continue;
      if (none_of(registers.superregs(reg), [&](MCPhysReg whole) { return live[whole]; }))
        widest.push_back(reg);
    }
    return widest;
  }

  void writeLiveIns(MachineBasicBlock &block) {
    const unsigned number = block.getNumber();
    for (const MCRegister reg : widestOf(liveIn[number], writtenIn[number]))
      block.addLiveIn(reg);
    block.sortUniqueLiveIns();
  }

  MachineFunction &function;
  const MachineRegisterInfo &virtuals;
  const TargetRegisterInfo &registers;
  const Slots &slots;
  LiveIntervals &intervals;
  LiveStacks &stacks;
  unsigned maskWords;
  /// A set has a bit for each register, and from here on, one for each slot.
  unsigned firstSlot;
  BitVector none;
  /// By the number of the block: what some path has written, and what some path will read.
  std::vector<BitVector> writtenIn, liveIn;
  DenseMap<int, unsigned> slotNumbers;
  std::map<unsigned, BitVector> parts, aliases;
};

} // namespace regscope
