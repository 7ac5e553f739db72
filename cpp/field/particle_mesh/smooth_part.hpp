// Ewald's split: 1/r is erf(r/sigma)/r, which is smooth, plus a rest that soon ends.
#pragma once

#include <vector>

namespace hotspice {

/// In units of sigma: where the rest is dropped, and the step of a mesh that carries the smooth
/// part. Together they set the error, which tests/geometry/test_large_arrays.py measures.
constexpr double kNearReach = 4.2;
constexpr double kMeshStep = 0.31;

/// The smooth part of r^-n for odd n, as dipole_field() needs it. `r` and `sigma` are in metres.
double smooth_power(int n, double r, double sigma);

/// As ParticleLaw::smooth, for a near radius of `reach` sigma.
std::vector<double> smooth_polynomials(double reach, int terms);

/// What two charges feel of each other, with the second-order correction. For flat arrays of
/// upright dipoles it is what those feel, and they count as charges.
struct SmoothKernel {
  double sigma;    ///< [m]
  double inertia;  ///< [m^2]
  bool upright;

  /// At a horizontal distance and a difference in height [m].
  double at(double distance, double rise) const;

  /// Its Fourier transform over the plane, at the wave number `k` [1/m], less a constant at zero.
  double transform(double k, double rise) const;
};

}  // namespace hotspice
