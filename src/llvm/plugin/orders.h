// The file of plans that regscope names in the environment, and the log of what became of each.
#pragma once

#include "llvm/ADT/StringMap.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/LineIterator.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/raw_ostream.h"

#include <cstdlib>
#include <vector>

namespace regscope {
using namespace llvm;

/// One function's plan, not yet read.
struct Order {
  /// Its position in the file.
  unsigned number;
  StringRef fingerprint;
  std::vector<StringRef> lines = {};
};

class Orders {
public:
  /// Null unless this compilation is to apply plans.
  static const Orders *given() {
    static const char *const path = std::getenv("REGSCOPE_PLANS");
    static const std::unique_ptr<Orders> orders(path ? new Orders(path) : nullptr);
    return orders.get();
  }

  ArrayRef<Order> forFunction(StringRef name) const {
    const auto found = byName.find(name);
    return found == byName.end() ? ArrayRef<Order>() : ArrayRef<Order>(found->second);
  }

  /// Each line is written at once and in one piece: rustc has several threads, and LLVM may crash.
  void log(const Twine &line) const {
    std::error_code error;
    raw_fd_ostream(logPath, error, sys::fs::OF_Append) << line.str() + "\n";
  }

private:
  explicit Orders(const char *path) : logPath(std::string(path) + ".log") {
    auto read = MemoryBuffer::getFile(path);
    if (!read)
      return;
    file = std::move(*read);
    unsigned count = 0;
    Order *current = nullptr;
    for (line_iterator lines(*file); !lines.is_at_end(); ++lines) {
      StringRef line = *lines;
      if (line.consume_front("function ")) {
        const auto [fingerprint, name] = line.split(' ');
        current = &byName[name].emplace_back(Order{count++, fingerprint});
      } else if (current) {
        current->lines.push_back(line);
      }
    }
  }

  std::string logPath;
  std::unique_ptr<MemoryBuffer> file;
  StringMap<std::vector<Order>> byName;
};

} // namespace regscope
