// An allocation as regscope hands it over. docs/formats.md describes the text.
#pragma once

#include "versions.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringMap.h"

#include <optional>
#include <vector>

namespace regscope {

/// A block's number, and a position among its instructions other than the debugger's.
struct Point {
  unsigned block = 0;
  unsigned index = 0;
};

struct Place {
  enum class Kind : uint8_t { Register, Slot, Load };
  Kind kind = Kind::Register;
  /// Of the register or the slot.
  unsigned number = 0;
  /// The instruction whose memory the operand reads instead.
  Point load = {};

  bool isRegister() const { return kind == Kind::Register; }
  bool isSlot() const { return kind == Kind::Slot; }
  bool operator==(const Place &other) const { return kind == other.kind && number == other.number; }
};

struct Step {
  enum class Verb : uint8_t { Run, Repeat, Move, Swap };
  Verb verb = Verb::Run;
  Point point = {};
  /// One for each placed operand. A move has its destination and its source.
  SmallVector<Place, 3> places = {};
  /// Two of those operands.
  std::optional<std::pair<unsigned, unsigned>> commuted = {};
  /// Of a swap.
  unsigned opcode = 0;
  /// A placed operand and a fixed one have each other's values, which LLVM need not know.
  bool isExchanged = false;

  /// The operand whose value stands at this position.
  size_t operandAt(size_t position) const {
    if (commuted && position == commuted->first)
      return commuted->second;
    return commuted && position == commuted->second ? commuted->first : position;
  }
};

/// A block, or the edge from it to `successor`.
struct Site {
  unsigned block = 0;
  std::optional<unsigned> successor = {};
  std::vector<Step> steps = {};
};

struct Plan {
  /// Stands for all that a register has.
  static constexpr unsigned whole = ~0U;

  /// How many bytes each slot must hold.
  std::vector<unsigned> slotBytes;
  std::vector<Site> sites;
};

/// The operands that a step has places for. An implicit definition follows the explicit one.
inline SmallVector<unsigned, 4> placedOperands(const MachineInstr &instruction,
                                               const VirtRegMap &map) {
  SmallVector<unsigned, 4> numbers;
  for (unsigned number = 0; number < instruction.getNumOperands(); ++number) {
    const MachineOperand &operand = instruction.getOperand(number);
    if (operand.isReg() && operand.getReg().isVirtual() && !map.hasPhys(operand.getReg()) &&
        (!operand.isImplicit() || (operand.isUse() && !operand.isUndef())))
      numbers.push_back(number);
  }
  return numbers;
}

class PlanReader {
public:
  explicit PlanReader(const TargetSubtargetInfo &subtarget) : target(*subtarget.getInstrInfo()) {
    const TargetRegisterInfo &registers = *subtarget.getRegisterInfo();
    for (unsigned reg = 1; reg < registers.getNumRegs(); ++reg)
      registerNumbers[StringRef(registers.getName(reg)).lower()] = reg;
  }

  /// Nothing if a word is not understood.
  std::optional<Plan> read(ArrayRef<StringRef> lines) {
    Plan plan;
    isUnderstood = true;
    for (const StringRef line : lines) {
      const auto [label, rest] = line.split(':');
      if (label != "slots")
        plan.sites.push_back(site(label, rest));
      else
        for (const StringRef word : pieces(rest, " "))
          plan.slotBytes.push_back(word == "whole" ? Plan::whole : number(word));
    }
    return isUnderstood ? std::optional(std::move(plan)) : std::nullopt;
  }

private:
  static SmallVector<StringRef, 8> pieces(StringRef text, StringRef separator) {
    SmallVector<StringRef, 8> all;
    SplitString(text, all, separator);
    return all;
  }

  unsigned number(StringRef word) {
    unsigned value = 0;
    isUnderstood &= to_integer(word, value, 10);
    return value;
  }

  unsigned blockNumber(StringRef word) {
    isUnderstood &= word.consume_front("bb.");
    return number(word);
  }

  Point point(StringRef word) {
    const auto [block, index] = word.split('#');
    return {blockNumber(block), number(index)};
  }

  Site site(StringRef label, StringRef steps) {
    const auto [from, to] = label.split('>');
    Site site{blockNumber(from)};
    if (!to.empty())
      site.successor = blockNumber(to);
    for (const StringRef text : pieces(steps, ";"))
      site.steps.push_back(step(site.block, pieces(text, " ")));
    return site;
  }

  Step step(unsigned block, ArrayRef<StringRef> words) {
    const auto next = [&] {
      isUnderstood &= !words.empty();
      return words.empty() ? StringRef() : std::exchange(words, words.drop_front()).front();
    };
    Step step;
    const StringRef verb = next();
    if (verb == "move")
      step.verb = Step::Verb::Move;
    else if (verb == "swap")
      step = {Step::Verb::Swap, {}, {}, {}, opcode(next())};
    else if (verb == "repeat")
      step = {Step::Verb::Repeat, point(next())};
    else
      step.point = {block, number(verb)};
    while (!words.empty()) {
      const StringRef word = next();
      if (word == "commute")
        step.commuted = std::pair{number(next()), number(next())};
      else if (word == "exchanged")
        step.isExchanged = true;
      else
        step.places.push_back(place(word));
    }
    return step;
  }

  Place place(StringRef word) {
    if (word.consume_front("@"))
      return {Place::Kind::Slot, number(word)};
    if (word.consume_front("*"))
      return {Place::Kind::Load, 0, point(word)};
    isUnderstood &= registerNumbers.count(word) > 0;
    return {Place::Kind::Register, registerNumbers.lookup(word)};
  }

  unsigned opcode(StringRef name) {
    unsigned &found = opcodes[name];
    while (found < target.getNumOpcodes() && target.getName(found) != name)
      ++found;
    isUnderstood &= found < target.getNumOpcodes();
    return found;
  }

  const TargetInstrInfo &target;
  StringMap<unsigned> registerNumbers;
  StringMap<unsigned> opcodes;
  bool isUnderstood = true;
};

} // namespace regscope
