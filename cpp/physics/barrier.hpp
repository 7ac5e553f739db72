// Neel-Arrhenius switching rates, nu = nu_0 exp(-barrier/kT), as the mean over the clockwise and
// the anticlockwise rotation channel. The barriers follow the Hotspice paper; see docs/model.md.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "physics/astroid_distance.hpp"
#include "physics/barrier_laws.hpp"
#include "physics/barrier_table.hpp"
#include "physics/constants.hpp"
#include "physics/host_device.hpp"

namespace hotspice {

/// What a law states about itself, for host code that chooses it at run time.
struct LawClaims {
  const char* name;
  double slope;
  bool transverse, tabulated;
  bool (*monotonic)(VanishedBarrier);
};

template <class... Laws>
constexpr auto claims_of(LawList<Laws...> /*laws*/) {
  return std::array{LawClaims{Laws::kName, Laws::kSlope, Laws::kTransverse, Laws::kTabulated,
                              &Laws::monotonic}...};
}

/// In the order of BarrierLaws.
inline constexpr auto kLawClaims = claims_of(BarrierLaws{});
inline constexpr LawClaims kRuleClaims = claims_of(LawList<RuleBarrier>{})[0];

struct BarrierModel {
  uint8_t law = 0;  ///< a place in BarrierLaws
  VanishedBarrier vanished = VanishedBarrier::kContinue;
  double rho = 0;  ///< transverse over longitudinal moment during a reversal

  // Under a switching rule, the barrier is the nucleation moment times the distance to an astroid.
  double nucleation_moment = 0;  ///< [A m^2]; 0 without a rule
  Astroid astroid{};
  double scale = 1;  ///< of the saturation magnetisation, which multiplies that moment and B_k

  // System::set_barrier_model() sets these for a tabulated() law. A device has only the curve.
  const BarrierTable* table = nullptr;
  const AstroidCurve* curve = nullptr;

