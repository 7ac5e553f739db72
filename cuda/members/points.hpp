// The start and the end of a member's point: its conditions, and its record.
#pragma once

#include "exact.hpp"

namespace hotspice::cuda {

/// Scales the member's moments by `scale`, and its barriers by the square.
DEVICE void scale_moments(const Block& block, double scale) {
  const Job& job = block.job;
  const int sites = block.sites();
  const double before = block.shared.state.scale;
  double* scaled = block.own(job.scaled, 2 * sites);
  block.for_each(sites, [&](int index) {
    scaled[index] = block.own(job.model.arrays.moment.data, sites)[index] * scale;
    scaled[sites + index] =
        block.own(job.model.arrays.parameter(Parameter::kAnisotropy).data, sites)[index] *
        (scale * scale);
    NOT_UNROLLED
    for (int component = 0; component < 2; ++component) {
      const ExactSums exact(block, component);
      exact.sums()[index] = before > 0 ? exact.sums()[index] * (scale / before) : 0;
      if (before <= 0) exact.seen()[index] = 0;
    }
  });
}

/// Sets the conditions of `point`, and what follows from them.
DEVICE void impose(const Block& block, const Point& point, bool neel) {
  const Job& job = block.job;
  MemberShared& shared = block.shared;
  MemberState& state = shared.state;
  if (job.scaled != nullptr && state.scale != point.scale) scale_moments(block, point.scale);
  barrier();
  if (thread_index() == 0) {
    shared.imposed = state.point;
    shared.has_coefficients = false;
    state.scale = point.scale;
    SiteArrays& arrays = shared.model.arrays;
    arrays.nucleation_moment = job.model.arrays.nucleation_moment * point.scale;
    FilterScales scales = job.scales;
    UNROLLED
    for (int component = 0; component < 2; ++component) {
      arrays.terms[component].applied = point.applied[component];
      scales.applied[component] = point.largest_applied[component];
    }
    if (point.beta.data != nullptr) arrays.beta = point.beta;
    scales.beta = point.beta.data != nullptr ? point.largest_beta : state.beta;
    scales.moment = state.moment * point.scale;
    scales.free_moment = state.free_moment * point.scale;
    scales.anisotropy = state.anisotropy * (point.scale * point.scale);
    shared.scales = neel ? scales : scales.without_barriers();
    const double error = job.has_filter ? shared.scales.log_error() : kInfinity;
    shared.filtered = error < kLargestLogError;
    shared.margin = shared.filtered ? log_margin(error) : 0;
    shared.error_factor = static_cast<float>(error_factor(error));
    shared.across_factor = shared.scales.across_factor();
    if (!neel) shared.grid = job.batches.grid(scales.free_moment, scales.beta);
    shared.budget -= kPointCost;
  }
}

DEVICE double* partial_sums(const Block& block, int warp = thread_index() / kWarp) {
  return block.scratch<double>() + ptrdiff_t{warp} * kSumCount;
}

/// Sums value(index) over the magnets, into one entry of each warp's partial sums.
template <class Value>
DEVICE void sum_over_magnets(const Block& block, int entry, const Value& value) {
  double sum = 0;
  block.for_each(block.sites(), [&](int index) {
    if (block.shared.model.spins[index] != 0) sum += value(index);
  });
  sum = warp_sum(sum);
  if (lane_index() == 0) partial_sums(block)[entry] = sum;
}

/// Likewise for size(index) times the axis of each magnet, into three entries.
template <class Size>
DEVICE void sum_along_axes(const Block& block, int entry, const Size& size) {
  const Extent& extent = block.job.model.extent;
  Vector3 sum{0, 0, 0};
  block.for_each(block.sites(), [&](int index) {
    if (block.shared.model.spins[index] != 0)
      sum = sum + block.job.axes[extent.sublattice(extent.site(index).column)] * size(index);
  });
  sum = {warp_sum(sum.x), warp_sum(sum.y), warp_sum(sum.z)};
  if (lane_index() != 0) return;
  double* partial = partial_sums(block) + entry;
  partial[0] = sum.x;
  partial[1] = sum.y;
  partial[2] = sum.z;
}

/// The sum of the spins of a magnet's neighbours, and how many it has.
struct NeighbourSpins {
  DEVICE NeighbourSpins(const Block& block, int index) {
    const Job& job = block.job;
    const Extent& extent = job.model.extent;
    const Site site = extent.site(index);
    const int q = extent.sublattice(site.column);
    NOT_UNROLLED
    for (int link = job.correlation_starts[q]; link < job.correlation_starts[q + 1]; ++link) {
      Site end{};
      if (!extent.follow(job.correlation_links[link].bond, site.row, extent.cell(site.column), end))
        continue;
      sum += block.shared.model.spins[extent.index(end)];
      count += block.shared.model.spins[extent.index(end)] & 1;
    }
  }

