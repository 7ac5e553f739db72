#pragma once

#include <span>
#include <vector>

#include "dynamics/metropolis/word_stream.hpp"
#include "dynamics/stepper.hpp"

namespace hotspice {

/// Loop moves (the short-loop algorithm of ice models): reversing a closed head-to-tail chain of
/// magnets leaves every vertex charge as it was.
///
/// A walk starts at a random vertex and leaves each vertex by a random outgoing magnet, until it
/// meets its own track. Reversing the loop keeps the number of exits of every vertex, so the same
/// approach and the reversed loop are exactly as likely. The Metropolis rule min(1, exp(-dE/kT)) on
/// the full energy then gives detailed balance.
class Loops {
 public:
  /// Per site, the vertex at the head and at the tail of its axis, or -1.
  void set_vertices(std::span<const int> heads, std::span<const int> tails);

  void advance(Stepper& stepper);

 private:
  /// A way out of a vertex, which is open while the magnet has the given spin and is not pinned.
  struct Exit {
    int site, spin, destination;
  };

  struct Member {
    Site site;
    double moment;  ///< signed [A m^2]
  };

  /// Leaves the sites of a closed loop in loop_, or nothing if the walk came to a dead end.
  void walk(const System& system, WordStream& words);
  double reversal_energy(System& system);

  std::vector<std::vector<Exit>> exits_;
  std::vector<int> arrival_;  ///< per vertex, the length of the walk when it got there, or -1
  std::vector<int> track_, loop_;
  std::vector<Member> members_;
  std::vector<uint8_t> in_loop_;
};

}  // namespace hotspice
