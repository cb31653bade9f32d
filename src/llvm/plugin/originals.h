// A function's instructions before anything is changed, and whether a plan fits them.
#pragma once

#include "folding.h"
#include "plan.h"

#include "llvm/ADT/DenseSet.h"

namespace regscope {

class Originals {
public:
  Originals(const VirtRegMap &map, const LiveIntervals &intervals)
      : function(map.getMachineFunction()), map(map), intervals(intervals),
        instructions(function.getNumBlockIDs()) {
    for (MachineBasicBlock &block : function)
      for (MachineInstr &instruction : block)
        if (!instruction.isDebugInstr())
          instructions[block.getNumber()].push_back(&instruction);
  }

  MachineInstr &operator[](Point point) const { return *instructions[point.block][point.index]; }

  /// Those that the plan does not run: copies, and what it repeats elsewhere.
  std::vector<MachineInstr *> leftOutOf(const Plan &plan) const {
    DenseSet<const MachineInstr *> run;
    for (const Site &site : plan.sites)
      for (const Step &step : site.steps)
        if (step.verb == Step::Verb::Run)
          run.insert(&(*this)[step.point]);
    std::vector<MachineInstr *> leftOut;
    for (const auto &block : instructions)
      for (MachineInstr *instruction : block)
        if (!run.count(instruction) && !isNoteOfOthers(*instruction))
          leftOut.push_back(instruction);
    return leftOut;
  }

  /// Why the plan cannot be applied, if that shows beforehand.
  const char *obstacleTo(const Plan &plan) const {
    for (const auto &block : instructions)
      for (const MachineInstr *instruction : block)
        if (const char *obstacle = obstacleIn(*instruction))
          return obstacle;
    if (!all_of(plan.sites, [&](const Site &site) { return fits(site, plan); }))
      return "the plan does not fit its instructions";
    for (const MachineInstr *instruction : leftOutOf(plan))
      if (instruction->mayStore() || instruction->isCall() || instruction->isTerminator())
        return "the plan leaves out an instruction that has an effect";
    for (const Site &site : plan.sites)
      if (!site.successor && function.getBlockNumbered(site.block)->isEHPad() &&
          !site.steps.empty() && site.steps.front().verb != Step::Verb::Run &&
          instructions[site.block].front()->isEHLabel())
        return "the plan has code before a landing pad's label";
    return nullptr;
  }

private:
  /// It gives no code, and tells of a register that is not ours to allocate, such as the flags.
  bool isNoteOfOthers(const MachineInstr &instruction) const {
    if (!instruction.isImplicitDef() && !instruction.isKill())
      return false;
    const Register reg = instruction.getOperand(0).getReg();
    return reg.isVirtual() ? map.hasPhys(reg) : !function.getRegInfo().isAllocatable(reg);
  }

  const char *obstacleIn(const MachineInstr &instruction) const {
    const auto numbers = placedOperands(instruction, map);
    if (instruction.isBundled())
      return "it has bundles of instructions";
    // It comes back to slots that may have changed since, by an edge that shows nothing of that.
    const StringRef name = function.getSubtarget().getInstrInfo()->getName(instruction.getOpcode());
    if (name.contains_insensitive("sjlj_set"))
      return "it has `__builtin_setjmp`";
    for (const unsigned number : numbers) {
      const auto *regClass = map.getRegInfo().getRegClass(instruction.getOperand(number).getReg());
      if (map.getTargetRegInfo().getSpillSize(*regClass) >= tileBytes)
        return "this LLVM configures tiles from its own allocation of their shapes";
    }
    return nullptr;
  }

  bool has(Point point) const {
    return point.block < instructions.size() && point.index < instructions[point.block].size();
  }

  /// The fingerprint does not say whether memory is constant.
  bool isRepeatable(Point point) const {
    return has(point) && (!(*this)[point].mayLoad() || isInvariantLoad((*this)[point], intervals) ||
                          isTriviallyRematerializable(*function.getSubtarget().getInstrInfo(),
                                                      (*this)[point], intervals));
  }

  MachineBasicBlock *block(unsigned number) const {
    return number < instructions.size() ? function.getBlockNumbered(number) : nullptr;
  }

  bool fits(const Site &site, const Plan &plan) const {
    const MachineBasicBlock *own = block(site.block);
    const auto isRight = [&](const Step &step) {
      return fits(step, plan) && !(site.successor && step.verb == Step::Verb::Run);
    };
    return own && (!site.successor || own->isSuccessor(block(*site.successor))) &&
           all_of(site.steps, isRight);
  }

  bool fits(const Step &step, const Plan &plan) const {
    const auto exists = [&](const Place &place) {
      return place.isRegister() ||
             (place.isSlot() ? place.number < plan.slotBytes.size() : isRepeatable(place.load));
    };
    const size_t count = step.places.size();
    const size_t inRegisters = count_if(step.places, [](Place it) { return it.isRegister(); });
    const size_t inSlots = count_if(step.places, [](Place it) { return it.isSlot(); });
    if (!all_of(step.places, exists))
      return false;
    if (step.verb == Step::Verb::Swap)
      return count == 2 && inRegisters == 2;
    if (step.verb == Step::Verb::Move)
      return count == 2 && inRegisters > 0 && inRegisters + inSlots == 2;
    return (step.verb == Step::Verb::Repeat ? isRepeatable(step.point) : has(step.point)) &&
           placedOperands((*this)[step.point], map).size() == count &&
           (!step.commuted || std::max(step.commuted->first, step.commuted->second) < count);
  }

  MachineFunction &function;
  const VirtRegMap &map;
  const LiveIntervals &intervals;
  /// By the number of their block.
  std::vector<std::vector<MachineInstr *>> instructions;
};

} // namespace regscope
