// Keeps the source's variables visible to a debugger.
//
// LLVM has noted each variable's virtual register, and will look up where that ended. So this
// follows which places hold each virtual register's value, and makes up one piece of it for each
// place, as if the allocator had split it. No instruction names those pieces.
#pragma once

#include "slots.h"

#include "llvm/ADT/PostOrderIterator.h"

#include <map>

namespace regscope {

/// A virtual register's present value is in a place.
struct Holding {
  Register reg;
  Place place;

  auto key() const { return std::tuple(reg.id(), place.kind, place.number); }
  bool operator<(const Holding &other) const { return key() < other.key(); }
  bool operator==(const Holding &other) const { return key() == other.key(); }
};

/// What an instruction of the rewritten code stands for.
struct Meaning {
  SmallVector<Holding, 2> reads, writes;
  /// The virtual registers that get a new value, wherever that goes.
  SmallVector<Register, 1> changed;
  /// Each destination with its source.
  SmallVector<std::pair<Place, Place>, 1> moves;
  /// The plan leaves it out, and it has not been erased yet.
  bool isLeftOut = false;
};
using Meanings = DenseMap<const MachineInstr *, Meaning>;

class Variables {
public:
  Variables(VirtRegMap &map, LiveIntervals &intervals, const Slots &slots)
      : map(map), function(map.getMachineFunction()), virtuals(map.getRegInfo()),
        registers(map.getTargetRegInfo()), intervals(intervals), slots(slots) {}

  void follow(const Meanings &meanings) {
    const ReversePostOrderTraversal<MachineFunction *> order(&function);
    std::vector<std::optional<State>> entries(function.getNumBlockIDs());
    entries[function.front().getNumber()].emplace();
    for (bool hasShrunk = true; hasShrunk;) {
      hasShrunk = false;
      stretches.clear();
      for (const MachineBasicBlock *block : order) {
        const State exit = walk(*block, entries[block->getNumber()].value_or(State()), meanings);
        for (const MachineBasicBlock *next : block->successors())
          hasShrunk |= meet(entries[next->getNumber()], next->isEHPad() ? atCall : exit, *next);
      }
    }
  }

  /// Once the slots have their intervals, since outside those another value may share a slot.
  void publish(const Pass &allocator, LiveStacks &stacks) {
    for (auto first = stretches.begin(); first != stretches.end();) {
      const Register reg = first->first.reg;
      // Registers sort before slots, and where pieces overlap, the first counts.
      SmallVector<Register, 4> pieces;
      for (; first != stretches.end() && first->first.reg == reg; ++first)
        pieces.push_back(makePiece(first->first, first->second, stacks));
      if (!splitDebugRegister(allocator, reg, pieces, intervals))
        keepWhole(reg, pieces);
    }
  }

private:
  /// Each holding, with where it began.
  using State = std::map<Holding, SlotIndex>;
  using Stretches = std::vector<std::pair<SlotIndex, SlotIndex>>;

  bool meet(std::optional<State> &entry, const State &arriving, const MachineBasicBlock &block) {
    const size_t before = entry ? entry->size() : arriving.size() + 1;
    State common;
    for (const auto &[holding, start] : entry ? *entry : arriving)
      if (arriving.count(holding) && mayBeLiveIn(holding.reg, block))
        common[holding] = intervals.getMBBStartIdx(&block);
    entry = std::move(common);
    return entry->size() < before;
  }

  /// The intervals do not know the blocks that were made for edges.
  bool mayBeLiveIn(Register reg, const MachineBasicBlock &block) const {
    const auto isLiveIn = [&](const MachineBasicBlock *it) {
      return intervals.hasInterval(reg) && intervals.isLiveInToMBB(intervals.getInterval(reg), it);
    };
    return isLiveIn(&block) || (block.succ_size() == 1 && isLiveIn(*block.succ_begin()));
  }

  State walk(const MachineBasicBlock &block, State entry, const Meanings &meanings) {
    state = std::move(entry);
    atCall.clear();
    awaited.clear();
    for (const MachineInstr &instruction : block) {
      if (intervals.isNotInMIMap(instruction))
        continue;
      now = intervals.getInstructionIndex(instruction).getRegSlot();
      const Meaning meaning = meanings.lookup(&instruction);
      if (meaning.isLeftOut)
        passOver(instruction);
      else
        run(instruction, meaning);
    }
    now = intervals.getMBBEndIdx(&block);
    State exit = state;
    drop([](const Holding &) { return true; });
    return exit;
  }

  template <class Predicate> void drop(Predicate isLost) {
    for (auto held = state.begin(); held != state.end();) {
      if (!isLost(held->first)) {
        ++held;
        continue;
      }
      if (held->second < now)
        stretches[held->first].emplace_back(held->second, now);
      held = state.erase(held);
    }
  }

  void add(ArrayRef<Holding> holdings) {
    for (const Holding &holding : holdings)
      state.emplace(holding, now);
  }

