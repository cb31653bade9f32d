// Greedy's decisions, kept until it ends because it renumbers the slot indices as it goes.
#pragma once

#include "spelling.h"

#include <cstdint>
#include <vector>

namespace regscope {

enum class Verb : uint8_t {
  Take,
  Evict,
  Assign,
  Defer,
  Split,
  Spill,
  Piece,
  Requeue,
  Reassign,
  Drop,
};

struct Event {
  Verb verb;
  Register range;
  /// The physical register, the new ranges, or the hints.
  SmallVector<Register, 2> registers = {};

  // Only for `Take`.
  const TargetRegisterClass *regClass = nullptr;
  float weight = 0;
  SmallVector<LiveRange::Segment, 0> live = {};
};

inline void writeEvent(Writer &out, const Event &event) {
  static constexpr const char *words[] = {"take",  "evict", "assign",  "defer",    "split",
                                          "spill", "piece", "requeue", "reassign", "drop"};
  out << words[static_cast<size_t>(event.verb)] << " " << event.range;
  if (event.verb == Verb::Take)
    out << " class " << *event.regClass << " weight " << event.weight << " hints";
  out.list(event.registers);
  if (event.verb == Verb::Take)
    out << " live";
  for (const LiveRange::Segment &segment : event.live)
    out << " " << segment.start << "-" << segment.end;
  out << "\n";
}

} // namespace regscope
