// Replaces one virtual function of one object, where LLVM has no hook of its own. The object gets a
// copy of its vtable. This needs the Itanium C++ ABI, which every platform but Windows has.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

namespace regscope {

/// `Function` takes the object first, and then the member's own parameters.
template <class Function> class VtableHook {
public:
  template <class Member>
  VtableHook(const void *object, Member member, Function *replacement)
      : vtablePointer(*static_cast<Entry **>(const_cast<void *>(object))), vtable(vtablePointer) {
    // A pointer to a virtual member begins with its offset in the vtable, on some machines plus
    // one.
    std::memcpy(&position, &member, sizeof position);
    position /= sizeof(Entry);
    std::copy_n(vtable - headerEntries, shadow.size(), shadow.begin());
    shadow[headerEntries + position] = reinterpret_cast<Entry>(replacement);
    vtablePointer = &shadow[headerEntries];
  }
  VtableHook(const VtableHook &) = delete;
  VtableHook &operator=(const VtableHook &) = delete;
  ~VtableHook() { vtablePointer = vtable; }

  Function *original() const { return reinterpret_cast<Function *>(vtable[position]); }

private:
  using Entry = void (*)();
  /// The offset to the top, and the type information.
  static constexpr size_t headerEntries = 2;
  /// A vtable does not say how long it is. The longest that we copy has about 100 entries in
  /// LLVM 22.
  static constexpr size_t copiedEntries = 256;

  Entry *&vtablePointer;
  Entry *vtable;
  size_t position = 0;
  std::array<Entry, copiedEntries> shadow{};
};

} // namespace regscope
