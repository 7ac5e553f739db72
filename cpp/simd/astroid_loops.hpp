// Upper limits on astroid_value(), the Stoner-Wohlfarth switching criterion. Its powers take most
// of the time, so they are in single precision. The formula is cut into short loops, since one long
// dependency chain would stall the processor.
#pragma once

#include "simd/kernels.hpp"
#include "simd/vector.hpp"

namespace hotspice {
namespace {

// Both polynomials are least-squares fits on [-1/2, 1/2]: of log2(1.5 + m), and of 2^f.

/// log2 of a power of |x|, to about 1e-5 times the exponent.
HOST_DEVICE Floats rough_logarithm(RoughAstroid::Power power, Floats x) {
  const Ints bits = bits_as<Ints>(x) & 0x7FFFFFFF;
  const Floats octave = __builtin_convertvector((bits >> 23) - (127 + power.octave), Floats);
  const Floats m = bits_as<Floats>((bits & 0x7FFFFF) | 0x3F800000) - 1.5F;
  const Floats m2 = m * m;
  return power.exponent *
         (((octave + (0.584950492F - power.fraction)) + m * 0.961821239F) +
          m2 * ((-0.319748795F + m * 0.141717923F) + m2 * (-0.0800124786F + m * 0.0439295704F)));
}

/// 2^x, and infinite where that is out of range.
HOST_DEVICE Floats rough_exp2(Floats x) {
  constexpr float kShift = 0x1p23F + 127;
  const Floats y = smaller(larger(x, Floats{} - 100), Floats{} + 128);
  const Floats rounded = y + kShift;
  const Floats f = y - (rounded - kShift);
  const Floats f2 = f * f;
  return bits_as<Floats>(bits_as<Words>(rounded) << 23) *
         ((1.00000008F + f * 0.693121024F) +
          f2 * ((0.240221072F + f * 0.0559221193F) + f2 * 0.00967604675F));
}

/// A queue of steps, each two vectors of sites, whose powers are then computed together.
template <bool kInPlane>
class AstroidBatch {
 public:
  static constexpr int kCapacity = 64;

  /// Only the first `lanes` of a step are written.
  AstroidBatch(const RoughAstroid& shape, int lanes)
      : largest_(Floats{} + shape.level), shape_(shape), lanes_(lanes) {}

  /// The fields are over B_k, and `opposing` is negative where the value is 0.
  HOST_DEVICE void put(int slot, Floats opposing, Floats across, double* target) {
    x_[slot] = opposing;
    y_[slot] = across;
    targets_[slot] = target;
  }

  /// Writes the first `count` steps, and returns the largest value so far.
  float finish(int count) {
    count = keep_those_outside(count);
    const RoughAstroid::Power along = shape_.along;
    const RoughAstroid::Power across = shape_.across;
    Floats first[kCapacity];
    Floats second[kCapacity];
    for (int i = 0; i < count; ++i) first[i] = rough_logarithm(along, x_[i]);
    for (int i = 0; kInPlane && i < count; ++i) second[i] = rough_logarithm(across, y_[i]);
    for (int i = 0; i < count; ++i) first[i] = rough_exp2(first[i]);
    for (int i = 0; kInPlane && i < count; ++i)
      first[i] += y_[i] != 0 ? rough_exp2(second[i]) : Floats{};
    const Floats infinite = Floats{} + __builtin_inff();
    const Ints used = lane_numbers<Ints>() < lanes_;
    const float safety = shape_.safety;
    Floats largest = largest_;
    for (int i = 0; i < count; ++i) {
      const Floats size = kInPlane ? x_[i] + magnitude(y_[i]) : x_[i];
      const Floats values =
          (x_[i] >= 0) & used ? (size < infinite ? first[i] * safety : infinite) : Floats{};
      largest = larger(largest, values);
      write(targets_[i], values);
    }
    largest_ = largest;
    return lane_max<float>(largest);
  }

 private:
  HOST_DEVICE void write(double* target, Floats values) const {
    if (lanes_ < kWordLanes) {
      for (int lane = 0; lane < lanes_; ++lane) target[lane] = values[lane];
      return;
    }
    store(target, widen<0>(values));
    store(target + kLanes, widen<1>(values));
  }

