// The data layouts of the SIMD loops over scattered magnets.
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
  /// The dipole tensor of all further images, or null: polynomials in (2x/Lx)^2 and (2y/Ly)^2 for
  /// K_xx, K_yy, K_xy/(x y), K_xz/(x z) and K_yz/(y z).
  const double* far_images;

  /// The smooth parts of r^-1, r^-3, r^-5, r^-7 and r^-9, as polynomials in 2 (r/R)^2 - 1 and in
  /// units of R, which is `overhang` times the near radius.
  const double* smooth;
  double overhang;

  /// Whether the term is of in-plane point dipoles between open edges, with no second-order
  /// correction or cut-off.
  HOST_DEVICE bool plain() const {
    return in_plane && !dumbbells && inertia == 0 && box.x == 0 && cutoff2 == kInfinity;
  }
};

/// Which part of a pair's coupling a loop computes.
enum class PairPart : uint8_t {
  kWindow,  ///< the nearest image, within the radius
  kNear,    ///< all images within the radius, less the smooth part that a mesh has
  kRest,    ///< all but kWindow; everything, if the radius is zero
};

/// One magnet, or with pointers for T a structure of arrays of magnets.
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

/// Where the sweep of MinimumImage placed a source's edges, at which its set of images jumps.
struct ImageEdge {
  Vector2 start;     ///< the x and y at which the source's two strips start [m]
  double corrected;  ///< targets from start.x up to this x are already corrected [m]
};

struct ParticleKernels {
  /// Adds K times `moment` to the targets from `begin` to `end`. `across` may be null.
  void (*add)(const ParticleLaw& law, PairPart part, const ParticleColumns& targets, int begin,
              int end, const Particle& source, double moment, double radius, double* along,
              double* across);

  /// The sums of K times `moments` along the target, and across it if `across`. `part` must not be
  /// PairPart::kWindow. For PairPart::kRest, each source has its own radius if there are `radii`.
  Vector2 (*sum)(const ParticleLaw& law, PairPart part, const ParticleColumns& sources, int begin,
                 int end, const double* moments, const double* radii, double radius,
                 const Particle& target, bool across);

  /// As `add`, for the images of Boundary::kPeriodic less those that the sweep assumed by `edge`.
  void (*correct_images)(const ParticleLaw& law, const ParticleColumns& targets, int begin, int end,
                         const Particle& source, double moment, ImageEdge edge, double* along,
                         double* across);

  /// `spread` puts a charge (`value`) and a dipole (`gradient`) on a mesh. `gather`, its transpose,
  /// reads the potential and its gradient.
  void (*spread)(const MeshView& mesh, const MeshPlace& at, const Potential& source);
  Potential (*gather)(const MeshView& mesh, const MeshPlace& at);
};

}  // namespace hotspice
