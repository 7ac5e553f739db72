#pragma once

namespace hotspice {

/// Prefetches the cache lines of a short array, so that their latencies overlap.
template <class T>
void prefetch_range(const T* begin, const T* end) {
  constexpr int kPerLine = 64 / sizeof(T);
  for (int offset = 0; offset < end - begin; offset += kPerLine) __builtin_prefetch(begin + offset);
  if (end > begin) __builtin_prefetch(end - 1);
}

}  // namespace hotspice
