#pragma once

#include "physics/host_device.hpp"

namespace hotspice {

/// Sites are ordered [cell_y][cell_x][q], so `row` is cell_y and `column` is cell_x * Q + q.
struct Site {
  int row, column;
};

/// Site `from` of every cell has as a neighbour site `to` of the cell (dx, dy) further on.
struct Bond {
  int from, dy, dx, to;
};

/// A bond with the cosines between its two magnets, for exchange.
struct Link {
  Bond bond;
  double onto_start[2];  ///< per component, the effect of the far magnet on the near one
  double onto_end[2];    ///< per component, the effect of the near magnet on the far one
};

/// The dimensions of a lattice, which map sites to indices; small enough to pass to a GPU kernel.
struct Extent {
  int cells_y = 1, cells_x = 1;
  int basis = 1;  ///< Q, the sites per cell
  bool periodic = false;

  HOST_DEVICE int row_length() const { return cells_x * basis; }
  HOST_DEVICE int sites() const { return cells_y * row_length(); }
  HOST_DEVICE int index(Site site) const { return site.row * row_length() + site.column; }
  HOST_DEVICE Site site(int index) const { return {index / row_length(), index % row_length()}; }

  /// The cell and the sublattice of a column. Most lattices are spared the division.
  HOST_DEVICE int cell(int column) const {
    return basis <= 2 ? column >> (basis - 1) : column / basis;
  }
  HOST_DEVICE int sublattice(int column) const { return column - cell(column) * basis; }

  /// Finds the far end of `bond` from a site of cell (cell_x, row); false beyond an open edge.
  HOST_DEVICE bool follow(const Bond& bond, int row, int cell_x, Site& end) const {
    int y = row + bond.dy;
    int x = cell_x + bond.dx;
    if (y < 0 || y >= cells_y || x < 0 || x >= cells_x) {
      if (!periodic) return false;
      y = (y % cells_y + cells_y) % cells_y;
      x = (x % cells_x + cells_x) % cells_x;
    }
    end = {y, x * basis + bond.to};
    return true;
  }
};

}  // namespace hotspice
