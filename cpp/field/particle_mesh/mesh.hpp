#pragma once

#include <span>

#include "field/fft/convolution.hpp"
#include "field/field_backend.hpp"
#include "field/particle_mesh/mesh_plan.hpp"

namespace hotspice {

/// A moment, or a change of one [A m^2].
struct Source {
  int site;
  double moment;
};

/// Memory that may be kept between calls.
struct MeshScratch {
  PaddedVector<double> layers, values, work;
};

/// The smooth part of the couplings among some magnets, as in smooth particle-mesh Ewald: B-splines
/// take their charges to a mesh, an FFT gives the potential there, and the same splines read it.
/// It is one fixed symmetric linear map, so its errors do not add up as magnets switch.
class Mesh {
 public:
  /// It leaves out the smooth part for `outer_sigma` [m], unless that is 0.
  Mesh(MeshPlan plan, double outer_sigma, const ParticleLaw& law, bool upright,
       const Kernels& kernels, int threads);

  const MeshPlan& plan() const { return plan_; }

  /// The sources must be members. All members get their field.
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
