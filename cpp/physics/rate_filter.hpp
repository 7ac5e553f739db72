// The 32-bit filter of small arrays: formulas that the CPU's loops and the CUDA kernels share.
//
// Each stray field is an integer, h_i = sum_j s_j trunc(K_ij mu_j / unit), so it never drifts and
// depends on the spins alone. In units of 2^-kLogBits kT ln 2, a magnet has the energy
//   E = slope x h + offset,
// and likewise the tilt rho E_perp. Under the simple barrier law, log2 of a channel's rate is then
//   min(base + E +- tilt, 2 E, cap),  with base = -E_B.
// That is off by at most FilterScales::log_error(). Where so much could change a decision, the
// sampler decides in double precision.
#pragma once

#include <cstdint>

#include "physics/site_arrays.hpp"

namespace hotspice {

/// Logarithms of rates are kept in units of 2^-kLogBits of a factor 2.
constexpr int kLogBits = 12;
constexpr double kLogUnit = 1 << kLogBits;
/// The logarithm of a slot that holds no magnet, or a pinned one.
constexpr float kNeverSwitches = -0x1p30F;
/// The most that the sum of |K| over all sources of a site can be, in the unit of the integers.
constexpr double kFullScale = 0x1p30;
/// The filter is used while its log_error() is below this.
constexpr double kLargestLogError = 0.5;

/// The largest energies of a system, which set the filter's units and its error.
struct FilterScales {
  double rho;
  double beta;                 ///< 1/kT [1/J]
  double moment, free_moment;  ///< of all magnets, and of those that can switch [A m^2]
  double anisotropy;           ///< E_B [J]
  double applied[2];           ///< per component [T]
  double local_energy;         ///< from exchange and listed couplings [J]
  double units[2];             ///< of the integer couplings; 0 if there are none
  int magnets;
  /// Of single precision, between the integer fields and a logarithm.
  int roundings = 8;
  /// How far the lowest attempt frequency lies below the highest, in factors of 2.
  double frequency_span = 0;
  /// How many times as steep as the simple law the barrier of either channel can be.
  double steepness = 1;

  /// The most that log2 of a 32-bit rate can be off by; infinite where 32 bits cannot hold it.
  HOST_DEVICE double log_error() const {
    const double per_joule = kLog2E * beta;
    // The logarithm is at most 2 |E| + rho |E_perp| + E_B, in units of kT ln 2.
    const double per_count =
        per_joule * free_moment * moment * (2 * units[kAlong] + rho * units[kAcross]);
    const double field = 2 * applied[kAlong] + rho * applied[kAcross];
    const double range = per_count * kFullScale +
                         per_joule * (anisotropy + free_moment * field + (2 + rho) * local_energy) +
                         frequency_span;
    // An integer field is off by two counts per source, and by three roundings of floats whose sum
    // is the full scale. The logarithm then takes its own roundings, and is cut to an integer.
    const double counts = 2.0 * magnets + 2 + 3 * 0x1p-24 * kFullScale;
    const double error = per_count * counts + roundings * 0x1p-24 * range + 2 / kLogUnit;
    return steepness * range * kLogUnit < 0x1p29 ? steepness * error : kInfinity;
  }

  /// The scales of the Metropolis rule, which needs E alone.
  HOST_DEVICE FilterScales without_barriers() const {
    FilterScales scales = *this;
    scales.rho = scales.anisotropy = scales.frequency_span = 0;
    return scales;
  }

  /// Where no coupling acts along the axes, the slope is counted in the unit across them.
  HOST_DEVICE double unit() const { return units[kAlong] > 0 ? units[kAlong] : units[kAcross]; }

  /// The slope of the tilt over that of E.
  HOST_DEVICE float across_factor() const {
    return static_cast<float>(unit() > 0 ? rho * units[kAcross] / unit() : 0);
  }

  /// Turns a component of an energy over kT into the filter's units.
  HOST_DEVICE double energy_scale(int component) const {
    return kLog2E * kLogUnit * (component == kAlong ? 1 : rho);
  }

