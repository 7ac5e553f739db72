#include "dynamics/metropolis/selection.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {

BatchRule batch_rule(const System& system, const Request& request) {
  const Lattice& lattice = system.lattice();
  const Extent& extent = lattice.extent;
  const Coupling* coupling = system.coupling();
  const bool local = !request.as_paper && system.custom(kAlong).zero() &&
                     (coupling == nullptr || coupling->profile(1).strongest == 0);
  const int reach =
      std::max(local && system.neighbours() != nullptr ? system.neighbours()->reach() : 0,
               system.listed() != nullptr ? system.listed()->reach() : 0);
  const auto axis = [&](int cells, double period, const Spacing& spacing) {
    const int fewest = spacing.lines_per_cell >= 2 ? 1 : 2;  // two grid lines, as in the paper
    return BatchRule::Axis{cells, std::max(fewest, reach), period, spacing.narrowest};
  };
  return {axis(extent.cells_y, lattice.period.y, lattice.spacing_y),
          axis(extent.cells_x, lattice.period.x, lattice.spacing_x),
          extent.basis,
          extent.periodic,
          request.single ? kInfinity : request.distance,
          local ? kInfinity : request.tolerance};
}

BatchGrid batch_grid(const System& system, const Request& request) {
  return batch_rule(system, request).grid(system.largest_free_moment(), system.beta().largest());
}

std::vector<int> select_batch(const System& system, Clock& clock, const BatchGrid& grid) {
  const Extent& extent = system.extent();
  std::vector<int> selected;
  const auto take = [&](Site site) {
    if (system.spins()[extent.index(site)] != 0) selected.push_back(extent.index(site));
  };
  if (grid.single()) {
    while (selected.empty() && system.magnets() > 0) {
      take(single_site(extent, draw(clock.seed, Purpose::kSingle, clock.step++)));
    }
    return selected;
  }
  const Batch batch = Batch::at(grid, clock.seed, clock.step);
  for (int band = 0; band < grid.y.count; ++band) {
    for (int member = 0; member < grid.x.count; ++member) {
      Site site{};
      if (batch.locate(band, member, member_draw(clock.seed, clock.step, band, member).place, site))
        take(site);
    }
  }
  ++clock.step;
  return selected;
}

}  // namespace hotspice
