#pragma once

#include "lattice/window.hpp"
#include "physics/site_arrays.hpp"
#include "support/prefetch.hpp"

namespace hotspice {

/// Arrays of up to this many sites stay in the cache, and need no prefetching.
constexpr int kCachedSites = 20'000;

/// Prefetches all rows of a block, which are too short for the processor's own prefetcher.
inline void prefetch(Rows values, const Block& block) {
  for (int row = block.row; values.stride > 0 && row < block.row + block.rows; ++row) {
    const double* first = values.at(row, block.column);
    prefetch_range(first, first + block.columns);
  }
}

}  // namespace hotspice
