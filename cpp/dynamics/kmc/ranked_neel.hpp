#pragma once

#include "dynamics/kmc/flicker.hpp"
#include "dynamics/ranking/ranking.hpp"

namespace hotspice {

/// Neel dynamics with couplings far above kT. It thins as Neel does, from the limits of a Ranking,
/// which may be many kT too high. A candidate that is refused is watched, and has a tight limit
/// from then on. So only the few magnets whose rates matter are ever known exactly.
class RankedNeel {
 public:
  /// Works until the run pauses or ends, the ranking suspended, or the rate_scaling changes the
  /// rates. The last returns true.
  bool advance(Stepper& stepper, RateScaling& rate_scaling, FlickerWatch& flicker);

  Ranking& ranking() { return ranking_; }

 private:
  /// Returns the site that switched, or -1.
  int propose(Stepper& stepper, RateScaling& rate_scaling);

  Ranking ranking_{true};
};

}  // namespace hotspice
