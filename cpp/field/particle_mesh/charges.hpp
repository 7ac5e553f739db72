// A magnet as two opposite charges in a smooth potential.
#pragma once

#include "simd/particle_layout.hpp"

namespace hotspice {

inline Vector3 centre_of(const Particle& magnet) { return {magnet.x, magnet.y, magnet.z}; }
inline Vector3 axis_of(const Particle& m) { return {m.axis_x, m.axis_y, m.axis_z}; }
inline Vector3 across_of(const Particle& m) { return {m.across_x, m.across_y, 0}; }

/// Calls visit(offset from the centre [m], charge [A m]) for two charges `length` [m] apart.
template <class Visit>
void for_each_charge(const Particle& magnet, double moment, double length, const Visit& visit) {
  for (const double sign : {1.0, -1.0})
    visit(axis_of(magnet) * (sign * length / 2), sign * moment / length);
}

/// The sums along a magnet, and across it if `across`, as finite differences of potential(offset
/// from its centre).
template <class PotentialAt>
Vector2 sums_at_charges(const ParticleLaw& law, const Particle& magnet, double length, bool across,
                        const PotentialAt& potential) {
  const auto between = [&](Vector3 half) {
    return (potential(half) - potential(half * -1)) / length;
  };
  const double test_length = law.dumbbells && law.test_length > 0 ? law.test_length : length;
  return {between(axis_of(magnet) * (length / 2)),
          across ? between(across_of(magnet) * (test_length / 2)) : 0};
}

}  // namespace hotspice
