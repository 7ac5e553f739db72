#pragma once

#include <algorithm>
#include <vector>

#include "field/owed_bound.hpp"

namespace hotspice {

/// Per tile, a ceiling on OwedBound::at() that seldom moves, so that what was computed with it
/// lasts for many switches. Each count of the bound has a limit, which doubles when it is passed.
class SlackMap {
 public:
  /// Leaves room for `expected` switches spread evenly. `bound` must outlive its use.
  void reset(const OwedBound& bound, const Extent& extent, const Kernels& kernels, double expected);

  /// After a switch at `site` was stamped: lists the blocks of sites whose ceiling had to rise.
  const std::vector<Block>& follow(Site site);

  double at(Site site) const { return ceilings_[tile_of(site.row, site.column)]; }
  double largest_in(const Block& block) const;

  /// Calls visit(part, ceiling) for parts of `block` that each have one ceiling.
  template <class Visit>
  void for_each_part(const Block& block, const Visit& visit) const {
    const Level& fine = levels_.front();
    const BoundStamps::Level& tiles = bound_->stamps().levels.front();
    for (int row = block.row, rows = 0; row < block.row + block.rows; row += rows) {
      rows = std::min(fine.first_row[tiles.tile_of_row[row] + 1], block.row + block.rows) - row;
      const double* ceilings = &ceilings_[tile_of(row, 0)];
      const int last = block.column + block.columns;
      for (int column = block.column, end = 0; column < last; column = end) {
        int tile = tiles.tile_of_column[column];
        const double ceiling = ceilings[tile];
        ++tile;
        while (fine.first_column[tile] < last && ceilings[tile] == ceiling) ++tile;
        end = std::min(fine.first_column[tile], last);
        visit(Block{row, column, rows, end - column}, ceiling);
      }
    }
  }

 private:
  struct Level {
    PaddedVector<uint32_t> limits;
    std::vector<int> first_row, first_column;  ///< of each tile, and of one beyond the last
  };

  size_t tile_of(int row, int column) const {
    const BoundStamps::Level& tiles = bound_->stamps().levels.front();
    return static_cast<size_t>(tiles.tile_of_row[row]) * tiles.stride +
           tiles.tile_of_column[column];
  }

  /// Raises the limits that were passed among `tiles` of a level.
  void raise(size_t level, const Block& tiles);

  /// Adds `amount` to each fine tile that `block` touches.
  void lift(const Block& block, double amount);

  const OwedBound* bound_ = nullptr;
  const Kernels* kernels_ = nullptr;
  Block all_{};
  std::vector<Level> levels_;
  std::vector<double> ceilings_;  ///< per tile of the finest level
  double most_stamped_ = 0;
  std::vector<Block> risen_;
};

}  // namespace hotspice
