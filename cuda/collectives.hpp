// Reductions and scans over shared memory. Their order is fixed, so that a seed repeats a run.
#pragma once

#include "runtime.hpp"

namespace hotspice::cuda {

/// Combines the first `count` values, destroying them.
template <class T, class Combine>
DEVICE T reduce(const ThreadBlock& block, T* values, int count, const Combine& combine) {
  while (count > 1) {
    const int kept = (count + 1) / 2;
    block.each(count - kept, [&](int thread) {
      values[thread] = combine(values[thread], values[thread + kept]);
    });
    count = kept;
  }
  return values[0];
}

template <class T>
DEVICE T reduce_sum(const ThreadBlock& block, T* values, int count) {
  return reduce(block, values, count, [](T a, T b) { return a + b; });
}

template <class T>
DEVICE T reduce_max(const ThreadBlock& block, T* values, int count) {
  return reduce(block, values, count, [](T a, T b) { return larger(a, b); });
}

/// Running totals of `values`, in one of two buffers.
template <class T>
struct Scan {
  T values[kBlockThreads];
  T spare[kBlockThreads];

  /// Returns the buffer whose entry i is the sum of the first i + 1 values.
  DEVICE const T* run(const ThreadBlock& block, int count) {
    T* from = values;
    T* to = spare;
    for (int gap = 1; gap < count; gap *= 2) {
      block.each(count, [&](int thread) {
        to[thread] = thread < gap ? from[thread] : from[thread] + from[thread - gap];
      });
      T* const written = to;
      to = from;
      from = written;
    }
    return from;
  }
};

/// Draws an index with probability proportional to its weight, by a prefix sum in one block.
struct WeightedChoice {
  Scan<double> scan;
  int candidates[kBlockThreads];
  double total;
  double fraction_within;  ///< how far into the chosen weight the draw fell; uniform again
  int chosen;

  /// Chooses the index at `fraction` of the sum of weight(0) to weight(count - 1), which must be
  /// positive. Never chooses a weight of zero.
  template <class Weight>
  DEVICE void run(const ThreadBlock& block, int count, double fraction, const Weight& weight) {
    const int share = blocks_for(count);
    const int threads = (count + share - 1) / share;
    block.each(threads, [&](int thread) {
      double sum = 0;
      for (int i = thread * share; i < smaller(count, (thread + 1) * share); ++i) sum += weight(i);
      scan.values[thread] = sum;
      candidates[thread] = sum > 0 ? thread : 0;
    });
    const double* totals = scan.run(block, threads);
    const double target = fraction * totals[threads - 1];
    block.each(threads, [&](int thread) {
      if (thread > 0 && totals[thread - 1] > target) candidates[thread] = 0;
    });
    const int owner = reduce_max(block, candidates, threads);
    block.each(1, [&](int /*thread*/) {
      total = totals[threads - 1];
      chosen = owner * share;
      fraction_within = 0;
      double remaining = target - (owner > 0 ? totals[owner - 1] : 0);
      for (int i = owner * share; i < smaller(count, (owner + 1) * share) && remaining >= 0; ++i) {
        const double own = weight(i);
        if (own > 0) {
          chosen = i;
          fraction_within = smaller(remaining / own, 1.0);
        }
        remaining -= own;
      }
    });
  }
};

}  // namespace hotspice::cuda