  bool operator==(const BarrierModel&) const = default;
  HOST_DEVICE bool has_rule() const { return nucleation_moment > 0; }
  /// Whether the two senses of rotation have barriers of their own.
  HOST_DEVICE bool two_channels() const { return rho != 0 && !has_rule(); }
  const LawClaims& claims() const { return has_rule() ? kRuleClaims : kLawClaims[law]; }
  bool tabulated() const { return claims().tabulated; }
  /// Whether the barrier never falls as delta E or the tilt rises, which rate bounds rely on.
  bool monotonic() const { return claims().monotonic(vanished); }
  /// Whether the barrier has no jump, so that its slope limits how fast it can fall.
  bool continuous() const { return vanished != VanishedBarrier::kPaper; }
  /// Whether the formulas of physics/rate_filter.hpp hold.
  bool has_filter() const { return law == 0 && !has_rule() && continuous(); }
  /// For a small error in both components of the field: by how much the barrier moves, over the
  /// moment times that error, where the barrier is half of delta E.
  double sensitivity() const { return (1 + rho) * claims().slope; }
  /// The most that a continuous barrier falls, over the moment times the sum of the changes of
  /// both components of the field. Delta E moves by twice the first, the tilt by rho times the
  /// second.
  double steepest_fall() const { return larger(2.0, (tabulated() ? 2 : 1) * rho) * claims().slope; }
};

/// The barrier() of law number `law` in a list, for a double or for a SIMD vector.
template <class Real, class Law, class... Others>
HOST_DEVICE Real barrier_by_law(LawList<Law, Others...> /*laws*/, int law, Real anisotropy,
                                Real tilt, Real delta_e) {
  if constexpr (sizeof...(Others) > 0) {
    if (law > 0) return barrier_by_law(LawList<Others...>{}, law - 1, anisotropy, tilt, delta_e);
  }
  if constexpr (Law::kVectorised || sizeof(Real) == sizeof(double)) {
    return Law::barrier(anisotropy, tilt, delta_e);
  } else {
    Real barriers{};
    for (unsigned lane = 0; lane < sizeof(Real) / sizeof(double); ++lane)
      barriers[lane] = Law::barrier(anisotropy[lane], tilt[lane], delta_e[lane]);
    return barriers;
  }
}

/// Whether law number `law` of a list is tabulated.
template <class... Laws>
HOST_DEVICE bool is_tabulated(LawList<Laws...> /*laws*/, int law) {
  int place = 0;
  return ((place++ == law && Laws::kTabulated) || ...);
}

/// The barrier [J] of the rule or the law, before any VanishedBarrier rule.
template <class Real>
HOST_DEVICE Real plain_barrier(const BarrierModel& model, Real anisotropy, Real tilt,
                               Real delta_e) {
  // The SIMD loops take a rule's barriers from its table, or lane by lane.
  if constexpr (sizeof(Real) == sizeof(double)) {
    if (model.has_rule()) return astroid_barrier(*model.curve, anisotropy, tilt, -0.5 * delta_e);
  }
  return barrier_by_law(BarrierLaws{}, model.law, anisotropy, tilt, delta_e);
}

/// Applies the VanishedBarrier rule to the plain_barrier() of a tabulated law, or to a bound on it.
template <class Real>
HOST_DEVICE Real where_vanished(VanishedBarrier vanished, Real barrier, Real delta_e) {
  if (vanished == VanishedBarrier::kContinue) return barrier;
  if (vanished == VanishedBarrier::kBalanced) return larger(barrier, Real{});
  return barrier > Real{} ? barrier : smaller(delta_e, Real{});
}

/// Barrier [J] of one rotation channel. `tilt` is +-rho E_perp and reversal costs `delta_e`.
template <class Real>
HOST_DEVICE Real channel_barrier(const BarrierModel& model, Real anisotropy, Real tilt,
                                 Real delta_e) {
  Real barrier = plain_barrier(model, anisotropy, tilt, delta_e);
  if (model.has_rule() || is_tabulated(BarrierLaws{}, model.law))
    return where_vanished(model.vanished, barrier, delta_e);
  if (model.vanished == VanishedBarrier::kPaper) {
    return magnitude(0.5 * delta_e) < anisotropy + tilt ? barrier : delta_e;
  }
  barrier = larger(barrier, delta_e);
  return model.vanished == VanishedBarrier::kBalanced ? larger(barrier, Real{}) : barrier;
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
  Real anisotropy;   ///< E_B, or mu B_k under a rule [J]
  Real beta;         ///< 1/kT, times the nucleation moment over mu under a rule [1/J]
  /// log2 of the magnet's attempt frequency over the highest; -infinity if it is pinned.
  Real log_frequency{};
};

/// Barrier [J] of the easier (`side` = -1) or harder (+1) channel. With `margin` [J], the lowest it
/// could be if E and E_perp were each off by that much; a negative margin gives the highest.
template <class Real>
HOST_DEVICE Real ranked_barrier(const BarrierModel& model, const Landscape<Real>& at, double side,
                                Real margin) {
  // Adding -0 folds away where rho is known.
  const Real tilt =
      model.rho == 0 ? -Real{} : model.rho * (side * magnitude(at.energy_perp) - margin);
  const Real energy = at.energy + margin;
#ifndef __CUDA_ARCH__
  // With a margin, a limit is all that is asked for. The table's will do if it is within kT/10.
  if constexpr (sizeof(Real) == sizeof(double)) {
    if (model.table != nullptr && margin != 0) {
      const auto [low, high] =
          model.table->range(at.anisotropy, side < 0 ? smaller(tilt, 0.0) : tilt, energy);
      if ((high - low) * at.beta < 0.1 && (model.continuous() || low > 0))
        return where_vanished(model.vanished, margin > 0 ? low : high, -2 * energy);
    }
  }
#endif
  return channel_barrier(model, at.anisotropy, tilt, -2.0 * energy);
}

/// The energy [J] that a switch releases; 0 if the magnet is pinned, or has a barrier and
/// `ignore_barrier` is false. With `margin` [J] as in ranked_barrier(), the most that it could be.
template <class Real>
HOST_DEVICE Real released_energy(const BarrierModel& model, bool ignore_barrier,
                                 const Landscape<Real>& at, Real margin) {
  const Real gain = at.log_frequency > -kInfinity ? 2.0 * (at.energy + margin) : Real{};
  if (ignore_barrier) return gain;
  return ranked_barrier(model, at, -1, margin) <= 0.0 ? gain : Real{};
}

/// Two-channel switching rate, in units of the highest attempt frequency times 2^`reference`.
HOST_DEVICE double switching_rate(const BarrierModel& model, const Landscape<double>& at,
                                  double reference, double margin = 0) {
  reference -= at.log_frequency;
  const double easy = exp2(log2_rate(ranked_barrier(model, at, -1, margin), at.beta) - reference);
  if (!model.two_channels()) return easy;
  const double hard = exp2(log2_rate(ranked_barrier(model, at, 1, margin), at.beta) - reference);
  return 0.5 * (easy + hard);
}

/// log2 of switching_rate() with reference 0, computed so that it cannot underflow.
HOST_DEVICE double log2_switching_rate(const BarrierModel& model, const Landscape<double>& at,
                                       double margin = 0) {
  const double easy_barrier = ranked_barrier(model, at, -1, margin);
  const double easy = log2_rate(easy_barrier, at.beta) + at.log_frequency;
  if (!model.two_channels()) return easy;
  const double gap = ranked_barrier(model, at, 1, margin) - easy_barrier;
  // A negative margin can swap the easy and the hard channel; the result is still a lower limit.
  return easy + log2_rate(smaller(gap, 0.0), at.beta) +
         log2(0.5 + 0.5 * exp2(log2_rate(magnitude(gap), at.beta)));
}

}  // namespace hotspice
