#pragma once

#include <span>

#include "dynamics/ranking/ranking.hpp"

namespace hotspice {

/// Deterministic switching at zero temperature. Every switch lowers the energy, so it ends.
class Descent {
 public:
  explicit Descent(const Extent& extent) : switching_fields_(extent), weights_(extent) {}

  /// B_k [T], for Method::kAstroid.
  void set_switching_fields(std::span<const double> values) { switching_fields_.assign(values); }

  /// Method::kSteepestDescent switches the magnet that gains most, and Method::kAstroid the one
  /// furthest outside its astroid, until there is none. Method::kDescent switches all that gain at
  /// least half as much as the best, before it looks again.
  void advance(Stepper& stepper);
  void trim() { scores_ = PaddedVector<double>(); }

 private:
  static constexpr int kNone = -1;       ///< nothing is left to switch
  static constexpr int kUndecided = -2;  ///< the search must start again

  void compute_weights(const System& system);
  void switch_in_batches(Stepper& stepper, GainScore& score);
  void switch_in_order(Stepper& stepper, DescentScore& score);

  /// Both give the site that is next.
  int best_of_all(Stepper& stepper, DescentScore& score);
  int best_ranked(const DescentScore& score);

  PaddedVector<double> scores_;
  Ranking ranking_{false};
  Request ranked_;  ///< whose score the ranking holds
  RoughAstroid shape_;
  SiteValues switching_fields_;
  SiteValues weights_;  ///< 1/(mu B_k) [1/J]
  Stamp weights_stamp_;
};

}  // namespace hotspice
