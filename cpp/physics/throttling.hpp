// Slowing both directions of a transition alike, which keeps its equilibrium. Rates are log2 of
// their ratio to the attempt frequency.
#pragma once

#include "physics/site_arrays.hpp"

namespace hotspice {

struct Throttling {
  Rows factors;    ///< log2 of each magnet's factor in its present surroundings; 0 or less
  double slowest;  ///< the rate of once per time resolution
};

/// The rate times its factor, but never slowed so much that it or the rate `back` falls below
/// `slowest`. It rises with `rate` and falls with `back`, so limits on those give a limit on this.
template <class Real>
HOST_DEVICE Real throttled(Real rate, Real back, Real factor, double slowest) {
  return larger(rate + factor, smaller(rate, slowest + larger(rate - back, Real{})));
}

/// The landscape after a switch.
template <class Real>
HOST_DEVICE Landscape<Real> reversed(const Landscape<Real>& at) {
  return {-at.energy, -at.energy_perp, at.anisotropy, at.beta, at.pace};
}

/// log2_switching_rate(), throttled.
HOST_DEVICE double log2_throttled_rate(const BarrierModel& model, const Landscape<double>& at,
                                       double factor, double slowest, double slack = 0) {
  const double rate = log2_switching_rate(model, at, slack);
  if (factor == 0 || at.pace == -kInfinity) return rate;
  return throttled(rate, log2_switching_rate(model, reversed(at), -slack), factor, slowest);
}

}  // namespace hotspice
