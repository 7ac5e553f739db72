#include "dynamics/metropolis.hpp"

#include <cmath>

#include "dynamics/selection.hpp"
#include "field/energies.hpp"
#include "physics/acceptance.hpp"

namespace hotspice {
namespace {

constexpr double kAttemptCost = 30;  // ns

void prepare(Stepper& stepper) {
  const bool timed = stepper.run.request.timed;
  if (timed) check_barrier_model(stepper.system);
  stepper.prepare({Demand::Use::kDecisions, timed ? stepper.system.barrier_components() : 1});
}

bool decide(Stepper& stepper, Site site, double spin, uint32_t luck) {
  const SiteArrays& arrays = stepper.system.arrays();
  StrayField& stray = stepper.system.stray();
  const double cost_per_energy = -2 * spin * *arrays.beta.at(site.row, site.column);
  const double cost = cost_per_energy * upward_energy(arrays, kAlong, site.row, site.column);
  if (!stray.owes()) return metropolis_accepts(cost, luck);

  const double cost_per_field = cost_per_energy * *arrays.moment.at(site.row, site.column);
  const double margin = std::abs(cost_per_field) * stray.bound(site);
  if (cost + margin <= 0) return true;
  const double affordable = affordable_cost(luck);
  if (std::abs(cost - affordable) > margin) return cost < affordable;
  const bool accepted = cost + cost_per_field * stray.owed(site, kAlong) <= affordable;
  stepper.settle_if_due();
  return accepted;
}

/// Lets the time of one attempt pass. False if the run ends first.
bool dwell(Stepper& stepper, Site site) {
  System& system = stepper.system;
  const double rate = switching_rate(system.barrier_model(), system.exact_landscape(site), 0);
  stepper.settle_if_due();
  const RandomWords words =
      draw(stepper.clock.seed, Purpose::kDwell, stepper.run.batch_step, site.row, site.column);
  return stepper.pass_time(
      attempt_duration(words, rate * stepper.run.request.attempt_frequency, system.magnets()));
}

/// Tries to switch the magnet at `site`, and returns whether there is one.
bool attempt(Stepper& stepper, Site site, uint32_t luck) {
  const int8_t spin = stepper.system.spins()[stepper.system.extent().index(site)];
  if (spin == 0) return false;
  if (stepper.run.request.timed && !dwell(stepper, site)) return true;
  stepper.count_attempts(1);
  if (decide(stepper, site, spin, luck)) {
    stepper.flip(site);
    stepper.settle_if_due();
  }
  return true;
}

void attempt_singles(Stepper& stepper) {
  const Extent& extent = stepper.system.extent();
  while (stepper.should_go_on()) {
    stepper.run.batch_step = stepper.clock.step++;
    const RandomWords words = draw(stepper.clock.seed, Purpose::kSingle, stepper.run.batch_step);
    if (attempt(stepper, single_site(extent, words), words.c)) ++stepper.run.updates;
    stepper.spend(kAttemptCost);
  }
}

}  // namespace

bool Metropolis::is_frozen(System& system) {
  system.make_exact(1);
  const SiteArrays& arrays = system.arrays();
  for (int index = 0; index < system.extent().sites(); ++index) {
    const auto [row, column] = system.extent().site(index);
    const double cost = -2 * arrays.spins[index] * *arrays.beta.at(row, column) *
                        upward_energy(arrays, kAlong, row, column);
    if (arrays.spins[index] != 0 && metropolis_accepts(cost, 0)) return false;
  }
  return true;
}

void Metropolis::advance(Stepper& stepper) {
  Run& run = stepper.run;
  const BatchGrid grid = batch_grid(stepper.system, run.request);
  if (!run.within_batch && short_range_.suits(stepper, grid)) {
    short_range_.advance(stepper, grid);
  } else {
    prepare(stepper);
    if (run.within_batch) continue_batch(stepper);
    if (grid.single()) attempt_singles(stepper);
    while (stepper.should_go_on()) {
      run.batch_step = stepper.clock.step++;
      run.batch = Batch::at(grid, stepper.clock.seed, run.batch_step);
      run.band = run.member = 0;
      run.within_batch = true;
      continue_batch(stepper);
    }
  }
}

void Metropolis::continue_batch(Stepper& stepper) {
  Run& run = stepper.run;
  const Batch batch = run.batch;
  const int members = batch.grid.x.count;
  places_.resize(members);
  lucks_.resize(members);
  for (; run.band < batch.grid.y.count; ++run.band, run.member = 0) {
    stepper.system.kernels().member_draws(stepper.clock.seed, run.batch_step, run.band, members,
                                          places_.data(), lucks_.data());
    for (int member = run.member; member < members; ++member) {
      if (stepper.paused() || run.stopped) {
        run.member = member;
        return;
      }
      Site site{};
      if (batch.locate(run.band, member, places_[member], site))
        attempt(stepper, site, lucks_[member]);
    }
    stepper.spend(kAttemptCost * members);
  }
  run.within_batch = false;
  ++run.updates;
}

void Metropolis::attempt_sites(Stepper& stepper, std::span<const int> sites) {
  prepare(stepper);
  for (const int index : sites) {
    stepper.run.batch_step = stepper.clock.step++;
    const RandomWords words = draw(stepper.clock.seed, Purpose::kSingle, stepper.run.batch_step);
    if (!stepper.run.stopped) attempt(stepper, stepper.system.extent().site(index), words.c);
  }
}

}  // namespace hotspice
