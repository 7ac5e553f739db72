// Magnetostatic couplings K [J/(A m^2)^2]: two magnets have the energy K s_i mu_i s_j mu_j.
#pragma once

#include <cmath>

#include "physics/constants.hpp"
#include "physics/host_device.hpp"

namespace hotspice {

struct Vector2 {
  double x, y;
};

HOST_DEVICE double dot(Vector2 a, Vector2 b) { return a.x * b.x + a.y * b.y; }

/// `a` turned a quarter anticlockwise.
HOST_DEVICE Vector2 quarter_turn(Vector2 a) { return {-a.y, a.x}; }

/// r^exponent from r^2.
HOST_DEVICE double radial_decay(double r2, double exponent) {
  return exponent == -3 ? 1 / (r2 * sqrt(r2)) : pow(r2, exponent / 2);
}

/// The coupling of out-of-plane dipoles, over mu0/(4 pi r^3). `inertia` [m^2] is (a^2 + b^2)/4 for
/// semi-axes a and b, and weighs the second-order correction.
template <class Real>
HOST_DEVICE Real upright_dipole_factor(Real inverse_r2, double inertia) {
  return 1.0 + 4.5 * inertia * inverse_r2;
}

/// The same in plane, for axes a and b: `aligned` is a.b, and `radial` is (a.r)(b.r)/r^2.
template <class Real>
HOST_DEVICE Real dipole_factor(Real aligned, Real radial, Real inverse_r2, double inertia) {
  return aligned - 3.0 * radial + 1.5 * inertia * inverse_r2 * (aligned - 5.0 * radial);
}

/// Out-of-plane dipoles `r` [m] apart.
HOST_DEVICE double upright_dipole_coupling(Vector2 r, double inertia, double exponent) {
  const double r2 = dot(r, r);
  return kMu0Over4Pi * radial_decay(r2, exponent) * upright_dipole_factor(1 / r2, inertia);
}

/// In-plane dipoles with unit axes `a` and `b`.
HOST_DEVICE double dipole_coupling(Vector2 a, Vector2 b, Vector2 r, double inertia,
                                   double exponent) {
  const double r2 = dot(r, r);
  const double inverse_r2 = 1 / r2;
  return kMu0Over4Pi * radial_decay(r2, exponent) *
         dipole_factor(dot(a, b), dot(a, r) * dot(b, r) * inverse_r2, inverse_r2, inertia);
}

/// 1/|r - half| - 1/|r + half| [1/m], in a form that does not cancel at large r.
/// Infinite within `contact` [m] of either charge.
HOST_DEVICE double charge_pair_potential(Vector2 half, Vector2 r, double contact) {
  const Vector2 from_north{r.x - half.x, r.y - half.y};
  const Vector2 from_south{r.x + half.x, r.y + half.y};
  const double north = sqrt(dot(from_north, from_north));
  const double south = sqrt(dot(from_south, from_south));
  if (smaller(north, south) <= contact) return kInfinity;
  return 4 * dot(r, half) / (north * south * (north + south));
}

/// A pair of charges +-mu/`length` [m] that sit at +-`half` [m] from the magnet's centre.
struct Dumbbell {
  Vector2 half;
  double length;
};

/// Dumbbells with `target` at `r` [m] from `source`. Not finite if two charges coincide.
HOST_DEVICE double dumbbell_coupling(Dumbbell target, Dumbbell source, Vector2 r) {
  const double contact = 1e-9 * source.length;
  const Vector2 north{r.x + target.half.x, r.y + target.half.y};
  const Vector2 south{r.x - target.half.x, r.y - target.half.y};
  return kMu0Over4Pi / (target.length * source.length) *
         (charge_pair_potential(source.half, north, contact) -
          charge_pair_potential(source.half, south, contact));
}

}  // namespace hotspice
