#pragma once

#include <span>

#include "dynamics/metropolis/short_range.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// Metropolis-Hastings sampling of the Boltzmann distribution: a switch is accepted with
/// probability min(1, exp(-dE/kT)), up to the lazy acceptance of physics/acceptance.hpp. Batches
/// are those of the Hotspice paper (Maes et al., 2025), but their members are decided one after
/// another against exact fields, so the batch size adds no error.
///
/// The random threshold on dE is drawn first. If dE from the stored fields is further from it than
/// the bound on the residual, the decision is certain; otherwise the residual of that one site is
/// summed. The trajectory is therefore that of the eager path, draw for draw. Deciding from bounds
/// on an unfinished sum follows Mueller, Christiansen and Janke.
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
