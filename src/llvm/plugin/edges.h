// Gives an edge a block of its own. LLVM's SplitCriticalEdge refuses most edges of jump tables.
#pragma once

#include "versions.h"

#include "llvm/CodeGen/MachineJumpTableInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/IR/LegacyPassManagers.h"
#include "llvm/PassInfo.h"
#include "llvm/PassRegistry.h"

namespace regscope {

class EdgeSplitter {
public:
  EdgeSplitter(const VirtRegMap &map, LiveIntervals &intervals)
      : function(map.getMachineFunction()), intervals(intervals),
        tables(function.getJumpTableInfo()) {
    if (tables)
      for (const MachineJumpTableEntry &table : tables->getJumpTables())
        tableOwners.push_back(ownerOf(table));
    for (unsigned index = 0; index < map.getRegInfo().getNumVirtRegs(); ++index)
      if (const Register reg = Register::index2VirtReg(index);
          map.hasPhys(reg) && intervals.hasInterval(reg))
        assigned.push_back(&intervals.getInterval(reg));
  }

  /// Whether every way from the one to the other can be redirected.
  bool canSplit(const MachineBasicBlock &from, const MachineBasicBlock &to) const {
    bool isTabled = false;
    for (unsigned table = 0; table < tableOwners.size(); ++table)
      isTabled |=
          tableOwners[table] == &from && is_contained(tables->getJumpTables()[table].MBBs, &to);
    return !to.isEHPad() && (!jumpsIndirectly(from) || (isTabled && !to.hasAddressTaken()));
  }

  /// The new block follows `from`, so that it starts with the same variables for the debugger.
  /// Later passes move it, and drop what jumps they can.
  MachineBasicBlock &split(MachineBasicBlock &from, MachineBasicBlock &to) {
    MachineBasicBlock *next = from.getNextNode();
    if (next && next != &to && from.isSuccessor(next) && !next->isEHPad() &&
        (from.empty() || !from.back().isBarrier()))
      addJump(from, *next);
    MachineBasicBlock &edge = *function.CreateMachineBasicBlock();
    function.insert(std::next(from.getIterator()), &edge);
    intervals.insertMBBInMaps(&edge);
    from.ReplaceUsesOfBlockWith(&to, &edge);
    for (unsigned table = 0; table < tableOwners.size(); ++table)
      if (tableOwners[table] == &from)
        tables->ReplaceMBBInJumpTable(table, &to, &edge);
    edge.addSuccessor(&to, BranchProbability::getOne());
    copyCallFrameSize(to, edge);
    for (const auto &live : to.liveins())
      edge.addLiveIn(live);
    addJump(edge, to);
    for (LiveInterval *interval : assigned)
      keepAlive(*interval, from, edge, to);
    return edge;
  }

  ArrayRef<MachineInstr *> jumps() const { return addedJumps; }

private:
  static bool jumpsIndirectly(const MachineBasicBlock &block) {
    return any_of(block.terminators(), [](auto &it) { return it.isIndirectBranch(); });
  }

  /// The block that jumps by it, if only one can.
  static MachineBasicBlock *ownerOf(const MachineJumpTableEntry &table) {
    SmallVector<MachineBasicBlock *, 1> owners;
    if (table.MBBs.empty())
      return nullptr;
    for (MachineBasicBlock *block : table.MBBs.front()->predecessors())
      if (jumpsIndirectly(*block) &&
          all_of(table.MBBs, [&](auto *it) { return block->isSuccessor(it); }))
        owners.push_back(block);
    return owners.size() == 1 ? owners.front() : nullptr;
  }

  void addJump(MachineBasicBlock &block, MachineBasicBlock &target) {
    function.getSubtarget().getInstrInfo()->insertUnconditionalBranch(block, &target, DebugLoc());
    for (MachineInstr &jump : block.terminators())
      if (intervals.isNotInMIMap(jump))
        intervals.InsertMachineInstrInMaps(*addedJumps.emplace_back(&jump));
  }

  void keepAlive(LiveInterval &interval, MachineBasicBlock &from, MachineBasicBlock &edge,
                 MachineBasicBlock &to) {
    VNInfo *value = interval.getVNInfoBefore(intervals.getMBBEndIdx(&from));
    if (value && intervals.isLiveInToMBB(interval, &to))
      interval.addSegment({intervals.getMBBStartIdx(&edge), intervals.getMBBEndIdx(&edge), value});
  }

  MachineFunction &function;
  LiveIntervals &intervals;
  MachineJumpTableInfo *tables;
  std::vector<const MachineBasicBlock *> tableOwners;
  std::vector<MachineInstr *> addedJumps;
  /// x86's tiles have their registers already, and LLVM's rewriter goes by their intervals.
  std::vector<LiveInterval *> assigned;
};

/// Greedy adds no blocks, and has told the pass manager so. The analyses that it thinks are still
/// good must therefore run again. Each comes after those that it rests on.
inline void repeatFlowAnalyses(const Pass &allocator, Function &function) {
  for (const char *name : {"machinedomtree", "machinepostdomtree", "machine-loops",
                           "machine-cycles", "machine-block-freq", "edge-bundles"}) {
    const PassInfo *info = PassRegistry::getPassRegistry()->getPassInfo(StringRef(name));
    if (!info)
      continue;
    Pass *analysis = allocator.getResolver()->getAnalysisIfAvailable(info->getTypeInfo());
    if (!analysis)
      continue;
    // What it rested on when it last ran may have been replaced since, and will be again.
    AnalysisResolver &resolver = *analysis->getResolver();
    resolver.clearAnalysisImpls();
    resolver.getPMDataManager().initializeAnalysisImpl(analysis);
    analysis->releaseMemory();
    static_cast<FunctionPass *>(analysis)->runOnFunction(function);
    resolver.clearAnalysisImpls();
  }
}

} // namespace regscope
