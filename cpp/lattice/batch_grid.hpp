// Stratified jittered grid sampling of a Metropolis batch, after Maes et al., Comput. Phys. Commun.
// (2025), doi:10.1016/j.cpc.2025.109643.
//
// Each step shifts a grid of subregions at random, and picks one site from every second subregion
// along each axis. So a whole subregion separates any two members of a batch, and every site is
// equally likely to be picked.
#pragma once

#include <cmath>
#include <cstdint>

#include "lattice/site.hpp"
#include "physics/constants.hpp"
#include "physics/philox.hpp"

namespace hotspice {

/// The subregions along one axis, in unit cells. Every cell is equally likely to be picked.
struct BatchAxis {
  int cells = 1;
  int side = 1;   ///< of a subregion, and of the gap between two
  int count = 1;  ///< subregions in a batch; at an open edge some may lie outside
  bool periodic = false;

  /// Divides an axis into subregions. An axis too short for two of them is a single subregion.
  HOST_DEVICE static BatchAxis make(int cells, int wanted_side, bool periodic) {
    const int side = smaller(wanted_side, cells);
    const int count = periodic ? cells / (2 * side) : (cells + side - 2) / (2 * side) + 1;
    if (count <= 1 || cells <= 2 * side) return {cells, cells, 1, periodic};
    return {cells, side, count, periodic};
  }

  HOST_DEVICE bool whole() const { return side == cells; }

  /// Where the first subregion starts.
  HOST_DEVICE int origin(uint32_t word) const {
    if (whole()) return 0;
    return periodic ? below(word, cells) : below(word, 2 * side) - side + 1;
  }

  /// Where subregion `index` starts, before wrapping.
  HOST_DEVICE int start(int origin, int index) const { return origin + 2 * side * index; }
};

/// The two random words of a member of a batch.
struct MemberDraw {
  uint32_t place, variate;
};

/// Two members of a row of subregions share one Philox block.
HOST_DEVICE MemberDraw member_draw(uint64_t seed, uint64_t step, int band, int member) {
  const RandomWords words = draw(seed, Purpose::kMember, step, band, member / 2);
  return member % 2 == 0 ? MemberDraw{words.a, words.b} : MemberDraw{words.c, words.d};
}

struct BatchGrid {
  BatchAxis y, x;
  int basis = 1;

  HOST_DEVICE bool single() const { return y.whole() && x.whole(); }
  HOST_DEVICE int capacity() const { return y.count * x.count; }
};

/// The paper's distance r [m] at which two magnets of this `moment` [A m^2] change each other's
/// switching probability by at most `tolerance`, at `beta` = 1/kT [1/J].
HOST_DEVICE double independence_distance(double moment, double beta, double tolerance) {
  if (moment == 0 || tolerance == kInfinity) return 0;
  if (beta == kColdestBeta) return kInfinity;
  return cbrt(8 * kMu0Over4Pi * moment * moment * beta / tolerance);
}

/// How the grid follows from the largest moment and the lowest temperature.
struct BatchRule {
  struct Axis {
    int cells;
    int fewest;                ///< cells in the side of a subregion
    double period, narrowest;  ///< of the cell, and the spacing across its border [m]
  };

  HOST_DEVICE BatchGrid grid(double moment, double beta) const {
    const double apart = distance > 0 ? distance : independence_distance(moment, beta, tolerance);
    // A side has the fewest cells that, with the spacing across a border, span that distance.
    const auto along = [&](const Axis& axis) {
      const double side = ceil((apart - axis.narrowest) / axis.period - 1e-9);
      return BatchAxis::make(
          axis.cells, static_cast<int>(smaller(larger(side, 1.0 * axis.fewest), 1e9)), periodic);
    };
    return {along(y), along(x), basis};
  }

  Axis y, x;
  int basis;
  bool periodic;
  double distance;  ///< between members [m]; 0 derives it from `tolerance`
  double tolerance;
};

/// A grid with the random shift of one step. A band is a row of subregions.
struct Batch {
  BatchGrid grid;
  int origin_y = 0, origin_x = 0;

  HOST_DEVICE static Batch at(const BatchGrid& grid, uint64_t seed, uint64_t step) {
    const RandomWords words = draw(seed, Purpose::kShift, step);
    return {grid, grid.y.origin(words.a), grid.x.origin(words.b)};
  }

  /// Finds the site that `place` picks in a subregion; false if it lies beyond an open edge.
  HOST_DEVICE bool locate(int band, int member, uint32_t place, Site& site) const {
    const int width = grid.x.side * grid.basis;
    const int row_length = grid.x.cells * grid.basis;
    // The column takes the leading digits of `place`, and the row the digits after them.
    int column = grid.x.start(origin_x, member) * grid.basis + below(place, width);
    int row =
        grid.y.start(origin_y, band) + below(place * static_cast<uint32_t>(width), grid.y.side);
    if (grid.x.periodic) {
      column -= column >= row_length ? row_length : 0;
      row -= row >= grid.y.cells ? grid.y.cells : 0;
    }
    site = {row, column};
    return row >= 0 && row < grid.y.cells && column >= 0 && column < row_length;
  }
};

/// One site, uniformly, from the words of a Purpose::kSingle draw; its variate is `words.c`.
HOST_DEVICE Site single_site(const Extent& extent, const RandomWords& words) {
  return {below(words.a, extent.cells_y), below(words.b, extent.row_length())};
}

}  // namespace hotspice
