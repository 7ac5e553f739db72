// Loops that keep the stray field and the bound on what it still owes.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

inline void add_block(double* target, ptrdiff_t target_stride, const double* source,
                      ptrdiff_t source_stride, int rows, int length, double factor) {
  for (int row = 0; row < rows; ++row, target += target_stride, source += source_stride) {
    for_each_vector(0, length, [&](int i, auto part) INLINE_LAMBDA {
      part.put(target + i, load(target + i) + factor * load(source + i));
    });
  }
}

inline void signed_moments(const int8_t* spins, const double* moments, double* out, int length) {
  for_each_vector(0, length, [&](int i, auto part) INLINE_LAMBDA {
    part.put(out + i, load_spins(spins + i) * load(moments + i));
  });
}

inline double total_energy(const SiteArrays& arrays, const Block& block) {
  Doubles total{};
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const int8_t* spins = arrays.spins + ptrdiff_t{row} * arrays.row_length;
    for_each_vector(block.column, block.columns, [&](int column, auto part) INLINE_LAMBDA {
      total +=
          part.keep(load_spins(spins + column) * energy_share(arrays, row, column, ReadVector{}));
    });
  }
  return lane_sum<double>(total);
}

/// Rows of counts must be padded by a vector, which is rewritten unchanged.
inline uint32_t add_counts(uint32_t* target, int target_stride, const uint32_t* source,
                           int source_stride, int rows, int length, bool remove) {
  Words largest{};
  for (int i = 0; i < length; i += kWordLanes) {
    const Words used = keep_first(~Words{}, length - i);
    uint32_t* counts = target + i;
    const uint32_t* stamp = source + i;
    for (int row = 0; row < rows; ++row, counts += target_stride, stamp += source_stride) {
      const Words change = load<Words>(stamp) & used;
      const Words result = remove ? load<Words>(counts) - change : load<Words>(counts) + change;
      store(counts, result);
      largest = larger(largest, result);
    }
  }
  return lane_max<uint32_t>(largest);
}

/// The shortest offsets along an axis.
HOST_DEVICE Ints shortest(Ints offsets, const WindowAxis& axis) {
  if (!axis.wraps) return offsets;
  offsets = offsets > axis.size / 2 ? offsets - axis.size : offsets;
  return offsets < -(axis.size / 2) ? offsets + axis.size : offsets;
}

inline double owed_sum(const OwedSum& sum) {
  // Indices are formed by vectors and used by plain loads, which beat gathers on many CPUs.
  constexpr int kChunk = 256;
  alignas(64) int indices[kChunk];
  double totals[4] = {};
  for (int first = 0; first < sum.count; first += kChunk) {
    const int count = smaller(kChunk, sum.count - first);
    for (int i = 0; i < count; i += kWordLanes) {
      const Ints dy = shortest(sum.row - load<Ints>(sum.rows + first + i), sum.window.y);
      const Ints dx = shortest(sum.cell - load<Ints>(sum.cells + first + i), sum.window.x);
      const Ints outside =
          (magnitude(dy) > sum.window.y.reach) | (magnitude(dx) > sum.window.x.reach);
      const Ints index =
          load<Ints>(sum.offsets + first + i) + dy * sum.table_stride + dx * sum.basis;
      store(indices + i, outside != 0 ? index : Ints{} + sum.nothing);
    }
    const double* changes = sum.changes + first;
    int i = 0;
    for (; i + 4 <= count; i += 4) {
      for (int k = 0; k < 4; ++k) totals[k] += changes[i + k] * sum.table[indices[i + k]];
    }
    for (; i < count; ++i) totals[0] += changes[i] * sum.table[indices[i]];
  }
  return (totals[0] + totals[1]) + (totals[2] + totals[3]);
}

}  // namespace
}  // namespace hotspice
