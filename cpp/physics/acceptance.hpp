// The Metropolis rule: switch if u <= exp(-dE/kT), with the uniform variate u on a grid of 2^31
// values in (0, 1]. A move is thus never more likely than it should be, and at most 2^-31 less
// likely.
//
// Lazy acceptance: moves that cost next to nothing would nearly all succeed, so that a fixed number
// of attempts would fix the parity of the state. They are therefore also held to u <= exp(-h -
// dE/2kT), which keeps detailed balance, and binds only where |dE| < 2h kT.
#pragma once

#include <cmath>
#include <cstdint>

#include "physics/host_device.hpp"

namespace hotspice {

/// h of lazy acceptance: about the share of the moves with dE = 0 that is refused.
constexpr double kLaziness = 1.0 / 64;

/// Whether a move that costs dE/kT = `cost` succeeds whatever its variate.
HOST_DEVICE bool always_accepted(double cost, double laziness = kLaziness) {
  return cost <= -2 * laziness;
}

/// The largest cost dE/kT that is accepted with the uniform random word `variate`.
template <class Real = double>
HOST_DEVICE Real largest_accepted_cost(uint32_t variate, double laziness = kLaziness) {
  const Real budget = -std::log((static_cast<Real>(variate >> 1) + 1) * Real{0x1p-31});
  return smaller(budget, 2 * (budget - static_cast<Real>(laziness)));
}

HOST_DEVICE bool metropolis_accepts(double cost, uint32_t variate, double laziness = kLaziness) {
  return always_accepted(cost, laziness) || cost <= largest_accepted_cost(variate, laziness);
}

/// The Metropolis rule for a cost dE/kT known in advance: accept if (variate >> 1) is below this.
HOST_DEVICE uint32_t acceptance_limit(double cost) {
  return static_cast<uint32_t>(exp(-larger(larger(cost, 0.5 * cost + kLaziness), 0.0)) * 0x1p31);
}

}  // namespace hotspice
