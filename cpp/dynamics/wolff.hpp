#pragma once

#include <vector>

#include "dynamics/run.hpp"

namespace hotspice {

/// Wolff cluster updates, for exchange alone at one temperature.
///
/// Stopping when the clusters have covered a set number of magnets would favour states that follow
/// a large cluster. So each cluster counts as the mean size of those before the run, which fixes
/// their number in advance. Only the first run after a change of parameters counts true sizes.
class Wolff {
 public:
  void advance(Stepper& stepper);

 private:
  /// Grows and reverses one cluster, and returns its size.
  int flip_cluster(Stepper& stepper, int8_t* spins);

  std::vector<Site> cluster_;
  std::vector<double> join_probabilities_;  ///< per link
  uint64_t parameter_revision_ = 0;
  double clusters_ = 0, sizes_ = 0;  ///< the count and the total size since that revision
};

}  // namespace hotspice
