// Smooth particle-mesh Ewald (SPME): the smooth part of the Ewald split, on one mesh.
//
// The potential of the charges q_j is
//   phi(r) = sum_j q_j erf(d_j / sigma) / d_j,  with d_j the distance from r to charge j.
// B-splines spread the charges onto the mesh, an FFT convolution gives the potential there, and the
// same splines interpolate it at the magnets. Heights are interpolated between layers. See "The
// particle mesh" in docs/architecture.md.
#pragma once

#include <span>

#include "field/fft/convolution.hpp"
#include "field/field_backend.hpp"
#include "field/particle_mesh/mesh_plan.hpp"

namespace hotspice {

/// A site with its signed moment, or with a change of that moment [A m^2].
struct Source {
  int site;
  double moment;
};

/// Work arrays of Mesh::add(), which may be kept between calls.
struct MeshScratch {
  PaddedVector<double> layers, values, work;
};

/// One mesh and its member magnets. It is a fixed symmetric linear map from moments to sums, so its
/// errors do not add up as magnets switch.
class Mesh {
 public:
  /// Unless `outer_sigma` [m] is 0, the mesh leaves out the smooth part for that sigma, which its
  /// parent mesh carries.
  Mesh(MeshPlan plan, double outer_sigma, const ParticleLaw& law, bool upright,
       const Kernels& kernels, int threads);

  const MeshPlan& plan() const { return plan_; }

  /// Adds the smooth field of `sources`, which must be members, to the sums of all members.
  void add(const MagnetList& magnets, std::span<const Source> sources, Sums sums,
           MeshScratch& scratch, int threads) const;

  /// Estimated time of add() for a few sources [ns].
  double cost(int components) const;

 private:
  /// Calls use(MeshPlace) with the weights of the layers at a point.
  template <class Use>
  auto at(Vector3 point, const Use& use) const;

  /// Calls visit(index among the layers, index for the transform) for each point of the layers.
  template <class Visit>
  void for_each_point(const MeshView& view, int first_row, int end_row, const Visit& visit) const;

  void spread(const MeshView& view, const Particle& magnet, double moment) const;
  Vector2 gather(const MeshView& view, const Particle& magnet, bool across) const;

  MeshPlan plan_;
  ParticleLaw law_;
  bool upright_;
  const ParticleKernels& kernels_;
  int margin_;                        ///< steps beyond a periodic edge into which magnets reach
  std::vector<double> denominators_;  ///< of the Lagrange polynomials of the layers
  double transform_cost_;             ///< [ns]
  Convolution convolution_;
  Convolution::Spectrum spectrum_;
};

}  // namespace hotspice
