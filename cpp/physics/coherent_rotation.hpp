// The barriers of coherent (Stoner-Wohlfarth) rotation in any field.
//
// A magnet at the angle theta to its present direction has the energy
//   U = E_B sin^2(theta) + E cos(theta) + tilt sin(theta).
// The barrier of the channel through theta = pi/2 is its maximum, less the minimum nearest
// theta = 0. In units of 2 E_B, with x = E/2E_B and y = tilt/2E_B, both wells exist inside the
// astroid |x|^(2/3) + |y|^(2/3) = 1. docs/model.md gives the continuation outside it.
#pragma once

#include <cmath>

#include "physics/host_device.hpp"

namespace hotspice {

/// The minimum nearest theta = 0 of sin^2(theta)/2 + p cos(theta) - q sin(theta), for q >= 0. For
/// p > 0, (p, q) must lie inside the astroid.
///
/// The derivative over cos(theta) is concave in tan(theta), so Newton's method rises from 0 to its
/// first root and never passes it.
HOST_DEVICE double well_energy(double p, double q) {
  if (magnitude(p) < 1e-30) p = -1e-30;  // For p = 0 and q > 1, the root would be infinite.
  double tangent = 0, cosine = 1;
  for (int iteration = 0; iteration < 64; ++iteration) {
    const double deficit = q + (p - cosine) * tangent;
    const double cube = cosine * cosine * cosine, slope = cube - p;
    // The energy is within about deficit^2 cos^3/slope of its minimum.
    if (!(slope > 0 && deficit > 0) || deficit * deficit * cube < 1e-17 * slope) break;
    tangent += deficit / slope;
    cosine = 1 / sqrt(1 + tangent * tangent);
  }
  const double sine = tangent * cosine;
  return sine * (0.5 * sine - q) + p * cosine;
}

/// The ideal astroid is (cos^3 phi, sin^3 phi). Returns sin^2 phi from |cos^3 phi|, or the reverse.
HOST_DEVICE double astroid_complement(double size) {
  const double root = cbrt(smaller(size, 1.0));
  return 1 - root * root;
}

/// How far (x, y) >= 0 lies outside the ideal astroid: by how much both must shrink to reach it, or
/// x alone to reach the axis.
HOST_DEVICE double beyond_astroid(double x, double y) {
  if (x - y >= 1) return x - 1;
  if (y - x >= 1) return x;
  // With u = cos phi - sin phi, x - y = u (3 - u^2)/2, which the triple-angle formula solves.
  const double u = 2 * sin(asin(x - y) / 3);
  const double cosine = (u + sqrt(2 - u * u)) / 2;
  return x - cosine * cosine * cosine;
}

/// The barrier [J], from E_B, the tilt and E, all in joules.
HOST_DEVICE_CALL double coherent_barrier(double anisotropy, double tilt, double energy) {
  const double unit =
      larger(2 * anisotropy, 1e-14 * (magnitude(energy) + magnitude(tilt)) + 1e-300);
  const double x = energy / unit, y = tilt / unit;
  const double along = magnitude(x), across = magnitude(y);
  // A magnet that its field does not oppose keeps some barrier, even when saturated along its hard
  // axis: at T = 0 it would otherwise switch back and forth for ever.
  const double least = x <= 0 ? 1e-16 * along + 1e-40 : 0;
  const double room = 1 - x * x - y * y;
  // Around theta = pi/2, -U has the form of U with the two field components exchanged.
  if (room * room * room > 27 * (x * x) * (y * y) || (x <= 0 && y > 0))
    return unit * larger(0.5 - well_energy(-y, along) - well_energy(x, across), least);
  if (x > 0 && y <= 0) return -2 * unit * beyond_astroid(x, across);

  // One extremum has vanished. The field is reduced to the astroid, where that extremum is a point
  // of inflection, with well_energy() = 1 - 3/2 sin^2 phi.
  if (x <= 0) {
    const double square = astroid_complement(along);
    return unit * (larger(1 - 1.5 * square - well_energy(x, square * sqrt(square)), least) +
                   larger(along - 1, 0.0));
  }
  const double square = astroid_complement(across);
  return unit * (1 - 1.5 * square - well_energy(-y, square * sqrt(square)) + larger(y - 1, 0.0) -
                 2 * larger(x - 1, 0.0));
}

}  // namespace hotspice
