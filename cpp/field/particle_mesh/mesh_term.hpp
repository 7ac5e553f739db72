#pragma once

#include <memory>
#include <span>
#include <vector>

#include "field/particle_mesh/minimum_image.hpp"

namespace hotspice {

/// One magnetostatic term among scattered magnets, by the Ewald split: the near part is summed pair
/// by pair, and the smooth part on meshes. A cut-off is a discontinuity that no mesh can represent,
/// so such a term sums all its pairs directly. So does Boundary::kPeriodic in a box that does not
/// suit the minimum-image correction.
class MeshTerm {
 public:
  /// `lattice` and `magnets` must outlive this term.
  MeshTerm(const Lattice& lattice, const MagnetList& magnets, const PairModel& model,
           const Kernels& kernels, int threads);
  MeshTerm(const MeshTerm&) = delete;
  MeshTerm& operator=(const MeshTerm&) = delete;

  const ParticleLaw& law() const { return law_; }
  bool has_mesh() const { return !meshes_.empty(); }
  double cutoff() const { return std::sqrt(law_.cutoff2); }
  double longest() const { return longest_; }  ///< as in MeshNeeds

  /// Adds the field of all magnets, given their signed moments [A m^2]. It can be interrupted.
  void add_all(const double* moments, Sums sums, MeshScratch& scratch, int threads) const;

  /// Adds the field of `sources` only, by the same linear map as add_all().
  void add(std::span<const Source> sources, Sums sums, MeshScratch& scratch, int threads) const;

  /// K of a site with its own images, along and across it.
  Vector2 self_coupling(int site) const {
    return own_couplings_.empty() ? Vector2{} : own_couplings_[site];
  }

  /// Upper bounds on |K|: of the nearest image at `distance` [m], and of all other images together.
  double bound(double distance) const;
  double image_bound() const { return image_bound_; }

  double self_error() const;  ///< as in ParticleMesh

  /// Estimated times [ns]: of one pair, of the meshes, and of the near pairs of one magnet.
  double pair_cost(PairPart part, int components) const;
  double mesh_cost(int components) const;
  double near_cost(int components) const;

 private:
  PairPart near_part() const { return has_mesh() ? PairPart::kNear : PairPart::kRest; }

  /// For `site`: x is the near radius passed to the SIMD loops, or 0 without a mesh, and y is the
  /// radius within which pairs are summed directly [m].
  Vector2 radii(int site) const;
  void add_meshes(std::span<const Source> sources, Sums sums, MeshScratch& scratch,
                  int threads) const;
  double bound_on_images() const;

  const SiteTree& tree_;
  const MagnetList& magnets_;
  const ParticleKernels& kernels_;
  ParticleLaw law_{};
  std::vector<double> smooth_, far_images_;
  std::vector<Vector2> own_couplings_;
  double longest_ = 0, widening_ = 1;  ///< widening_: the largest factor on |K| from test charges
  double near_sigmas_ = 0, near_pairs_ = 0, image_bound_ = 0;
  std::vector<std::unique_ptr<Mesh>> meshes_;
  std::unique_ptr<MinimumImage> minimum_image_;
  std::vector<int> finest_;  ///< per site, its finest mesh
};

}  // namespace hotspice
