// Loops over the kFanOut children of a node, in the sum and maximum trees of the samplers.
#pragma once

#include "simd/kernels.hpp"
#include "simd/rate_loops.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

/// Reduces the children of a node to one vector with `join`.
template <class Join>
HOST_DEVICE Doubles joined(const double* children, int node, const Join& join) {
  const double* group = children + ptrdiff_t{node} * kFanOut;
  Doubles even = load(group);
  Doubles odd = load(group + kLanes);
  for (int k = 2 * kLanes; k < kFanOut; k += 2 * kLanes) {
    even = join(even, load(group + k));
    odd = join(odd, load(group + k + kLanes));
  }
  return join(even, odd);
}

inline void sum_children(const double* children, double* parents, const int* listed, int count) {
  const auto sum = [](Doubles a, Doubles b) INLINE_LAMBDA { return a + b; };
  for (int i = 0; i < count; ++i)
    parents[listed[i]] = lane_sum<double>(joined(children, listed[i], sum));
}

inline void largest_children(const double* children, double* parents, const int* listed,
                             int count) {
  const auto largest = [](Doubles a, Doubles b) INLINE_LAMBDA { return larger(a, b); };
  for (int i = 0; i < count; ++i)
    parents[listed[i]] = lane_max<double>(joined(children, listed[i], largest));
}

inline void weigh_children(const double* logarithms, const double* weights, const double* largest,
                           double* parents, const int* listed, int count, double* terms) {
  for (int i = 0; i < count; ++i) {
    const ptrdiff_t first = ptrdiff_t{listed[i]} * kFanOut;
    const Doubles exponent = round_up(splat(largest[listed[i]]));
    Doubles total{};
    for (int k = 0; k < kFanOut; k += kLanes) {
      const Doubles x = load(logarithms + first + k);
      const Doubles below = larger((weights != nullptr ? round_up(x) : x) - exponent, splat(-1000));
      const Doubles term = weights != nullptr
                               ? load(weights + first + k) * whole_power_of_two(below)
                               : exp2_from_above(below);
      store(terms + k, x > -kInfinity ? term : Doubles{});
      total += load(terms + k);
    }
    parents[listed[i]] = lane_sum<double>(total);
  }
}

inline int find_at_least(const double* values, int begin, int end, double level) {
  static_assert(kFanOut <= 32);
  for (; begin + kFanOut <= end; begin += kFanOut) {
    uint32_t found = 0;
#pragma GCC unroll 16
    for (int k = 0; k < kFanOut; k += kLanes)
      found |= lanes_at_least(load(values + begin + k), level) << k;
    if (found != 0) return begin + __builtin_ctz(found);
  }
  while (begin < end && values[begin] < level) ++begin;
  return begin;
}

}  // namespace
}  // namespace hotspice
