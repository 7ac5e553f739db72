#pragma once

#include <span>

#include "dynamics/ranking/ranking.hpp"

namespace hotspice {

/// Deterministic switching at zero temperature: steepest descent and Stoner-Wohlfarth relaxation.
///
/// Steepest descent switches the magnet with the largest gain -dE = 2 E, until none gains.
/// Stoner-Wohlfarth relaxation switches the magnet furthest outside its astroid, until all are
/// inside; see physics/astroid.hpp. Fields are updated after every switch. A magnet switches only
/// if its field opposes it, so the energy falls each time and the descent ends. Both rules are
/// defined in docs/model.md.
class Descent {
 public:
  explicit Descent(const Extent& extent) : weights_(extent) {}

  /// Method::kSteepestDescent switches the magnet that gains most, and Method::kAstroid the one
  /// furthest outside its astroid, until there is none. Method::kDescent switches all that gain at
  /// least half as much as the best, before it looks again.
  void advance(Stepper& stepper);
  /// Whether it holds a ranking, which is dear to rebuild.
  bool has_ranked() const { return !ranking_.empty(); }
  void trim() { scores_ = PaddedVector<double>(); }

 private:
  static constexpr int kNone = -1;       ///< nothing is left to switch
  static constexpr int kUndecided = -2;  ///< the search must start again

  void compute_weights(const System& system);
  void switch_in_batches(Stepper& stepper, GainScore& score);
  void switch_in_order(Stepper& stepper, DescentScore& score);

  /// Both return the site to switch next, or kNone. best_of_all() scores every magnet;
  /// best_ranked() searches the Ranking, and may also return kUndecided.
  int best_of_all(Stepper& stepper, DescentScore& score);
  int best_ranked(const DescentScore& score);

  PaddedVector<double> scores_;
  Ranking ranking_{false};
  Request ranked_;  ///< the request whose scores ranking_ holds
  RoughAstroid shape_;
  SiteValues weights_;  ///< 1/(mu B_k) [1/J]
  Stamp weights_stamp_;
};

}  // namespace hotspice
