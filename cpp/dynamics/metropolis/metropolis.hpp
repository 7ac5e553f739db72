#pragma once

#include <span>

#include "dynamics/metropolis/short_range.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// Metropolis-Hastings sampling. The members of a batch are decided one after another against exact
/// fields, so the batch size adds no error.
///
/// The random threshold is drawn first. Where stale fields put the cost further from it than the
/// bound on their error, the decision is certain; otherwise the residual field of that one site is
/// summed. The trajectory is therefore that of the eager path, draw for draw.
class Metropolis {
 public:
  void advance(Stepper& stepper);

  /// Works on the clock's timed batch, and starts no other.
  static void finish_timed_batch(Stepper& stepper);

  /// Whether no magnet of the request can switch, whatever its variate.
  static bool is_frozen(System& system, const Request& request);

 private:
  void continue_batch(Stepper& stepper);

  ShortRange short_range_;
  PaddedVector<uint32_t> places_, variates_;
};

}  // namespace hotspice
