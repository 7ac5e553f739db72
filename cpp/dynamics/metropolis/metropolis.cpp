#include "dynamics/metropolis/metropolis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "field/energies.hpp"
#include "physics/acceptance.hpp"

namespace hotspice {
namespace {

constexpr double kAttemptCost = 30;  // ns

void prepare(Stepper& stepper) {
  if (stepper.run.request.timed) check_barrier_model(stepper.system);
  stepper.prepare(stepper.route.demand);
}

bool decide(Stepper& stepper, Site site, double spin, uint32_t variate, double laziness) {
  const SiteArrays& arrays = stepper.system.arrays();
  StrayField& stray = stepper.system.stray();
  const double cost_per_energy = -2 * spin * *arrays.beta.at(site.row, site.column);
  const double cost = cost_per_energy * upward_energy(arrays, kAlong, site.row, site.column);
  if (!stray.has_pending()) return metropolis_accepts(cost, variate, laziness);

  const double cost_per_field = cost_per_energy * *arrays.moment.at(site.row, site.column);
  const double margin = std::abs(cost_per_field) * stray.bound(site);
  if (always_accepted(cost + margin, laziness)) return true;
  const double threshold = largest_accepted_cost(variate, laziness);
  if (std::abs(cost - threshold) > margin) return cost < threshold;
  const bool accepted = cost + cost_per_field * stray.residual(site, 1).x <= threshold;
  stepper.flush_if_due();
  return accepted;
}

/// Tries to switch the magnet at `site`, and returns whether there is one.
bool attempt(Stepper& stepper, Site site, uint32_t variate, double laziness = kLaziness) {
  const int8_t spin = stepper.system.spins()[stepper.system.extent().index(site)];
  if (spin == 0) return false;
  stepper.count_attempts(1);
  if (!stepper.system.pinned(site) && decide(stepper, site, spin, variate, laziness)) {
    stepper.flip(site);
    stepper.flush_if_due();
  }
  return true;
}

/// Lets the time of an attempt at `site` pass. If the run ends first, returns false and leaves the
/// unspent attempt_length() in `length_left`, which is 0 for a new attempt.
bool pass_attempt_time(Stepper& stepper, Site site, uint64_t step, double& length_left) {
  System& system = stepper.system;
  const Run& run = stepper.run;
  if (system.spins()[system.extent().index(site)] == 0 || system.pinned(site)) return true;
  const double rate = switching_rate(system.barrier_model(), system.exact_landscape(site), 0) *
                      attempt_frequency(system, run.request) * system.magnets();
  stepper.flush_if_due();
  if (length_left <= 0) {
    length_left = attempt_length(
        draw(stepper.clock.seed, Purpose::kAttemptTime, step, site.row, site.column));
  }
  const double before = run.elapsed;
  if (stepper.pass_time(length_left / rate)) return true;
  length_left = std::max(length_left - rate * (run.elapsed - before), 0.0);
  return false;
}

void attempt_singles(Stepper& stepper) {
  const Extent& extent = stepper.system.extent();
  while (stepper.should_go_on()) {
    const RandomWords words = draw(stepper.clock.seed, Purpose::kSingle, stepper.clock.step++);
    if (attempt(stepper, single_site(extent, words), words.c)) ++stepper.run.updates;
    stepper.spend(kAttemptCost);
  }
}

/// The members of a batch in an order of which every stretch is spread over the whole array.
class ScatteredMembers {
 public:
  ScatteredMembers(const BatchGrid& grid, uint64_t seed, uint64_t step)
      : batch_{grid}, seed_(seed), step_(step) {
    if (grid.single()) return;
    batch_ = Batch::at(grid, seed, step);
    first_ = below(draw(seed, Purpose::kShift, step).c, grid.capacity());
    constexpr double kGoldenSection = 0.618033988749895;
    stride_ = std::llround(kGoldenSection * grid.capacity());
    while (std::gcd(stride_, int64_t{grid.capacity()}) != 1) ++stride_;
  }

  /// Finds the site and the uniform variate of member `turn`; false if it is beyond an open edge.
  bool locate(const Extent& extent, int turn, Site& site, uint32_t& variate) const {
    const BatchGrid& grid = batch_.grid;
    if (grid.single()) {
      const RandomWords words = draw(seed_, Purpose::kSingle, step_);
      site = single_site(extent, words);
      variate = words.c;
      return true;
    }
    const auto index = static_cast<int>((first_ + turn * stride_) % grid.capacity());
    const int band = index / grid.x.count;
    const int member = index % grid.x.count;
    const MemberDraw words = member_draw(seed_, step_, band, member);
    variate = words.variate;
    return batch_.locate(band, member, words.place, site);
  }

