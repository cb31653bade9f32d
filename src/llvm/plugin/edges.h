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
  EdgeSplitter(MachineFunction &function, LiveIntervals &intervals, const VirtRegMap &map)
      : function(function), intervals(intervals), map(map), tables(function.getJumpTableInfo()) {
    if (tables)
      for (const MachineJumpTableEntry &table : tables->getJumpTables())
        tableOwners.push_back(ownerOf(table));
  }

  /// It ends with a jump, which later passes drop where they can.
  MachineBasicBlock &split(MachineBasicBlock &from, MachineBasicBlock &to) {
    MachineBasicBlock &edge = *function.CreateMachineBasicBlock();
    // Only the edge that the block falls into must follow it.
    function.insert(from.isLayoutSuccessor(&to) ? to.getIterator() : function.end(), &edge);
    intervals.insertMBBInMaps(&edge);
    from.ReplaceUsesOfBlockWith(&to, &edge);
    for (unsigned table = 0; table < tableOwners.size(); ++table)
      if (tableOwners[table] == &from)
        tables->ReplaceMBBInJumpTable(table, &to, &edge);
    edge.addSuccessor(&to, BranchProbability::getOne());
    copyCallFrameSize(to, edge);
    for (const auto &live : to.liveins())
      edge.addLiveIn(live);
    function.getSubtarget().getInstrInfo()->insertUnconditionalBranch(edge, &to, DebugLoc());
    for (MachineInstr &jump : edge)
      intervals.InsertMachineInstrInMaps(jump);
    keepAssignedAlive(from, edge, to);
    return edge;
  }

private:
  /// The block that jumps by it, if only one can.
  MachineBasicBlock *ownerOf(const MachineJumpTableEntry &table) const {
    SmallVector<MachineBasicBlock *, 1> owners;
    if (table.MBBs.empty())
      return nullptr;
    for (MachineBasicBlock *block : table.MBBs.front()->predecessors())
      if (any_of(block->terminators(), [](auto &it) { return it.isIndirectBranch(); }) &&
          all_of(table.MBBs, [&](auto *it) { return block->isSuccessor(it); }))
        owners.push_back(block);
    return owners.size() == 1 ? owners.front() : nullptr;
  }

  /// x86's tiles have their registers already, and LLVM's rewriter goes by their intervals.
  void keepAssignedAlive(MachineBasicBlock &from, MachineBasicBlock &edge, MachineBasicBlock &to) {
    for (unsigned index = 0; index < map.getRegInfo().getNumVirtRegs(); ++index) {
      const Register reg = Register::index2VirtReg(index);
      if (!map.hasPhys(reg) || !intervals.hasInterval(reg))
        continue;
      LiveInterval &interval = intervals.getInterval(reg);
      VNInfo *value = interval.getVNInfoBefore(intervals.getMBBEndIdx(&from));
      if (value && intervals.isLiveInToMBB(interval, &to))
        interval.addSegment({intervals.getMBBStartIdx(&edge), intervals.getMBBEndIdx(&edge), value});
    }
  }

  MachineFunction &function;
  LiveIntervals &intervals;
  const VirtRegMap &map;
  MachineJumpTableInfo *tables;
  std::vector<const MachineBasicBlock *> tableOwners;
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
