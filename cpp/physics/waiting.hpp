// The exponential waiting times of kinetic Monte Carlo (Neel) and of timed Metropolis attempts.
#pragma once

#include <cmath>

#include "physics/philox.hpp"

namespace hotspice {

/// The random numbers of one Neel step, from a Purpose::kNeel draw.
struct NeelDraw {
  HOST_DEVICE explicit NeelDraw(const RandomWords& words)
      : wait(-log(open_unit(words.a, words.d << 20))),
        pick(open_unit(words.b, words.d)),
        variate(open_unit(words.c, 0)) {}

  double wait;           ///< exponential, with mean 1
  double pick, variate;  ///< uniform in (0, 1): to choose a candidate, and to accept it
};

/// The length of a timed Metropolis attempt, in units of 1 / (magnets x the magnet's Neel rate).
HOST_DEVICE double attempt_length(const RandomWords& words) {
  return -log(open_unit(words.a, words.b));
}

/// Whether `wait` [s] fits in `remaining` [s]. One that would overflow the clock never does.
HOST_DEVICE bool ends_in_time(double wait, double remaining) {
  return wait <= remaining && wait < 1e250;
}

}  // namespace hotspice
