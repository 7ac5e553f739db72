// Loops that update the stray field, and that sum and bound its residuals.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

inline void add_block(double* target, ptrdiff_t target_stride, const double* source,
                      ptrdiff_t source_stride, int rows, int length, double factor) {
  const auto add = [&](ptrdiff_t row, int i, auto part) INLINE_LAMBDA {
    double* values = target + row * target_stride + i;
    part.put(values, load(values) + factor * load(source + row * source_stride + i));
  };
  if (length <= 4 * kLanes) {
    // A narrow window runs down its columns: the inner loop is longer, with one vector shape.
    for_each_vector(0, length, [&](int i, auto part) INLINE_LAMBDA {
      for (int row = 0; row < rows; ++row) add(row, i, part);
    });
    return;
  }
  for (int row = 0; row < rows; ++row) {
    for_each_vector(0, length, [&](int i, auto part) INLINE_LAMBDA { add(row, i, part); });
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
  const uint32_t sign = remove ? ~0U : 0;
  Words largest{};
  for (int i = 0; i < length; i += kWordLanes) {
    const Words used = keep_first(~Words{}, length - i);
    uint32_t* counts = target + i;
    const uint32_t* footprint = source + i;
#pragma GCC unroll 4
    for (int row = 0; row < rows; ++row, counts += target_stride, footprint += source_stride) {
      const Words result = load<Words>(counts) + (((load<Words>(footprint) & used) ^ sign) - sign);
      store(counts, result);
      largest = larger(largest, result);
    }
  }
  return lane_max<uint32_t>(largest);
}

inline bool any_above(const uint32_t* counts, const uint32_t* limits, int stride, int rows,
                      int length) {
  Ints found{};
  for (int i = 0; i < length; i += kWordLanes) {
    for (ptrdiff_t row = 0; row < rows; ++row) {
      found |= load<Words>(counts + row * stride + i) > load<Words>(limits + row * stride + i);
    }
  }
  return any(found);
}

/// The shortest offsets along an axis.
HOST_DEVICE Ints shortest(Ints offsets, const WindowAxis& axis) {
  if (!axis.wraps) return offsets;
  offsets = offsets > axis.size / 2 ? offsets - axis.size : offsets;
  return offsets < -(axis.size / 2) ? offsets + axis.size : offsets;
}

/// table[index] for a vector of indices.
HOST_DEVICE Doubles gather(const double* table, const int* indices) {
#if defined(__AVX512F__)
  return _mm512_mask_i32gather_pd(Doubles{}, 0xFF, load<__m256i>(indices), table, sizeof(double));
#elif defined(__AVX2__)
  return Doubles{table[indices[0]], table[indices[1]], table[indices[2]], table[indices[3]]};
#else
  return Doubles{table[indices[0]], table[indices[1]]};
#endif
}

/// Indices are found in a loop of their own, so that many reads of the table are under way at once.
inline Vector2 residual_sum(const ResidualSum& shared) {
  const ResidualSum sum = shared;
  constexpr int kChunk = 256;
  alignas(64) int indices[kChunk];
  Doubles totals[2][2] = {};
  for (int first = 0; first < sum.count; first += kChunk) {
    const int count = smaller(kChunk, sum.count - first);
    const auto find = [&](int i, Ints listed) INLINE_LAMBDA {
      const auto column = [&](const int* values) {
        return load<Ints>(values + first + i) & listed;
      };
      const Ints dy = shortest(sum.row - column(sum.rows), sum.window.y);
      const Ints dx = shortest(sum.cell - column(sum.cells), sum.window.x);
      const Ints outside =
          larger(magnitude(dy) - sum.window.y.reach, magnitude(dx) - sum.window.x.reach) & listed;
      const Ints offset = column(sum.offsets) + dy * sum.table_stride + dx * sum.basis;
      store(indices + i, outside > 0 ? offset : Ints{} + sum.nothing);
    };
    const int whole = count / kWordLanes * kWordLanes;
    for (int i = 0; i < whole; i += kWordLanes) find(i, ~Ints{});
    if (whole < count) find(whole, lane_numbers<Ints>() < count - whole);

    const double* changes = sum.changes + first;
    for (int component = 0; component < 2 && sum.tables[component] != nullptr; ++component) {
      const double* table = sum.tables[component];
      Doubles lower = totals[component][0];
      Doubles upper = totals[component][1];
      for (int i = 0; i < whole; i += kWordLanes) {
        lower += load(changes + i) * gather(table, indices + i);
        upper += load(changes + i + kLanes) * gather(table, indices + i + kLanes);
      }
      for (int i = whole; i < count; i += kLanes)
        lower += keep_first(load(changes + i), count - i) * gather(table, indices + i);
      totals[component][0] = lower;
      totals[component][1] = upper;
    }
  }
  return {lane_sum<double>(totals[0][0] + totals[0][1]),
          lane_sum<double>(totals[1][0] + totals[1][1])};
}

}  // namespace
}  // namespace hotspice
