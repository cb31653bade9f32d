// Applies a plan in greedy's place. It leaves physical registers, so LLVM's rewriter, which runs
// next, has only x86's tiles and the debugger's variables to see to.
#pragma once

#include "assumptions.h"
#include "edges.h"
#include "liveness.h"
#include "operands.h"

namespace regscope {

class Applier {
public:
  Applier(Pass &allocator, const Plan &plan, const Originals &originals, Slots &slots,
          EdgeSplitter &splitter)
      : allocator(allocator), plan(plan), originals(originals), slots(slots), splitter(splitter),
        map(virtRegMapOf(allocator)), intervals(liveIntervalsOf(allocator)),
        function(map.getMachineFunction()), target(*function.getSubtarget().getInstrInfo()) {}

  /// Returns what went wrong, if anything. The function is then beyond repair.
  const char *apply() {
    const std::vector<MachineInstr *> leftOut = originals.leftOutOf(plan);
    for (const MachineInstr *instruction : leftOut)
      meanings[instruction].isLeftOut = true;
    slots.create();
    const std::vector<MachineBasicBlock *> blocks = blocksOfSites();
    for (const auto [site, block] : zip(plan.sites, blocks))
      addEdits(site, *block);
    if (const char *refusal = rewriteOperands())
      return refusal;

    Variables variables(map, intervals, slots);
    if (function.getFunction().getSubprogram())
      variables.follow(meanings);
    for (MachineInstr *instruction : leftOut) {
      intervals.RemoveMachineInstrFromMaps(*instruction);
      instruction->eraseFromParent();
    }
    Liveness(function, slots, intervals, liveStacksOf(allocator)).write();
    variables.publish(allocator, liveStacksOf(allocator));
    return finish();
  }

private:
  using Position = MachineBasicBlock::iterator;

  std::vector<MachineBasicBlock *> blocksOfSites() {
    const unsigned count = function.size();
    std::vector<MachineBasicBlock *> blocks;
    for (const Site &site : plan.sites) {
      MachineBasicBlock *own = function.getBlockNumbered(site.block);
      blocks.push_back(site.successor
                           ? &splitter.split(*own, *function.getBlockNumbered(*site.successor))
                           : own);
    }
    for (MachineInstr *jump : splitter.jumps())
      noteSideEffects(*jump, {});
    if (function.size() > count)
      repeatFlowAnalyses(allocator, function.getFunction());
    return blocks;
  }

  /// The plan does not know what else an added instruction writes, as MIPS's jump does `at`.
  void noteSideEffects(MachineInstr &added, ArrayRef<Place> planned) {
    for (const MachineOperand &operand : added.operands()) {
      if (!operand.isReg() || !operand.isDef() || !operand.getReg().isPhysical())
        continue;
      const auto isIt = [&](Place place) {
        return place.isRegister() &&
               map.getTargetRegInfo().regsOverlap(place.number, operand.getReg());
      };
      if (map.getRegInfo().isAllocatable(operand.getReg()) && none_of(planned, isIt))
        sideEffects.emplace_back(&added, operand.getReg());
    }
  }

  /// Each edit goes just before the next instruction that is run.
  void addEdits(const Site &site, MachineBasicBlock &block) {
    const auto isRun = [](const Step &step) { return step.verb == Step::Verb::Run; };
    for (auto first = site.steps.begin(); first != site.steps.end();) {
      const auto run = std::find_if(first, site.steps.end(), isRun);
      const bool isAtEnd = run == site.steps.end();
      const Position next = isAtEnd ? block.getFirstTerminator() : originals[run->point];
      // The copies that stood here are the best guess at a line of the source.
      const bool followsCopy =
          next != block.begin() && meanings.lookup(&*std::prev(next)).isLeftOut;
      const DebugLoc line = followsCopy ? std::prev(next)->getDebugLoc() : DebugLoc();
      for (; first != run; ++first)
        addEdit(*first, block, next, line);
      if (!isAtEnd)
        pending.emplace_back(&*next, &*first++);
    }
  }

