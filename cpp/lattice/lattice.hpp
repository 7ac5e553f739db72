#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "lattice/site.hpp"
#include "lattice/site_tree.hpp"
#include "physics/pair_energy.hpp"
#include "physics/site_arrays.hpp"

namespace hotspice {

class Coupling;

enum class Boundary : uint8_t {
  kOpen,
  kPeriodic,  ///< every image with |dx| < Lx and |dy| < Ly
  kEwald,     ///< every image
};

/// The grid lines that cross a unit cell along one axis, which set the size of batch subregions.
struct Spacing {
  int lines_per_cell = 2;
  double narrowest = 0;  ///< [m]
};

/// What a cell holds, per site. All but `positions` may be empty.
struct Basis {
  std::vector<Vector2> positions;  ///< [m]; they span less than a period on each axis
  std::vector<double> angles;      ///< [rad]; without them, all magnets are upright
  std::vector<double> heights{};   ///< [m]
  std::vector<double> tilts{};     ///< above the plane [rad]
  std::vector<double> lengths{};   ///< between the charges of each island [m]
};

/// An array that is one cell of more sites than this uses a particle mesh in place of a table.
/// Above a tenth as many, a particle mesh fills the table under Boundary::kEwald.
constexpr int kMostDense = 3000;

/// A rectangular unit cell, repeated along x and y. A free-form array is one cell, whose sites are
/// sorted by place if there are many.
struct Lattice {
  Lattice(int cells_x, int cells_y, Vector2 period, Basis basis, Boundary boundary,
          int most_dense = kMostDense);

  /// The internal number of a site, from its number in the user's order.
  int renumbered(int site) const { return ranks.empty() ? site : ranks.at(site); }
  int given_number(int site) const { return tree ? sorted().order()[site] : site; }

  /// Puts values per site from the user's order into the internal order.
  template <class T>
  std::vector<T> reordered(std::vector<T> given) const {
    if (!tree || given.size() != ranks.size()) return given;
    std::vector<T> values(given.size());
    for (size_t site = 0; site < given.size(); ++site) values[ranks[site]] = given[site];
    return values;
  }

  /// The k-d tree of the sites. Throws if the lattice has none.
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access)
  const SiteTree& sorted() const { return tree.value(); }

  Vector3 point(int q) const { return {positions[q].x, positions[q].y, heights[q]}; }

  /// Whether the magnets have angles, and so a direction across them.
  bool in_plane() const { return !across.empty(); }

  /// The unit vector of site `q` on which `component` of a field is projected. The vector across a
  /// magnet is horizontal, and is zero for an upright magnet.
  Vector3 axis(int q, int component = kAlong) const {
    if (component == kAlong) return axes[q];
    return in_plane() ? Vector3{across[q].x, across[q].y, 0} : Vector3{};
  }

  /// The cosine between `component` of site `target` and the axis of site `source`.
  double cosine(int target, int component, int source) const {
    return dot(axis(target, component), axes[source]);
  }

  /// On a flat lattice, the axis of site `q`; x stands for an upright one.
  Vector2 direction(int q) const { return in_plane() ? axes[q].plan() : Vector2{1, 0}; }

  /// How far site `to` lies above site `from` [m].
  double rise(int from, int to) const { return heights[to] - heights[from]; }

  /// The position of a site in the plane [m].
  Vector2 position(Site site) const {
    const int cell = extent.cell(site.column);
    const Vector2 inner = positions[site.column - cell * extent.basis];
    return {cell * period.x + inner.x, site.row * period.y + inner.y};
  }

  /// From the start of `bond` to its end, seen from above [m].
  Vector2 separation(const Bond& bond) const;

  /// The size of the whole array, which is its period when it repeats [m].
  Vector2 box() const { return {period.x * extent.cells_x, period.y * extent.cells_y}; }

  /// Whether a separation is shorter than the box on both axes.
  bool within_box(Vector2 separation) const {
    return std::abs(separation.x) < box().x - kInLine * period.x &&
           std::abs(separation.y) < box().y - kInLine * period.y;
  }

  /// The pairs at the `shell`-th shortest distance (from 1), each in both directions.
  /// The distances within a shell may differ by `spread` [m].
  std::vector<Bond> shell_bonds(int shell, double spread = 0) const;

  Extent extent;
  Vector2 period;  ///< [m]
  std::vector<Vector2> positions;
  std::vector<double> heights;  ///< [m]
  std::vector<Vector3> axes;
  std::vector<Vector2> across;
  std::vector<double> lengths;  ///< as in Basis
  bool flat = true;             ///< at one height, and all in the plane or all upright
  std::optional<SiteTree> tree;
  std::vector<int> ranks;  ///< with a tree, the inverse of its order
  bool scattered = false;  ///< too large for a table
  Boundary boundary;
  Spacing spacing_x, spacing_y;

  /// The couplings that are in use on this lattice, for Coupling::make().
  struct Shared {
    std::mutex mutex;
    std::vector<std::weak_ptr<const Coupling>> couplings;
  };
  std::unique_ptr<Shared> shared = std::make_unique<Shared>();
};

}  // namespace hotspice
