// Magnetostatic couplings K [J/(A m^2)^2]: two magnets have the energy K s_i mu_i s_j mu_j.
#pragma once

#include <cmath>

#include "physics/constants.hpp"
#include "physics/vectors.hpp"

namespace hotspice {

/// r^exponent from 1/r^2.
HOST_DEVICE double radial_decay(double inverse_r2, double exponent) {
  return exponent == -3 ? inverse_r2 * sqrt(inverse_r2) : pow(inverse_r2, -exponent / 2);
}

/// The coupling of dipoles with axes a and b, over mu0/(4 pi r^3). `aligned` is a.b, and `radial`
/// is (a.r)(b.r)/r^2.
///
/// The second-order correction is I/2 times the horizontal Laplacian of the point dipoles'
/// coupling, where `inertia` I [m^2] is (a^2 + b^2)/4 for semi-axes a and b. `vertical` is the part
/// of it that vanishes in a plane.
template <class Real>
HOST_DEVICE Real dipole_factor(Real aligned, Real radial, Real vertical, Real inverse_r2,
                               double inertia) {
  return aligned - 3.0 * radial + 1.5 * inertia * inverse_r2 * (aligned - 5.0 * radial + vertical);
}

template <class Real>
struct Triple {
  Real x, y, z;
};

/// dipole_factor() for the unit axes `a` and `b`, which are `r` [m] apart. `a` and `r` may hold
/// SIMD vectors.
template <class Vector, class Real>
HOST_DEVICE Real dipole_factor_of(Vector a, Vector3 b, Vector r, Real inverse_r2, double inertia) {
  const Real aligned = a.x * b.x + a.y * b.y + a.z * b.z;
  const Real a_r = a.x * r.x + a.y * r.y + a.z * r.z;
  const Real b_r = b.x * r.x + b.y * r.y + b.z * r.z;
  const Real radial = a_r * b_r * inverse_r2;
  if (inertia == 0) return aligned - 3.0 * radial;
  const Real vertical =
      2.0 * a.z * b.z +
      5.0 * r.z * inverse_r2 * (r.z * (7.0 * radial - aligned) - 2.0 * (a.z * b_r + b.z * a_r));
  return dipole_factor(aligned, radial, vertical, inverse_r2, inertia);
}

/// The coupling K of dipoles with unit axes `a` and `b`, which are `r` [m] apart.
HOST_DEVICE double dipole_coupling(Vector3 a, Vector3 b, Vector3 r, double inertia,
                                   double exponent) {
  const double inverse_r2 = 1 / dot(r, r);
  return kMu0Over4Pi * radial_decay(inverse_r2, exponent) *
         dipole_factor_of(a, b, r, inverse_r2, inertia);
}

/// dipole_coupling() over mu0/(4 pi) as a vector, whose dot product with the target's axis is the
/// coupling to the source `b`. power(n) is r^-n, or its analogue for another radial potential:
/// power(n) = -(d/dr) power(n - 2) / ((n - 2) r).
template <bool kInPlane, class Real, class Power>
HOST_DEVICE Triple<Real> dipole_field(Triple<Real> b, Triple<Real> r, double inertia,
                                      const Power& power) {
  const Real along = kInPlane ? b.x * r.x + b.y * r.y : b.x * r.x + b.y * r.y + b.z * r.z;
  const Real fifth = power(5);
  Real of_b = power(3);
  Real of_r = -3.0 * fifth * along;
  Real up{};
  if (inertia != 0) {
    const double weight = 1.5 * inertia;
    const Real seventh = 5 * weight * power(7);
    of_b += weight * fifth;
    of_r -= seventh * along;
    if constexpr (!kInPlane) {
      of_b -= seventh * r.z * r.z;
      of_r += r.z * (35 * weight * power(9) * r.z * along - 2.0 * seventh * b.z);
      up = 2.0 * (weight * fifth * b.z - seventh * r.z * along);
    }
  }
  return {of_b * b.x + of_r * r.x, of_b * b.y + of_r * r.y,
          kInPlane ? Real{} : of_b * b.z + of_r * r.z + up};
}

/// 1/|r - half| - 1/|r + half| [1/m], in a form that does not cancel at large r.
/// Infinite within `contact` [m] of either charge.
HOST_DEVICE double charge_pair_potential(Vector3 half, Vector3 r, double contact) {
  const double north = norm(r - half);
  const double south = norm(r + half);
  if (smaller(north, south) <= contact) return kInfinity;
  return 4 * dot(r, half) / (north * south * (north + south));
}

/// A pair of charges +-mu/`length` [m] that sit at +-`half` [m] from the magnet's centre.
struct Dumbbell {
  Vector3 half;
  double length;
};

/// The coupling K of dumbbells, with `target` at `r` [m] from `source`. Not finite if two charges
/// coincide.
HOST_DEVICE double dumbbell_coupling(Dumbbell target, Dumbbell source, Vector3 r) {
  const double contact = 1e-9 * source.length;
  return kMu0Over4Pi / (target.length * source.length) *
         (charge_pair_potential(source.half, r + target.half, contact) -
          charge_pair_potential(source.half, r - target.half, contact));
}

}  // namespace hotspice
