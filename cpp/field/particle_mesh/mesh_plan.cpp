#include "field/particle_mesh/mesh_plan.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

#include "field/fft/fft_plan.hpp"
#include "field/particle_mesh/polynomials.hpp"
#include "field/particle_mesh/smooth_part.hpp"

namespace hotspice {
namespace {

constexpr double kFinestSigma = 2.4;    // in magnet spacings
constexpr double kValuesPerMagnet = 4;  // kernel values, over all pairs of layers
constexpr double kFreeSteps = 70;       // mesh steps per axis that the budget ignores
constexpr double kCoarseSteps = 100;    // across a mesh that only joins clusters
constexpr double kLayerError = 1e-7;
constexpr size_t kFewestForMesh = 1000;  // magnets in a cluster

/// The spline deconvolution rings for this many mesh steps from the edge of an open kernel.
constexpr int kRinging = 44;

/// How many Chebyshev nodes interpolate a Gaussian and its slope over `range` sigma.
int nodes_for(double range) {
  double error = 1;
  for (int nodes = 1;; ++nodes) {
    error *= range / (2.83 * std::sqrt(nodes));
    if (nodes > MeshPlan::kMostLayers || (nodes > 2 && error * nodes * nodes < kLayerError * range))
      return nodes;
  }
}

class Planner {
 public:
  Planner(const Lattice& lattice, const MagnetList& magnets, MeshNeeds needs)
      : lattice_(lattice), magnets_(magnets), needs_(needs) {}

  void plan(std::vector<int> members, int parent) {
    const bool periodic = parent < 0 && lattice_.extent.periodic;
    const Region region = region_of(members, periodic);
    const double wanted = std::max(kFinestSigma * median_spacing(members), 2 * needs_.longest);
    MeshPlan mesh = shaped(region, wanted);
    const double budget = kValuesPerMagnet * static_cast<double>(members.size());
    while (mesh.layers.empty() || values_of(mesh) > budget)
      mesh = shaped(region, 1.05 * mesh.sigma);

    std::vector<std::vector<int>> clusters;
    const double coarse = std::max(region.size.x, region.size.y) / (kCoarseSteps * kMeshStep);
    for (const double sigma : {coarse, mesh.sigma}) {
      if (std::min(sigma, mesh.sigma) < 1.5 * wanted || shaped(region, sigma).layers.empty())
        continue;
      clusters = clusters_of(members, region, needs_.near_sigmas * sigma);
      const auto smaller_by_half = [&](const std::vector<int>& cluster) {
        const Vector2 size = region_of(cluster, false).size;
        return 2 * (size.x + sigma) * (size.y + sigma) <
                   region.size.x * region.size.y + sigma * sigma ||
               2 * (size.x + size.y) < region.size.x + region.size.y;
      };
      if (!std::all_of(clusters.begin(), clusters.end(), smaller_by_half)) clusters.clear();
      if (clusters.empty()) continue;
      mesh = shaped(region, sigma);
      break;
    }
    if (parent >= 0 && mesh.sigma > 0.8 * plans[parent].sigma) return;
    mesh.members = std::move(members);
    mesh.parent = parent;
    const auto own = static_cast<int>(plans.size());
    plans.push_back(std::move(mesh));
    for (std::vector<int>& cluster : clusters) plan(std::move(cluster), own);
  }

  std::vector<MeshPlan> plans;

 private:
  struct Region {
    Vector2 low, size;            ///< [m]
    double middle, thickness;     ///< of all charges, along z [m]
    std::vector<double> heights;  ///< if there are few, and nothing needs a vertical slope
    bool periodic;
  };

  static double values_of(const MeshPlan& mesh) {
    const auto [rows, columns, layers, periodic] = mesh.extent;
    return (1.0 * rows * columns - kFreeSteps * kFreeSteps) * layers * layers;
  }

  Region region_of(const std::vector<int>& members, bool periodic) const {
    const auto [centre, half] = box_around(members, [&](int site) { return magnets_.place(site); });
    std::set<double> heights;
    double steepest = 0;
    for (const int site : members) {
      if (heights.size() <= 4) heights.insert(lattice_.heights[site]);
      steepest = std::max(steepest, std::abs(lattice_.axes[site].z));
    }
    if (heights.size() > 4 || (steepest > 0 && !lattice_.flat)) heights.clear();
    return {{centre.x - half.x, centre.y - half.y},
            periodic ? lattice_.box() : (half * 2).plan(),
            centre.z,
            2 * half.z + steepest * needs_.longest,
            {heights.begin(), heights.end()},
            periodic};
  }

