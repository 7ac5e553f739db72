#pragma once

#include <cstddef>
#include <cstring>
#include <new>
#include <vector>

#include "support/memory.hpp"

namespace hotspice {

/// Aligns to a cache line and appends zeroed bytes, so that a SIMD loop may read past the end.
template <class T>
struct PaddedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};
  static constexpr size_t kPadding = 128;

  PaddedAllocator() = default;
  template <class Other>
  explicit PaddedAllocator(const PaddedAllocator<Other>& /*other*/) {}

  T* allocate(size_t count) {
    void* memory = ::operator new(count * sizeof(T) + kPadding, kAlignment);
    prefer_huge_pages(memory, count * sizeof(T));
    std::memset(static_cast<char*>(memory) + count * sizeof(T), 0, kPadding);
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, size_t /*count*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const PaddedAllocator& /*other*/) const { return true; }
};

template <class T>
using PaddedVector = std::vector<T, PaddedAllocator<T>>;

}  // namespace hotspice
