// The couplings of a system that has only a few per magnet, listed outright.
#pragma once

#include <optional>
#include <vector>

#include "field/system.hpp"
#include "lattice/batch_grid.hpp"
#include "lattice/stencil_view.hpp"

namespace hotspice {

struct Stencil {
  /// Empty if some magnet has too many partners for a list to pay, or they differ between cells.
  static std::optional<Stencil> of(const System& system);

  StencilView view() const { return {terms.data(), starts.data()}; }

  /// Whether no member of a batch is coupled to another.
  bool separates(const BatchGrid& grid) const {
    return (grid.x.whole() || reach <= grid.x.side) && (grid.y.whole() || reach <= grid.y.side);
  }

  std::vector<StencilTerm> terms;
  std::vector<int> starts{0};
  int reach = 0;  ///< in cells
};

}  // namespace hotspice