  HOST_DEVICE float base(double own_beta, double own_anisotropy) const {
    return static_cast<float>(-(energy_scale(kAlong) * own_beta) * own_anisotropy);
  }

  /// Of a magnet in the state +1. Fields are stored halved, so that a switch adds one coupling.
  HOST_DEVICE float slope(double own_beta, double own_moment) const {
    const double slope = 2 * (energy_scale(kAlong) * own_beta) * own_moment * moment * unit();
    return slope > 1e-30 ? static_cast<float>(slope) : 0;  // not denormal
  }

  /// The factor on a magnet's couplings when it is a source.
  HOST_DEVICE float share(double own_moment) const {
    return static_cast<float>(moment > 0 ? own_moment * (1 / moment) : 0);
  }
};

/// The highest logarithm that the rule for a vanished barrier allows.
HOST_DEVICE float log_cap(VanishedBarrier vanished) {
  return vanished == VanishedBarrier::kBalanced ? 0 : -kNeverSwitches;
}

/// What a logarithm must be raised by to cover `log_error`.
HOST_DEVICE int32_t log_margin(double log_error) {
  return static_cast<int32_t>(log_error * kLogUnit) + 1;
}

// A *weight* bounds a rate from above, in units of 2^reference attempt frequencies. It is the float
// whose exponent is the whole part of the logarithm and whose mantissa is the rest, which draws 2^x
// as straight lines between the integers.

/// The range, in factors of 2 from the reference, in which the largest weight is kept. Floats then
/// cannot overflow, and what underflows is too rare for a 52-bit variate.
constexpr int kLowestTop = -40, kHighestTop = 60;

HOST_DEVICE int32_t weight_bias(int reference, int32_t margin) {
  return (127 - reference) * (1 << kLogBits) + margin;
}

/// The bits of the weights of `logs`. `Unsigned` is the unsigned twin of `Signed`.
template <class Unsigned, class Signed>
HOST_DEVICE Unsigned weight_bits(Signed logs, int32_t bias) {
  return Unsigned(larger(logs + bias, Signed{})) << (23 - kLogBits);
}

/// An offset: E [J] of a magnet in state `spin`, times `scale`/kT.
template <class Real, class Read = ReadOne>
HOST_DEVICE Real scaled_energy(const SiteArrays& arrays, int component, Real spin, int row,
                               int column, double scale, Read read = {}) {
  return spin * scale * barrier_beta(arrays, row, column, read) *
         upward_energy(arrays, component, row, column, read);
}

/// A bound on what two channels gain over one, for a `tilt` of at least 0. They gain
/// log2 cosh(t ln 2), which is below both |t| and t^2 ln(2)/2.
template <class Real>
HOST_DEVICE Real channel_gain(Real tilt) {
  return smaller(tilt, tilt * tilt * (0.3466F / (1 << kLogBits)));
}

/// The logarithm of a rate before the cap. `base` includes any tilt or channel_gain().
template <class Real>
HOST_DEVICE Real uncapped_log(Real base, Real energy) {
  return energy + smaller(base, energy);
}

/// The logarithms of the rates of a magnet's two channels.
struct ChannelLogs {
  HOST_DEVICE static ChannelLogs of(float base, float energy, float tilt, float cap) {
    const float most = smaller(2 * energy, cap);
    return {smaller(base + energy + tilt, most), smaller(base + energy - tilt, most)};
  }

  float easy, hard;
};

enum class Verdict : uint8_t { kRejected, kAccepted, kUndecided };

/// The error that filter_verdict() allows for in the exponentials of a rate.
constexpr double kRoughError = 1e-4;

/// A factor above 2^log_error, as that error is below 1, with room for kRoughError.
HOST_DEVICE double error_factor(double log_error) { return 1 + log_error + 2 * kRoughError; }

/// Whether the exact rate is above `level`, as far as a `rate` within `factor` of it can tell.
template <class Real>
HOST_DEVICE Verdict filter_verdict(Real level, Real rate, Real factor) {
  if (level * factor < rate) return Verdict::kAccepted;
  return level >= rate * factor ? Verdict::kRejected : Verdict::kUndecided;
}

}  // namespace hotspice
