#include "dynamics/metropolis/selection.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {
namespace {

/// The side of a subregion in cells: the fewest that, with the spacing across a cell border, span
/// `distance` [m].
int side_for(double distance, double period, const Spacing& spacing) {
  const double cells = std::ceil((distance - spacing.narrowest) / period - 1e-9);
  const int fewest = spacing.lines_per_cell >= 2 ? 1 : 2;  // two grid lines, as in the paper
  return static_cast<int>(std::clamp<double>(cells, fewest, 1e9));
}

}  // namespace

double independence_distance(const System& system, double tolerance) {
  const double moment = system.largest_free_moment();
  if (moment == 0 || tolerance == kInfinity) return 0;
  if (system.beta().largest() == kColdestBeta) return kInfinity;
  return std::cbrt(8 * kMu0Over4Pi * moment * moment * system.beta().largest() / tolerance);
}

BatchGrid batch_grid(const System& system, const Request& request) {
  const Lattice& lattice = system.lattice();
  const Extent& extent = lattice.extent;
  const Coupling* coupling = system.coupling();
  const bool local = !request.as_paper && system.custom(kAlong).zero() &&
                     (coupling == nullptr || coupling->profile(1).strongest == 0);
  double distance = request.distance;
  if (distance == 0 && !local) distance = independence_distance(system, request.tolerance);
  if (request.single) distance = kInfinity;
  const int reach =
      std::max(local && system.neighbours() != nullptr ? system.neighbours()->reach() : 0,
               system.listed() != nullptr ? system.listed()->reach() : 0);
  const auto axis = [&](int cells, double period, const Spacing& spacing) {
    return BatchAxis::make(cells, std::max(side_for(distance, period, spacing), reach),
                           extent.periodic);
  };
  return {axis(extent.cells_y, lattice.period.y, lattice.spacing_y),
          axis(extent.cells_x, lattice.period.x, lattice.spacing_x), extent.basis};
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
