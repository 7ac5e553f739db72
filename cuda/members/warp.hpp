// Sums, scans and choices among the 32 lanes of a warp, all of which must take part.
#pragma once

#include <cstring>

#include "runtime.hpp"

namespace hotspice::cuda {

constexpr int kWarp = 32;

DEVICE int lane_index() { return thread_index() & (kWarp - 1); }
/// Whether this thread is in the first warp of its block.
DEVICE bool leads() { return thread_index() < kWarp; }

template <class To, class From>
DEVICE To copy_bits(From value) {
  static_assert(sizeof(To) == sizeof(From));
  To bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

/// The bits of the lanes before `lane`, and of those up to and including it.
DEVICE uint32_t lanes_before(int lane) { return (1U << lane) - 1; }
DEVICE uint32_t lanes_through(int lane) { return ~0U >> (kWarp - 1 - lane); }
/// The first lane whose bit is set, or 32.
DEVICE int first_lane(uint32_t lanes) { return count_bits(~lanes & (lanes - 1)); }

/// Combines the values of all lanes. Each gets the same result, if `combine` commutes.
template <class T, class Combine>
DEVICE T warp_reduce(T value, const Combine& combine) {
  UNROLLED
  for (int gap = kWarp / 2; gap > 0; gap /= 2)
    value = combine(value, shuffle(value, lane_index() ^ gap));
  return value;
}

template <class T>
DEVICE T warp_sum(T value) {
  return warp_reduce(value, [](T a, T b) { return a + b; });
}

template <class T>
DEVICE T warp_max(T value) {
  return warp_reduce(value, [](T a, T b) { return larger(a, b); });
}

/// Consecutive intervals, one for each of the first `width` lanes, as long as their weights.
template <class T>
struct Intervals {
  DEVICE Intervals(T weight, int width) : end(weight), width(width) {
    UNROLLED
    for (int gap = 1; gap < kWarp; gap *= 2) {
      if (gap >= width) break;
      const T before = shuffle(end, lane_index() - gap);
      if (lane_index() >= gap) end += before;
    }
    start = end - weight;
  }

  DEVICE T total() const { return shuffle(end, width - 1); }

  /// The lane whose interval holds `target`, which is below total(). It is then counted from the
  /// start of that interval. Exact for integers.
  DEVICE int find(T& target) const {
    const int lane = count_bits(ballot(lane_index() < width - 1 && end <= target));
    target -= shuffle(start, lane);
    return lane;
  }

  T start, end;
  int width;
};

}  // namespace hotspice::cuda
