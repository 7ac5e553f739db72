// Neel-Arrhenius dynamics of one member in double precision, where the 32-bit filter does not
// hold: at T = 0, and under other barrier laws. It is Gillespie's direct method, with the draws
// and the order of sites of neel_kernels.hpp.
#pragma once

#include "exact.hpp"

namespace hotspice::cuda {

/// Rates this many factors of 2 below the largest are too rare for a 52-bit variate.
constexpr double kNegligibleLog = 80;

/// In the scratch memory, the maxima of the warps lie after the switch that is being followed.
constexpr int kFirstMaximum = sizeof(Switch) / sizeof(double);

/// Stores every rate in units of 2^reference attempt frequencies, and returns that reference.
DEVICE double weigh_exactly(const Block& block) {
  const Model& model = block.shared.model;
  double* weights = block.own(block.job.weights, block.sites());
  double largest = -kInfinity;
  // The easier channel bounds a rate, which spares most magnets the exponentials.
  block.for_each(block.sites(), [&](int index) {
    double log = -kInfinity;
    if (block.job.layout.free_places[index] >= 0) {
      const Landscape<double> at = stored_landscape(block, index);
      log = log2_rate(ranked_barrier(model.barrier, at, -1, 0.0), at.beta) + at.log_frequency;
    }
    weights[index] = log;
    largest = larger(largest, log);
  });
  largest = warp_max(largest);
  if (lane_index() == 0) block.scratch<double>()[kFirstMaximum + thread_index() / kWarp] = largest;
  barrier();
  NOT_UNROLLED
  for (int warp = 0; warp < block.threads() / kWarp; ++warp)
    largest = larger(largest, block.scratch<double>()[kFirstMaximum + warp]);
  block.for_each(block.sites(), [&](int index) {
    weights[index] = weights[index] - largest > -kNegligibleLog
                         ? switching_rate(model.barrier, stored_landscape(block, index), largest)
                         : 0;
  });
  return largest;
}

/// The first warp lets the wait pass, and switches a magnet if there is time.
DEVICE void choose_exactly(const Block& block, double reference) {
  MemberShared& shared = block.shared;
  Progress& run = shared.state.run;
  const double* weights = block.own(block.job.weights, block.sites());
  const int share = (block.sites() + kWarp - 1) / kWarp;
  const int begin = lane_index() * share, end = smaller(begin + share, block.sites());
  double sum = 0;
  NOT_UNROLLED
  for (int index = begin; index < end; ++index) sum += weights[index];
  const double running = running_sum(sum), start = sum_before(running);
  const double total = shuffle(running, kWarp - 1);
  const NeelDraw random(draw(shared.state.seed, Purpose::kNeel, run.step));
  double remaining = random.pick * total - start;
  // Rounding must not lead to a weight of zero, so the last lane that has begun is taken.
  const int lane = warp_max(sum > 0 && (remaining >= 0 || start <= 0) ? lane_index() : 0);
  if (lane_index() != lane) return;

  int chosen = -1;
  NOT_UNROLLED
  for (int index = begin; index < end && (remaining >= 0 || chosen < 0); ++index) {
    if (weights[index] > 0) chosen = index;
    remaining -= weights[index];
  }
  const double wait = random.wait * block.job.period * exp2(-reference) / total;
  run.timed_out = chosen < 0 || !ends_in_time(wait, shared.limits.duration - run.elapsed);
  ++run.step;
  ++run.attempts;
  ++run.updates;
  shared.budget -= block.job.costs.exact_event;
  shared.command = {};
  if (!run.timed_out) {
    run.elapsed += wait;
    ++run.switches;
    reverse_exactly(block, chosen, run.elapsed);
  }
  shared.command.last = run.reached(shared.limits) || shared.budget <= 0 ? 1 : 0;
}

/// Runs until a limit is reached or the budget is spent. The sums must have caught up.
DEVICE void run_neel_exactly(const Block& block) {
  for (Command command{}; command.last == 0;) {
    const double reference = weigh_exactly(block);
    barrier();
    if (leads()) choose_exactly(block, reference);
    barrier();
    command = block.shared.command;
    follow_exactly(block, command);
  }
  barrier();
}

}  // namespace hotspice::cuda