 private:
  Batch batch_;
  uint64_t seed_, step_;
  int64_t first_ = 0, stride_ = 1;
};

void continue_timed_batch(Stepper& stepper) {
  const Extent& extent = stepper.system.extent();
  TimedBatch& batch = stepper.clock.batch;
  const BatchGrid grid{BatchAxis::make(extent.cells_y, batch.side_y, extent.periodic),
                       BatchAxis::make(extent.cells_x, batch.side_x, extent.periodic),
                       extent.basis};
  const ScatteredMembers members(grid, stepper.clock.seed, batch.step);
  bool counts = !grid.single();  // A batch of one is an update only if its site holds a magnet.
  stepper.run.within_batch = true;
  while (batch.turn < grid.capacity()) {
    if (stepper.paused()) return;
    Site site{};
    uint32_t variate = 0;
    const bool inside = members.locate(extent, batch.turn, site, variate);
    if (inside && !pass_attempt_time(stepper, site, batch.step, batch.length_left)) return;
    batch.next_member();
    if (inside && attempt(stepper, site, variate)) counts = true;
    stepper.spend(3 * kAttemptCost);
  }
  batch = {};
  stepper.run.within_batch = false;
  stepper.run.updates += counts ? 1 : 0;
}

/// Tries `sites` in turn. The caller has chosen them, so there is no lazy acceptance: a move that
/// costs nothing always succeeds.
void attempt_chosen(Stepper& stepper, const std::vector<int>& sites) {
  Run& run = stepper.run;
  prepare(stepper);
  run.stopped = sites.empty();
  while (stepper.should_go_on()) {
    const uint64_t step = stepper.clock.step++;
    const Site site = stepper.system.extent().site(sites[run.member]);
    double length_left = 0;
    if (run.request.timed && !pass_attempt_time(stepper, site, step, length_left)) return;
    run.member = (run.member + 1) % static_cast<int>(sites.size());
    run.within_batch = run.member > 0;
    run.updates += run.within_batch ? 0 : 1;
    attempt(stepper, site, draw(stepper.clock.seed, Purpose::kSingle, step).c, 0);
    stepper.spend(kAttemptCost);
  }
}

}  // namespace

bool Metropolis::is_frozen(System& system, const Request& request) {
  system.make_exact(1);
  const SiteArrays& arrays = system.arrays();
  const int count =
      request.sites ? static_cast<int>(request.sites->size()) : system.extent().sites();
  for (int turn = 0; turn < count; ++turn) {
    const int index = request.sites ? (*request.sites)[turn] : turn;
    const auto [row, column] = system.extent().site(index);
    const double cost = -2 * arrays.spins[index] * *arrays.beta.at(row, column) *
                        upward_energy(arrays, kAlong, row, column);
    if (arrays.spins[index] != 0 && !arrays.pinned(row, column) && metropolis_accepts(cost, 0))
      return false;
  }
  return true;
}

void Metropolis::advance(Stepper& stepper) {
  Run& run = stepper.run;
  if (run.request.sites) return attempt_chosen(stepper, *run.request.sites);
  if (stepper.route.stencil != nullptr) return short_range_.advance(stepper);
  const BatchGrid& grid = stepper.route.grid;
  prepare(stepper);
  Clock& clock = stepper.clock;
  if (run.request.timed) {
    while (stepper.should_go_on()) {
      if (!clock.batch.under_way()) clock.batch = {clock.step++, grid.y.side, grid.x.side};
      continue_timed_batch(stepper);
    }
    return;
  }
  if (run.within_batch) continue_batch(stepper);
  if (grid.single()) attempt_singles(stepper);
  while (stepper.should_go_on()) {
    run.batch_step = clock.step++;
    run.batch = Batch::at(grid, clock.seed, run.batch_step);
    run.band = run.member = 0;
    run.within_batch = true;
    continue_batch(stepper);
  }
}

void Metropolis::finish_timed_batch(Stepper& stepper) {
  prepare(stepper);
  continue_timed_batch(stepper);
}

void Metropolis::continue_batch(Stepper& stepper) {
  Run& run = stepper.run;
  const Batch batch = run.batch;
  const int members = batch.grid.x.count;
  places_.resize(members);
  variates_.resize(members);
  for (; run.band < batch.grid.y.count; ++run.band, run.member = 0) {
    stepper.system.kernels().member_draws(stepper.clock.seed, run.batch_step, run.band, members,
                                          places_.data(), variates_.data());
    for (int member = run.member; member < members; ++member) {
      if (stepper.paused()) {
        run.member = member;
        return;
      }
      Site site{};
      if (batch.locate(run.band, member, places_[member], site))
        attempt(stepper, site, variates_[member]);
    }
    stepper.spend(kAttemptCost * members);
  }
  run.within_batch = false;
  ++run.updates;
}

}  // namespace hotspice
