#pragma once

#include <vector>

#include "simd/particle_layout.hpp"

namespace hotspice {

/// The potential of a magnet's images beyond the four that Boundary::kPeriodic counts, as a
/// polynomial in the place of the target. Which four those are depends on the side that the target
/// lies on, along x and along y. A sum of such polynomials is a `series`, of size() coefficients.
class OuterImages {
 public:
  /// Whether that is exact enough, for so many magnets within a slab this thick [m].
  static bool suits(Vector2 box, double thickness, int magnets);

  OuterImages(const ParticleLaw& law, Vector3 centre);

  size_t size() const { return size_t{1} * sizes_[0] * sizes_[1] * sizes_[2]; }

  /// Adds `moment` [A m^2] times the series of `source` for targets before it on both axes, and
  /// times the step that it takes where they pass it, to each of these that is not null.
  struct Steps {
    double *before, *along_x, *along_y, *along_both;
  };
  void expand(const Particle& source, double moment, Steps steps) const;

  /// The sums of K mu [T] along and across a target.
  Vector2 read(const double* series, const Particle& target, bool across) const;

 private:
  static constexpr int kMostTerms = 17;

  /// [term of the potential][power of the target's coordinate]
  struct Powers {
    double of[kMostTerms / 2 + 1][kMostTerms];
  };
  Powers powers(int axis, double origin) const;
  void fit();
  double potential(const double* series, Vector3 place) const;
  double length_of(const Particle& magnet) const;

  ParticleLaw law_;
  Vector3 centre_, units_;  ///< [m]
  int sizes_[3];            ///< of a series, per axis
  /// [z][y][x], in the squares of the separation from the middle of the four.
  std::vector<double> coefficients_;
};

}  // namespace hotspice
