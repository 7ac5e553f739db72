// Sums and scans among the 32 lanes of a warp, all of which must take part.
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

/// In each of the first `width` lanes, the sum of its value and all before it.
template <class T>
DEVICE T running_sum(T value, int width = kWarp) {
  UNROLLED
  for (int gap = 1; gap < kWarp; gap *= 2) {
    if (gap >= 4 && gap >= width) break;
    const T before = shuffle_up(value, gap);
    if (lane_index() >= gap) value += before;
  }
  return value;
}

/// Such a sum up to the lane before.
template <class T>
DEVICE T sum_before(T running) {
  const T before = shuffle_up(running, 1);
  return lane_index() > 0 ? before : 0;
}

}  // namespace hotspice::cuda