  /// A copy that is left out only gives a second name to a value.
  void passOver(const MachineInstr &instruction) {
    if (!instruction.getNumOperands() || !instruction.getOperand(0).isReg())
      return;
    const Register to = instruction.getOperand(0).getReg();
    SmallVector<Holding, 2> gained;
    if (to.isPhysical()) {
      awaited.push_back(to);
    } else if (instruction.isFullCopy()) {
      const Register from = instruction.getOperand(1).getReg();
      const auto overlaps = [&](Register it) { return registers.regsOverlap(it, from); };
      if (from.isPhysical() && none_of(awaited, overlaps))
        admit(gained, to, {Place::Kind::Register, from.id()});
      for (const auto &[holding, start] : state)
        if (holding.reg == from)
          admit(gained, to, holding.place);
    }
    drop([&](const Holding &it) { return it.reg == to; });
    add(gained);
  }

  void run(const MachineInstr &instruction, const Meaning &meaning) {
    awaited.clear();
    add(meaning.reads);
    SmallVector<Holding, 4> gained(meaning.writes.begin(), meaning.writes.end());
    for (const auto &[to, from] : meaning.moves)
      for (const auto &[holding, start] : state)
        if (placeWithin(holding.reg, from) == holding.place)
          admit(gained, holding.reg, to);
    drop([&](const Holding &it) {
      return is_contained(meaning.changed, it.reg) ||
             any_of(meaning.writes, [&](auto &written) { return written.place == it.place; }) ||
             any_of(meaning.moves, [&](auto &move) { return move.first == it.place; }) ||
             (it.place.isRegister() && instruction.modifiesRegister(it.place.number, &registers));
    });
    if (instruction.isCall() && instruction.getParent()->hasEHPadSuccessor())
      atCall = state;
    add(gained);
  }

  void admit(SmallVectorImpl<Holding> &holdings, Register reg, Place place) const {
    if (const auto own = placeWithin(reg, place))
      holdings.push_back({reg, *own});
  }

  /// The low part of a place that has the virtual register's size, if it has room for that.
  std::optional<Place> placeWithin(Register reg, Place place) const {
    const TargetRegisterClass &own = *virtuals.getRegClass(reg);
    if (place.isSlot()) {
      const unsigned needed = registers.getSpillSize(own);
      const unsigned room = registers.getSpillSize(*slots.widestClass(place.number));
      const bool fits = function.getDataLayout().isLittleEndian() ? needed <= room : needed == room;
      return fits ? std::optional(place) : std::nullopt;
    }
    const TargetRegisterClass &regClass = *registers.getLargestLegalSuperClass(&own, function);
    if (regClass.contains(place.number))
      return place;
    for (MCSubRegIndexIterator part(place.number, &registers); part.isValid(); ++part)
      if (regClass.contains(part.getSubReg()) &&
          !registers.getSubRegIdxOffset(part.getSubRegIndex()))
        return Place{Place::Kind::Register, part.getSubReg()};
    return std::nullopt;
  }

  Register makePiece(const Holding &holding, const Stretches &own, LiveStacks &stacks) {
    const Register piece = virtuals.createVirtualRegister(virtuals.getRegClass(holding.reg));
    LiveInterval &interval = intervals.createEmptyInterval(piece);
    VNInfo *value = interval.getNextValue(SlotIndex(), intervals.getVNInfoAllocator());
    map.grow();
    if (holding.place.isRegister()) {
      map.assignVirt2Phys(piece, holding.place.number);
      for (const auto &[start, end] : own)
        interval.addSegment({start, end, value});
      return piece;
    }
    const int frameIndex = slots.frameIndex(holding.place.number);
    map.assignVirt2StackSlot(piece, frameIndex);
    if (!stacks.hasInterval(frameIndex))
      return piece;
    const LiveInterval &inUse = stacks.getInterval(frameIndex);
    for (const auto &[start, end] : own)
      for (auto used = inUse.find(start); used != inUse.end() && used->start < end; ++used)
        interval.addSegment({std::max(start, used->start), std::min(end, used->end), value});
    return piece;
  }

  /// Where LLVM cannot be told of pieces, a variable has a place only if it never leaves it.
  void keepWhole(Register reg, ArrayRef<Register> pieces) {
    const auto *whole = find_if(pieces, [&](Register piece) {
      return intervals.hasInterval(reg) &&
             intervals.getInterval(piece).covers(intervals.getInterval(reg));
    });
    if (whole != pieces.end() && map.hasPhys(*whole))
      map.assignVirt2Phys(reg, map.getPhys(*whole));
    else if (whole != pieces.end())
      map.assignVirt2StackSlot(reg, map.getStackSlot(*whole));
  }

  VirtRegMap &map;
  MachineFunction &function;
  MachineRegisterInfo &virtuals;
  const TargetRegisterInfo &registers;
  LiveIntervals &intervals;
  const Slots &slots;
  std::map<Holding, Stretches> stretches;
  State state;
  /// As the block's last call leaves it, which is what a landing pad gets.
  State atCall;
  SlotIndex now;
  /// Copies that are left out have named these, and the moves that fill them are still to come.
  SmallVector<Register, 4> awaited;
};

} // namespace regscope
