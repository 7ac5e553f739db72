#pragma once

#include "lattice/window.hpp"
#include "physics/site_arrays.hpp"

namespace hotspice {

/// Smaller arrays stay in the cache by themselves.
constexpr int kCachedSites = 20'000;

/// Asks for all rows of a block at once. They are too short for the processor to foresee.
inline void prefetch(Rows values, const Block& block) {
  for (int row = block.row; values.stride > 0 && row < block.row + block.rows; ++row) {
    const double* first = values.at(row, block.column);
    for (int column = 0; column < block.columns; column += 8) __builtin_prefetch(first + column);
    __builtin_prefetch(first + block.columns - 1);
  }
}

}  // namespace hotspice
