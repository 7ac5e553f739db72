#include "field/deferred/deferral.hpp"

#include <algorithm>
#include <cmath>

namespace hotspice {
namespace {

constexpr double kBookkeeping = 200;   // ns per switch, for the bound and the pending list
constexpr double kLooseness = 2;       // the tile bound over the plain sum of |K|
constexpr double kRankingCost = 2500;  // ns per switch, for the tree and the watched magnets

/// Estimated times per switch [ns].
struct CostModel {
  const Coupling& coupling;
  Demand demand;
  double strength;
  bool computes_pairs;

  double rates(int reach) const {
    const auto [rows, sites, covers_all] = coupling.patch(reach);
    if (demand.use == Demand::Use::kRanking)
      return (covers_all ? 0 : kRankingCost + 60 * rows) + scoring_cost(demand.components) * sites;
    if (demand.use != Demand::Use::kRates) return 0;
    return 40 * rows + (0.4 + 0.3 * demand.components) * sites;
  }

  double near(int reach) const {
    return coupling.source_cost(reach, demand.components) + rates(reach);
  }

  double flushing(double pending) const {
    return rates(kEverywhere) +
           std::min(coupling.convolution_cost(demand.components),
                    pending * coupling.source_cost(kEverywhere, demand.components));
  }

  /// The best number of pending switches between two flushes of a ranking. With P pending, about P
  /// times total_beyond / strongest magnets must be watched. The optimum spends equal time on
  /// flushes and on updating the watch list.
  double ranked_pending(int reach) const {
    const RangeProfile& profile = coupling.profile(demand.components);
    const double watched = 0.5 + 3 * profile.total_beyond[reach] / profile.strongest;
    return std::sqrt(flushing(kInfinity) / watched /
                     coupling.watched_pair_cost(demand.components, computes_pairs));
  }

  double far(int reach) const {
    const RangeProfile& profile = coupling.profile(demand.components);
    if (reach >= profile.support) return 0;
    if (demand.use == Demand::Use::kRanking) {
      return kBookkeeping + 2 * flushing(kInfinity) / ranked_pending(reach);
    }
    const double sites = coupling.extent().sites();
    const double tail = kLooseness * profile.total_beyond[reach] / sites;
    if (demand.use == Demand::Use::kRates) {
      // The peak of the bound stands some three standard deviations above its mean.
      const double one = strength * profile.strongest_beyond[reach];
      const double mean = kNeelMargin * kNeelMargin / (kNeelMargin + 12 * one);
      const double pending = std::clamp(mean / (strength * tail), 1.0, sites / 2);
      // Where couplings are a few kT, many magnets switch back before the next flush.
      const bool flickers = strength * profile.strongest < 20;
      const double switches = pending * (flickers ? std::clamp(pending / 10, 1.0, 2.5) : 1);
      return kBookkeeping + flushing(pending) / switches;
    }
    // A Metropolis decision needs a residual sum with a probability of about the bound over the
    // spread of the switch energies, which is kT or the strongest coupling. A flush is due once
    // those sums have cost half an FFT.
    const double undecided_per_pending = 3 * tail * std::min(strength, 2 / profile.strongest);
    const double budget =
        coupling.convolution_cost(demand.components) / coupling.residual_term_cost();
    const double pending =
        std::min(sites / 2,
                 std::max(std::cbrt(1.5 * budget / undecided_per_pending), std::sqrt(budget / 2)));
    return kBookkeeping + 1.5 * flushing(pending) / pending;
  }
};

}  // namespace

Plan choose_plan(const Coupling& coupling, Demand demand, double strength,
                 PathPreference preference) {
  const bool ranking = demand.use == Demand::Use::kRanking;
  const bool computes_pairs = (ranking || demand.use == Demand::Use::kRates) &&
                              coupling.dipole_law() &&
                              (preference >= PathPreference::kDeferred ||
                               coupling.watched_pair_cost(demand.components, true) <=
                                   coupling.watched_pair_cost(demand.components, false));
  const CostModel costs{coupling, demand, std::max(strength, 1e-300), computes_pairs};
  Plan best{.cost = costs.near(kEverywhere)};
  if (preference == PathPreference::kEager || demand.use == Demand::Use::kAllSites ||
      !coupling.can_defer())
    return best;
  double lowest = preference >= PathPreference::kDeferred ? kInfinity : best.cost;
  // Most of these reaches give window rows that nearly fill whole SIMD vectors.
  for (int reach : {1, 2, 3, 5, 7, 11, 15, 23, 31, 47, 63, 95, 127}) {
    if (coupling.patch(reach).covers_all || costs.near(reach) >= lowest) break;
    const double cost = costs.near(reach) + costs.far(reach);
    if (cost >= lowest) continue;
    lowest = cost;
    const bool defers = ranking && reach < coupling.profile(demand.components).support;
    best = {reach, cost, defers ? costs.ranked_pending(reach) : 0, computes_pairs};
  }
  return best;
}

}  // namespace hotspice
