#pragma once

#include "bindings/bindings.hpp"
#include "dynamics/protocol.hpp"

namespace hotspice {

/// A simulation, and the translation between its sites and Python's (ny, nx) arrays.
class Engine {
 public:
  /// `grid_indices` holds the flat grid index of each site, or -1 beyond the grid's edge.
  Engine(std::shared_ptr<Lattice> lattice, const Array<int>& grid_indices,
         std::pair<int, int> shape, uint64_t seed, int threads);

  /// A grid's values in site order; a single value if all magnets have the same. Values where there
  /// is no magnet are not read.
  std::vector<double> gather(const Array<double>& grid);

  /// A stack of `count` grids from as many arrays in site order, or one plain grid.
  template <class Out, class In>
  Array<Out> scatter(const In* values, py::ssize_t count = -1) const {
    std::vector<py::ssize_t> shape{rows_, columns_};
    if (count >= 0) shape.insert(shape.begin(), count);
    Array<Out> grids(shape);
    Out* grid = grids.mutable_data();
    std::fill_n(grid, grids.size(), Out{});
    for (py::ssize_t layer = 0; layer < std::abs(count);
         ++layer, grid += py::ssize_t{rows_} * columns_) {
      for (const int index : grid_indices_) {
        if (index >= 0) grid[index] = static_cast<Out>(*values);
        ++values;
      }
    }
    return grids;
  }

  /// A 2 x k array of rows and columns.
  Array<int64_t> coordinates(const std::vector<int>& sites) const;

  void set_spins(const Array<int8_t>& grid);
  int grid_index(int site) const { return grid_indices_[site]; }

  /// The columns of a record by name.
  py::dict export_record(const Record& record) const;

  Simulation simulation;

 private:
  void check_shape(const py::array& grid) const;

  std::vector<int> grid_indices_;
  int rows_, columns_;
};

}  // namespace hotspice
