#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

#include "support/memory.hpp"

namespace hotspice {

/// Aligns to a cache line and appends zeroed bytes, so that a SIMD loop may read past the end.
template <class T>
struct PaddedAllocator {
  using value_type = T;
  static constexpr size_t kAlignment = 64, kPadding = 128;

  PaddedAllocator() = default;
  template <class Other>
  explicit PaddedAllocator(const PaddedAllocator<Other>& /*other*/) {}

  /// The system's aligned allocation is several times as slow as its plain one, which shows in an
  /// ensemble of small arrays. So this aligns by itself, and notes the shift in the byte before.
  T* allocate(size_t count) {
    const size_t bytes = count * sizeof(T);
    auto* memory = static_cast<uint8_t*>(::operator new(kAlignment + bytes + kPadding));
    const size_t shift = kAlignment - reinterpret_cast<uintptr_t>(memory) % kAlignment;
    memory += shift;
    memory[-1] = static_cast<uint8_t>(shift);
    prefer_huge_pages(memory, bytes);
    std::memset(memory + bytes, 0, kPadding);
    return reinterpret_cast<T*>(memory);
  }
  void deallocate(T* values, size_t /*count*/) {
    auto* memory = reinterpret_cast<uint8_t*>(values);
    ::operator delete(memory - memory[-1]);
  }
  bool operator==(const PaddedAllocator& /*other*/) const { return true; }
};

template <class T>
using PaddedVector = std::vector<T, PaddedAllocator<T>>;

}  // namespace hotspice
