#include "field/table/residual_bound.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hotspice {
namespace {

constexpr int kTileReach = 7;  // a row of a footprint then fits one AVX-512 vector
constexpr int kTileGrowth = 4;
constexpr double kFullCount = 2048;
constexpr double kRoundingMargin =
    1 + 1e-9;  // for the rounding of the sums that the bound is compared with

/// Cell c lies in tile floor(c tiles / cells), so an offset of cells is one of two offsets of
/// tiles. Calls visit(place in the footprint) for both, and for their periodic images when the
/// footprint spans a periodic axis.
template <class Visit>
void for_each_tile_offset(int offset, int cells, const WindowAxis& tiles, bool periodic,
                          const Visit& visit) {
  const double exact = 1.0 * offset * tiles.size / cells;
  const int twins = periodic && !tiles.wraps ? 1 : 0;
  for (int tile = static_cast<int>(std::floor(exact)); tile < exact + 1; ++tile) {
    for (int twin = -twins; twin <= twins; ++twin) {
      const int place = tile + twin * tiles.size;
      if (std::abs(place) <= tiles.reach) visit(place + tiles.reach);
    }
  }
}

BoundTable::Level empty_level(const Extent& extent, int tile_side) {
  const auto axis = [&](int cells) {
    return WindowAxis(std::max(1, cells / tile_side), kTileReach, extent.periodic);
  };
  BoundTable::Level level{};
  level.window = {axis(extent.cells_y), axis(extent.cells_x)};
  level.stride = level.window.x.size + 16;  // add_counts() writes whole vectors
  for (int64_t row = 0; row < extent.cells_y; ++row) {
    level.tile_of_row.push_back(static_cast<int>(row * level.window.y.size / extent.cells_y));
  }
  for (int column = 0; column < extent.row_length(); ++column) {
    const int64_t cell = column / extent.basis;
    level.tile_of_column.push_back(static_cast<int>(cell * level.window.x.size / extent.cells_x));
  }
  return level;
}

}  // namespace

BoundTable::BoundTable(const Extent& extent, const Window& near, int near_reach,
                       const RangeProfile& profile,
                       const std::function<double(int, int)>& strongest) {
  // Levels are added until a single bound for all further offsets is below the true sum of |K|.
  const auto suffices = [&](size_t reach) {
    return reach >= profile.strongest_beyond.size() ||
           profile.strongest_beyond[reach] * extent.sites() <= profile.total_beyond[near_reach];
  };
  std::vector<int> reaches;
  std::vector<std::vector<double>> couplings;
  for (int side = std::max(1, (near_reach + 1) / 2); reaches.empty() || !suffices(reaches.back());
       side *= kTileGrowth) {
    const Level& level = levels.emplace_back(empty_level(extent, side));
    reaches.push_back(kTileReach * side);
    couplings.emplace_back(level.window.y.width() * level.window.x.width(), 0.0);
  }

  for_each_offset(extent, kEverywhere, [&](int dy, int dx) {
    if (near.contains(dy, dx)) return;
    const double coupling = strongest(dy, dx);
    const int distance = std::max(std::abs(dy), std::abs(dx));
    if (distance > reaches.back()) {
      beyond = std::max(beyond, coupling * kRoundingMargin);
      return;
    }
    size_t index = 0;
    while (reaches[index] < distance) ++index;
    const Window& tiles = levels[index].window;
    for_each_tile_offset(dy, extent.cells_y, tiles.y, extent.periodic, [&](int y) {
      for_each_tile_offset(dx, extent.cells_x, tiles.x, extent.periodic, [&](int x) {
        double& entry = couplings[index][y * tiles.x.width() + x];
        entry = std::max(entry, coupling);
      });
    });
  });

  for (size_t index = 0; index < levels.size(); ++index) {
    const double largest = *std::max_element(couplings[index].begin(), couplings[index].end());
    levels[index].unit = largest / kFullCount * kRoundingMargin;
    for (const double coupling : couplings[index]) {
      const double count = largest > 0 ? std::ceil(coupling / largest * kFullCount) : 0;
      levels[index].footprint.push_back(static_cast<uint32_t>(count));
    }
  }
}

ResidualBound::ResidualBound(std::shared_ptr<const BoundTable> table, const Kernels& kernels)
    : table_(std::move(table)), kernels_(&kernels), peaks_(table_->levels.size(), 0) {
  for (const BoundTable::Level& level : table_->levels) {
    counts_.emplace_back(static_cast<size_t>(level.window.y.size) * level.stride, 0);
  }
}

void ResidualBound::account_for(Site site, bool remove) {
  pending_ += remove ? -1 : 1;
  for (size_t index = 0; index < counts_.size(); ++index) {
    const BoundTable::Level& level = table_->levels[index];
    const int width = level.window.x.width();
    level.window.for_each_block(level.tile_of_row[site.row], level.tile_of_column[site.column], 1,
                                [&](const Block& block, int footprint_row, int footprint_column) {
                                  const uint32_t peak = kernels_->add_counts(
                                      &counts_[index][block.row * level.stride + block.column],
                                      level.stride,
                                      &level.footprint[footprint_row * width + footprint_column],
                                      width, block.rows, block.columns, remove);
                                  peaks_[index] = std::max(peaks_[index], peak);
                                });
  }
}

void ResidualBound::clear() {
  pending_ = 0;
  for (PaddedVector<uint32_t>& counts : counts_) std::fill(counts.begin(), counts.end(), 0);
  std::fill(peaks_.begin(), peaks_.end(), 0);
}

double ResidualBound::largest() const {
  double bound = table_->beyond * pending_;
  for (size_t index = 0; index < peaks_.size(); ++index) {
    bound += table_->levels[index].unit * peaks_[index];
  }
  return bound;
}

}  // namespace hotspice
