// A stencil: the short list of couplings of each sublattice, for interactions of short range.
//
//   E_i = s_i (mu_i (sum_j K_ij s_j mu_j - B_i) - J sum_j cos_ij s_j)
//
// Here j runs over the stencil and B_i is the applied field along the axis. Energies then follow
// from the spins alone, with no stored field; see stencil_energy() in lattice/stencil_view.hpp.
#pragma once

#include <optional>
#include <vector>

#include "field/system.hpp"
#include "lattice/batch_grid.hpp"
#include "lattice/stencil_view.hpp"

namespace hotspice {

struct Stencil {
  /// The stencil of `system`; empty if couplings are too many per magnet, or differ between cells.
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
