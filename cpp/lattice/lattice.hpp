#pragma once

#include <cstdint>
#include <vector>

#include "lattice/site.hpp"
#include "physics/pair_energy.hpp"

namespace hotspice {

enum class Boundary : uint8_t {
  kOpen,
  kPeriodic,  ///< every image with |dx| < Lx and |dy| < Ly
  kEwald,     ///< every image
};

/// The grid lines that cross a unit cell along one axis, as far as batch selection cares.
struct Spacing {
  int lines_per_cell = 2;
  double narrowest = 0;  ///< [m]
};

/// A rectangular unit cell, repeated. A free-form array is one large cell.
struct Lattice {
  /// `positions` [m] span less than a period on each axis; `angles` is empty out of plane.
  Lattice(int cells_x, int cells_y, Vector2 period, std::vector<Vector2> positions,
          const std::vector<double>& angles, Boundary boundary);

  bool in_plane() const { return !axes.empty(); }

  /// The unit vector of site `q` on which `component` of a field is projected.
  Vector2 axis(int q, int component) const;

  /// The cosine between `component` of site `target` and the axis of site `source`.
  double cosine(int target, int component, int source) const;

  /// The axis of site `q`; out of plane, x stands for it.
  Vector2 direction(int q) const { return in_plane() ? axes[q] : Vector2{1, 0}; }

  /// [m]
  Vector2 position(Site site) const {
    const int cell = extent.cell(site.column);
    const Vector2 inner = positions[site.column - cell * extent.basis];
    return {cell * period.x + inner.x, site.row * period.y + inner.y};
  }

  /// From the start of `bond` to its end [m].
  Vector2 separation(const Bond& bond) const;

  /// The size of the whole array, which is its period when it repeats [m].
  Vector2 box() const { return {period.x * extent.cells_x, period.y * extent.cells_y}; }

  /// Whether a separation is shorter than the box on both axes.
  bool within_box(Vector2 separation) const {
    constexpr double kRounding = 1e-9;
    return std::abs(separation.x) < box().x - kRounding * period.x &&
           std::abs(separation.y) < box().y - kRounding * period.y;
  }

  /// The pairs at the `shell`-th shortest distance (from 1), each in both directions.
  /// The distances within a shell may differ by `spread` [m].
  std::vector<Bond> shell_bonds(int shell, double spread = 0) const;

  Extent extent;
  Vector2 period;  ///< [m]
  std::vector<Vector2> positions;
  std::vector<Vector2> axes;
  Boundary boundary;
  Spacing spacing_x, spacing_y;
};

}  // namespace hotspice
