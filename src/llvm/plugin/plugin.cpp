// Makes LLVM's default allocator a pass that runs the stock greedy, and writes to standard error
// what it knew and did. The generated code stays the same.

#include "facts.h"
#include "hint_hook.h"
#include "tracer.h"

#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/RegAllocRegistry.h"
#include "llvm/IR/Function.h"
#include "llvm/IR/PrintPasses.h"

#include <memory>

// The registry must be LLVM's own, and not a second one of the plugin's.
extern template llvm::MachinePassRegistry<llvm::RegisterRegAlloc::FunctionPassCtor>
    llvm::RegisterRegAllocBase<llvm::RegisterRegAlloc>::Registry;

namespace regscope {
namespace {

thread_local Tracer *activeTracer = nullptr;

/// Stands in for greedy under greedy's own ID, so that options such as -print-after still find it.
class TracedGreedy final : public FunctionPass {
public:
  explicit TracedGreedy(FunctionPass *greedy)
      : FunctionPass(*static_cast<char *>(const_cast<void *>(greedy->getPassID()))),
        greedy(greedy) {}

  StringRef getPassName() const override { return greedy->getPassName(); }
  void getAnalysisUsage(AnalysisUsage &usage) const override { greedy->getAnalysisUsage(usage); }
  void releaseMemory() override { greedy->releaseMemory(); }

  bool doInitialization(Module &module) override {
    // LLVM writes its dumps word by word, which can take several times as long as compiling.
    errs().SetBufferSize(bufferBytes);
    return greedy->doInitialization(module);
  }

  bool doFinalization(Module &module) override {
    errs().SetUnbuffered();
    return greedy->doFinalization(module);
  }

  Pass *createPrinterPass(raw_ostream &out, const std::string &banner) const override {
    return greedy->createPrinterPass(out, banner);
  }

  bool runOnFunction(Function &function) override {
    lendAnalyses();
    // No code is generated for a function that is only there to be inlined.
    if (function.hasAvailableExternallyLinkage() || !isFunctionInPrintList(function.getName()))
      return greedy->runOnFunction(function);
    return runTraced(function);
  }

private:
  static constexpr size_t bufferBytes = 1 << 16;

  /// Greedy is in no pass manager, so it gets the analyses that this pass was given.
  void lendAnalyses() {
    if (!greedy->getResolver()) {
      greedy->setResolver(new AnalysisResolver(getResolver()->getPMDataManager()));
      greedy->getAnalysisUsage(needs);
    }
    AnalysisResolver &lent = *greedy->getResolver();
    lent.clearAnalysisImpls();
    for (const AnalysisID id : needs.getRequiredSet())
      lent.addAnalysisImplsPair(id, getResolver()->findImplPass(id));
  }

  bool runTraced(Function &function) {
    const VirtRegMap &map = virtRegMapOf(*this);
    const LiveIntervals &intervals = liveIntervalsOf(*this);
    MachineFunction &code = map.getMachineFunction();
    const TargetRegisterInfo &registers = map.getTargetRegInfo();

    Writer instructions(registers, intervals);
    InstructionFacts(instructions, code, intervals).write();
    BitVector classes(registers.getNumRegClasses());
    noteClasses(code, classes);

    Tracer tracer(map, intervals);
    const bool hasChanged = runWatchedBy(tracer, function, registers);
    tracer.noteClasses(classes);
    noteClasses(code, classes);

    Writer out(registers, intervals);
    out << "# regscope trace 1 of " << code.getName() << "\n";
    writeRegisterFacts(out, code, classes);
    out << instructions.text();
    tracer.write(out);
    out << "# End regscope trace\n";
    errs().flush();
    (errs() << out.text()).flush();
    return hasChanged;
  }

  bool runWatchedBy(Tracer &tracer, Function &function, const TargetRegisterInfo &registers) {
    const auto onHints = [&](Register reg, ArrayRef<MCPhysReg> hints) {
      tracer.onHints(reg, hints);
    };
    const HintHook hook(registers, onHints);
    activeTracer = &tracer;
    const bool hasChanged = greedy->runOnFunction(function);
    activeTracer = nullptr;
    tracer.onEnd();
    return hasChanged;
  }

  std::unique_ptr<FunctionPass> greedy;
  AnalysisUsage needs;
};

FunctionPass *createTracedGreedy() {
  // Greedy asks this filter before it queues a range. Its parameters differ between versions.
  const auto admitAll = [](const auto &...) {
    if (activeTracer)
      activeTracer->onEnqueue();
    return true;
  };
  return new TracedGreedy(createGreedyRegisterAllocator(admitAll));
}

// Choosing an allocator with -regalloc instead would drop x86's passes for tiles.
[[gnu::constructor]] void install() { RegisterRegAlloc::setDefault(createTracedGreedy); }

} // namespace
} // namespace regscope
