// Metropolis-Hastings sampling of one member, with the draws of dynamics/metropolis/metropolis.hpp.
//
// The first warp tries the next 32 attempts at once. All before the first one that succeeds are
// rightly refused; the block adds that switch, and the later ones are tried again. So the attempts
// are decided in turn against exact fields, and the trajectory is that of the CPU.
#pragma once

#include "exact.hpp"
#include "filter.hpp"
#include "physics/acceptance.hpp"

namespace hotspice::cuda {

DEVICE bool accepts(const Landscape<double>& at, uint32_t variate) {
  return metropolis_accepts(-2 * at.beta * at.energy, variate);
}

/// Ends the run if no variate would switch any magnet, as Metropolis::is_frozen() decides it. The
/// exact sums must have caught up.
DEVICE void stop_if_frozen(const Block& block) {
  bool can_switch = false;
  block.for_each(block.sites(), [&](int index) {
    if (block.job.layout.free_places[index] >= 0 && accepts(stored_landscape(block, index), 0))
      can_switch = true;
  });
  uint32_t lanes = ballot(can_switch);
  if (lane_index() == 0) block.scratch<uint32_t>()[thread_index() / kWarp] = lanes;
  barrier();
  if (thread_index() == 0) {
    NOT_UNROLLED
    for (int warp = 1; warp < block.threads() / kWarp; ++warp)
      lanes |= block.scratch<uint32_t>()[warp];
    block.shared.state.run.timed_out = lanes == 0;
    block.shared.state.idle = false;
    block.shared.budget -= kPointCost + block.job.costs.exact_array;
  }
  barrier();
}

/// Without `filtered`, it decides from the exact sums, which must have caught up.
class MemberMetropolis {
 public:
  DEVICE MemberMetropolis(const Block& block, bool filtered)
      : block_(block), layout_(block.job.layout), filtered_(filtered) {
    const MemberShared& shared = block.shared;
    attempts_left_ = count_left(shared.limits.attempts, shared.state.run.attempts);
    updates_left_ = count_left(shared.limits.updates, shared.state.run.updates);
    budget_ = shared.budget;
    // The single-precision threshold is off by far less than one more unit.
    margin_ = static_cast<float>(shared.margin + 1);
  }

  /// Runs until a limit is reached or the budget is spent, and to the end of a batch.
  DEVICE void run() {
    MemberShared& shared = block_.shared;
    while (true) {
      if (leads()) lead();
      barrier();
      const Command command = shared.command;
      if (command.last != 0) break;
      if (filtered_)
        for_each_pack(layout_, [&](int first) { follow_switch<1>(block_, command, first); });
      if (!filtered_) follow_exactly(block_, command);
      barrier();
    }
    if (thread_index() == 0) {
      Progress& run = shared.state.run;
      run = {run.step + steps_,        run.elapsed,
             run.attempts + attempts_, run.updates + updates_,
             run.switches + switches_, false};
      shared.state.idle = switches_ == 0;
      shared.budget = budget_;
    }
    barrier();
  }

 private:
  /// Goes on to the next switch, or to the end.
  DEVICE void lead() {
    Command& command = block_.shared.command;
    while (open_ != 0 || !ending_) {
      if (open_ == 0) draw_attempts();
      if (!filtered_) budget_ -= block_.job.costs.exact_magnet;
      const Verdict own = (open_ >> lane_index() & 1) != 0 ? judge() : Verdict::kRejected;
      const int lane = first_lane(ballot(own != Verdict::kRejected));
      open_ = lane < kWarp ? open_ & ~lanes_through(lane) : 0;
      if (lane == kWarp) continue;
      const int site = shuffle(site_, lane);
      if (shuffle(static_cast<int>(own), lane) == static_cast<int>(Verdict::kUndecided)) {
        budget_ -= kExactSourceCost + block_.job.costs.exact_magnet;
        if (!accepts(summed_landscape(block_, site), shuffle(variate_, lane))) continue;
      }
      ++switches_;
      budget_ -= filtered_ ? 1 + block_.job.costs.partners : kExactSourceCost;
      const double elapsed = block_.shared.state.run.elapsed;
      if (lane_index() == lane && filtered_)
        reverse(block_, place_, layout_.places[place_], Coefficients<1>::at(block_, place_),
                elapsed, {});
      if (filtered_) renew_partners<1>(block_, place_, 1U << lane);
      if (lane_index() == lane && !filtered_) {
        command = {};
        reverse_exactly(block_, site, elapsed);
      }
      return;
    }
    if (lane_index() == 0) command.last = 1;
  }

