// A rectangle of offsets around a point of a grid, and the blocks it covers there.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <limits>

#include "lattice/site.hpp"

namespace hotspice {

/// A reach beyond any array.
constexpr int kEverywhere = std::numeric_limits<int>::max();

/// Calls visit(dy, dx) for each distinct offset between cells up to `reach`, the shortest way
/// round.
template <class Visit>
void for_each_offset(const Extent& extent, int reach, const Visit& visit) {
  const auto first = [&](int cells) {
    return -std::min(reach, (cells - 1) / (extent.periodic ? 2 : 1));
  };
  const auto last = [&](int cells) {
    return std::min(reach, extent.periodic ? cells / 2 : cells - 1);
  };
  for (int dy = first(extent.cells_y); dy <= last(extent.cells_y); ++dy) {
    for (int dx = first(extent.cells_x); dx <= last(extent.cells_x); ++dx) visit(dy, dx);
  }
}

struct WindowAxis {
  WindowAxis() = default;

  /// Offsets up to `wanted` on an axis of `size` points. A periodic window that would meet itself
  /// becomes the whole axis instead, addressed by plain differences as if it were open.
  WindowAxis(int size, int wanted, bool periodic)
      : size(size),
        wraps(periodic && wanted < (size - 1) / 2),
        reach(wraps || !periodic ? std::min(wanted, size - 1) : size - 1) {}

  int width() const { return 2 * reach + 1; }

  /// How many points the window covers at most.
  int covered() const { return std::min(width(), size); }

  /// Whether the window around `centre` touches no edge.
  bool fits(int centre) const { return centre >= reach && centre + reach < size; }

  /// Calls visit(first point, its place in the window, count) for each unbroken run.
  template <class Visit>
  void for_each_run(int centre, const Visit& visit) const {
    const int first = centre - reach;
    const int begin = std::max(first, 0);
    const int end = std::min(first + width(), size);
    visit(begin, begin - first, end - begin);
    if (!wraps) return;
    if (first < 0) visit(size + first, 0, -first);
    if (first + width() > size) visit(0, size - first, first + width() - size);
  }

  int size = 1;
  bool wraps = false;
  int reach = 0;
};

/// A rectangle of a grid.
struct Block {
  int row, column, rows, columns;
};

struct Window {
  WindowAxis y, x;

  /// The cells within `reach` of a cell.
  static Window around(const Extent& extent, int reach) {
    return {{extent.cells_y, reach, extent.periodic}, {extent.cells_x, reach, extent.periodic}};
  }

  /// `dy` and `dx` are the shortest offsets, across a periodic edge if there is one.
  bool contains(int dy, int dx) const { return std::abs(dy) <= y.reach && std::abs(dx) <= x.reach; }
  bool covers_all() const { return y.reach == y.size - 1 && x.reach == x.size - 1; }

  /// Calls visit(block of the grid, its row in the window, its column in the window).
  /// Columns are counted in items, of which each grid point has `depth`.
  template <class Visit>
  void for_each_block(int centre_y, int centre_x, int depth, const Visit& visit) const {
    if (y.fits(centre_y) && x.fits(centre_x)) {
      return visit(
          Block{centre_y - y.reach, (centre_x - x.reach) * depth, y.width(), x.width() * depth}, 0,
          0);
    }
    y.for_each_run(centre_y, [&](int row, int window_row, int rows) {
      x.for_each_run(centre_x, [&](int column, int window_column, int columns) {
        visit(Block{row, column * depth, rows, columns * depth}, window_row, window_column * depth);
      });
    });
  }
};

}  // namespace hotspice
