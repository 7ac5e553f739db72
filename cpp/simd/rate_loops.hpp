// Loops that score every magnet: by switching rate, or by energy gain.
#pragma once

#include "simd/kernels.hpp"
#include "simd/table_loops.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

/// Writes score(spins, row, column) over a block, `empty` where no magnet can switch, and returns
/// the largest.
template <class Score>
HOST_DEVICE double score_block(const SiteArrays& arrays, Block block, double empty, double* out,
                               const Score& score) {
  Doubles largest = splat(empty);
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const ptrdiff_t start = ptrdiff_t{row} * arrays.row_length;
    for_each_vector(block.column, block.columns, [&](int column, auto part) INLINE_LAMBDA {
      const Doubles spins = part.keep(load_spins(arrays.spins + start + column));
      Doubles scores = spins != 0.0 ? score(spins, row, column) : splat(empty);
      if (arrays.has_local_terms)
        scores = load(arrays.log_frequency.at(row, column)) > -kInfinity ? scores : splat(empty);
      part.put(out + start + column, scores);
      largest = larger(largest, scores);
    });
  }
  return lane_max<double>(largest);
}

/// An upper bound on 2^x: its linear interpolation between the integers. Adding 2^32 leaves x +
/// 1023 in the low word with 20 fractional bits, and these become the exponent and the mantissa.
HOST_DEVICE Doubles exp2_from_above(Doubles x) {
  constexpr double kRoundUp = 0x1p-19;
  return bits_as<Doubles>(bits_as<Longs>(x + (0x1p32 + 1023 + kRoundUp)) << 32);
}

HOST_DEVICE Doubles whole_power_of_two(Doubles x) {
  return bits_as<Doubles>(bits_as<Longs>(x + (0x1p52 + 1023)) << 52);
}

/// An upper bound on 2^x, which stays in range.
HOST_DEVICE Doubles clamped_exp2(Doubles x) {
  return exp2_from_above(smaller(larger(x, splat(-1000)), splat(900)));
}

/// As score_rates(), for a tabulated law under VanishedBarrier::kContinue and without rate scaling.
template <class Finish>
HOST_DEVICE double score_from_table(const SiteArrays& arrays, const BarrierModel& model,
                                    double field_margin, const Block& block, double empty,
                                    double* out, const Finish& finish) {
  constexpr int kAtOnce = 16;  // vectors
  const BarrierTable table = *model.table;
  const BarrierModel plain{.rho = model.rho};
  Lookup<Doubles> lookups[kAtOnce];
  double largest = empty;
  for (int row = 0; row < block.rows; ++row) {
    const SiteArrays line = arrays.from(block.row + row);
    const auto margin_at = [&](int column) INLINE_LAMBDA {
      return field_margin * load(line.moment.at(0, column));
    };
    const auto landscape_at = [&](int column) INLINE_LAMBDA {
      return landscape(line, plain, load_spins(line.spins + column), 0, column, ReadVector{});
    };
    for (int done = 0; done < block.columns; done += kAtOnce * kLanes) {
      const Block part{0, block.column + done, 1, smaller(block.columns - done, kAtOnce * kLanes)};
      Lookup<Doubles>* lookup = lookups;
      for (int column = part.column; column < part.column + part.columns; column += kLanes)
        locate(*lookup++, plain, table, landscape_at(column), margin_at(column));
      lookup = lookups;
      const auto score = [&](Doubles spins, int /*row*/, int column) INLINE_LAMBDA {
        const BarrierLimits limits = barrier_limits(table, *lookup++);
        const Doubles beta = barrier_beta(line, 0, column, ReadVector{});
        Doubles lowest = limits.low;
        if (const auto loose = too_loose(limits, beta); __builtin_expect(any(loose), 0))
          lowest = with_exact_barriers(model, landscape_at(column), margin_at(column),
                                       loose & (spins != 0), lowest);
        const Doubles rate = log2_rate(lowest, beta);
        return finish(line.has_local_terms ? rate + load(line.log_frequency.at(0, column)) : rate);
      };
      largest =
          larger(largest, score_block(line, part, empty,
                                      out + ptrdiff_t{block.row + row} * arrays.row_length, score));
    }
  }
  return largest;
}

