// Loops that score every magnet: by switching rate, by energy gain, or by the astroid.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

/// Writes score(spins, row, column) over a block, `empty` where there is no magnet, and returns the
/// largest.
template <class Score>
HOST_DEVICE double score_block(const SiteArrays& arrays, Block block, double empty, double* out,
                               const Score& score) {
  Doubles largest = splat(empty);
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const ptrdiff_t start = ptrdiff_t{row} * arrays.row_length;
    for_each_vector(block.column, block.columns, [&](int column, auto part) INLINE_LAMBDA {
      const Doubles spins = part.keep(load_spins(arrays.spins + start + column));
      const Doubles scores = spins != 0.0 ? score(spins, row, column) : splat(empty);
      part.put(out + start + column, scores);
      largest = larger(largest, scores);
    });
  }
  return lane_max<double>(largest);
}

HOST_DEVICE double log_rates_of(const SiteArrays& arrays, const BarrierModel& model, double slack,
                                const Block& block, double* out) {
  return score_block(arrays, block, -kInfinity, out,
                     [&](Doubles spins, int row, int column) INLINE_LAMBDA {
                       const auto at = landscape(arrays, model, spins, row, column, ReadVector{});
                       const Doubles margin = slack * load(arrays.moment.at(row, column));
                       return log2_rate(ranked_barrier(model, at, -1, margin), at.beta);
                     });
}

inline double log_rates(const SiteArrays& shared, const BarrierModel& model, double slack,
                        const Block& block, double* out) {
  // Local copies cannot alias `out`, and spelling out the usual cases folds their branches away.
  SiteArrays arrays = shared;
  const double rho = model.rho;
  if (model.parabolic || model.vanished != VanishedBarrier::kContinue || arrays.has_local_terms) {
    return log_rates_of(arrays, BarrierModel{model}, slack, block, out);
  }
  arrays.has_local_terms = false;
  if (rho == 0) return log_rates_of(arrays, BarrierModel{}, slack, block, out);
  return log_rates_of(arrays, BarrierModel{.rho = rho}, slack, block, out);
}

/// 2^x drawn as straight lines between the integers, so from above. Adding 2^32 leaves x + 1023
/// in the low word with 20 fractional bits, and these become the exponent and the mantissa.
HOST_DEVICE Doubles exp2_from_above(Doubles x) {
  constexpr double kRoundUp = 0x1p-19;
  return bits_as<Doubles>(bits_as<Longs>(x + (0x1p32 + 1023 + kRoundUp)) << 32);
}

inline void exponentiate(double* values, int stride, const Block& shared, double reference) {
  const Block block = shared;
  for (int row = block.row; row < block.row + block.rows; ++row) {
    double* line = values + ptrdiff_t{row} * stride;
    for_each_vector(block.column, block.columns, [&](int i, auto part) INLINE_LAMBDA {
      const Doubles x = load(line + i);
      const Doubles clamped = smaller(larger(x - reference, splat(-1000)), splat(900));
      part.put(line + i, x > -kInfinity ? exp2_from_above(clamped) : Doubles{});
    });
  }
}

inline void sum_children(const double* children, double* parents, const int* listed, int count) {
  for (int i = 0; i < count; ++i) {
    const double* group = children + ptrdiff_t{listed[i]} * kFanOut;
    Doubles even = load(group);
    Doubles odd = load(group + kLanes);
    for (int k = 2 * kLanes; k < kFanOut; k += 2 * kLanes) {
      even += load(group + k);
      odd += load(group + k + kLanes);
    }
    parents[listed[i]] = lane_sum<double>(even + odd);
  }
}

inline double descent_gains(const SiteArrays& shared, const BarrierModel* model, const Block& block,
                            double* out) {
  const SiteArrays arrays = shared;
  const bool free = model == nullptr;
  const BarrierModel rule = free ? BarrierModel{} : *model;
  return score_block(arrays, block, 0, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
    const auto at = landscape(arrays, rule, spins, row, column, ReadVector{});
    if (free) return 2.0 * at.energy;
    return ranked_barrier(rule, at, -1, Doubles{}) <= 0.0 ? 2.0 * at.energy : Doubles{};
  });
}

/// x^exponent for x >= 0, to about 1e-5 times the exponent.
HOST_DEVICE Doubles rough_power(Doubles x, double exponent) {
  constexpr uint64_t kMantissa = (uint64_t{1} << 52) - 1;
  const auto bits = bits_as<Longs>(x);
  const Doubles octave =
      bits_as<Doubles>(bits >> 52 | bits_as<Longs>(splat(0x1p52))) - (0x1p52 + 1023);
  const Doubles m = bits_as<Doubles>((bits & kMantissa) | bits_as<Longs>(splat(1))) - 1.5;
  // Least-squares fits of log2(1.5 + m) and 2^f on [-1/2, 1/2].
  const Doubles log =
      0.584950492 +
      m * (0.961821239 +
           m * (-0.319748795 + m * (0.141717923 + m * (-0.0800124786 + m * 0.0439295704))));
  const Doubles y = smaller(larger(exponent * (octave + log), splat(-1000)), splat(1000));
  const Doubles rounded = y + (0x1p52 + 1023);
  const Doubles f = y - (rounded - (0x1p52 + 1023));
  return bits_as<Doubles>(bits_as<Longs>(rounded) << 52) *
         (1.00000008 +
          f * (0.693121024 + f * (0.240221072 + f * (0.0559221193 + f * 0.00967604675))));
}

inline double astroid_values(const SiteArrays& shared, const Astroid& shape, Rows weights,
                             double negligible, bool in_plane, const Block& block, double* out) {
  const SiteArrays arrays = shared;
  const double per_b = 1 / shape.b;
  const double per_c = 1 / shape.c;
  const double along_exponent = 2 / shape.gamma;
  const double across_exponent = 2 / shape.beta;
  return score_block(arrays, block, 0, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
    const Doubles weight = load(weights.at(row, column));
    const Doubles energy = spins * upward_energy(arrays, kAlong, row, column, ReadVector{});
    if (!any(energy > negligible)) return Doubles{};
    Doubles value = rough_power(magnitude(energy * weight * per_b), along_exponent);
    if (in_plane) {
      const Doubles across = weight * upward_energy(arrays, kAcross, row, column, ReadVector{});
      value += across != 0.0 ? rough_power(magnitude(across * per_c), across_exponent) : Doubles{};
    }
    return energy > negligible ? value : Doubles{};
  });
}

inline int find_at_least(const double* values, int begin, int end, double level) {
  constexpr int kStep = 4 * kLanes;
  for (; begin + kStep <= end; begin += kStep) {
    Doubles largest = load(values + begin);
    for (int k = kLanes; k < kStep; k += kLanes)
      largest = larger(largest, load(values + begin + k));
    if (lane_max<double>(largest) >= level) break;
  }
  while (begin < end && values[begin] < level) ++begin;
  return begin;
}

}  // namespace
}  // namespace hotspice