  int sum = 0, count = 0;
};

/// Writes the outcome of the present point, and goes on to the next. If the energy is wanted, the
/// exact sums must have caught up.
DEVICE void record(const Block& block, const Point& point) {
  const Job& job = block.job;
  MemberShared& shared = block.shared;
  const Model& model = shared.model;
  const int8_t* spins = model.spins;
  const double* moments = model.arrays.moment.data;
  if (lane_index() < kSumCount) partial_sums(block)[lane_index()] = 0;
  warp_barrier();

  if (job.magnetisation)
    sum_along_axes(block, kSpinSum, [&](int index) { return spins[index] > 0 ? 1.0 : -1.0; });
  if (job.moment && !shared.state.equal_moments) {
    sum_along_axes(block, kMomentSum,
                   [&](int index) { return spins[index] > 0 ? moments[index] : -moments[index]; });
  }
  if (job.switch_times != nullptr) {
    // Before each of its switches, a magnet had the opposite of its new spin.
    double* times = block.own(job.switch_times, block.sites());
    const Progress& run = shared.state.run;
    const double elapsed =
        run.timed_out && point.limits.duration < kInfinity ? point.limits.duration : run.elapsed;
    const double per_time = elapsed > 0 ? 2 / elapsed : 0;
    sum_along_axes(block, kAveragedSum, [&](int index) {
      const double mean_spin = spins[index] - (times[index] != 0 ? times[index] * per_time : 0);
      times[index] = 0;
      return moments[index] * mean_spin;
    });
  }
  if (job.energy) {
    const ExactSums exact(block, kAlong);
    sum_over_magnets(block, kEnergySum, [&](int index) {
      const Site site = model.extent.site(index);
      return spins[index] * model.energy_share(site, exact.energy(site, exact.sums()[index]));
    });
  }
  if (job.order_weights != nullptr)
    sum_over_magnets(block, kOrderSum,
                     [&](int index) { return spins[index] * job.order_weights[index]; });
  NOT_UNROLLED
  for (int entry = kCorrelationSum; job.correlation_links != nullptr && entry < kSumCount;
       ++entry) {
    sum_over_magnets(block, entry, [&](int index) {
      const NeighbourSpins others(block, index);
      if (others.count == 0) return 0.0;
      return entry == kCorrelatedCount
                 ? 1.0
                 : static_cast<double>(spins[index] * others.sum) / others.count;
    });
  }
  if (point.snapshot >= 0) {
    int8_t* snapshot = block.own(
        job.snapshots + int64_t{point.snapshot} * job.members * block.sites(), block.sites());
    block.for_each(block.sites(), [&](int index) { snapshot[index] = spins[index]; });
  }

  Outcome& outcome = job.outcomes[int64_t{shared.state.point} * job.members + block_index()];
  barrier();
  if (thread_index() < kSumCount) {
    double sum = partial_sums(block, 0)[thread_index()];
    NOT_UNROLLED
    for (int warp = 1; warp < block.threads() / kWarp; ++warp)
      sum += partial_sums(block, warp)[thread_index()];
    outcome.sums[thread_index()] = sum;
  }
  if (thread_index() == 0) {
    outcome.run = shared.state.run;
    shared.state.run = {outcome.run.step, 0, 0, 0, 0, false};
    ++shared.state.point;
    shared.budget -= kPointCost + (job.energy ? job.costs.exact_array : 0);
  }
  barrier();
}

}  // namespace hotspice::cuda
