#pragma once

#include <algorithm>
#include <vector>

#include "field/deferred/tile_bounds.hpp"
#include "field/table/residual_bound.hpp"

namespace hotspice {

/// TileBounds on the finest tiles of a ResidualBound. Each count of the ResidualBound has a limit,
/// and a count that exceeds its limit raises it to twice the count.
class GridTileBounds final : public TileBounds {
 public:
  /// Leaves room for `expected` pending switches, spread evenly. `bound` must outlive this object.
  GridTileBounds(const ResidualBound& bound, const Extent& extent, const Kernels& kernels,
                 double expected);

  const std::vector<Block>& follow(Site site) override;
  double at(Site site) const override { return tile_bounds_[tile_of(site.row, site.column)]; }
  double largest_in(const Block& block) const override;
  void for_each_part(const Block& block, const PartVisitor& visit) const override {
    const Level& fine = levels_.front();
    const BoundTable::Level& tiles = bound_->table().levels.front();
    for (int row = block.row, rows = 0; row < block.row + block.rows; row += rows) {
      rows = std::min(fine.first_row[tiles.tile_of_row[row] + 1], block.row + block.rows) - row;
      const double* tile_bounds = &tile_bounds_[tile_of(row, 0)];
      const int last = block.column + block.columns;
      for (int column = block.column, end = 0; column < last; column = end) {
        int tile = tiles.tile_of_column[column];
        const double tile_bound = tile_bounds[tile];
        ++tile;
        while (fine.first_column[tile] < last && tile_bounds[tile] == tile_bound) ++tile;
        end = std::min(fine.first_column[tile], last);
        visit(Block{row, column, rows, end - column}, tile_bound);
      }
    }
  }

 private:
  struct Level {
    PaddedVector<uint32_t> limits;
    std::vector<int> first_row, first_column;  ///< of each tile, and of one beyond the last
  };

  size_t tile_of(int row, int column) const {
    const BoundTable::Level& tiles = bound_->table().levels.front();
    return static_cast<size_t>(tiles.tile_of_row[row]) * tiles.stride +
           tiles.tile_of_column[column];
  }

  /// Raises the limits that their counts exceed, among `tiles` of one level.
  void raise(size_t level, const Block& tiles);

  /// Adds `amount` to the tile bound of each finest tile that `block` touches.
  void lift(const Block& block, double amount);

  const ResidualBound* bound_;
  const Kernels* kernels_;
  Block all_;
  std::vector<Level> levels_;
  std::vector<double> tile_bounds_;  ///< per tile of the finest level
  double most_pending_ = 0;
  std::vector<Block> risen_;
};

}  // namespace hotspice
