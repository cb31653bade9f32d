// Works out greedy's decisions from what has changed each time it takes a range from its queue.
#pragma once

#include "events.h"

#include "llvm/ADT/BitVector.h"

#include <map>

namespace regscope {

class Tracer {
public:
  Tracer(const VirtRegMap &map, const LiveIntervals &intervals)
      : map(map), intervals(intervals), virtuals(map.getRegInfo()) {
    while (ranges.size() < virtuals.getNumVirtRegs()) {
      const Register reg = admitNext();
      if (!rangeOf(reg).isAlive)
        continue;
      noteDefinitions(reg);
      // An earlier run has assigned x86's tiles, and they are no part of this one.
      if (map.hasPhys(reg))
        rangeOf(reg) = {physicalOf(reg), /*isAlive=*/true, /*isPlaceholder=*/true};
    }
  }

  void onEnqueue() { hasEnqueued = true; }

  /// Greedy also asks for the hints of ranges that it might evict, which are assigned, and of those
  /// that last-chance recolouring has lifted, which have not been through the queue.
  void onHints(Register reg, ArrayRef<MCPhysReg> hints) {
    if (map.hasPhys(reg))
      return;
    if (!hasEnqueued && (reg == inHand || rangeOf(reg).assigned)) {
      hasRecoloured = true;
      return;
    }
    // Most ranges find a free register, and looking at all others each time would be quadratic.
    if (inHand && map.hasPhys(inHand) && !hasEnqueued && !hasRecoloured)
      place(Verb::Assign, inHand);
    else if (inHand && !map.hasPhys(inHand) && isUsed(inHand) && !hasRecoloured)
      events.push_back({Verb::Defer, inHand});
    else if (inHand)
      recordChanges();
    take(reg, hints);
  }

  /// Greedy ends by reconciling hints and hoisting spills, which shows as part of its last step.
  void onEnd() { recordChanges(); }

  /// Marks, by their IDs, the classes that ranges had when they were taken.
  void noteClasses(BitVector &classes) const {
    for (const Event &event : events)
      if (event.regClass)
        classes.set(event.regClass->getID());
  }

  void write(Writer &out) {
    const auto isPlaceholder = [&](Register reg) {
      return reg.isVirtual() && rangeOf(reg).isPlaceholder;
    };
    for (Event &event : events) {
      erase_if(event.registers, isPlaceholder);
      if (!isPlaceholder(event.range) && !(event.verb == Verb::Piece && event.registers.empty()))
        writeEvent(out, event);
    }
  }

private:
  /// A virtual register, as the events so far leave it.
  struct Range {
    Register assigned;
    bool isAlive = false;
    /// Greedy parks a dead instruction that it may yet rematerialise on a register of its own,
    /// which is never queued and is gone by the end.
    bool isPlaceholder = false;
  };
  /// An instruction and the number of its operand. Folding keeps an instruction's index, and
  /// renumbering keeps the order of the indices.
  using Definition = std::pair<SlotIndex, unsigned>;

  Range &rangeOf(Register reg) { return ranges[reg.id() - Register::index2VirtReg(0).id()]; }
  bool isUsed(Register reg) const { return !virtuals.reg_nodbg_empty(reg); }
  Register physicalOf(Register reg) const { return map.getPhys(reg).id(); }

  Register admitNext() {
    const Register reg = Register::index2VirtReg(ranges.size());
    ranges.push_back({Register(), isUsed(reg)});
    if (isUsed(reg))
      living.push_back(reg);
    return reg;
  }

  void take(Register reg, ArrayRef<MCPhysReg> hints) {
    const LiveInterval &interval = intervals.getInterval(reg);
    Event event{Verb::Take, reg, {}, virtuals.getRegClass(reg), interval.weight()};
    event.registers.append(hints.begin(), hints.end());
    event.live.append(interval.begin(), interval.end());
    events.push_back(std::move(event));
    rangeOf(reg).isPlaceholder = false;
    inHand = reg;
    hasEnqueued = hasRecoloured = false;
  }

  void place(Verb verb, Register reg) {
    rangeOf(reg).assigned = physicalOf(reg);
    rangeOf(reg).isPlaceholder = false;
    events.push_back({verb, reg, {physicalOf(reg)}});
  }

