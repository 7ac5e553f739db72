#include "protocols/protocol.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "support/memory.hpp"

namespace hotspice {

Protocol::Protocol(const Request& request, std::shared_ptr<const Schedule> schedule, Record record)
    : schedule_(std::move(schedule)), record_(std::move(record)), lists_events_(request.record) {
  set_request(request);
  schedule_->check();
}

void Protocol::set_request(const Request& request) {
  request_ = request;
  request_.record = lists_events_ || schedule_->averages_moment;
}

void Protocol::list_events(std::span<const Event> events) {
  if (const size_t needed = events_.size() + events.size(); needed > events_.capacity()) {
    // Stop while there is still room to hand over the list, which copies it.
    constexpr double kBytesPerEvent = 100;
    const size_t capacity = needed + needed / 2;
    require_memory(kBytesPerEvent * static_cast<double>(capacity),
                   "the list of events, now " + std::to_string(needed) + " long and growing,");
    events_.reserve(capacity);
    event_points_.reserve(capacity);
  }
  const double before = elapsed_.empty() ? 0 : elapsed_.back();
  for (const Event& event : events)
    events_.push_back({event.site, event.time, before + event.elapsed});
  event_points_.resize(events_.size(), static_cast<int64_t>(done()));
}

void Protocol::reserve() {
  if (done() > 0) return;
  record_.reserve(size());
  elapsed_.reserve(size());
  reached_time_.reserve(size());
}

void Protocol::end_point(const Run& run, Vector3 averaged_moment) {
  frozen_ += run.frozen ? 1 : 0;
  elapsed_.push_back((elapsed_.empty() ? 0 : elapsed_.back()) + run.elapsed);
  reached_time_.push_back(run.elapsed >= run.request.duration ? 1 : 0);
  if (schedule_->averages_moment) {
    averaged_moments_.insert(averaged_moments_.end(),
                             {averaged_moment.x, averaged_moment.y, averaged_moment.z});
  }
}

bool Protocol::advance(Sample& sample, size_t end, Slice& slice) {
  Simulation& simulation = sample.simulation();
  const double sites = simulation.parameters().extent().sites();
  end = std::min(end, size());
  reserve();
  while (done() < end) {
    const size_t point = done();
    if (!run_) {
      schedule_->impose(point, sample);
      if (schedule_->averages_moment) magnetometer_.begin(simulation.system());
      run_.emplace(schedule_->request_at(point, request_, simulation.parameters()));
    }
    Run& run = *run_;  // NOLINT(bugprone-unchecked-optional-access): set just above
    const bool finished = simulation.advance(run, slice);
    if (schedule_->averages_moment) magnetometer_.follow(simulation.parameters(), run.events);
    if (lists_events_) list_events(run.events);
    run.events.clear();
    if (!finished) return false;
    end_point(run, schedule_->averages_moment ? magnetometer_.mean(run.elapsed) : Vector3{});
    run_.reset();
    record_.take(simulation, schedule_->snapshots[point] != 0);
    if (slice.spend(300 + sites)) break;
  }
  return done() >= end;
}

void Protocol::follow(Simulation& simulation, const MemberReport& report) {
  if (!run_) {
    reserve();
    run_.emplace(schedule_->request_at(done(), request_, simulation.parameters()));
  }
  Run& run = *run_;  // NOLINT(bugprone-unchecked-optional-access): set just above
  simulation.follow(run, report);
  try {
    if (lists_events_ && !failure_) list_events(run.events);
  } catch (const OutOfMemory&) {
    failure_ = std::current_exception();
  }
  run.events.clear();
  if (report.measurement == nullptr) return;
  if (!failure_) {
    end_point(run, report.measurement->averaged_moment);
    record_.append(simulation, *report.measurement, report.snapshot);
  }
  run_.reset();
}

void Protocol::check() const {
  if (failure_) std::rethrow_exception(failure_);
}

MemberJob Protocol::job_until(size_t end) const {
  const std::vector<uint8_t>& snapshots = schedule_->snapshots;
  MemberJob job{.request = request_,
                .points = end - done(),
                .scales_moments = !schedule_->scales.empty(),
                .takes_snapshots = std::ranges::count(snapshots, 0) < std::ssize(snapshots),
                .magnetisation = true,
                .moment = record_.wants_moment,
                .averaged_moment = schedule_->averages_moment,
                .energy = record_.wants_energy,
                .neighbours = record_.neighbours.get(),
                .weights = record_.weights.get()};
  job.request.record = lists_events_;  // The GPU averages the moment without a list.
  return job;
}

}  // namespace hotspice
