// What the loops over scattered magnets are given.
#pragma once

#include <cstddef>
#include <cstdint>

#include "physics/constants.hpp"
#include "physics/vectors.hpp"

namespace hotspice {

/// Coefficients of each polynomial of the smooth part, and per axis of those of the far images.
constexpr int smooth_terms(bool dumbbells) { return dumbbells ? 28 : 20; }
constexpr int kImageTerms = 5;

/// One magnetostatic term.
struct ParticleLaw {
  double strength;     ///< the prefactor times mu0/(4 pi) [T m/A]
  double inertia;      ///< [m^2]
  double test_length;  ///< as in PairModel
  double cutoff2;      ///< [m^2]
  bool dumbbells;
  bool in_plane;  ///< all at one height, and none tilted or upright

  Vector2 box;             ///< [m]; zero between open edges
  bool within_box;         ///< whether the images are those of Boundary::kPeriodic
  int images_x, images_y;  ///< otherwise, how many on each side are summed one by one
  /// The coupling of all others, or null: polynomials in (2x/Lx)^2 and (2y/Ly)^2, for the parts xx,
  /// yy, xy over xy, xz over xz, and yz over yz.
  const double* far_images;

  /// The smooth parts of r^-1, r^-3, r^-5, r^-7 and r^-9, as polynomials in 2 (r/R)^2 - 1 and in
  /// units of R, which is `overhang` times the near radius.
  const double* smooth;
  double overhang;

  /// Whether it is of in-plane point dipoles between open edges, all of whose pairs count.
  HOST_DEVICE bool plain() const {
    return in_plane && !dumbbells && inertia == 0 && box.x == 0 && cutoff2 == kInfinity;
  }
};

/// Which part of the coupling.
enum class PairPart : uint8_t {
  kWindow,  ///< the nearest image, within the radius
  kNear,    ///< all images within the radius, less the smooth part that a mesh has
  kRest,    ///< all but kWindow; everything, if the radius is zero
};

/// A magnet, or with pointers a column for each of its numbers.
template <class T>
struct MagnetOf {
  T x, y, z;
  T axis_x, axis_y, axis_z;
  T across_x, across_y;
  T length;  ///< of a dumbbell [m]
};
using Particle = MagnetOf<double>;
using ParticleColumns = MagnetOf<const double*>;

/// Points of a mesh that a magnet touches along each axis, which is the order of the B-spline.
constexpr int kTaps = 12;
constexpr int kPaddedTaps = 16;

/// Layers of values, each with a margin into which the taps reach.
struct MeshView {
  double* values;
  ptrdiff_t row_stride, layer_stride;
  int layers;
  Vector2 origin, per_step;  ///< [m] and [1/m]
  const double* spline;      ///< [power][padded tap], in the offset from mid-cell
};

/// A place on a mesh, with the weight of each layer and its slope [1/m].
struct MeshPlace {
  Vector2 place;
  const double *weights, *slopes;
};

struct Potential {
  double value;
  Vector3 gradient;
};

/// See MinimumImage.
struct ImageEdge {
  Vector2 start;     ///< where the minimum_image of a source were taken to lie [m]
  double corrected;  ///< the targets from start.x up to this x need nothing more
};

struct ParticleKernels {
  /// Adds K times `moment` to the targets from `begin` to `end`. `across` may be null.
  void (*add)(const ParticleLaw& law, PairPart part, const ParticleColumns& targets, int begin,
              int end, const Particle& source, double moment, double radius, double* along,
              double* across);

  /// The sums of K times `moments`, along and perhaps across the target. It takes no
  /// PairPart::kWindow. For PairPart::kRest, each source has its own radius if there are `radii`.
  Vector2 (*sum)(const ParticleLaw& law, PairPart part, const ParticleColumns& sources, int begin,
                 int end, const double* moments, const double* radii, double radius,
                 const Particle& target, bool across);

  /// As `add`, for the images of Boundary::kPeriodic less those that were taken for them.
  void (*correct_images)(const ParticleLaw& law, const ParticleColumns& targets, int begin, int end,
                         const Particle& source, double moment, ImageEdge edge, double* along,
                         double* across);

  /// Puts a charge (`value`) and a dipole (`gradient`) on a mesh; and the transpose of that.
  void (*spread)(const MeshView& mesh, const MeshPlace& at, const Potential& source);
  Potential (*gather)(const MeshView& mesh, const MeshPlace& at);
};

}  // namespace hotspice
