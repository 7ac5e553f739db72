#pragma once

#include "dynamics/ranking.hpp"

namespace hotspice {

/// Neel dynamics with couplings far above kT. It thins as Neel does, from the limits of a Ranking,
/// which may be many kT too high. A candidate that is refused is watched, and has a tight limit
/// from then on. So only the few magnets whose rates matter are ever known exactly.
class RankedNeel {
 public:
  /// Whether this is expected to be quicker than bounds that allow for less than kT everywhere.
  static bool suits(Stepper& stepper);

  /// Works until the run pauses or ends, or the ranking rests.
  void advance(Stepper& stepper);

  Ranking& ranking() { return ranking_; }

 private:
  void propose(Stepper& stepper);

  Ranking ranking_{true};
};

}  // namespace hotspice
