#pragma once

#include "dynamics/kmc/flicker.hpp"
#include "dynamics/ranking/ranking.hpp"

namespace hotspice {

/// Kinetic Monte Carlo by thinning, as in neel.hpp, for couplings far above kT. The upper bounds on
/// the rates are the limits of a Ranking, which may be many kT too high. A refused candidate joins
/// the watch list, and has a tight limit from then on. So only the few magnets whose rates matter
/// are ever known exactly.
class RankedNeel {
 public:
  /// Works until the run pauses or ends, the ranking is suspended, or rate scaling changes the
  /// rates. Returns true in the last case only.
  bool advance(Stepper& stepper, RateScaling& rate_scaling, FlickerWatch& flicker);

  Ranking& ranking() { return ranking_; }

 private:
  /// Draws and tests one candidate. Returns the site that switched, or -1.
  int propose(Stepper& stepper, RateScaling& rate_scaling);

  Ranking ranking_{true};
};

}  // namespace hotspice
