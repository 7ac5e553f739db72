#include "field/deferral.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {
namespace {

constexpr double kBookkeeping = 200;  // ns per switch, for the bound and the pending list
constexpr double kLooseness = 2;      // of the tiled bound, over the plain sum of |K|

/// Estimated times per switch [ns].
struct CostModel {
  const Coupling& coupling;
  Demand demand;
  double strength;

  double rates(const Window& window) const {
    if (demand.use != Demand::Use::kRates) return 0;
    const double rows = window.y.covered();
    return 40 * rows +
           (0.4 + 0.3 * demand.components) * rows * window.x.covered() * coupling.extent().basis;
  }

  double near(int reach) const {
    const Window window = coupling.window(reach);
    return coupling.source_cost(window, demand.components) + rates(window);
  }

  double settling(double pending) const {
    const Window all = coupling.window(kEverywhere);
    return rates(all) + std::min(coupling.convolution_cost(demand.components),
                                 pending * coupling.source_cost(all, demand.components));
  }

  double far(int reach) const {
    const RangeProfile& profile = coupling.profile(demand.components);
    if (reach >= profile.support) return 0;
    const double sites = coupling.extent().sites();
    const double tail = kLooseness * profile.total_beyond[reach] / sites;
    if (demand.use == Demand::Use::kRates) {
      // The peak of the bound stands some three standard deviations above its mean.
      const double one = strength * profile.strongest_beyond[reach];
      const double mean = kNeelSlack * kNeelSlack / (kNeelSlack + 12 * one);
      const double pending = std::clamp(mean / (strength * tail), 1.0, sites / 2);
      return kBookkeeping + settling(pending) / pending;
    }
    // A decision is in doubt with a probability of about the bound over the spread of the costs,
    // which is kT or the strongest coupling. Sums are settled once they have cost half a transform.
    const double doubt = 3 * tail * std::min(strength, 2 / profile.strongest);
    const double budget =
        coupling.convolution_cost(demand.components) / owed_term_cost(coupling.extent());
    const double pending =
        std::min(sites / 2, std::max(std::cbrt(1.5 * budget / doubt), std::sqrt(budget / 2)));
    return kBookkeeping + 1.5 * settling(pending) / pending;
  }
};

}  // namespace

int choose_reach(const Coupling& coupling, Demand demand, double strength, Path path) {
  // Owed sums index the table with 32 bits.
  const bool indexable = CouplingTable::entries(coupling.extent()) < 2e9;
  if (path == Path::kEager || demand.use == Demand::Use::kAllSites || !indexable)
    return kEverywhere;
  const CostModel costs{coupling, demand, std::max(strength, 1e-300)};
  int best = kEverywhere;
  double lowest = path == Path::kDeferred ? kInfinity : costs.near(kEverywhere);
  // Mostly reaches whose rows nearly fill whole vectors.
  for (const int reach : {1, 2, 3, 5, 7, 11, 15, 23, 31, 47, 63, 95, 127}) {
    if (coupling.window(reach).covers_all() || costs.near(reach) >= lowest) break;
    const double cost = costs.near(reach) + costs.far(reach);
    if (cost < lowest) {
      lowest = cost;
      best = reach;
    }
  }
  return best;
}

}  // namespace hotspice
