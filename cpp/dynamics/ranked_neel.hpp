#pragma once

#include "dynamics/flicker.hpp"
#include "dynamics/ranking.hpp"

namespace hotspice {

/// Neel dynamics with couplings far above kT. It thins as Neel does, from the limits of a Ranking,
/// which may be many kT too high. A candidate that is refused is watched, and has a tight limit
/// from then on. So only the few magnets whose rates matter are ever known exactly.
class RankedNeel {
 public:
  /// Whether this is expected to be quicker than bounds that allow for less than kT everywhere.
  static bool suits(Stepper& stepper);

  /// Works until the run pauses or ends, the ranking rests, or the throttle changes the rates. The
  /// last returns true.
  bool advance(Stepper& stepper, Throttle& throttle, FlickerWatch& flicker);

  Ranking& ranking() { return ranking_; }

 private:
  /// Returns the site that switched, or -1.
  int propose(Stepper& stepper, Throttle& throttle);

  Ranking ranking_{true};
};

}  // namespace hotspice
