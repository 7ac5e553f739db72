// The Metropolis rule: switch if u <= exp(-dE/kT), with u on a grid of 2^31 values in (0, 1].
// A move is thus never more likely than it should be, and at most 2^-31 less likely.
#pragma once

#include <cmath>
#include <cstdint>

#include "physics/host_device.hpp"

namespace hotspice {

/// -ln u: the largest cost dE/kT that the random word `luck` pays for.
HOST_DEVICE double affordable_cost(uint32_t luck) {
  return -log((static_cast<double>(luck >> 1) + 1) * 0x1p-31);
}

HOST_DEVICE bool metropolis_accepts(double cost, uint32_t luck) {
  return cost <= 0 || cost <= affordable_cost(luck);
}

/// The same rule for a cost known in advance: accept if (luck >> 1) is below this.
HOST_DEVICE uint32_t acceptance_limit(double cost) {
  return static_cast<uint32_t>(exp(-larger(cost, 0.0)) * 0x1p31);
}

}  // namespace hotspice
