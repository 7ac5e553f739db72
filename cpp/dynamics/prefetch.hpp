#pragma once

#include "lattice/window.hpp"
#include "physics/site_arrays.hpp"
#include "support/prefetch.hpp"

namespace hotspice {

/// Smaller arrays stay in the cache by themselves.
constexpr int kCachedSites = 20'000;

/// Asks for all rows of a block at once. They are too short for the processor to foresee.
inline void prefetch(Rows values, const Block& block) {
  for (int row = block.row; values.stride > 0 && row < block.row + block.rows; ++row) {
    const double* first = values.at(row, block.column);
    prefetch_range(first, first + block.columns);
  }
}

}  // namespace hotspice