  void recordChanges() {
    const bool isAssigned = inHand && map.hasPhys(inHand);
    const bool isReplaced = inHand && !isAssigned && !isUsed(inHand);
    SmallVector<Register, 4> lifted, moved, gone;
    if (isAssigned)
      moved.push_back(inHand);
    for (const Register reg : living) {
      const Register assigned = rangeOf(reg).assigned;
      if (!isUsed(reg))
        gone.push_back(reg);
      else if (assigned && assigned != physicalOf(reg))
        (map.hasPhys(reg) ? moved : lifted).push_back(reg);
    }

    if (isAssigned)
      for (const Register reg : lifted)
        events.push_back({Verb::Evict, reg, {std::exchange(rangeOf(reg).assigned, Register())}});
    recordMoves(moved);
    if (isReplaced)
      events.push_back({wasSpilled(inHand) ? Verb::Spill : Verb::Split, inHand});
    else if (inHand && !isAssigned)
      events.push_back({Verb::Defer, inHand});
    recordNewRanges(isReplaced, gone);
    if (!isAssigned)
      for (const Register reg : lifted) {
        rangeOf(reg).assigned = Register();
        events.push_back({Verb::Requeue, reg});
      }

    for (const Register reg : gone) {
      rangeOf(reg).isAlive = false;
      if (reg != inHand || isAssigned)
        events.push_back({Verb::Drop, reg});
    }
    if (!gone.empty())
      erase_if(living, [&](Register reg) { return !rangeOf(reg).isAlive; });
  }

  /// The spiller empties the interval, also if it rematerialises every use and needs no slot.
  /// Splitting leaves the interval as it was.
  bool wasSpilled(Register reg) const {
    return !intervals.hasInterval(reg) || intervals.getInterval(reg).empty();
  }

  /// Their true order cannot be seen, so a range leaves a register before another enters it.
  void recordMoves(SmallVectorImpl<Register> &pending) {
    const auto isClear = [&](Register reg) {
      return none_of(pending, [&](Register other) { return isInTheWay(other, reg); });
    };
    while (!pending.empty()) {
      auto *next = find_if(pending, isClear);
      if (next == pending.end())
        next = pending.begin();
      place(*next == inHand ? Verb::Assign : Verb::Reassign, *next);
      pending.erase(next);
    }
  }

  bool isInTheWay(Register leaving, Register entering) {
    const Register held = rangeOf(leaving).assigned;
    return leaving != entering && held && isUsed(entering) &&
           map.getTargetRegInfo().regsOverlap(held, physicalOf(entering)) &&
           intervals.getInterval(leaving).overlaps(intervals.getInterval(entering));
  }

  /// If the range in hand is replaced, the last event is its split or spill.
  void recordNewRanges(bool isReplaced, ArrayRef<Register> gone) {
    const size_t replacement = events.size() - 1;
    while (ranges.size() < virtuals.getNumVirtRegs()) {
      const Register reg = admitNext();
      if (!rangeOf(reg).isAlive)
        continue;
      rangeOf(reg).isPlaceholder = virtuals.use_nodbg_empty(reg);
      const Register parent = parentOf(reg, isReplaced, gone);
      if (isReplaced && parent == inHand)
        events[replacement].registers.push_back(reg);
      else
        events.push_back({Verb::Piece, parent, {reg}});
      noteDefinitions(reg);
      // A range that falls apart while spills are hoisted leaves its register to the pieces.
      if (map.hasPhys(reg))
        place(Verb::Reassign, reg);
    }
  }

  /// LLVM records only the first ancestor, and not even that for the pieces of an unsplit range.
  Register parentOf(Register reg, bool isReplaced, ArrayRef<Register> gone) {
    const auto isSibling = [&](Register other) {
      return map.getOriginal(other) == map.getOriginal(reg);
    };
    const Register former = formerOwnerOf(reg);
    // The spiller takes the short siblings around a range along with it.
    if (former && (isUsed(former) || !isReplaced || !isSibling(inHand)))
      return former;
    if (isReplaced && isSibling(inHand))
      return inHand;
    const auto *sibling = find_if(gone, isSibling);
    return sibling == gone.end() ? inHand : *sibling;
  }

  /// The living range that one of the definitions of `reg` belonged to, if any.
  Register formerOwnerOf(Register reg) {
    for (const MachineOperand &operand : virtuals.def_operands(reg)) {
      const auto owner = owners.find(definitionAt(operand));
      if (owner != owners.end() && rangeOf(owner->second).isAlive)
        return owner->second;
    }
    return {};
  }

  void noteDefinitions(Register reg) {
    for (const MachineOperand &operand : virtuals.def_operands(reg))
      owners[definitionAt(operand)] = reg;
  }

  Definition definitionAt(const MachineOperand &operand) const {
    const MachineInstr &instruction = *operand.getParent();
    return {intervals.getInstructionIndex(instruction), instruction.getOperandNo(&operand)};
  }

  const VirtRegMap &map;
  const LiveIntervals &intervals;
  const MachineRegisterInfo &virtuals;
  std::vector<Range> ranges;
  std::vector<Register> living;
  std::map<Definition, Register> owners;
  std::vector<Event> events;
  Register inHand;
  bool hasEnqueued = false;
  bool hasRecoloured = false;
};

} // namespace regscope