  void addEdit(const Step &step, MachineBasicBlock &block, Position next, const DebugLoc &line) {
    MachineInstrSpan span(next, &block);
    if (step.verb == Step::Verb::Repeat)
      rematerialize(target, block, next, originals[step.point]);
    else if (step.verb == Step::Verb::Move)
      addMove(step.places[0], step.places[1], block, next, line);
    else
      BuildMI(block, next, line, target.get(step.opcode), step.places[0].number)
          .addDef(step.places[1].number)
          .addUse(step.places[0].number)
          .addUse(step.places[1].number);
    // A result in a fixed register has no place in the step, and is planned all the same.
    SmallVector<Place, 3> planned = step.places;
    if (step.verb == Step::Verb::Repeat)
      if (const Register result = originals[step.point].getOperand(0).getReg(); result.isPhysical())
        planned.push_back({Place::Kind::Register, result.id()});
    for (MachineInstr &added : make_range(span.begin(), next)) {
      intervals.InsertMachineInstrInMaps(added);
      noteSideEffects(added, planned);
      for (MachineOperand &operand : added.explicit_operands())
        if (operand.isReg() && operand.getReg().isPhysical() &&
            map.getRegInfo().isAllocatable(operand.getReg()))
          operand.setIsRenamable();
    }
    MachineInstr &last = *std::prev(next);
    if (step.verb == Step::Verb::Repeat) {
      pending.emplace_back(&last, &step);
      return;
    }
    meanings[&last].moves.emplace_back(step.places[0], step.places[1]);
    if (step.verb == Step::Verb::Swap)
      meanings[&last].moves.emplace_back(step.places[1], step.places[0]);
  }

  void addMove(Place to, Place from, MachineBasicBlock &block, Position next,
               const DebugLoc &line) {
    if (to.isSlot())
      store(target, block, next, from.number, slots.frameIndex(to.number),
            slots.accessClass(to.number, from.number));
    else if (from.isSlot())
      reload(target, block, next, to.number, slots.frameIndex(from.number),
             slots.accessClass(from.number, to.number));
    else
      BuildMI(block, next, line, target.get(TargetOpcode::COPY), to.number).addUse(from.number);
  }

  /// Folding comes first, since it asks for the class of the load that it folds in.
  const char *rewriteOperands() {
    std::stable_partition(pending.begin(), pending.end(), [](const auto &it) {
      return any_of(it.second->places, [](Place place) { return place.kind == Place::Kind::Load; });
    });
    OperandRewriter rewriter(originals, slots, map, intervals, meanings);
    for (const auto &[instruction, step] : pending)
      if (const char *refusal = rewriter.rewrite(*instruction, *step))
        return refusal;
    return nullptr;
  }

  const char *finish() {
    for (const MachineBasicBlock &block : function)
      for (const MachineInstr &instruction : block)
        if (!placedOperands(instruction, map).empty())
          return "a virtual register is left";
    if (!all_of(sideEffects,
                [](const auto &it) { return it.first->registerDefIsDead(it.second, nullptr); }))
      return "a jump or a spill overwrites a register that is in use";
    forgetDoubtfulAliasing(function);
    keepRegisterWindow(function, intervals);
    for (unsigned reg = 1; reg < map.getTargetRegInfo().getNumRegs(); ++reg)
      intervals.removeAllRegUnitsForPhysReg(reg);
    function.getProperties().reset(MachineFunctionProperties::Property::IsSSA);
    return passesVerifier(function) ? nullptr : "LLVM's verifier rejects the result";
  }

  Pass &allocator;
  const Plan &plan;
  const Originals &originals;
  Slots &slots;
  EdgeSplitter &splitter;
  VirtRegMap &map;
  LiveIntervals &intervals;
  MachineFunction &function;
  const TargetInstrInfo &target;
  Meanings meanings;
  std::vector<std::pair<const MachineInstr *, Register>> sideEffects;
  /// The instructions that are run or repeated, and still name virtual registers.
  std::vector<std::pair<MachineInstr *, const Step *>> pending;
};

struct Outcome {
  const char *trouble = nullptr;
  /// If it is not, greedy can still have the function.
  bool isTouched = false;
};

inline Outcome apply(Pass &allocator, const Plan &plan) {
  VirtRegMap &map = virtRegMapOf(allocator);
  const Originals originals(map, liveIntervalsOf(allocator));
  if (const char *obstacle = originals.obstacleTo(plan))
    return {obstacle};
  Slots slots(plan, originals, map);
  if (!slots.areConsistent())
    return {"no register class suits all that goes to one of its stack slots"};
  EdgeSplitter splitter(map, liveIntervalsOf(allocator));
  const auto block = [&](unsigned it) { return map.getMachineFunction().getBlockNumbered(it); };
  for (const Site &site : plan.sites)
    if (site.successor && !splitter.canSplit(*block(site.block), *block(*site.successor)))
      return {"the plan has code on an edge that can take none"};
  return {Applier(allocator, plan, originals, slots, splitter).apply(), true};
}

} // namespace regscope
