// The formulas of rate scaling, which slows both directions of a transition alike and so keeps its
// equilibrium; see dynamics/kmc/rate_scaling.hpp. Rates are log2 of their ratio to the attempt
// frequency.
#pragma once

#include "physics/site_arrays.hpp"

namespace hotspice {

struct RateFactors {
  Rows factors;    ///< log2 of each magnet's factor in its present local environment; 0 or less
  double slowest;  ///< the rate of once per time resolution
};

/// `rate` scaled by `factor`, but never so far that it or the reverse rate `back` falls below
/// `slowest`. The result rises with `rate` and falls with `back`, so limits on those bound it.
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

/// log2_switching_rate() after rate scaling; see scaled_rate().
HOST_DEVICE double log2_scaled_rate(const BarrierModel& model, const Landscape<double>& at,
                                    double factor, double slowest, double margin = 0) {
  const double rate = log2_switching_rate(model, at, margin);
  if (factor == 0 || at.log_frequency == -kInfinity) return rate;
  return scaled_rate(rate, log2_switching_rate(model, reversed(at), -margin), factor, slowest);
}

}  // namespace hotspice
