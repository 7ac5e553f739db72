#pragma once

#include <cmath>
#include <vector>

#include "physics/constants.hpp"

namespace hotspice {

/// The Chebyshev nodes of an interval.
inline std::vector<double> chebyshev_nodes(int count, double middle, double half) {
  std::vector<double> nodes(count);
  for (int i = 0; i < count; ++i) nodes[i] = middle + half * std::cos(kPi * (i + 0.5) / count);
  return nodes;
}

/// The coefficients, from the constant up, of the polynomial through some points.
inline std::vector<double> polynomial_through(const std::vector<double>& nodes,
                                              std::vector<double> values) {
  const size_t count = nodes.size();
  for (size_t order = 1; order < count; ++order) {
    for (size_t i = count - 1; i >= order; --i)
      values[i] = (values[i] - values[i - 1]) / (nodes[i] - nodes[i - order]);
  }
  // From Newton's form, by Horner's rule.
  for (size_t k = count - 1; k-- > 0;) {
    for (size_t i = k; i + 1 < count; ++i) values[i] -= nodes[k] * values[i + 1];
  }
  return values;
}

}  // namespace hotspice
