#include "dynamics/descent.hpp"

#include <algorithm>
#include <cmath>

#include "field/energies.hpp"

namespace hotspice {
namespace {

/// Gains below this [J] are rounding errors, and following them could cycle for ever.
double negligible_gain(const System& system) {
  const double moment = system.moment().largest();
  const double coupling =
      system.coupling() != nullptr ? system.coupling()->profile(1).strongest : 0;
  return 1e-11 * (moment * moment * coupling + std::abs(system.exchange()));
}

Block all_sites(const Extent& extent) { return {0, 0, extent.cells_y, extent.row_length()}; }

/// Switches, in order, each candidate that still gains `level` [J] when its turn comes.
void switch_candidates(Stepper& stepper, const double* gains, double level) {
  System& system = stepper.system;
  Run& run = stepper.run;
  const int sites = system.extent().sites();
  while (!stepper.paused()) {
    const int index = system.kernels().find_at_least(gains, run.member, sites, level);
    run.within_batch = index < sites;
    if (!run.within_batch) return;
    run.member = index + 1;
    const Site site = system.extent().site(index);
    const bool downhill = 2 * system.exact_energy(site) >= level;
    if (downhill &&
        (run.request.ignore_barrier ||
         ranked_barrier(system.barrier_model(), system.exact_landscape(site), -1, 0.0) <= 0)) {
      stepper.flip(site);
    }
    stepper.settle_if_due();
    stepper.spend(1000);
  }
}

}  // namespace

void Descent::lower_energy(Stepper& stepper) {
  System& system = stepper.system;
  Run& run = stepper.run;
  const Extent& extent = system.extent();
  const bool steepest = run.request.method == Method::kSteepestDescent;
  const bool free = run.request.ignore_barrier;
  if (!free) check_barrier_model(system);
  const int components = free ? 1 : system.barrier_components();
  stepper.prepare({steepest ? Demand::Use::kAllSites : Demand::Use::kDecisions, components});
  scores_.resize(extent.sites());
  const double negligible = negligible_gain(system);

  while (stepper.should_go_on()) {
    if (!run.within_batch) {
      system.make_exact(components);
      run.best_gain =
          system.kernels().descent_gains(system.arrays(), free ? nullptr : &system.barrier_model(),
                                         all_sites(extent), scores_.data());
      run.member = 0;
      run.stopped = run.best_gain <= negligible;
      stepper.spend(extent.sites());
      if (run.stopped) return;
    }
    if (steepest) {
      // Gains that differ only by rounding are ties, and the first site wins.
      const double level = run.best_gain - negligible / 2;
      stepper.flip(
          extent.site(system.kernels().find_at_least(scores_.data(), 0, extent.sites(), level)));
    } else {
      run.within_batch = true;
      switch_candidates(stepper, scores_.data(), run.best_gain / 2);
    }
  }
}

void Descent::compute_weights(const System& system) {
  const Extent& extent = system.extent();
  const bool repeats = system.moment().repeats() && switching_fields_.repeats();
  std::vector<double> weights(repeats ? extent.basis : extent.sites());
  for (int index = 0; index < static_cast<int>(weights.size()); ++index) {
    const double energy =
        system.moment()[extent.site(index)] * switching_fields_[extent.site(index)];
    weights[index] = energy > 0 ? 1 / energy : 0;
  }
  weights_.assign(weights);
}

void Descent::follow_astroid(Stepper& stepper) {
  System& system = stepper.system;
  const Extent& extent = system.extent();
  const Kernels& kernels = system.kernels();
  const Astroid& shape = stepper.run.request.astroid;
  const bool in_plane = system.lattice().in_plane();
  const int sites = extent.sites();
  stepper.prepare({Demand::Use::kAllSites, in_plane ? 2 : 1});
  scores_.resize(sites);
  weights_stamp_.refresh(Stamp(system.moment().revision(), switching_fields_.revision()),
                         [&] { compute_weights(system); });
  const double negligible = negligible_gain(system);

  while (stepper.should_go_on()) {
    // Rough values find the few contenders, and exact ones choose among them.
    const SiteArrays& arrays = system.arrays();
    const double roughly = kernels.astroid_values(arrays, shape, weights_.rows(), negligible,
                                                  in_plane, all_sites(extent), scores_.data());
    const double level = std::max(roughly, 1.0) * (1 - 2 * kAstroidAccuracy);
    double highest = 1;
    int chosen = -1;
    for (int index = kernels.find_at_least(scores_.data(), 0, sites, level); index < sites;
         index = kernels.find_at_least(scores_.data(), index + 1, sites, level)) {
      const auto [row, column] = extent.site(index);
      const double weight = arrays.spins[index] * *weights_.rows().at(row, column);
      const double value = astroid_value(shape, weight * upward_energy(arrays, kAlong, row, column),
                                         weight * upward_energy(arrays, kAcross, row, column));
      if (value > highest) {
        highest = value;
        chosen = index;
      }
    }
    stepper.run.stopped = chosen < 0;
    stepper.spend(2.0 * sites);
    if (chosen >= 0) stepper.flip(extent.site(chosen));
  }
}

}  // namespace hotspice