  /// Writes the shape's level as the limit of every step, and keeps only the steps that may exceed
  /// it. Returns their number.
  HOST_DEVICE int keep_those_outside(int count) {
    const RoughAstroid shape = shape_;
    const float* k = shape.inner;
    const Ints used = lane_numbers<Ints>() < lanes_;
    uint64_t outside = 0;
    for (int i = 0; i < count; ++i) {
      const Floats u = larger(smaller(magnitude(y_[i]) * shape.per_c, Floats{} + 1),
                              Floats{} + RoughAstroid::kLeastAcross);
      const Floats u2 = u * u;
      const Floats inner = (k[0] + u * k[1]) + u2 * ((k[2] + u * k[3]) + u2 * k[4]);
      outside |= uint64_t{any((x_[i] >= inner) & (x_[i] >= 0) & used)} << i;
      write(targets_[i], Floats{} + shape.level);
    }
    int kept = 0;
    for (; outside != 0; outside &= outside - 1) {
      const int i = __builtin_ctzll(outside);
      put(kept++, x_[i], y_[i], targets_[i]);
    }
    return kept;
  }

  Floats x_[kCapacity], y_[kCapacity], largest_;
  double* targets_[kCapacity];
  const RoughAstroid& shape_;
  int lanes_;
};

template <bool kInPlane, bool kWithMargin, bool kLocalTerms>
double astroid_limits(SiteArrays arrays, const RoughAstroid& shape, Rows weights, double negligible,
                      double field_margin, Block block, double* out) {
  arrays.has_local_terms = kLocalTerms && arrays.has_local_terms;
  AstroidBatch<kInPlane> batch(shape, block.columns);
  int waiting = 0;
  const int end = block.column + block.columns;
  for (int row = block.row; row < block.row + block.rows; ++row) {
    const SiteArrays line = arrays.from(row);
    const double* line_weights = weights.at(row, 0);
    double* targets = out + ptrdiff_t{row} * arrays.row_length;
    for (int next = block.column; next < end; next += kWordLanes) {
      // The last step overlaps the one before, if the block is wide enough.
      const int first = larger(smaller(next, end - kWordLanes), block.column);
      Doubles opposing[2];
      Doubles across[2] = {};
#pragma GCC unroll 2
      for (int half = 0; half < 2; ++half) {
        const int column = first + half * kLanes;
        const Doubles spins = load_spins(line.spins + column);
        const Doubles margin =
            kWithMargin ? field_margin * load(line.moment.at(0, column)) * (spins * spins)
                        : -Doubles{};
        const Doubles weight = load(line_weights + column);
        const Doubles energy =
            spins * upward_energy(line, kAlong, 0, column, ReadVector{}) + margin;
        opposing[half] = energy > negligible ? energy * weight : splat(-1);
        if (line.has_local_terms)
          opposing[half] =
              load(line.log_frequency.at(0, column)) > -kInfinity ? opposing[half] : splat(-1);
        if (!kInPlane) continue;
        const Doubles tilt = upward_energy(line, kAcross, 0, column, ReadVector{});
        across[half] = (kWithMargin ? magnitude(tilt) + margin : tilt) * weight;
      }
      batch.put(waiting, narrow(opposing[0], opposing[1]), narrow(across[0], across[1]),
                targets + first);
      if (++waiting < batch.kCapacity) continue;
      batch.finish(waiting);
      waiting = 0;
    }
  }
  return batch.finish(waiting);
}

inline double astroid_values(const SiteArrays& arrays, const RoughAstroid& shape, Rows weights,
                             double negligible, bool in_plane, double field_margin,
                             const Block& block, double* out) {
  auto* limits = astroid_limits<false, true, true>;
  if (in_plane) limits = astroid_limits<true, true, true>;
  if (in_plane && !arrays.has_local_terms)
    limits =
        field_margin == 0 ? astroid_limits<true, false, false> : astroid_limits<true, true, false>;
  return limits(arrays, shape, weights, negligible, field_margin, block, out);
}

}  // namespace
}  // namespace hotspice
