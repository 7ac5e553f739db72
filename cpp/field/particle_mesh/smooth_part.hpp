// The Ewald split: 1/r = erf(r/sigma)/r + erfc(r/sigma)/r. The first term is the smooth part, which
// a mesh carries. The second is the near part, which decays like a Gaussian.
#pragma once

#include <vector>

namespace hotspice {

/// In units of sigma: the radius at which the near part is dropped, and the step of the mesh.
/// Together they set the error, which tests/geometry/test_large_arrays.py measures.
constexpr double kNearSigmas = 4.2;
constexpr double kMeshStep = 0.31;

/// The smooth part of r^-n for odd n, as dipole_field() needs it. `r` and `sigma` are in metres.
double smooth_power(int n, double r, double sigma);

/// The coefficients of ParticleLaw::smooth, for a radius R of `near_sigmas` sigma.
std::vector<double> smooth_polynomials(double near_sigmas, int terms);

/// The smooth part of the potential between two unit charges, with the second-order correction.
/// With `upright` it is the coupling of out-of-plane dipoles in a flat array, which the mesh then
/// treats as charges.
struct SmoothKernel {
  double sigma;    ///< [m]
  double inertia;  ///< [m^2]
  bool upright;

  /// The kernel at a horizontal `distance` and a height difference `rise` [m].
  double at(double distance, double rise) const;

  /// The kernel's 2D Fourier transform at wave number `k` [1/m], less the divergent constant at 0.
  double transform(double k, double rise) const;
};

}  // namespace hotspice
