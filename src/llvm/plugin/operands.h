// Puts one instruction's operands in their places: commutes it, names registers, and folds memory
// in.
#pragma once

#include "variables.h"

#include "llvm/CodeGen/MachineInstrBuilder.h"

namespace regscope {

class OperandRewriter {
public:
  OperandRewriter(const Originals &originals, const Slots &slots, VirtRegMap &map,
                  LiveIntervals &intervals, Meanings &meanings)
      : originals(originals), slots(slots), map(map), function(map.getMachineFunction()),
        virtuals(map.getRegInfo()), registers(map.getTargetRegInfo()),
        target(*function.getSubtarget().getInstrInfo()), intervals(intervals), meanings(meanings) {}

  /// Returns what LLVM refused to do, if anything.
  const char *rewrite(MachineInstr &instruction, const Step &step) {
    const auto numbers = placedOperands(instruction, map);
    if (numbers.size() != step.places.size())
      return "a repeated instruction has other operands";
    Meaning meaning = meaningOf(instruction, numbers, step);
    if (step.commuted &&
        !target.commuteInstruction(instruction, false, numbers[step.commuted->first],
                                   numbers[step.commuted->second]))
      return "LLVM does not commute an instruction";
    nameRegisters(instruction, numbers, step.places);

    MachineInstr *result = &instruction;
    const auto *inMemory = find_if(step.places, [](Place it) { return !it.isRegister(); });
    if (inMemory != step.places.end())
      result = fold(instruction, *inMemory);
    if (!result)
      return "LLVM does not fold an operand";
    meanings[result] = std::move(meaning);
    return nullptr;
  }

private:
  /// The register of the whole virtual register, of which the operand may name a part.
  MCRegister wholeOf(const MachineOperand &operand, MCRegister reg) const {
    if (!operand.getSubReg())
      return reg;
    const auto *widest =
        registers.getLargestLegalSuperClass(virtuals.getRegClass(operand.getReg()), function);
    return registers.getMatchingSuperReg(reg, operand.getSubReg(), widest);
  }

  Meaning meaningOf(const MachineInstr &instruction, ArrayRef<unsigned> numbers,
                    const Step &step) const {
    Meaning meaning;
    for (size_t position = 0; position < numbers.size(); ++position) {
      const MachineOperand &operand = instruction.getOperand(numbers[step.operandAt(position)]);
      Place place = step.places[position];
      if (place.isRegister())
        place.number = wholeOf(operand, place.number);
      // The rest of a register whose part is read may have been dropped on the way.
      const bool isWhole = !(operand.getSubReg() && operand.readsReg()) &&
                           (place.isSlot() || (place.isRegister() && place.number));
      if (operand.isDef())
        meaning.changed.push_back(operand.getReg());
      if (isWhole && (operand.isDef() || !(operand.isUndef() || step.isExchanged)))
        (operand.isDef() ? meaning.writes : meaning.reads).push_back({operand.getReg(), place});
    }
    return meaning;
  }

  void nameRegisters(MachineInstr &instruction, ArrayRef<unsigned> numbers,
                     ArrayRef<Place> places) {
    SmallDenseMap<Register, MCRegister, 4> wholes;
    SmallVector<MachineOperand, 2> implied;
    for (const auto [number, place] : zip(numbers, places)) {
      MachineOperand &operand = instruction.getOperand(number);
      if (!place.isRegister())
        continue;
      const bool isArbitrary = operand.isUse() && operand.isUndef() && !operand.isTied();
      const MCRegister planned = place.number;
      const MCRegister reg = isArbitrary ? clearOfEarlyWrites(operand, planned) : planned;
      const MCRegister whole = wholeOf(operand, reg);
      wholes.try_emplace(operand.getReg(), whole);
      if (operand.isDef() && operand.getSubReg() && whole)
        implyWhole(operand, reg, whole, implied);
      name(operand, reg);
    }
    for (unsigned number = instruction.getNumOperands(); number-- > 0;) {
      MachineOperand &operand = instruction.getOperand(number);
      if (!operand.isReg() || !operand.getReg().isVirtual() || !operand.isImplicit() ||
          map.hasPhys(operand.getReg()))
        continue;
      if (const MCRegister whole = wholes.lookup(operand.getReg()))
        name(operand,
             operand.getSubReg() ? registers.getSubReg(whole, operand.getSubReg()) : whole);
      else
        removeOperand(instruction, number);
    }
    for (const MachineOperand &operand : implied)
      if (operand.isUse() || !instruction.definesRegister(operand.getReg(), nullptr))
        instruction.addOperand(function, operand);
  }

