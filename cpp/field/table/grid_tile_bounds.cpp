#include "field/table/grid_tile_bounds.hpp"

#include <cmath>
#include <numeric>

namespace hotspice {
namespace {

std::vector<int> starts_of(const std::vector<int>& tile_of, int tiles) {
  std::vector<int> starts(tiles + 1, static_cast<int>(tile_of.size()));
  for (int place = starts.back(); place-- > 0;) starts[tile_of[place]] = place;
  return starts;
}

uint32_t as_count(double value) { return static_cast<uint32_t>(std::min(value, 4e9)); }

}  // namespace

GridTileBounds::GridTileBounds(const ResidualBound& bound, const Extent& extent,
                               const Kernels& kernels, double expected)
    : bound_(&bound), kernels_(&kernels), all_{0, 0, extent.cells_y, extent.row_length()} {
  const BoundTable& table = bound.table();
  most_pending_ = std::max(expected, 2.0 * bound.pending()) + 1;
  double tile_bound = table.beyond * most_pending_;
  levels_.resize(table.levels.size());
  for (size_t index = 0; index < levels_.size(); ++index) {
    const BoundTable::Level& tiles = table.levels[index];
    const double total = std::accumulate(tiles.footprint.begin(), tiles.footprint.end(), 0.0);
    const double peak = *std::max_element(tiles.footprint.begin(), tiles.footprint.end());
    const double mean =
        std::min(peak, total / tiles.window.y.size / tiles.window.x.size) * expected;
    const uint32_t limit = as_count(mean + 2 * std::sqrt(mean * peak) + peak);
    levels_[index].limits.assign(bound.counts(index).size(), limit);
    levels_[index].first_row = starts_of(tiles.tile_of_row, tiles.window.y.size);
    levels_[index].first_column = starts_of(tiles.tile_of_column, tiles.window.x.size);
    tile_bound += tiles.unit * limit;
  }
  tile_bounds_.assign(bound.counts(0).size(), tile_bound);
  for (size_t index = 0; bound.pending() > 0 && index < levels_.size(); ++index) {
    const Window& tiles = table.levels[index].window;
    raise(index, {0, 0, tiles.y.size, tiles.x.size});
  }
}

const std::vector<Block>& GridTileBounds::follow(Site site) {
  risen_.clear();
  for (size_t index = 0; index < levels_.size(); ++index) {
    const BoundTable::Level& level = bound_->table().levels[index];
    level.window.for_each_block(
        level.tile_of_row[site.row], level.tile_of_column[site.column], 1,
        [&](const Block& tiles, int, int) {
          const int first = tiles.row * level.stride + tiles.column;
          if (kernels_->any_above(&bound_->counts(index)[first], &levels_[index].limits[first],
                                  level.stride, tiles.rows, tiles.columns)) {
            raise(index, tiles);
          }
        });
  }
  if (bound_->pending() > most_pending_ && bound_->table().beyond > 0) {
    lift(all_, 3 * bound_->table().beyond * most_pending_);
    risen_.assign(1, all_);
    most_pending_ *= 4;
  }
  return risen_;
}

void GridTileBounds::raise(size_t level, const Block& tiles) {
  const BoundTable::Level& footprint = bound_->table().levels[level];
  Level& own = levels_[level];
  for (int row = tiles.row; row < tiles.row + tiles.rows; ++row) {
    for (int column = tiles.column; column < tiles.column + tiles.columns; ++column) {
      const uint32_t count = bound_->counts(level)[row * footprint.stride + column];
      uint32_t& limit = own.limits[row * footprint.stride + column];
      if (count <= limit) continue;
      const Block sites{own.first_row[row], own.first_column[column],
                        own.first_row[row + 1] - own.first_row[row],
                        own.first_column[column + 1] - own.first_column[column]};
      const uint32_t higher = as_count(2.0 * count);
      lift(sites, footprint.unit * (higher - limit));
      risen_.push_back(sites);
      limit = higher;
    }
  }
}

void GridTileBounds::lift(const Block& block, double amount) {
  const BoundTable::Level& tiles = bound_->table().levels.front();
  const int top = tiles.tile_of_row[block.row];
  const int bottom = tiles.tile_of_row[block.row + block.rows - 1];
  const int left = tiles.tile_of_column[block.column];
  const int right = tiles.tile_of_column[block.column + block.columns - 1];
  for (int row = top; row <= bottom; ++row) {
    for (int column = left; column <= right; ++column)
      tile_bounds_[row * tiles.stride + column] += amount;
  }
}

double GridTileBounds::largest_in(const Block& block) const {
  const BoundTable::Level& tiles = bound_->table().levels.front();
  const int left = tiles.tile_of_column[block.column];
  const int right = tiles.tile_of_column[block.column + block.columns - 1];
  double largest = 0;
  for (int row = tiles.tile_of_row[block.row]; row <= tiles.tile_of_row[block.row + block.rows - 1];
       ++row) {
    for (int column = left; column <= right; ++column) {
      largest = larger(largest, tile_bounds_[row * tiles.stride + column]);
    }
  }
  return largest;
}

}  // namespace hotspice
