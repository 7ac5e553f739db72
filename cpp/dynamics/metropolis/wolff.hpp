#pragma once

#include <vector>

#include "dynamics/metropolis/word_stream.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// Wolff's cluster algorithm, for exchange alone at one temperature. A satisfied bond of energy
/// -|J_ij| joins a neighbour to the cluster with probability 1 - exp(-2 |J_ij|/kT), so reversing
/// the cluster obeys detailed balance. A cluster that holds a pinned magnet is not reversed.
///
/// A run with no limit on attempts grows and reverses one cluster per update. A run with such a
/// limit cannot: stopping once the clusters have covered enough magnets would favour the states
/// that follow a large one. It goes in rounds of at most one attempt per magnet instead. An attempt
/// picks a magnet, and unless an earlier cluster of the round holds it, grows its cluster and
/// reverses that with probability 1/2. All clusters of a round belong to one draw of the bonds, as
/// in Swendsen and Wang's method, so a round keeps Boltzmann weights and costs at most one pass.
class Wolff {
 public:
  void advance(Stepper& stepper);

 private:
  void prepare(const System& system);

  /// Adds the cluster of a random magnet to `members_`, unless that magnet is a member already.
  void grow_cluster(Stepper& stepper, WordStream& words, int8_t* spins, bool reverse);

  /// Applies and counts the reversals of `members_`, and empties it.
  void finish_round(Stepper& stepper, int8_t* spins);

  struct Member {
    Site site;
    bool reversed;
  };
  std::vector<Member> members_;
  std::vector<double> join_probabilities_;  ///< per link
  Stamp stamp_;
  double clusters_ = 0, sizes_ = 0;  ///< number and total size of clusters since prepare()
};

}  // namespace hotspice
