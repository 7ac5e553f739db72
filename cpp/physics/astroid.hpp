#pragma once

#include <cmath>

#include "physics/host_device.hpp"

namespace hotspice {

/// Shape of the generalised Stoner-Wohlfarth switching curve.
struct Astroid {
  double b, c, beta, gamma;

  bool operator==(const Astroid&) const = default;
};

/// Above 1 outside the curve. `opposing` is the field against the magnet and `across` the field
/// perpendicular to it, both over B_k. Zero unless the field does oppose the magnet.
HOST_DEVICE double astroid_value(const Astroid& shape, double opposing, double across) {
  if (!(opposing > 0)) return 0;
  return pow(opposing / shape.b, 2 / shape.gamma) +
         pow(magnitude(across) / shape.c, 2 / shape.beta);
}

}  // namespace hotspice
