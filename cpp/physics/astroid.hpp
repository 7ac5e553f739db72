#pragma once

#include <cmath>

#include "physics/host_device.hpp"

namespace hotspice {

/// The generalised Stoner-Wohlfarth astroid, as defined in docs/model.md. A magnet switches once
/// its field opposes it and (|B_along|/(b B_k))^(2/gamma) + (|B_across|/(c B_k))^(2/beta) > 1. The
/// ideal astroid has b = c = 1 and beta = gamma = 3.
struct Astroid {
  double b, c, beta, gamma;

  bool operator==(const Astroid&) const = default;
};

/// The left side of the astroid's inequality, which is above 1 outside the curve. `opposing` is the
/// field against the magnet and `across` the field perpendicular to it, both over B_k. Zero unless
/// the field does oppose the magnet.
HOST_DEVICE double astroid_value(const Astroid& shape, double opposing, double across) {
  if (!(opposing > 0)) return 0;
  return pow(opposing / shape.b, 2 / shape.gamma) +
         pow(magnitude(across) / shape.c, 2 / shape.beta);
}

}  // namespace hotspice
