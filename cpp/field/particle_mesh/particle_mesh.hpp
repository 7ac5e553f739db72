// Smooth particle-mesh Ewald (SPME): the sums of scattered magnets with no table, in O(N) memory.
//
// The Ewald split
//   1/r = erfc(r/sigma)/r + erf(r/sigma)/r
// gives a near part, summed pair by pair through a k-d tree, and a smooth part, summed by FFT on a
// mesh (mesh.hpp). See "The particle mesh" in docs/architecture.md.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "field/particle_mesh/mesh_term.hpp"

namespace hotspice {

/// The particle mesh of one large cell, with one MeshTerm per magnetostatic term.
///
/// A switch may update only its window: the nearest images within `reach` times the local spacing.
class ParticleMesh {
 public:
  /// The most magnets whose pairs may all be summed directly.
  static constexpr int kMostDirect = 100'000;

  /// Names what rules out a particle mesh for these terms, or returns "". `lattice` needs a tree.
  static std::string obstacle(const Lattice& lattice, const std::vector<PairModel>& models);

  /// `lattice` must have a tree, and outlive this object.
  ParticleMesh(const Lattice& lattice, std::vector<PairModel> models, const Kernels& kernels,
               int threads);
  ParticleMesh(const ParticleMesh&) = delete;
  ParticleMesh& operator=(const ParticleMesh&) = delete;

  const SiteTree& tree() const { return lattice_.sorted(); }
  const MagnetList& magnets() const { return magnets_; }

  /// Whether the far field can be deferred, and whether every term ends at a cut-off.
  bool can_defer() const { return can_defer_; }
  bool has_cutoff() const { return std::isfinite(cutoff_); }

  double radius(int site, int reach) const {  ///< of a window [m]
    return std::max(reach * spacings_[site / SiteTree::kLeaf], 2 * longest_);
  }
  double usual_radius(int reach) const { return std::max(reach * spacing(), 2 * longest_); }
  double spacing() const { return tree().usual_spacing(); }  ///< the median spacing [m]
  double cutoff() const { return cutoff_; }                  ///< [m]

  /// Sets the sums from the signed moments of all magnets [A m^2]. It can be interrupted.
  void compute(const double* moments, Sums sums, MeshScratch& scratch, int threads) const;

  /// Adds the whole field of `sources`. Returns true if it summed pair by pair, with no mesh.
  bool add(std::span<const Source> sources, Sums sums, MeshScratch& scratch, int threads) const;

  /// Prefetches the data that add_window() reads, which is seldom in the cache.
  void prefetch(int begin, int end, Sums sums) const;

  /// Adds the field of `source` within its window to the sites from `begin` to `end`.
  void add_window(Source source, int reach, int begin, int end, Sums sums) const;

  /// Adds the whole field of `source` to the sums of `targets`, pair by pair.
  void add_to(const MagnetList& targets, Source source, Sums sums, int threads = 1) const;

  /// The sums at `site` over a list of sources, less what lies within their `radii` [m].
  Vector2 sum(const MagnetList& sources, int begin, int end, const double* moments,
              const double* radii, int site, bool across) const;

  /// K along the axes, of two sites, or of one with its own images.
  double coupling(int site, int other) const;
  double self_coupling(int site) const;

  /// Calls visit(other, K along, K across) for the nearest image of each site within `spacings`
  /// local spacings of `site`, plus the length of a dumbbell.
  void for_each_neighbour(int site, double spacings,
                          const std::function<void(int, double, double)>& visit) const;

  /// Upper bounds on |K|: of the nearest image at `distance` [m], and of all other images together.
  double bound(double distance) const;
  double image_bound() const;

  /// An upper bound on the spurious K of a magnet with itself that the meshes introduce.
  double self_error() const;

  /// Estimated times [ns].
  double pair_cost(PairPart part, int components) const;
  double mesh_cost(int components) const;
  double near_cost(int components) const;
  double adding_cost(double sources, int components) const;

 private:
  template <class Value>
  double total(const Value& of_term) const;
  double direct_cost(int components) const;

  const Lattice& lattice_;
  std::vector<PairModel> models_;
  const ParticleKernels& kernels_;
  MagnetList magnets_;
  std::vector<std::unique_ptr<MeshTerm>> terms_;
  std::vector<double> spacings_;  ///< per leaf [m]
  double longest_ = 0, cutoff_ = 0;
  bool can_defer_ = true;
};

}  // namespace hotspice
