#include "protocols/gpu_rounds.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "field/energies.hpp"

namespace hotspice {

GpuRounds::GpuRounds(Engine& model, std::span<Sample* const> samples, std::span<Protocol> protocols)
    : model_(model),
      samples_(samples),
      protocols_(protocols),
      batch_(model.simulation().device()->make_batch()) {}

bool GpuRounds::advance(size_t end, Slice& slice) {
  while (first_ < samples_.size()) {
    if (loaded_.members == 0) load(end);
    if (round_done_) begin_round(end);
    round_done_ = batch_->launch([&](const MemberReport& report) {
      const size_t index = first_ + report.member;
      protocols_[index].follow(samples_[index]->simulation(), report);
    });
    for (const Protocol& protocol : protocols_.subspan(first_, loaded_.members)) protocol.check();
    if (round_done_ && round_end_ == end) unload();
    if (slice.spend(kLaunchCost) && first_ < samples_.size()) return false;
  }
  first_ = 0;
  return true;
}

void GpuRounds::load(size_t end) {
  const MemberJob job = protocols_[first_].job_until(end);
  // An engine may come with the scale of its first point, and any sample with that of its last.
  const bool scaled = job.scales_moments && (samples_.size() == 1 || protocols_[first_].done() > 0);
  std::vector<MemberStart> starts;
  for (Sample* sample : samples_.subspan(first_)) {
    if (scaled) sample->scale_moments(1);
    Simulation& simulation = sample->simulation();
    if (job.request.method == Method::kNeel) check_barrier_model(simulation.parameters());
    starts.push_back({&simulation.system(),
                      simulation.clock().seed,
                      {simulation.clock().step, 0, 0, 0, 0, false}});
  }
  loaded_ = batch_->load(starts, job);
  round_end_ = protocols_[first_].done();
  round_done_ = true;
}

void GpuRounds::begin_round(size_t end) {
  const Protocol& protocol = protocols_[first_];
  const Schedule& schedule = protocol.schedule();
  // The conditions are set on a copy, and so by the code that sets them on the CPU.
  System copy = samples_[first_]->simulation().parameters();
  std::vector<MemberPoint> points;
  for (end = std::min(end, round_end_ + loaded_.points); round_end_ < end; ++round_end_) {
    const size_t at = round_end_;
    if (!schedule.magnitudes.empty())
      model_.apply_field_to(copy, schedule.magnitude_at(at), schedule.angle_at(at));
    MemberPoint& point = points.emplace_back(
        MemberPoint{.limits = schedule.request_at(at, protocol.request(), copy).limits(),
                    .applied = {copy.applied(kAlong), copy.applied(kAcross)},
                    .scale = schedule.scales.empty() ? 1 : schedule.scales[at],
                    .snapshot = schedule.snapshots[at] != 0});
    if (schedule.temperatures.empty()) continue;
    copy.set_temperature({&schedule.temperatures[at], 1});
    point.beta = copy.beta();
  }
  batch_->begin_round(points);
}

void GpuRounds::unload() {
  const size_t count = std::exchange(loaded_.members, 0);
  if (count == 0) return;
  batch_->unload();
  for (const size_t end = first_ + count; first_ < end; ++first_) {
    const Protocol& protocol = protocols_[first_];
    const size_t begun = protocol.done() + (protocol.within_point() ? 1 : 0);
    if (begun > 0) protocol.schedule().impose(begun - 1, *samples_[first_], false);
    if (protocol.done() == protocol.size()) samples_[first_]->end();
  }
}

}  // namespace hotspice
