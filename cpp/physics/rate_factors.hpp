// Slowing both directions of a transition alike, which keeps its equilibrium. Rates are log2 of
// their ratio to the attempt frequency.
#pragma once

#include "physics/site_arrays.hpp"

namespace hotspice {

struct RateFactors {
  Rows factors;    ///< log2 of each magnet's factor in its present environment; 0 or less
  double slowest;  ///< the rate of once per time resolution
};

/// The rate times its factor, but never slowed so much that it or the rate `back` falls below
/// `slowest`. It rises with `rate` and falls with `back`, so limits on those give a limit on this.
template <class Real>
HOST_DEVICE Real scaled_rate(Real rate, Real back, Real factor, double slowest) {
  return larger(rate + factor, smaller(rate, slowest + larger(rate - back, Real{})));
}

/// The landscape after a switch.
template <class Real>
HOST_DEVICE Landscape<Real> reversed(Landscape<Real> at) {
  at.energy = -at.energy;
  at.energy_perp = -at.energy_perp;
  return at;
}

/// log2_switching_rate(), scaled_rate.
HOST_DEVICE double log2_scaled_rate(const BarrierModel& model, const Landscape<double>& at,
                                    double factor, double slowest, double margin = 0) {
  const double rate = log2_switching_rate(model, at, margin);
  if (factor == 0 || at.log_frequency == -kInfinity) return rate;
  return scaled_rate(rate, log2_switching_rate(model, reversed(at), -margin), factor, slowest);
}

}  // namespace hotspice
