#pragma once

#include <cmath>
#include <cstdint>

#include "physics/constants.hpp"
#include "physics/host_device.hpp"

namespace hotspice {

/// What replaces a barrier once the interactions have removed it.
enum class VanishedBarrier : uint8_t { kContinue, kPaper, kBalanced };

struct BarrierModel {
  bool parabolic = false;
  VanishedBarrier vanished = VanishedBarrier::kContinue;
  double rho = 0;  ///< transverse over longitudinal moment during a reversal

  bool operator==(const BarrierModel&) const = default;

  /// Whether the barrier never falls as delta E or the tilt rises, which rate bounds rely on.
  bool monotonic() const { return !(parabolic && vanished == VanishedBarrier::kPaper); }
};

/// Barrier [J] of one rotation channel. `tilt` is +-rho E_perp and reversal costs `delta_e`.
template <class Real>
HOST_DEVICE Real channel_barrier(const BarrierModel& model, Real anisotropy, Real tilt,
                                 Real delta_e) {
  const Real zero{};
  const Real top = anisotropy + tilt;
  Real barrier = top + 0.5 * delta_e;
  if (model.parabolic) {
    // E_B (1 + dE / 4 E_B)^2, continued by straight lines where |dE| exceeds 4 E_B.
    const Real shifted = delta_e + 4.0 * top;
    const Real parabola = shifted * shifted / (16.0 * (top > zero ? top : zero + 1.0));
    barrier = delta_e >= 4.0 * top ? delta_e : (shifted <= zero ? shifted : parabola);
  }
  if (model.vanished == VanishedBarrier::kPaper) {
    return magnitude(0.5 * delta_e) < top ? barrier : delta_e;
  }
  barrier = larger(barrier, delta_e);
  return model.vanished == VanishedBarrier::kBalanced ? larger(barrier, zero) : barrier;
}

/// log2 of a channel's Arrhenius rate over its attempt frequency.
template <class Real>
HOST_DEVICE Real log2_rate(Real barrier, Real beta) {
  return barrier * (beta * -kLog2E);
}

/// What sets one magnet's switching rate.
template <class Real>
struct Landscape {
  Real energy;       ///< E [J]; reversal costs -2 E
  Real energy_perp;  ///< E_perp [J], not times rho
  Real anisotropy;   ///< E_B [J]
  Real beta;         ///< 1/kT [1/J]
  Real pace{};       ///< log2 of its attempt frequency over the highest; -infinity if it is pinned
};

/// Barrier [J] of the easier (`side` = -1) or harder (+1) channel. With `slack` [J], the lowest it
/// could be if E and E_perp were each off by that much; a negative slack gives the highest.
template <class Real>
HOST_DEVICE Real ranked_barrier(const BarrierModel& model, const Landscape<Real>& at, double side,
                                Real slack) {
  // Adding -0 folds away where rho is known.
  const Real tilt =
      model.rho == 0 ? -Real{} : model.rho * (side * magnitude(at.energy_perp) - slack);
  return channel_barrier(model, at.anisotropy, tilt, -2.0 * (at.energy + slack));
}

/// The energy [J] that a switch releases, or 0 if it has a barrier that `ignore_barrier` leaves.
/// With `slack` as above, the most that it could be.
template <class Real>
HOST_DEVICE Real released_energy(const BarrierModel& model, bool ignore_barrier,
                                 const Landscape<Real>& at, Real slack) {
  const Real gain = at.pace > -kInfinity ? 2.0 * (at.energy + slack) : Real{};
  if (ignore_barrier) return gain;
  return ranked_barrier(model, at, -1, slack) <= 0.0 ? gain : Real{};
}

/// Two-channel switching rate, in units of the highest attempt frequency times 2^`reference`.
HOST_DEVICE double switching_rate(const BarrierModel& model, const Landscape<double>& at,
                                  double reference, double slack = 0) {
  reference -= at.pace;
  const double easy = exp2(log2_rate(ranked_barrier(model, at, -1, slack), at.beta) - reference);
  if (model.rho == 0) return easy;
  const double hard = exp2(log2_rate(ranked_barrier(model, at, 1, slack), at.beta) - reference);
  return 0.5 * (easy + hard);
}

/// log2 of that rate in units of that frequency, for where the rate would underflow.
HOST_DEVICE double log2_switching_rate(const BarrierModel& model, const Landscape<double>& at,
                                       double slack = 0) {
  const double easy_barrier = ranked_barrier(model, at, -1, slack);
  const double easy = log2_rate(easy_barrier, at.beta) + at.pace;
  if (model.rho == 0) return easy;
  const double gap = ranked_barrier(model, at, 1, slack) - easy_barrier;
  // A negative slack can put the channels the other way round, and then too this is a limit.
  return easy + log2_rate(smaller(gap, 0.0), at.beta) +
         log2(0.5 + 0.5 * exp2(log2_rate(magnitude(gap), at.beta)));
}

}  // namespace hotspice