/// Writes finish(log2 of an upper bound on each rate) through score_block().
template <class Finish>
HOST_DEVICE double score_rates(const SiteArrays& shared, const BarrierModel& model,
                               const RateFactors* rate_factors, double field_margin,
                               const Block& block, double empty, double* out,
                               const Finish& finish) {
  // Local copies cannot alias `out`, and spelling out the usual cases folds their branches away.
  SiteArrays arrays = shared;
  const RateFactors scaling = rate_factors != nullptr ? *rate_factors : RateFactors{};
  const BarrierTable table = model.table != nullptr ? *model.table : BarrierTable{};
  const auto with = [&](const BarrierModel rule, bool has_margin, bool slowed,
                        bool tabulated = false) INLINE_LAMBDA {
    return score_block(
        arrays, block, empty, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
          const auto at = landscape(arrays, rule, spins, row, column, ReadVector{});
          const Doubles margin =
              has_margin ? field_margin * load(arrays.moment.at(row, column)) : -Doubles{};
          const Doubles lowest = tabulated ? tabulated_barrier<false>(rule, table, at, margin)
                                           : ranked_barrier(rule, at, -1, margin);
          const Doubles rate = log2_rate(lowest, at.beta) + at.log_frequency;
          if (!slowed) return finish(rate);
          const Doubles factors = load(scaling.factors.at(row, column));
          if (!any(factors < 0)) return finish(rate);
          const Doubles highest = tabulated
                                      ? tabulated_barrier<true>(rule, table, reversed(at), -margin)
                                      : ranked_barrier(rule, reversed(at), -1, -margin);
          // A rate is at least half of its easier channel's.
          const Doubles back =
              log2_rate(highest, at.beta) + at.log_frequency - (rule.two_channels() ? 1 : 0);
          return finish(scaled_rate(rate, back, factors, scaling.slowest));
        });
  };
  if (model.table != nullptr && model.vanished == VanishedBarrier::kContinue &&
      rate_factors == nullptr)
    return score_from_table(arrays, model, field_margin, block, empty, out, finish);
  if (model.table != nullptr) return with(model, true, rate_factors != nullptr, true);
  arrays.nucleation_moment = 0;
  const double rho = model.rho;
  if (model.law != 0 || model.vanished != VanishedBarrier::kContinue || arrays.has_local_terms)
    return with(model, true, rate_factors != nullptr);
  arrays.has_local_terms = false;
  if (rate_factors != nullptr) return with({.rho = rho}, true, true);
  if (rho != 0 && field_margin > 0) {
    // The mean of two channels at +-t kT is cosh t times the rate between them, and ln cosh t is
    // below both t and t^2/2. The easier channel alone would be drawn and refused more often.
    const BarrierModel rule{.rho = rho};
    return score_block(
        arrays, block, empty, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
          const auto at = landscape(arrays, rule, spins, row, column, ReadVector{});
          const Doubles margin = field_margin * load(arrays.moment.at(row, column));
          const Doubles tilt = rho * (magnitude(at.energy_perp) + margin);
          const Doubles gain = tilt * smaller(0.5 * at.beta * tilt, splat(1));
          return finish(log2_rate(
              channel_barrier(rule, at.anisotropy, -gain, -2.0 * (at.energy + margin)), at.beta));
        });
  }
  if (rho != 0) return with({.rho = rho}, true, false);
  return field_margin == 0 ? with({}, false, false) : with({}, true, false);
}

inline double log_rates(const SiteArrays& arrays, const BarrierModel& model,
                        const RateFactors* rate_factors, double field_margin, const Block& block,
                        double* out) {
  return score_rates(arrays, model, rate_factors, field_margin, block, -kInfinity, out,
                     [](Doubles x) INLINE_LAMBDA { return x; });
}

inline void rate_bounds(const SiteArrays& arrays, const BarrierModel& model,
                        const RateFactors* rate_factors, double field_margin, const Block& block,
                        double reference, double* out) {
  score_rates(arrays, model, rate_factors, field_margin, block, 0, out,
              [reference](Doubles x) INLINE_LAMBDA { return clamped_exp2(x - reference); });
}

inline void exponentiate(double* values, int count, double reference) {
  for_each_vector(0, count, [&](int i, auto part) INLINE_LAMBDA {
    const Doubles x = load(values + i);
    part.put(values + i, x > -kInfinity ? clamped_exp2(x - reference) : Doubles{});
  });
}

inline double descent_gains(const SiteArrays& shared, const BarrierModel* model,
                            double field_margin, const Block& block, double* out) {
  SiteArrays arrays = shared;
  arrays.nucleation_moment = 0;
  if (model != nullptr && model->table != nullptr) {
    return score_block(
        arrays, block, 0, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
          const auto at = landscape(arrays, *model, spins, row, column, ReadVector{});
          const Doubles margin = field_margin * load(arrays.moment.at(row, column));
          const auto [low, high] = barrier_limits(*model, *model->table, at, margin);
          const Doubles barrier =
              with_exact_barriers(*model, at, margin, (low <= 0) & (high > 0), low);
          return barrier <= 0 ? 2.0 * (at.energy + margin) : Doubles{};
        });
  }
  const auto gains = [&](const BarrierModel rule, bool free) INLINE_LAMBDA {
    return score_block(
        arrays, block, 0, out, [&](Doubles spins, int row, int column) INLINE_LAMBDA {
          return released_energy(rule, free,
                                 landscape(arrays, rule, spins, row, column, ReadVector{}),
                                 field_margin * load(arrays.moment.at(row, column)));
        });
  };
  return model == nullptr ? gains(BarrierModel{}, true) : gains(*model, false);
}

}  // namespace
}  // namespace hotspice