  /// Gives each lane one of the next attempts, and counts those that come before the end.
  DEVICE void draw_attempts() {
    const MemberShared& shared = block_.shared;
    const BatchGrid& grid = shared.grid;
    const int capacity = grid.capacity();
    const int ahead = (turn_ + lane_index()) / capacity;
    const int turn = turn_ + lane_index() - ahead * capacity;
    const uint64_t seed = shared.state.seed, step = shared.state.run.step + steps_ + ahead;
    Site site{};
    bool inside = true;
    if (grid.single()) {
      const RandomWords words = draw(seed, Purpose::kSingle, step);
      site = single_site(block_.job.model.extent, words);
      variate_ = words.c;
    } else {
      const int band = turn / grid.x.count, member = turn - band * grid.x.count;
      const MemberDraw words = member_draw(seed, step, band, member);
      inside = Batch::at(grid, seed, step).locate(band, member, words.place, site);
      variate_ = words.variate;
    }
    site_ = block_.job.model.extent.index(site);
    place_ = inside ? layout_.free_places[site_] : Layout::kVacant;
    threshold_ = largest_accepted_cost<float>(variate_) * static_cast<float>(kLog2E * kLogUnit);

    // A batch of one is an update only if its site holds a magnet.
    const bool ends_update = grid.single() ? place_ != Layout::kVacant : turn == capacity - 1;
    const uint32_t magnets = ballot(place_ != Layout::kVacant), ends = ballot(ends_update);
    const uint32_t so_far = lanes_through(lane_index());
    budget_ -= filtered_ ? 1 : kExactSourceCost;
    // Every attempt may switch, so no more are taken than the budget could pay the local terms of.
    const StepCosts& costs = block_.job.costs;
    const bool spent = budget_ <= lane_index() * (filtered_ ? costs.partners : costs.exact_magnet);
    const uint32_t stops = ballot(
        ends_update && (spent || attempts_ + count_bits(magnets & so_far) >= attempts_left_ ||
                        updates_ + count_bits(ends & so_far) >= updates_left_));
    ending_ = stops != 0;
    const int taken = ending_ ? first_lane(stops) + 1 : kWarp;
    const uint32_t lanes = lanes_through(taken - 1);
    open_ = ballot(place_ >= 0) & lanes;
    attempts_ += count_bits(magnets & lanes);
    updates_ += count_bits(ends & lanes);
    steps_ += (turn_ + taken) / capacity;
    turn_ = (turn_ + taken) % capacity;
  }

  /// This lane's attempt, against the present fields.
  DEVICE Verdict judge() const {
    if (!filtered_)
      return accepts(stored_landscape(block_, site_), variate_) ? Verdict::kAccepted
                                                                : Verdict::kRejected;
    const float cost =
        -2 * Coefficients<1>::at(block_, place_).energy(*Cell<1>(block_, place_).field(kAlong));
    if (cost < threshold_ - margin_) return Verdict::kAccepted;
    return cost > threshold_ + margin_ ? Verdict::kRejected : Verdict::kUndecided;
  }

  const Block& block_;
  const Layout& layout_;
  bool filtered_;
  float margin_;  ///< the error of a cost, in the filter's units

  // Only the first warp keeps these current.
  int attempts_left_, updates_left_, budget_;
  int steps_ = 0, attempts_ = 0, updates_ = 0, switches_ = 0;
  int turn_ = 0;       ///< the next member of the present batch
  uint32_t open_ = 0;  ///< the lanes whose attempts are still to be decided
  bool ending_ = false;

  // This lane's attempt.
  int site_ = 0, place_ = 0;
  uint32_t variate_ = 0;
  float threshold_ = 0;  ///< the largest cost that is accepted, in the filter's units
};

}  // namespace hotspice::cuda
