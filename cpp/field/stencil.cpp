#include "field/stencil.hpp"

#include <algorithm>

#include "field/table/coupling_table.hpp"

namespace hotspice {

std::optional<Stencil> Stencil::of(const System& system) {
  constexpr int kMostTerms = 32;
  constexpr int kLongestReach = 3;
  const Extent& extent = system.extent();
  const Coupling* coupling = system.coupling();
  if (system.listed() != nullptr || system.lattice().scattered) return std::nullopt;
  if (coupling != nullptr &&
      (!coupling->has_cutoff() || coupling->profile(1).support > kLongestReach)) {
    return std::nullopt;
  }
  Stencil stencil;
  for (int q = 0; q < extent.basis; ++q) {
    if (coupling != nullptr) {
      const CouplingTable& table = coupling->table(kAlong);
      for_each_offset(extent, kLongestReach, [&](int dy, int dx) {
        // K is symmetric, so what q does to a neighbour is also what the neighbour does to q.
        const double* couplings = table.at(q, dy, dx);
        for (int to = 0; to < extent.basis; ++to) {
          if (couplings[to] != 0) stencil.terms.push_back({{q, dy, dx, to}, couplings[to], 0});
        }
      });
    }
    if (system.neighbours() != nullptr) {
      for (const Link& link : system.neighbours()->of(q)) {
        stencil.terms.push_back({link.bond, 0, link.onto_start[kAlong]});
      }
    }
    const auto count = static_cast<int>(stencil.terms.size());
    if (count - stencil.starts.back() > kMostTerms) return std::nullopt;
    stencil.starts.push_back(count);
  }
  for (const StencilTerm& term : stencil.terms) {
    stencil.reach = std::max({stencil.reach, std::abs(term.bond.dx), std::abs(term.bond.dy)});
  }
  return stencil;
}

}  // namespace hotspice
