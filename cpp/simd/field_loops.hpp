// Loops that keep the stray field and the bound on what it still owes.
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
    // Down the columns of a narrow window, the loop is longer and has one shape.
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
    const uint32_t* stamp = source + i;
#pragma GCC unroll 4
    for (int row = 0; row < rows; ++row, counts += target_stride, stamp += source_stride) {
      const Words result = load<Words>(counts) + (((load<Words>(stamp) & used) ^ sign) - sign);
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

/// table[index] for the lower (0) or upper (1) half of the lanes of `indices`.
template <int kHalf>
HOST_DEVICE Doubles gather(const double* table, Ints indices) {
#if defined(__AVX512F__)
  const __m256i half = _mm512_maskz_extracti32x8_epi32(0xFF, bits_as<__m512i>(indices), kHalf);
  return _mm512_mask_i32gather_pd(Doubles{}, 0xFF, half, table, sizeof(double));
#else
  Doubles values{};
  for (int lane = 0; lane < kLanes; ++lane) values[lane] = table[indices[kHalf * kLanes + lane]];
  return values;
#endif
}

inline double owed_sum(const OwedSum& shared) {
  const OwedSum sum = shared;
  Doubles lower{};
  Doubles upper{};
  for (int i = 0; i < sum.count; i += kWordLanes) {
    const Ints listed = lane_numbers<Ints>() < sum.count - i;
    const Ints dy = shortest(sum.row - (load<Ints>(sum.rows + i) & listed), sum.window.y);
    const Ints dx = shortest(sum.cell - (load<Ints>(sum.cells + i) & listed), sum.window.x);
    const Ints outside =
        larger(magnitude(dy) - sum.window.y.reach, magnitude(dx) - sum.window.x.reach) & listed;
    const Ints offset =
        (load<Ints>(sum.offsets + i) & listed) + dy * sum.table_stride + dx * sum.basis;
    const Ints indices = outside > 0 ? offset : Ints{} + sum.nothing;
    Doubles first = load(sum.changes + i);
    Doubles second = load(sum.changes + i + kLanes);
    if (i + kWordLanes > sum.count) {
      first = keep_first(first, sum.count - i);
      second = keep_first(second, sum.count - i - kLanes);
    }
    lower += first * gather<0>(sum.table, indices);
    upper += second * gather<1>(sum.table, indices);
  }
  return lane_sum<double>(lower + upper);
}

}  // namespace
}  // namespace hotspice
