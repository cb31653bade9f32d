// For each dump of -print-before and -print-after, LLVM numbers all the module's metadata anew.
// That is most of the time for one function, and quadratic for all. So its printers are made to use
// ours.
#pragma once

#include "listing.h"
#include "vtable_hook.h"

#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/IR/LegacyPassManagers.h"
#include "llvm/IR/PrintPasses.h"
#include "llvm/PassInfo.h"

#include <map>

namespace regscope {

class Printers {
public:
  /// Of those that run with `allocator`.
  Printers(const Pass &allocator, ModuleSlotTracker &numbers) {
    auto &passes = static_cast<FPPassManager &>(allocator.getResolver()->getPMDataManager());
    for (unsigned index = 1; index + 1 < passes.getNumContainedPasses(); ++index) {
      const Pass *pass = passes.getContainedPass(index);
      if (pass->getPassName() != "MachineFunction Printer")
        continue;
      const Pass &earlier = *passes.getContainedPass(index - 1);
      const bool isAfter = shouldPrintAfterPass(argumentOf(earlier));
      const Pass &subject = isAfter ? earlier : *passes.getContainedPass(index + 1);
      const std::string banner = (Twine(isAfter ? "After " : "Before ") + subject.getPassName() +
                                  " (" + argumentOf(subject) + ")")
                                     .str();
      all[pass] = std::make_unique<Printer>(pass, banner, numbers);
      own.push_back(pass);
    }
  }
  Printers(const Printers &) = delete;
  Printers &operator=(const Printers &) = delete;

  ~Printers() {
    for (const Pass *pass : own)
      all.erase(pass);
  }

private:
  static bool print(MachineFunctionPass *self, MachineFunction &function) {
    const Printer &printer = *all[self];
    if (isFunctionInPrintList(function.getName()))
      writeListing(errs(), printer.banner, function, slotIndexesIfAny(*self), printer.numbers);
    return false;
  }

  static StringRef argumentOf(const Pass &pass) {
    const PassInfo *info = Pass::lookupPassInfo(pass.getPassID());
    return info ? info->getPassArgument() : "";
  }

  /// The member is protected.
  struct Opened : MachineFunctionPass {
    using MachineFunctionPass::runOnMachineFunction;
  };

  struct Printer {
    Printer(const Pass *pass, std::string banner, ModuleSlotTracker &numbers)
        : banner(std::move(banner)), numbers(numbers),
          hook(pass, &Opened::runOnMachineFunction, print) {}

    std::string banner;
    ModuleSlotTracker &numbers;
    VtableHook<decltype(print)> hook;
  };

  static inline thread_local std::map<const Pass *, std::unique_ptr<Printer>> all;
  std::vector<const Pass *> own;
};

} // namespace regscope
