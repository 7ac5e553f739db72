#pragma once

#include <bit>
#include <cstdint>

#include "physics/rate_filter.hpp"

namespace hotspice {

/// 2^x to within kRoughError, for x up to 1000, from its Taylor series around the nearest integer.
inline double rough_exp2(double x) {
  constexpr double kRounder = 0x1.8p52;
  x = larger(x, -1000.0);
  const double shifted = x + kRounder;
  const double r = (x - (shifted - kRounder)) * (1 / kLog2E);
  const double series = (1 + r) + r * r * ((0.5 + r * (1.0 / 6)) + r * r * (1.0 / 24));
  return series * std::bit_cast<double>((std::bit_cast<uint64_t>(shifted) + 1023) << 52);
}

}  // namespace hotspice
