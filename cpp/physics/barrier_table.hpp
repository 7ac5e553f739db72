// Bounds on a barrier law that is costly to evaluate.
//
// A barrier is homogeneous in the anisotropy A, the energy E and the tilt t. With the norm
//   n = scale A + |E| + |t|,
// it is therefore n times a function of E/n and t/n, and one finite table covers all fields. Each
// cell holds a plane below the barrier, and how far above that plane the barrier can lie.
#pragma once

#include <cmath>

#include "physics/host_device.hpp"

namespace hotspice {

/// Where the bounds on a barrier lie further apart than this [kT], samplers evaluate the law.
constexpr double kTableSlack = 1.5;

struct BarrierRange {
  double low, high;
};

struct BarrierTable {
  /// Each quadrant has kSide x kSide cells.
  static constexpr int kSideBits = 8, kSide = 1 << kSideBits, kQuadrant = kSide * kSide;
  /// Turns a share of the norm into the number of a cell.
  static constexpr float kToCell = kSide * (1 - 1e-6F);

  /// The barrier lies between per_norm n + per_energy |E| + per_tilt |t| and `gap` n above that.
  struct alignas(16) Cell {
    float per_norm, per_energy, per_tilt, gap;
  };

  /// In any one unit of energy. A table of one channel takes no positive tilt.
  HOST_DEVICE BarrierRange range(double anisotropy, double tilt, double energy) const {
    const double along = magnitude(energy), across = magnitude(tilt);
    const double norm = scale * anisotropy + along + across, per_cell = kToCell / (norm + 1e-300);
    const Cell& cell = cells[((tilt > 0 ? 2 : 0) + (energy < 0 ? 1 : 0)) * kQuadrant +
                             static_cast<int>(smaller(across * per_cell, kSide - 1.0)) * kSide +
                             static_cast<int>(smaller(along * per_cell, kSide - 1.0))];
    const double low = cell.per_norm * norm + cell.per_energy * along + cell.per_tilt * across;
    return {low, low + cell.gap * norm};
  }

  const Cell* cells = nullptr;  ///< [tilt > 0][E < 0][|t|/n][|E|/n]
  double scale = 0;
};

}  // namespace hotspice
