#pragma once

#include <span>

#include "dynamics/run.hpp"

namespace hotspice {

/// Deterministic switching at zero temperature. Every switch lowers the energy, so it ends.
class Descent {
 public:
  explicit Descent(const Extent& extent) : switching_fields_(extent), weights_(extent) {}

  /// B_k [T], for Method::kAstroid.
  void set_switching_fields(std::span<const double> values) { switching_fields_.assign(values); }

  /// Method::kSteepestDescent switches the magnet that gains most, and looks again.
  /// Method::kDescent switches all that gain at least half as much before it does.
  void lower_energy(Stepper& stepper);

  /// Switches the magnet furthest outside its astroid until none is outside.
  void follow_astroid(Stepper& stepper);

 private:
  void compute_weights(const System& system);

  PaddedVector<double> scores_;
  SiteValues switching_fields_;
  SiteValues weights_;  ///< 1/(mu B_k) [1/J]
  Stamp weights_stamp_;
};

}  // namespace hotspice
