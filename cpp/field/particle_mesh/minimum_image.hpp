// The minimum-image correction, which turns an Ewald sum into the sum of Boundary::kPeriodic:
//   sum over the images within a box length on each axis = sum over all images - outer images.
//
// The set of images that count jumps at a source's *edges*, the lines on which a target has the
// same x or the same y, and no mesh can represent a jump. So the box is cut into about sqrt(N)
// strips along each axis. One sweep over their crossings subtracts the outer images, as if each
// source's edges lay at the start of its two strips. The targets between there and the true edges
// are then corrected pair by pair. See "The particle mesh" in docs/architecture.md.
#pragma once

#include <span>
#include <vector>

#include "field/particle_mesh/mesh.hpp"
#include "field/particle_mesh/outer_images.hpp"

namespace hotspice {

/// The minimum-image correction of one magnetostatic term.
class MinimumImage {
 public:
  /// `magnets` must outlive this object.
  MinimumImage(const SiteTree& tree, const MagnetList& magnets, const ParticleLaw& law,
               const ParticleKernels& kernels);

  /// Adds the correction for `sources`. `sums` must hold all their images, even at their own sites.
  void add(std::span<const Source> sources, Sums sums, int threads, bool interruptible) const;

  /// Estimated times [ns]: of add() for a few sources, and of each further source.
  double sweep_cost(int components) const;
  double source_cost(double pair_cost) const;

 private:
  struct Strips {
    Strips(const MagnetList& all, int axis, double side, double width);
    int count() const { return static_cast<int>(starts.size()) - 1; }

    std::vector<int> sites, starts;  ///< sites sorted along the axis; each strip's first slot
    std::vector<int> of_site;
    MagnetList magnets;  ///< in the order of `sites`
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
