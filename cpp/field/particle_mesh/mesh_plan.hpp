// Which meshes carry the smooth part of the couplings.
//
// One mesh would be too coarse for clusters that lie far apart, or else too large. So each cluster
// that lies beyond the near radius of all others gets a finer mesh of its own, which carries the
// difference between its smooth part and that of the parent mesh.
#pragma once

#include <vector>

#include "field/particle_mesh/magnet_list.hpp"
#include "lattice/lattice.hpp"

namespace hotspice {

struct MeshPlan {
  static constexpr int kMostLayers = 12;

  std::vector<int> members;
  int parent = -1;
  double sigma = 0;            ///< [m]
  Vector2 origin{}, step{};    ///< [m]
  Extent extent;               ///< its basis is the number of layers
  std::vector<double> layers;  ///< heights of the layers, to interpolate between [m]
};

struct MeshNeeds {
  double near_sigmas;  ///< the near radius over sigma
  double longest;      ///< the length of a dumbbell or of its test charges [m]
};

/// Plans the meshes of one term. Parent meshes come before their children.
std::vector<MeshPlan> plan_meshes(const Lattice& lattice, const MagnetList& magnets,
                                  MeshNeeds needs);

}  // namespace hotspice
