// Writes to standard error what greedy is given, and what it does with that.
#pragma once

#include "facts.h"
#include "hint_hook.h"
#include "printers.h"
#include "tracer.h"

namespace regscope {

/// One for each module.
class Reporter {
public:
  Reporter(const Pass &allocator, const Module &module)
      : numbers(&module, /*ShouldInitializeAllMetadata=*/false), printers(allocator, numbers) {}

  static void onEnqueue() {
    if (activeTracer)
      activeTracer->onEnqueue();
  }

  /// Returns what `runGreedy` does.
  bool report(const VirtRegMap &map, const LiveIntervals &intervals, bool isTraced,
              function_ref<bool()> runGreedy) {
    MachineFunction &function = map.getMachineFunction();
    const TargetRegisterInfo &registers = map.getTargetRegInfo();
    Writer out(registers, intervals);
    if (sizes.empty()) {
      sizes = registerSizes(registers);
      TargetFacts(out, function, sizes).write();
    }
    writeListing(out.plain(), "Before Allocation (regscope)", function, intervals.getSlotIndexes(),
                 numbers);
    out << "# regscope trace 1 of " << function.getName() << "\n";
    out << "fingerprint " << Fingerprint::of(function) << "\n";
    out << (function.exposesReturnsTwice() ? "returns-twice\n" : "");
    writeAssignedClasses(out, map);
    BitVector classes(registers.getNumRegClasses());
    InstructionFacts(out, function, intervals, classes).write();
    noteClasses(function, classes);

    const bool hasChanged = isTraced ? trace(out, map, intervals, classes, runGreedy) : runGreedy();
    writeRegisterFacts(out, function, classes, sizes);
    out << "# End regscope trace\n";
    errs().flush();
    (errs() << out.text()).flush();
    return hasChanged;
  }

private:
  /// Adds to `classes` those that greedy gives its ranges.
  static bool trace(Writer &out, const VirtRegMap &map, const LiveIntervals &intervals,
                    BitVector &classes, function_ref<bool()> runGreedy) {
    Tracer tracer(map, intervals);
    const auto onHints = [&](Register reg, ArrayRef<MCPhysReg> hints) {
      tracer.onHints(reg, hints);
    };
    const HintHook hook(map.getTargetRegInfo(), onHints);
    activeTracer = &tracer;
    const bool hasChanged = runGreedy();
    activeTracer = nullptr;
    tracer.onEnd();
    tracer.noteClasses(classes);
    noteClasses(map.getMachineFunction(), classes);
    tracer.write(out);
    return hasChanged;
  }

  static inline thread_local Tracer *activeTracer = nullptr;
  ModuleSlotTracker numbers;
  Printers printers;
  std::vector<unsigned> sizes;
};

} // namespace regscope
