#pragma once

#include <span>
#include <vector>

#include "field/particle_mesh/mesh.hpp"
#include "field/particle_mesh/outer_images.hpp"

namespace hotspice {

/// Turns a sum over all images into one over those of Boundary::kPeriodic.
///
/// The images that count change at a edge, where two magnets have the same x or the same y, and no
/// mesh can carry that. So the box is cut into sqrt(N) strips each way. One sweep over their
/// crossings takes the outer images away, as if the minimum_image of a source lay at the start of
/// its two strips. The magnets between there and the true minimum_image are then put right pair by
/// pair.
class MinimumImage {
 public:
  /// `magnets` must outlive it.
  MinimumImage(const SiteTree& tree, const MagnetList& magnets, const ParticleLaw& law,
               const ParticleKernels& kernels);

  /// The sum that it adds to must hold each source's own images too.
  void add(std::span<const Source> sources, Sums sums, int threads, bool interruptible) const;

  /// Estimated times [ns]: of add() for a few sources, and of each further one.
  double sweep_cost(int components) const;
  double source_cost(double pair_cost) const;

 private:
  struct Strips {
    Strips(const MagnetList& all, int axis, double side, double width);
    int count() const { return static_cast<int>(starts.size()) - 1; }

    std::vector<int> sites, starts;  ///< in order along the axis; where each strip begins there
    std::vector<int> of_site;
    MagnetList magnets;  ///< in that order
  };
  using Groups = std::vector<std::vector<Source>>;

  void sweep(const Groups& rows, Sums sums, bool interruptible) const;
  void correct_images(int axis, const Groups& groups, Sums sums, int threads,
                      bool interruptible) const;

  const MagnetList& magnets_;
  ParticleLaw law_;
  const ParticleKernels& kernels_;
  OuterImages outer_;
  std::vector<Strips> strips_;    ///< columns, and rows
  std::vector<int> by_crossing_;  ///< the sites of each row, by their column
};

}  // namespace hotspice