  double median_spacing(const std::vector<int>& members) const {
    std::vector<double> spacings;
    for (size_t i = 0; i < members.size(); i += SiteTree::kLeaf)
      spacings.push_back(lattice_.sorted().spacing_in(members[i] / SiteTree::kLeaf));
    return median_of(std::move(spacings));
  }

  /// The mesh of `region` for this sigma. Its `layers` are empty if it would need too many.
  MeshPlan shaped(const Region& region, double sigma) const {
    MeshPlan mesh;
    mesh.sigma = sigma;
    const double step = kMeshStep * sigma;
    const auto along = [&](double size, int& cells) {
      const double steps =
          std::ceil(std::min((size + (region.periodic ? 0 : 2 * needs_.longest)) / step, 1e8));
      cells = region.periodic ? FftPlan::length_for((static_cast<int>(steps) + 2) / 2, false)
                              : static_cast<int>(steps) + kTaps + 1 + kRinging;
      return region.periodic ? size / cells : step;
    };
    mesh.step = {along(region.size.x, mesh.extent.cells_x),
                 along(region.size.y, mesh.extent.cells_y)};
    mesh.origin = {region.low.x - needs_.longest, region.low.y - needs_.longest};
    mesh.extent.periodic = region.periodic;
    mesh.layers = region.heights;
    if (mesh.layers.empty()) {
      const double range = std::max(region.thickness / sigma, 0.01);
      const int nodes = nodes_for(range);
      if (nodes <= MeshPlan::kMostLayers)
        mesh.layers = chebyshev_nodes(nodes, region.middle, range * sigma / 2);
    }
    mesh.extent.basis = static_cast<int>(mesh.layers.size());
    return mesh;
  }

  /// The large clusters that lie over `radius` from all other members and cross no periodic edge.
  std::vector<std::vector<int>> clusters_of(const std::vector<int>& members, const Region& region,
                                            double radius) const {
    const int columns = std::max(static_cast<int>(region.size.x / radius), 1);
    const int rows = std::max(static_cast<int>(region.size.y / radius), 1);
    const auto cell_of = [&](int site) {
      const auto along = [](double place, double size, int cells) {
        return size > 0 ? std::min(static_cast<int>(place / size * cells), cells - 1) : 0;
      };
      const Vector2 place = lattice_.positions[site];
      return along(place.y - region.low.y, region.size.y, rows) * columns +
             along(place.x - region.low.x, region.size.x, columns);
    };
    constexpr int kEmpty = -2;
    constexpr int kUnseen = -1;
    std::vector<int> labels(static_cast<size_t>(rows) * columns, kEmpty);
    for (const int site : members) labels[cell_of(site)] = kUnseen;
    std::vector<bool> wraps;
    for (int start = 0; start < rows * columns; ++start) {
      if (labels[start] != kUnseen) continue;
      labels[start] = static_cast<int>(wraps.size());
      wraps.push_back(false);
      for (std::vector<int> frontier{start}; !frontier.empty();) {
        const int cell = frontier.back();
        frontier.pop_back();
        for (int turn = 0; turn < 9; ++turn) {
          const int y = cell / columns + turn / 3 - 1;
          const int x = cell % columns + turn % 3 - 1;
          const bool outside = y < 0 || y >= rows || x < 0 || x >= columns;
          const int next = (y + rows) % rows * columns + (x + columns) % columns;
          if ((outside && !region.periodic) || labels[next] == kEmpty) continue;
          if (outside) wraps.back() = true;
          if (std::exchange(labels[next], labels[start]) == kUnseen) frontier.push_back(next);
        }
      }
    }
    std::vector<std::vector<int>> clusters(wraps.size());
    for (const int site : members) {
      if (const int label = labels[cell_of(site)]; !wraps[label]) clusters[label].push_back(site);
    }
    std::erase_if(clusters, [](const auto& cluster) { return cluster.size() < kFewestForMesh; });
    return clusters;
  }

  const Lattice& lattice_;
  const MagnetList& magnets_;
  MeshNeeds needs_;
};

}  // namespace

std::vector<MeshPlan> plan_meshes(const Lattice& lattice, const MagnetList& magnets,
                                  MeshNeeds needs) {
  std::vector<int> all(magnets.size());
  std::iota(all.begin(), all.end(), 0);
  Planner planner(lattice, magnets, needs);
  planner.plan(std::move(all), -1);
  return std::move(planner.plans);
}

}  // namespace hotspice
