// A rigorous multilevel bound on the residual of each site of a lattice:
//   sum of |K_ij| over pending j outside the window <= beyond * pending + sum of unit * count,
// where the last sum is over the tile that holds site i on each level.
//
// Offsets beyond the window are shared among levels of ever larger tiles, each reaching seven of
// its tiles. On each level, a pending switch adds a *footprint* to the counts around it: the
// largest |K| between any cells of the two tiles. Footprints are rounded up to integers, so
// removing one is exact. See "The deferred far field" in docs/architecture.md.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "field/coupling.hpp"
#include "lattice/site.hpp"
#include "lattice/window.hpp"
#include "simd/kernels.hpp"
#include "support/padded_vector.hpp"

namespace hotspice {

/// The tiles and footprints of a ResidualBound. They depend only on the couplings and the window,
/// so simulations share them.
struct BoundTable {
  struct Level {
    Window window;  ///< over tiles
    int stride;
    std::vector<int> tile_of_row, tile_of_column;
    PaddedVector<uint32_t> footprint;
    double unit;  ///< coupling per count
  };

  /// Counts stay within 32 bits for this many pending switches.
  static constexpr int kCapacity = 1 << 20;

  /// `strongest(dy, dx)` is the largest |K| between two cells that far apart.
  BoundTable(const Extent& extent, const Window& near, int near_reach, const RangeProfile& profile,
             const std::function<double(int, int)>& strongest);

  std::vector<Level> levels;
  double beyond = 0;  ///< the largest coupling that no level covers
};

class ResidualBound {
 public:
  ResidualBound() = default;
  ResidualBound(std::shared_ptr<const BoundTable> table, const Kernels& kernels);

  void account_for(Site site, bool remove);
  void clear();

  /// At least the sum of |K| between `site` and the pending switches outside its window.
  double at(Site site) const {
    double bound = table_->beyond * pending_;
    for (size_t index = 0; index < counts_.size(); ++index) {
      const BoundTable::Level& level = table_->levels[index];
      const int tile =
          level.tile_of_row[site.row] * level.stride + level.tile_of_column[site.column];
      bound += level.unit * counts_[index][tile];
    }
    return bound;
  }

  /// At least at(site), for every site.
  double largest() const;

  const BoundTable& table() const { return *table_; }
  const PaddedVector<uint32_t>& counts(size_t level) const { return counts_[level]; }
  int pending() const { return pending_; }

 private:
  std::shared_ptr<const BoundTable> table_;
  const Kernels* kernels_ = nullptr;
  std::vector<PaddedVector<uint32_t>> counts_;
  std::vector<uint32_t> peaks_;
  int pending_ = 0;
};

}  // namespace hotspice
