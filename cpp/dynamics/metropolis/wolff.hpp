#pragma once

#include <vector>

#include "dynamics/metropolis/word_stream.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// Wolff cluster updates, for exchange alone at one temperature. A cluster that holds a pinned
/// magnet stays.
///
/// A run with no limit on attempts grows and reverses one cluster per update. One with such a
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

  /// Adds the cluster of a random magnet to `members_`, unless it is there.
  void grow_cluster(Stepper& stepper, WordStream& words, int8_t* spins, bool reverse);

  /// Books the switches of `members_`, and empties it.
  void finish_round(Stepper& stepper, int8_t* spins);

  struct Member {
    Site site;
    bool reversed;
  };
  std::vector<Member> members_;
  std::vector<double> join_probabilities_;  ///< per link
  Stamp stamp_;
  double clusters_ = 0, sizes_ = 0;  ///< the count and the total size of updates since then
};

}  // namespace hotspice
