// Makes LLVM's default allocator a pass that stands in for greedy. The environment gives its task:
//
// - With REGSCOPE_PLANS, it applies those plans, and leaves all other functions to greedy.
// - Otherwise it runs greedy, and writes to standard error what that knew and did. The generated
//   code stays the same. With REGSCOPE_UNTRACED, it leaves out what greedy did.

#include "apply.h"
#include "orders.h"
#include "reporter.h"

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

/// Stands in for greedy under greedy's own ID, so that options such as -print-after still find it.
class StandIn final : public FunctionPass {
public:
  explicit StandIn(FunctionPass *greedy)
      : FunctionPass(*static_cast<char *>(const_cast<void *>(greedy->getPassID()))),
        greedy(greedy) {}

  StringRef getPassName() const override { return greedy->getPassName(); }
  void getAnalysisUsage(AnalysisUsage &usage) const override { greedy->getAnalysisUsage(usage); }
  void releaseMemory() override { greedy->releaseMemory(); }

  bool doInitialization(Module &module) override {
    if (!Orders::given()) {
      reporter = std::make_unique<Reporter>(*this, module);
      // LLVM writes its dumps word by word, which can take several times as long as compiling.
      errs().SetBufferSize(bufferBytes);
    }
    return greedy->doInitialization(module);
  }

  bool doFinalization(Module &module) override {
    reporter.reset();
    errs().SetUnbuffered();
    return greedy->doFinalization(module);
  }

  Pass *createPrinterPass(raw_ostream &out, const std::string &banner) const override {
    return greedy->createPrinterPass(out, banner);
  }

  bool runOnFunction(Function &function) override {
    lendAnalyses();
    const auto runGreedy = [&] { return greedy->runOnFunction(function); };
    // No code is generated for a function that is only there to be inlined.
    if (function.hasAvailableExternallyLinkage())
      return runGreedy();
    if (const Orders *orders = Orders::given())
      return obey(*orders, function.getName()) || runGreedy();
    if (!isFunctionInPrintList(function.getName()))
      return runGreedy();
    freezeReservedRegisters(virtRegMapOf(*this).getMachineFunction());
    const bool isTraced = !std::getenv("REGSCOPE_UNTRACED");
    return reporter->report(virtRegMapOf(*this), liveIntervalsOf(*this), isTraced, runGreedy);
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

  /// Returns whether the function is now allocated.
  bool obey(const Orders &orders, StringRef name) {
    if (orders.forFunction(name).empty())
      return false;
    MachineFunction &function = virtRegMapOf(*this).getMachineFunction();
    freezeReservedRegisters(function);
    const std::string fingerprint = Fingerprint::of(function);
    for (const Order &order : orders.forFunction(name)) {
      const auto log = [&](const Twine &news) { orders.log(Twine(order.number) + " " + news); };
      if (order.fingerprint != fingerprint) {
        log("changed");
        continue;
      }
      log("begun");
      if (!planReader)
        planReader = std::make_unique<PlanReader>(function.getSubtarget());
      const std::optional<Plan> plan = planReader->read(order.lines);
      const Outcome outcome = plan ? apply(*this, *plan) : Outcome{"the plan cannot be read"};
      if (outcome.trouble)
        log(Twine(outcome.isTouched ? "broken " : "refused ") + outcome.trouble);
      else
        log("applied");
      return outcome.isTouched;
    }
    return false;
  }

  std::unique_ptr<FunctionPass> greedy;
  AnalysisUsage needs;
  std::unique_ptr<Reporter> reporter;
  std::unique_ptr<PlanReader> planReader;
};

FunctionPass *createStandIn() {
  // Greedy asks this filter before it queues a range. Its parameters differ between versions.
  const auto admitAll = [](const auto &...) {
    Reporter::onEnqueue();
    return true;
  };
  return new StandIn(createGreedyRegisterAllocator(admitAll));
}

// Choosing an allocator with -regalloc instead would drop x86's passes for tiles.
[[gnu::constructor]] void install() { RegisterRegAlloc::setDefault(createStandIn); }

} // namespace
} // namespace regscope
