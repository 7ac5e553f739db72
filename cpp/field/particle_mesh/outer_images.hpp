#pragma once

#include <vector>

#include "simd/particle_layout.hpp"

namespace hotspice {

/// The potential of a magnet's images beyond the four that Boundary::kPeriodic counts, as a
/// polynomial in the place of the target. Which four those are depends on the side that the target
/// lies on, along x and along y. A sum of such polynomials is a `series`, of size() coefficients.
class OuterImages {
 public:
  /// Whether the polynomials are accurate enough for `magnets` in a slab of `thickness` [m].
  static bool suits(Vector2 box, double thickness, int magnets);

  OuterImages(const ParticleLaw& law, Vector3 centre);

  size_t size() const { return size_t{1} * sizes_[0] * sizes_[1] * sizes_[2]; }

  /// expand() adds the series of `source`, times `moment` [A m^2], to each output that is not null.
  /// `before` is the series for targets at lower x and y than the source. The others are its jumps
  /// where the target passes the source along x, along y, and along both.
  struct Steps {
    double *before, *along_x, *along_y, *along_both;
  };
  void expand(const Particle& source, double moment, Steps steps) const;

  /// Evaluates `series` at a target: the sums of K mu [T] along and across it.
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
  /// The fitted potential as [z][y][x], in powers of the squared offsets from the centre of the
  /// four images that count.
  std::vector<double> coefficients_;
};

}  // namespace hotspice