  static void name(MachineOperand &operand, MCRegister reg) {
    operand.setReg(reg);
    operand.setSubReg(0);
    operand.setIsRenamable();
    if (operand.isDef())
      operand.setIsUndef(false);
  }

  /// Any register will do for an operand whose value does not matter, except one of those.
  MCRegister clearOfEarlyWrites(const MachineOperand &operand, MCRegister planned) const {
    const auto isClear = [&](MCRegister reg) {
      return reg && none_of(operand.getParent()->operands(), [&](const MachineOperand &it) {
               return it.isReg() && it.isEarlyClobber() && registers.regsOverlap(it.getReg(), reg);
             });
    };
    if (isClear(planned))
      return planned;
    for (const MCRegister whole : *virtuals.getRegClass(operand.getReg())) {
      const MCRegister reg =
          operand.getSubReg() ? registers.getSubReg(whole, operand.getSubReg()) : whole;
      if (!virtuals.isReserved(whole) && isClear(reg))
        return reg;
    }
    return planned;
  }

  /// As LLVM's rewriter does, since later passes tell a move that zeroes the upper half by this.
  /// But the other lanes of a tuple may hold another value, which must not seem to be overwritten.
  void implyWhole(const MachineOperand &operand, MCRegister part, MCRegister whole,
                  SmallVectorImpl<MachineOperand> &implied) const {
    const auto isOtherLane = [&](MCPhysReg it) {
      return registers.isInAllocatableClass(it) && !registers.regsOverlap(it, part);
    };
    const bool keepsRest = operand.readsReg();
    if (keepsRest ? virtuals.subRegLivenessEnabled()
                  : any_of(registers.subregs(whole), isOtherLane))
      return;
    if (keepsRest)
      implied.push_back(MachineOperand::CreateReg(whole, /*isDef=*/false, /*isImp=*/true));
    implied.push_back(MachineOperand::CreateReg(whole, /*isDef=*/true, /*isImp=*/true));
  }

  /// The operands that are still virtual go to memory.
  MachineInstr *fold(MachineInstr &instruction, Place place) {
    SmallVector<unsigned, 2> named = placedOperands(instruction, map);
    erase_if(named, [&](unsigned it) { return instruction.isRegTiedToDefOperand(it); });
    if (named.empty())
      return nullptr;
    MachineInstrSpan span(instruction, instruction.getParent());
    MachineInstr *folded =
        place.isSlot()
            ? foldSlot(instruction, named, slots.frameIndex(place.number))
            : target.foldMemoryOperand(instruction, named, originals[place.load], &intervals);
    if (!folded)
      return nullptr;
    moveDebugNumber(instruction, *folded, named.front());
    if (instruction.isCall())
      moveCallInformation(instruction, *folded);
    intervals.ReplaceMachineInstrInMaps(instruction, *folded);
    instruction.eraseFromParent();
    for (MachineInstr &added : span)
      if (&added != folded)
        intervals.InsertMachineInstrInMaps(added);
    return folded;
  }

  /// The target goes by the slot's size, which it takes to be that of the operand's class. Ours may
  /// be larger, since it serves values of other classes too.
  MachineInstr *foldSlot(MachineInstr &instruction, ArrayRef<unsigned> operands, int slot) {
    MachineFrameInfo &frame = function.getFrameInfo();
    const Register reg = instruction.getOperand(operands.front()).getReg();
    const int64_t size = frame.getObjectSize(slot);
    frame.setObjectSize(slot, registers.getSpillSize(*virtuals.getRegClass(reg)));
    MachineInstr *folded = target.foldMemoryOperand(instruction, operands, slot, &intervals, &map);
    frame.setObjectSize(slot, size);
    return folded;
  }

  /// On x86-64, debug information names the instruction that computes a variable.
  void moveDebugNumber(MachineInstr &old, MachineInstr &folded, unsigned firstFolded) {
    if (old.peekDebugInstrNum() && firstFolded == 0)
      function.makeDebugValueSubstitution(
          {old.peekDebugInstrNum(), 0},
          {folded.getDebugInstrNum(), MachineFunction::DebugOperandMemNumber});
    else if (old.peekDebugInstrNum())
      function.substituteDebugValuesForInst(old, folded, firstFolded);
  }

  const Originals &originals;
  const Slots &slots;
  VirtRegMap &map;
  MachineFunction &function;
  const MachineRegisterInfo &virtuals;
  const TargetRegisterInfo &registers;
  const TargetInstrInfo &target;
  LiveIntervals &intervals;
  Meanings &meanings;
};

} // namespace regscope
